"""Rate control: how each frame's quantiser step is chosen."""
