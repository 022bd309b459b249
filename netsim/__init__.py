"""ATM: cells, adaptation layers, sources, policers, multiplexers, links and loss."""

from netsim.adaptation import Received, Transport, adapt, reassemble
from netsim.flows import Arrivals, Cells, Fate, Fates, Flow, Messages, OpenFlow
from netsim.limits import check
from netsim.network import Network
from netsim.settings import NetworkInputError
from netsim.simulation import Outcome, Simulation, simulate

__all__ = [
    "Arrivals",
    "Cells",
    "Fate",
    "Fates",
    "Flow",
    "Messages",
    "Network",
    "NetworkInputError",
    "OpenFlow",
    "Outcome",
    "Received",
    "Simulation",
    "Transport",
    "adapt",
    "check",
    "reassemble",
    "simulate",
]
