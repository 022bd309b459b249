"""A channel's way into the network: from its source, through its shaper and its policer."""

import numpy as np
from numpy.typing import NDArray

from netsim.batch_engine.pending import PendingCells
from netsim.cell import END_OF_TIME_PS
from netsim.topology import Topology
from netsim.traffic.contract import check_shaped
from netsim.traffic.gcra import PolicerState, ShaperState
from netsim.traffic.source import Chunk
from netsim.traffic.trains import START_PS, EvenTrains

_HEADROOM = 4
"""A channel may send this many times its mean in a window before the window is cut short."""
_SPARE_CELLS = 2**17
"""What all channels together may hold beyond that."""
_MOST_TRAIN_CELLS = 2**20
"""Trains do not cut a window short, so this many cells at their peak must outlast it."""
_SHORT_TRAIN = 4
"""Trains of fewer cells than this wait as cells, which then take less room and less time."""


def make_channel(
    topology: Topology, number: int, pending: PendingCells, window_ps: int
) -> "ChannelState | TrainChannel":
    route = topology.channels[number].route
    trains, has_contract = route.source.trains, route.contract.shaper or route.contract.policer
    stop_is_known = topology.horizon_ps == max(topology.end_ps, topology.stop_ps)
    if (
        trains
        and stop_is_known
        and not has_contract
        and route.copies * trains.peak_cells_per_ps * window_ps < _MOST_TRAIN_CELLS
    ):
        return TrainChannel(topology, number, pending, trains)
    return ChannelState(topology, number, pending, window_ps)


class TrainChannel:
    """Hands its first hop whole trains, which is far less work than handing it their cells."""

    def __init__(
        self, topology: Topology, number: int, pending: PendingCells, trains: EvenTrains
    ) -> None:
        self._place = pending.place_of[number]
        self._source = trains.start(topology.random(topology.channels[number]))
        self._clp, self._stop_ps, self.known_until_ps = trains.clp, topology.horizon_ps, 0
        self._add = pending.add_cells_of if trains.mean_cells < _SHORT_TRAIN else pending.add_trains

    def read_ahead(self, now_ps: int, until_ps: int, stop_ps: int) -> int:
        while self.known_until_ps < until_ps:
            trains = self._source.next_trains()
            self._add(self._place, trains, self._clp, self._stop_ps)
            last_ps = trains.item(-1, START_PS)
            self.known_until_ps = last_ps if last_ps < self._stop_ps else END_OF_TIME_PS
        return until_ps


class ChannelState:
    """Keeps its first hop supplied with its cells. A cell is due when the shaper lets it go."""

    def __init__(
        self, topology: Topology, number: int, pending: PendingCells, window_ps: int
    ) -> None:
        channel = topology.channels[number]
        shaper, policer = channel.route.contract.shaper, channel.route.contract.policer
        source = channel.route.source
        self._pending, self._place = pending, pending.place_of[number]
        self._emitter, self._name = topology.emitter(channel), channel.route.name
        self._shaper = ShaperState(shaper, source.size_bytes) if shaper else None
        self._policer = PolicerState(policer, source.size_bytes) if policer else None
        self._end_ps = topology.end_ps
        self._most = _HEADROOM * source.cells_per_ps * window_ps
        self._most += _SPARE_CELLS // len(topology.channels)
        self._after_end: tuple[Chunk, NDArray[np.int64]] | None = None
        """Cells that are due after the end wait here, until it is known when traffic stops."""
        self.is_shaped = bool(shaper)
        self.known_until_ps = 0 if self._emitter else END_OF_TIME_PS
        """Every cell of its source that is due before this has been handed to the hop."""

    def offer(self, cells: Chunk) -> int:
        """Take an open flow's cells, and say when the last is due."""
        due_ps = self._shape(cells)
        self._hand_over(cells, due_ps)
        return due_ps.item(-1)

    def read_ahead(self, now_ps: int, until_ps: int, stop_ps: int) -> int:
        """Hand over the cells due before ``until_ps`` or, if they are too many, the result."""
        while self.known_until_ps < until_ps:
            if self.known_until_ps > now_ps and (
                self._after_end or self._pending.count(self._place) > self._most
            ):
                return self.known_until_ps
            self._read_chunk(now_ps, stop_ps)
        return until_ps

    def _read_chunk(self, now_ps: int, stop_ps: int) -> None:
        if self._after_end:
            (cells, due_ps), self._after_end = self._after_end, None
        elif self._emitter and (chunk := self._emitter.next_chunk()):
            if not len(chunk.sent_ps):
                return
            cells, due_ps = chunk, self._shaper.shape(chunk) if self._shaper else chunk.sent_ps
        else:
            self.known_until_ps = END_OF_TIME_PS
            return
        self.known_until_ps = due_ps.item(-1)
        if self.known_until_ps >= self._end_ps:
            taken = self._cut_at_end(cells, due_ps, now_ps, stop_ps)
            cells, due_ps = cells.part(slice(taken)), due_ps[:taken]
            check_shaped(self._name, due_ps.max(initial=0))
        self._hand_over(cells, due_ps)

    def _cut_at_end(
        self, cells: Chunk, due_ps: NDArray[np.int64], now_ps: int, stop_ps: int
    ) -> int:
        """A cell enters if it is sent before the end, or due before the stop. How many do now?"""
        if now_ps < self._end_ps:
            taken = int(due_ps.searchsorted(self._end_ps))
            self._after_end = cells.part(slice(taken, None)), due_ps[taken:]
            self.known_until_ps = self._end_ps
            return taken
        taken = int(max(cells.sent_ps.searchsorted(self._end_ps), due_ps.searchsorted(stop_ps)))
        if taken < len(due_ps):
            self.known_until_ps = END_OF_TIME_PS
        return taken

    def _shape(self, cells: Chunk) -> NDArray[np.int64]:
        due_ps = self._shaper.shape(cells) if self._shaper else cells.sent_ps
        check_shaped(self._name, due_ps.item(-1))
        return due_ps

    def _hand_over(self, cells: Chunk, due_ps: NDArray[np.int64]) -> None:
        if len(due_ps):
            actions = self._policer.police(cells, due_ps) if self._policer else None
            self._pending.extend(self._place, cells, due_ps, actions)
