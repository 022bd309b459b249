"""All the meters of a run, behind the two calls that an engine makes."""

from netsim.cell import Records
from netsim.measures.delays import Delays
from netsim.measures.departures import DepartureMeter
from netsim.measures.occupancy import OccupancyMeter
from netsim.measures.pdus import PduMeter
from netsim.measures.receivers import Receivers
from netsim.topology import Topology


class Meters:
    def __init__(self, topology: Topology, keep_cells: bool) -> None:
        hops = topology.network.hops
        self.receivers = Receivers(topology, keep_cells)
        self.pdus = PduMeter(topology)
        self.occupancy = [
            OccupancyMeter(hop, topology.network.warmup, topology.end_ps) for hop in hops
        ]
        self.departures = [DepartureMeter(topology, index) for index in range(len(hops))]
        self._last_hop = [route.leave for route in topology.routes]
        # The path of an unshaped flow of one hop is that hop, and need not be timed twice.
        ends = {r.leave for r in topology.routes if r.leave > r.enter or r.contract.shaper}
        self._paths = {index: DepartureMeter(topology, index, from_source=True) for index in ends}

    def see_arrivals(self, hop: int, cells: Records) -> None:
        """Cells in order of arrival, once the multiplexer has judged them."""
        self.occupancy[hop].count(cells)

    def see_departures(self, hop: int, cells: Records, numbered: bool = True) -> None:
        """Cells that were dropped, or that the link has carried; those, in order of leaving.

        They need no `number` if all of them, dropped or not, come in their order of arrival.
        """
        self.receivers.receive(hop, cells)
        self.departures[hop].count(cells, numbered)
        if hop in self._paths:
            self._paths[hop].count(cells, numbered)
        self.pdus.count(hop, cells)

    def close(self) -> None:
        for departures, occupancy in zip(self.departures, self.occupancy, strict=True):
            departures.close()
            occupancy.close()

    def path_delays(self, flow: int, clp: int) -> Delays:
        hop = self._last_hop[flow]
        return self._paths.get(hop, self.departures[hop]).delays(flow, clp)
