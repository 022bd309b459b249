"""One hop's step: merge the arrivals, serve them, lose some on the link, and pass the rest on."""

import numpy as np

from netsim.batch_engine.in_flight import InFlight
from netsim.batch_engine.keys import LONGEST_WINDOW_PS
from netsim.batch_engine.merge import Merger
from netsim.batch_engine.multiplexer import make_multiplexer
from netsim.batch_engine.multiplexer.fused import FusedFifo, can_fuse
from netsim.batch_engine.multiplexer.fused_push_out import FusedPushOut
from netsim.batch_engine.pending import PendingCells
from netsim.cell import RECORD, Records
from netsim.flows import NEVER, Fate
from netsim.hops.loss import Losses
from netsim.measures.meters import Meters
from netsim.topology import Topology

_NO_CELLS = np.empty(0, RECORD)


class HopState:
    def __init__(
        self, topology: Topology, index: int, meters: Meters, following: "HopState | None"
    ) -> None:
        self.pending, self.upstream = PendingCells(topology, index), InFlight()
        self._merger = Merger(topology, index, self.pending, self.upstream)
        self._multiplexer = make_multiplexer(topology, index)
        fuses = can_fuse(topology, index, self._multiplexer) and not meters.sinks.keep_cells
        fused = (
            FusedPushOut if topology.network.hops[index].discard.kind == "pushout" else FusedFifo
        )
        self._fused = fused(topology, index, self.pending, meters) if fuses else None
        self._losses, self._delay_ps = topology.losses(index), topology.network.hops[index].delay
        self._goes_on = np.array([r.enter <= index < r.leave for r in topology.routes], bool)
        self._link = following.upstream if following and self._goes_on.any() else None
        self._index, self._meters, self._erica = index, meters, meters.erica_port(index)

    def advance(self, until_ps: int) -> None:
        """Handle the cells that arrive before ``until_ps``. The hop before has got that far."""
        served_ps = 0
        while (next_ps := self._merger.next_ps) < until_ps:
            reached_ps = min(until_ps, next_ps + LONGEST_WINDOW_PS - 1)
            keys = self._merger.take(reached_ps)
            if self._fused:
                self._fused.serve(keys, next_ps)
                continue
            for cells, served_ps in self._merger.records(keys, next_ps, reached_ps):
                self._serve(cells, served_ps)
        if served_ps < until_ps and self._multiplexer.has_unsettled:
            self._serve(_NO_CELLS, until_ps)

    def close(self) -> None:
        if self._fused:
            self._fused.close()

    def _serve(self, arrivals: Records, until_ps: int) -> None:
        multiplexer, meters = self._multiplexer, self._meters
        if self._erica:
            self._erica.count(arrivals)
        settled = multiplexer.serve(arrivals, until_ps)
        if multiplexer.levels is None:
            meters.see_arrivals(self._index, arrivals)
        else:
            meters.see_levels(self._index, multiplexer.levels)
        for cells in filter(len, settled):
            if self._losses:
                _lose(cells, self._losses)
            meters.see_departures(self._index, cells, multiplexer.numbers_cells)
            if self._link:
                self._link.add(cells, self._goes_on, self._delay_ps)


def _lose(cells: Records, losses: Losses) -> None:
    left_ps = cells["left_ps"]
    is_exposed = left_ps != NEVER
    if len(losses.clps) == 1:
        is_exposed &= cells["clp"] == losses.clps[0]
    (exposed,) = is_exposed.nonzero()
    if len(lost := exposed[losses.among(left_ps[exposed])]):
        cells["fate"][lost], left_ps[lost] = Fate.LINK, NEVER
