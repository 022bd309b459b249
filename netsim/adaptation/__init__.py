"""Messages to cells and back: the adaptation layers, erasure coding, pacing and play-out."""

from netsim.adaptation.playout import Received, reassemble
from netsim.adaptation.receiver import ArrivedCells, Receiver
from netsim.adaptation.sender import AdaptedCells, Sender, adapt
from netsim.adaptation.transport import Transport

__all__ = [
    "AdaptedCells",
    "ArrivedCells",
    "Received",
    "Receiver",
    "Sender",
    "Transport",
    "adapt",
    "reassemble",
]
