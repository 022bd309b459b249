"""The files that users bring to the network and take from it."""

from netsim.files.text import read_text

__all__ = ["read_text"]
