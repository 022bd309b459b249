"""RTP over UDP and IPv4, which takes the place of cells and their adaptation layers."""
