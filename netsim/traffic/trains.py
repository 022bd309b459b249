"""Trains of evenly spaced cells: a video frame, an on period, or a whole constant-rate flow."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.compiled import kernel


class Trains(NamedTuple):
    """One entry for each train, in order of time."""

    start_ps: NDArray[np.int64]
    gap_ps: NDArray[np.int64]
    cells: NDArray[np.int64]


def cell_times(
    batches: Iterable[Trains], chunk_cells: int, end_ps: int
) -> Iterator[NDArray[np.int64]]:
    """The time of every cell before ``end_ps``, in chunks of bounded size."""
    for trains in batches:
        train = done = 0
        while train < len(trains.cells):
            times_ps = np.empty(chunk_cells, np.int64)
            filled, train, done = _spread(*trains, train, done, end_ps, times_ps)
            yield times_ps[:filled]
        if trains.start_ps[-1] >= end_ps:
            return


@kernel
def _spread(
    start_ps: NDArray[np.int64],
    gap_ps: NDArray[np.int64],
    cells: NDArray[np.int64],
    train: int,
    done: int,
    end_ps: int,
    times_ps: NDArray[np.int64],
) -> tuple[int, int, int]:
    """Fill ``times_ps``, going on after ``done`` cells of ``train``. Says how far it got."""
    filled = 0
    while train < len(cells) and filled < len(times_ps):
        first_ps, step_ps = start_ps[train], gap_ps[train]
        in_time = (end_ps - first_ps - 1) // max(step_ps, 1) + 1
        wanted = max(min(cells[train], in_time) - done, 0)
        taken = min(wanted, len(times_ps) - filled)
        for cell in range(taken):
            times_ps[np.uint64(filled + cell)] = first_ps + (done + cell) * step_ps
        filled += taken
        train, done = (train + 1, 0) if taken == wanted else (train, done + taken)
    return filled, train, done
