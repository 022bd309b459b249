"""Between the events on SimPy's clock, take every hop through the same windows of time."""

from heapq import heapreplace

import simpy

from netsim.batch_engine.channel import ChannelState, make_channel
from netsim.batch_engine.hop import HopState
from netsim.cell import END_OF_TIME_PS
from netsim.measures.meters import Meters
from netsim.topology import Topology
from netsim.traffic.source import Chunk

_WINDOW_CELLS = 2**15
"""At the busiest hop: enough to hide Python's overhead, and few enough to stay in the cache."""
_CELLS_PER_CHANNEL = 13
"""A window has at least this many, since every channel is visited in each."""
_MOST_WINDOW_CELLS = 2**17


class BatchEngine:
    """It has no process of its own. It catches up with the clock when somebody asks."""

    def __init__(self, clock: simpy.Environment, topology: Topology, meters: Meters) -> None:
        self.clock = clock
        self._now_ps, self._window_ps = 0, _window_ps(topology)
        self._end_ps, self._stop_ps = topology.end_ps, max(topology.end_ps, topology.stop_ps)
        self._hops: list[HopState] = []
        for index in reversed(range(len(topology.network.hops))):
            following = self._hops[0] if self._hops else None
            self._hops.insert(0, HopState(topology, index, meters, following))
        self._channels = [
            make_channel(topology, number, self._hops[channel.route.enter].pending, self._window_ps)
            for number, channel in enumerate(topology.channels)
        ]
        self._known = [(c.known_until_ps, number) for number, c in enumerate(self._channels)]
        """A heap: first comes the channel whose source has been read the least far ahead."""
        self._known = sorted(self._known) or [(END_OF_TIME_PS, 0)]

    def start(self) -> None:
        pass

    def offer(self, flow: int, cells: Chunk) -> None:
        channel = self._channels[flow]
        assert isinstance(channel, ChannelState)
        last_ps = channel.offer(cells)
        if channel.is_shaped and self.clock.now < self._end_ps:
            self._stop_ps = max(self._stop_ps, last_ps + 1)

    def catch_up(self) -> None:
        self._advance(int(self.clock.now))

    def finish(self) -> None:
        self.clock.run()
        self._advance(END_OF_TIME_PS)
        for hop in self._hops:
            hop.close()

    def _advance(self, until_ps: int) -> None:
        while self._now_ps < until_ps:
            self._now_ps = self._read_sources(until_ps)
            for hop in self._hops:
                hop.advance(self._now_ps)

    def _read_sources(self, until_ps: int) -> int:
        """Make the next window's cells, and say where it ends."""
        now_ps, known = self._now_ps, self._known
        # After the stop only shapers still send, at whatever pace, so their chunks set the size.
        if now_ps < self._stop_ps:
            until_ps = min(until_ps, now_ps + self._window_ps)
        needed_ps = until_ps
        while known[0][0] < needed_ps:
            channel = self._channels[number := known[0][1]]
            needed_ps = channel.read_ahead(now_ps, needed_ps, self._stop_ps)
            heapreplace(known, (channel.known_until_ps, number))
        return min(known[0][0], until_ps)


def run(plan: Topology, observer: Meters) -> None:
    """A whole run, without open flows."""
    BatchEngine(simpy.Environment(), plan, observer).finish()


def _window_ps(topology: Topology) -> int:
    hops = range(len(topology.network.hops))
    busiest = max(sum(map(topology.expected_cells, topology.crossing(hop))) for hop in hops)
    ps_per_cell = max(topology.end_ps, topology.stop_ps) / (busiest + 1)
    cells = max(_WINDOW_CELLS, _CELLS_PER_CHANNEL * len(topology.channels))
    wanted_ps = topology.network.window or cells * ps_per_cell
    return max(int(min(wanted_ps, _MOST_WINDOW_CELLS * ps_per_cell, topology.end_ps)), 1)
