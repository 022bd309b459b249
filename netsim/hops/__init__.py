"""The description of a hop: its multiplexer's discard policy and scheduler, and its link's loss."""
