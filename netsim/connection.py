"""The two ends of a measured flow, while the network runs."""

from typing import Protocol

import numpy as np
import simpy
from numpy.typing import ArrayLike, NDArray

from netsim.compiled import kernel
from netsim.flows import Arrivals, OpenFlow
from netsim.measures.sinks import Sink
from netsim.settings import NetworkInputError
from netsim.topology import Topology
from netsim.traffic.source import Chunk
from netsim.units import CELL_BYTES, MAX_TIME_PS


class Engine(Protocol):
    """What moves the cells. All its state is explicit, so `copy.deepcopy` can copy it."""

    clock: simpy.Environment

    def start(self) -> None:
        """Put its processes on the clock, going on from its state."""

    def offer(self, flow: int, cells: Chunk) -> None:
        """Take further cells of an open flow."""

    def catch_up(self) -> None:
        """Show the meters every cell that left a hop before the clock's present time."""

    def finish(self) -> None:
        """Run the clock out, and let every cell end its journey."""


class Connection:
    """Where a sender offers a flow's cells, and a receiver takes them.

    Times are on the network's clock. The network carries no payloads: a cell's serial number, its
    place among those offered, says whose bytes arrived.
    """

    def __init__(self, topology: Topology, number: int, engine: Engine, sink: Sink) -> None:
        network, route = topology.network, topology.routes[number]
        self._flow, self._number = topology.measured[number], number
        self._engine, self._sink = engine, sink
        self._last_ps = self.start_ps = network.warmup + self._flow.start_ps
        """When the flow's own clock starts."""
        self.propagation_ps = sum(hop.delay for hop in network.hops[route.enter : route.leave + 1])

    def offer(
        self,
        sent_ps: ArrayLike,
        clp: ArrayLike = 0,
        ends_pdu: ArrayLike = True,
        ready_ps: ArrayLike | None = None,
        size_bytes: ArrayLike | None = None,
        marks: ArrayLike | None = None,
    ) -> int:
        """Send cells at times that are neither past, nor before those of earlier offers.

        The other arguments have a value for each cell, or one for all. Play-out counts from
        ``ready_ps``, by default the sending time. Returns the serial number of the first cell.
        """
        flow, first = self._flow, self._sink.offered
        if not isinstance(flow, OpenFlow) or self._sink.is_closed:
            raise NetworkInputError(
                f"flow {flow.name!r} takes no more cells; offer them to an OpenFlow, before finish"
            )
        times_ps = np.array(sent_ps, np.int64, ndmin=1)
        if not (count := len(times_ps)):
            return first
        earliest_ps = max(self._last_ps, int(self._engine.clock.now))
        try:
            cells = Chunk(
                times_ps,
                _column(clp, count, np.uint8),
                _column(ends_pdu, count, np.bool_).view(np.uint8),
                _column(flow.size_bytes if size_bytes is None else size_bytes, count, np.uint32),
                _column(0 if marks is None else marks, count, np.uint32),
            )
            ready = times_ps if ready_ps is None else _column(ready_ps, count, np.int64)
        except (ValueError, OverflowError) as error:
            raise NetworkInputError(
                f"flow {flow.name!r}: {error}; give one value for each cell, or one for all"
            ) from None
        smallest = CELL_BYTES if flow.size_bytes == CELL_BYTES else 1
        if not _is_valid(cells, earliest_ps, smallest, flow.size_bytes):
            raise NetworkInputError(
                f"flow {flow.name!r}: sending times must rise from {earliest_ps} ps, a clp be "
                f"0 or 1, and sizes lie from {smallest} to {flow.size_bytes} bytes; correct them"
            )
        self._engine.offer(self._number, cells)
        self._sink.expect(ready)
        self._last_ps = times_ps.item(-1)
        return first

    def receive(self) -> Arrivals:
        """The cells that arrived before the present instant, since the last call; late ones too."""
        if self._sink.settled < self._sink.offered:
            self._engine.catch_up()
        return self._sink.take(int(self._engine.clock.now))


def _column(values: ArrayLike, count: int, kind: type[np.generic]) -> NDArray:
    column = np.empty(count, kind)
    column[:] = values
    return column


@kernel
def _is_valid(cells: Chunk, earliest_ps: int, smallest: int, largest: int) -> bool:
    for index in range(len(cells.sent_ps)):
        in_order = earliest_ps <= cells.sent_ps[index] < MAX_TIME_PS
        if not (in_order and cells.clp[index] <= 1):
            return False
        if not smallest <= cells.size_bytes[index] <= largest:
            return False
        earliest_ps = cells.sent_ps[index]
    return True
