"""Trains of evenly spaced cells: a video frame, an on period, or a whole constant-rate flow."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from netsim.compiled import kernel

Trains = NDArray[np.int64]
"""A row for each train, in order of time, with these columns:"""
START_PS, GAP_PS, CELLS = range(3)


class TrainSource(Protocol):
    def next_trains(self) -> Trains: ...


class EvenTrains(NamedTuple):
    """A source of trains whose cells differ only in their times."""

    start: Callable[[np.random.Generator], TrainSource]
    clp: int
    peak_cells_per_ps: float
    mean_cells: float
    """Of one train, or infinity if it is not known."""


class TrainTimes:
    """The time of every cell of a source's trains."""

    def __init__(self, source: TrainSource, chunk_cells: int, horizon_ps: int) -> None:
        self._source, self._chunk_cells, self._horizon_ps = source, chunk_cells, horizon_ps
        self._trains = source.next_trains()
        self._train = self._done = 0

    def next_times(self) -> NDArray[np.int64] | None:
        if self._train == len(self._trains):
            if self._trains.item(-1, START_PS) >= self._horizon_ps:
                return None
            self._trains, self._train = self._source.next_trains(), 0
        times_ps = np.empty(self._chunk_cells, np.int64)
        filled, self._train, self._done = _spread(
            self._trains, self._train, self._done, self._horizon_ps, times_ps
        )
        return times_ps[:filled]


@kernel
def _spread(
    trains: Trains, train: int, done: int, horizon_ps: int, times_ps: NDArray[np.int64]
) -> tuple[int, int, int]:
    """Fill ``times_ps``, going on after ``done`` cells of ``train``. Says how far it got."""
    filled = 0
    while train < len(trains) and filled < len(times_ps):
        first_ps, gap_ps = trains[train, START_PS], trains[train, GAP_PS]
        in_time = (horizon_ps - first_ps - 1) // max(gap_ps, 1) + 1
        wanted = max(min(trains[train, CELLS], in_time) - done, 0)
        taken = min(wanted, len(times_ps) - filled)
        for cell in range(taken):
            times_ps[np.uint64(filled + cell)] = first_ps + (done + cell) * gap_ps
        filled += taken
        train, done = (train + 1, 0) if taken == wanted else (train, done + taken)
    return filled, train, done
