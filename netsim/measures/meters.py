"""All the meters of a run, behind the few calls that an engine makes."""

import numpy as np
from numpy.typing import NDArray

from netsim.abr.control import AbrControl
from netsim.abr.erica import EricaPort
from netsim.cell import Records
from netsim.measures.delays import Delays
from netsim.measures.departures import DepartureMeter
from netsim.measures.levels import LevelMeter
from netsim.measures.occupancy import OccupancyMeter
from netsim.measures.pdus import PduMeter
from netsim.measures.sinks import Sinks
from netsim.topology import Topology


class Meters:
    def __init__(self, topology: Topology, keep_cells: bool) -> None:
        hops, measured_ps = topology.network.hops, (topology.network.warmup, topology.end_ps)
        self.sinks = Sinks(topology, keep_cells)
        self.pdus = PduMeter(topology)
        self.occupancy: list[OccupancyMeter | LevelMeter] = [
            (OccupancyMeter if topology.is_uniform(index) else LevelMeter)(hop, *measured_ps)
            for index, hop in enumerate(hops)
        ]
        self.departures = [DepartureMeter(topology, index) for index in range(len(hops))]
        has_abr = any(route.source.abr and route.copies for route in topology.routes)
        self.abr = AbrControl(topology, keep_cells) if has_abr else None
        self._last_hop = [route.leave for route in topology.routes]

    def see_arrivals(self, hop: int, cells: Records) -> None:
        """For a uniform hop: cells in order of arrival, once the multiplexer has judged them."""
        self.occupancy[hop].count(cells)

    def see_levels(self, hop: int, log: NDArray[np.void]) -> None:
        """For any other hop: a `LEVEL` for every instant at which a cell came or went."""
        self.occupancy[hop].count(log)

    def see_departures(self, hop: int, cells: Records, numbered: bool = True) -> None:
        """Cells that were dropped, or that the link has carried; those, in order of leaving.

        They need no `number` if all of them, dropped or not, come in their order of arrival.
        """
        self.sinks.receive(hop, cells)
        self.departures[hop].count(cells, numbered)
        self.pdus.count(hop, cells)
        if self.abr:
            self.abr.see_departures(hop, cells)

    def erica_port(self, hop: int) -> EricaPort | None:
        """What must count a hop's arrivals, before its multiplexer judges them."""
        return self.abr.ports.get(hop) if self.abr else None

    def close(self) -> None:
        for departures, occupancy in zip(self.departures, self.occupancy, strict=True):
            departures.close()
            occupancy.close()
        for sink in self.sinks.measured:
            sink.is_closed = True

    def path_delays(self, flow: int, clp: int) -> Delays:
        return self.departures[self._last_hop[flow]].delays(flow, clp, from_source=True)
