"""Messages to cells and back: the adaptation layers, erasure coding, interleaving and pacing."""

from netsim.adaptation.receiver import Received, reassemble
from netsim.adaptation.sender import AdaptedCells, adapt
from netsim.adaptation.transport import Transport

__all__ = ["AdaptedCells", "Received", "Transport", "adapt", "reassemble"]
