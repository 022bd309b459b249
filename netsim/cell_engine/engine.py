"""Sources and links as SimPy processes that hand on one cell at a time.

A process keeps nothing to itself, so that a copy of the state can be started afresh.
"""

from collections.abc import Mapping

import simpy
from simpy.events import ProcessGenerator

from netsim.cell_engine.cell import Cell
from netsim.cell_engine.channel import ChannelState
from netsim.cell_engine.discard.own_policy import Policy
from netsim.cell_engine.hop import HopState
from netsim.measures.meters import Meters
from netsim.topology import Topology
from netsim.traffic.contract import check_shaped
from netsim.traffic.source import Chunk


class CellEngine:
    def __init__(
        self,
        clock: simpy.Environment,
        topology: Topology,
        meters: Meters,
        policies: Mapping[int, Policy],
    ) -> None:
        self.clock = clock
        hops = range(len(topology.network.hops))
        self._hops = [HopState(topology, hop, meters, policies.get(hop)) for hop in hops]
        self._channels = [ChannelState(topology, n) for n in range(len(topology.channels))]
        self._end_ps, self._stop_ps = topology.end_ps, max(topology.end_ps, topology.stop_ps)
        self._measured_flows, self._horizon_ps = len(topology.measured), topology.horizon_ps
        self._arriving: dict[int, list[Cell]] = {}
        """For each hop, the cells that have reached it in this instant."""

    def start(self) -> None:
        for channel in self._channels:
            if channel.next_cell():
                self.clock.process(self._source(channel))
        for index, hop in enumerate(self._hops):
            if hop.buffer.sending:
                self.clock.process(self._line(index))
            if hop.in_flight:
                self.clock.process(self._link(index))
        if self._arriving:
            self.clock.process(self._arrivals())

    def offer(self, flow: int, cells: Chunk) -> None:
        channel = self._channels[flow]
        if not channel.due:
            self.clock.process(self._source(channel))
        channel.add(cells)
        check_shaped(channel.route.name, last_ps := channel.due[-1].arrived_ps)
        if channel.route.contract.shaper and self.clock.now < self._end_ps:
            self._stop_ps = max(self._stop_ps, last_ps + 1)

    def catch_up(self) -> None:
        for hop in self._hops:
            hop.show_meters()

    def finish(self) -> None:
        self.clock.run()
        self.catch_up()

    def _source(self, channel: ChannelState) -> ProcessGenerator:
        """Cross traffic enters if it is sent before the end, or due before the stop."""
        while cell := channel.next_cell():
            is_extra = cell.sent_ps >= self._end_ps and cell.flow_number >= self._measured_flows
            if is_extra and cell.arrived_ps >= self._horizon_ps:
                return
            check_shaped(channel.route.name, cell.arrived_ps)
            if cell.arrived_ps < self.clock.now:  # it stopped before this copy was made
                return
            yield self.clock.timeout(cell.arrived_ps - self.clock.now)
            if is_extra and cell.arrived_ps >= self._stop_ps:
                return
            self._reach(channel.route.enter, channel.send())

    def _reach(self, hop: int, cell: Cell) -> None:
        if not self._arriving:
            self.clock.process(self._arrivals())
        self._arriving.setdefault(hop, []).append(cell)

    def _arrivals(self) -> ProcessGenerator:
        """Let cells in when all else that is due now has happened, departures included."""
        while self.clock.peek() == self.clock.now:
            yield self.clock.timeout(0)
        arriving, self._arriving = self._arriving, {}
        for index, cells in arriving.items():
            hop = self._hops[index]
            was_idle = not hop.buffer.sending
            hop.admit(cells)
            if was_idle and hop.buffer.sending:
                self.clock.process(self._line(index))

    def _line(self, index: int) -> ProcessGenerator:
        """Send cells until the buffer is empty."""
        hop = self._hops[index]
        while cell := hop.buffer.sending:
            yield self.clock.timeout(cell.left_ps - self.clock.now)
            was_empty = not hop.in_flight
            hop.depart()
            if was_empty and hop.in_flight:
                self.clock.process(self._link(index))

    def _link(self, index: int) -> ProcessGenerator:
        """Carry cells to the next hop until none is in flight."""
        in_flight = self._hops[index].in_flight
        while in_flight:
            yield self.clock.timeout(in_flight[0].arrived_ps - self.clock.now)
            self._reach(index + 1, in_flight.popleft())


def run(plan: Topology, observer: Meters, policies: Mapping[int, Policy]) -> None:
    """A whole run, without open flows."""
    engine = CellEngine(simpy.Environment(), plan, observer, policies)
    engine.start()
    engine.finish()
