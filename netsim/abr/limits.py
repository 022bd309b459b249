"""What ABR refuses before a run."""

from netsim.abr.settings import Abr
from netsim.network import Network
from netsim.settings import NetworkInputError
from netsim.topology import Topology

MAX_GREEDY_SOURCES = 1000
MAX_GREEDY_CELLS = 2 * 10**8
"""Their rules run in Python, and each change of rate is kept."""


def check_flow(network: Network, name: str, enter: int, abr: Abr, packets: bool = False) -> None:
    """Raise ValueError if a measured flow cannot leave through this source."""
    if packets:
        raise ValueError("ABR is a service of ATM, and carries no packets; send cells")
    if name in network.contracts and network.contracts[name].shaper:
        raise ValueError(
            f"an ABR source spaces its own cells; remove the shaper of {name!r}, and set pcr"
        )
    abr.check_line(network.hops[enter].rate_bps)


def check_greedy(topology: Topology) -> None:
    greedy = [route for route in topology.routes[len(topology.measured) :] if route.source.abr]
    if sum(route.copies for route in greedy) > MAX_GREEDY_SOURCES:
        raise NetworkInputError(
            f"there are over {MAX_GREEDY_SOURCES:,} ABR sources; lower their counts"
        )
    if (cells := sum(map(topology.expected_cells, greedy))) > MAX_GREEDY_CELLS:
        raise NetworkInputError(
            f"the ABR sources could send {cells:.2g} cells, and the limit is "
            f"{MAX_GREEDY_CELLS:.0e}; shorten duration"
        )
