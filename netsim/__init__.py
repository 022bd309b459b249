"""ATM: cells, adaptation layers, sources, policers, multiplexers, links and loss."""

from netsim.adaptation import Received, Transport, adapt, reassemble
from netsim.flows import Cells, Fate, Fates, Flow, Messages
from netsim.network import Network
from netsim.settings import NetworkInputError
from netsim.simulation import Outcome, simulate
from netsim.topology import check

__all__ = [
    "Cells",
    "Fate",
    "Fates",
    "Flow",
    "Messages",
    "Network",
    "NetworkInputError",
    "Outcome",
    "Received",
    "Transport",
    "adapt",
    "check",
    "reassemble",
    "simulate",
]
