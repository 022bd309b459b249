"""How many cells a multiplexer holds, weighted by time, where all take equally long to send.

Whatever the scheduler, the number held is the unfinished work in cell times, rounded up. Each
cell that joins lifts the work by one cell time, and the line later takes it down through that
same stretch at a steady pace. So every arrival can be credited with its share of the time at
once, and no departure need be visited.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from netsim.cell import END_OF_TIME_PS, Record, Records, with_room
from netsim.compiled import kernel
from netsim.hops.hop import Hop
from netsim.units import CELL_BYTES, PS_PER_SECOND

_SLICES = 200
_FEWEST_LEVELS = 4096

_SLICE = np.dtype(
    [
        ("end_ps", np.int64),
        ("work_at_end_ps", np.int64),
        ("most_work_ps", np.int64),
        ("cell_ps", np.float64),  # the integral of the number held
    ]
)
_LEVEL = np.dtype([("arrivals", np.int64), ("work_ps", np.int64)])
"""The cells that lifted the work to so many whole cell times, and the sum of that work.

The sum may wrap around: only its excess over the whole cell times is used.
"""


def slice_edges_ps(start_ps: int, end_ps: int) -> list[int]:
    """The measured time in equal slices, for following a queue through it."""
    count = min(_SLICES, end_ps - start_ps)
    return [start_ps + (end_ps - start_ps) * n // count for n in range(count + 1)]


class OccupancyMeter:
    """Follows one multiplexer through the warm-up, then the slices of the measured time."""

    def __init__(self, hop: Hop, start_ps: int, end_ps: int) -> None:
        ends_ps = [*slice_edges_ps(start_ps, end_ps), END_OF_TIME_PS]
        self._slices = np.zeros(len(ends_ps), _SLICE)
        self._slices["end_ps"] = ends_ps
        self._measured, self._ignored = np.zeros(1, _LEVEL), np.zeros(1, _LEVEL)
        self._service_ps, self._measured_ps = hop.service_ps, end_ps - start_ps
        self._buffer, self._free_ps, self._slice = hop.buffer_cells, 0, 0
        self._rate_bps = hop.rate_bps

    def count(self, cells: Records) -> None:
        """The cells come in order of arrival."""
        if len(self._measured) <= self._buffer and len(cells):
            self._make_room(cells)
        state = (self._free_ps, self._slice, self._slices, self._measured, self._ignored)
        self._free_ps, self._slice = _count(cells, self._service_ps, *state)

    def _make_room(self, cells: Records) -> None:
        """A large buffer gets its levels only as they come within reach."""
        held = max(self._free_ps - int(cells[0]["arrived_ps"]), 0) // self._service_ps + 1
        levels = min(max(held + len(cells), _FEWEST_LEVELS), self._buffer) + 1
        self._measured = with_room(self._measured, levels)
        self._ignored = with_room(self._ignored, levels)

    def load(self, offered_cells: int) -> float:
        return offered_cells * self._service_ps / self._measured_ps

    def utilisation(self) -> float:
        return float(1 - self.distribution()[0])

    def close(self) -> None:
        rest = self._slices[self._slice :]
        rest["work_at_end_ps"] = np.maximum(self._free_ps - rest["end_ps"], 0)

    def distribution(self) -> NDArray[np.float64]:
        """The share of the time for which 0, 1, 2 … cells were held, up to the most there were."""
        levels, time_ps = self._measured, np.zeros(len(self._measured) + 1, np.int64)
        whole_ps = levels["arrivals"] * self._service_ps
        rest_ps = levels["work_ps"] - whole_ps * np.arange(len(levels))
        time_ps[:-1] = whole_ps - rest_ps
        time_ps[1:] += rest_ps
        work_ps = self._slices["work_at_end_ps"]
        for work, sign in ((work_ps[0], 1), (work_ps[-2], -1)):
            whole, part_ps = divmod(work, self._service_ps)
            time_ps[1 : whole + 1] += sign * self._service_ps
            time_ps[whole + 1] += sign * part_ps
        time_ps[0] = self._measured_ps - time_ps.sum()
        return np.trim_zeros(time_ps, "b") / self._measured_ps

    def series(self) -> dict[str, NDArray[Any]]:
        """For each slice: its middle, what was held, and the link's rate."""
        edges, slices = self._slices[:-1], self._slices[1:-1]
        whole, part_ps = np.divmod(edges["work_at_end_ps"], self._service_ps)
        still_to_come = (whole + 1) * (whole / 2 * self._service_ps + part_ps)
        length_ps = np.diff(edges["end_ps"])
        mean = np.maximum(slices["cell_ps"] - np.diff(still_to_come), 0) / length_ps
        most_ps = np.maximum(slices["most_work_ps"], edges["work_at_end_ps"][:-1])
        return {
            "time_s": (slices["end_ps"] - length_ps / 2) / PS_PER_SECOND,
            "cells_mean": mean,
            "cells_max": -(-most_ps // self._service_ps),
            "bytes_mean": mean * CELL_BYTES,
            "capacity_bps": np.full(len(mean), self._rate_bps),
        }


@kernel
def _count(
    cells: Records,
    service_ps: int,
    free_ps: int,
    current: int,
    slices: NDArray[np.void],
    measured: NDArray[np.void],
    ignored: NDArray[np.void],
) -> tuple[int, int]:
    first = 0
    while first < len(cells):
        this, levels = slices[current], measured if 0 < current < len(slices) - 1 else ignored
        free_ps, taken = _count_slice(cells[first:], service_ps, free_ps, this, levels)
        first += taken
        if first < len(cells):
            this["work_at_end_ps"] = max(free_ps - this["end_ps"], 0)
            current += 1
    return free_ps, current


@kernel
def _count_slice(
    cells: Records, service_ps: int, free_ps: int, this: Record, levels: NDArray[np.void]
) -> tuple[int, int]:
    """Stops at the end of ``this`` slice, and says after how many cells."""
    end_ps, cell_ps, most_ps = this["end_ps"], this["cell_ps"], this["most_work_ps"]
    # A hair short: whole cell times may then count one level lower, which credits the same time.
    taken, cells_per_ps = len(cells), (1 - 1e-15) / service_ps
    for index in range(len(cells)):
        now_ps = cells[index]["arrived_ps"]
        if now_ps >= end_ps:
            taken = index
            break
        if cells[index]["joined"]:
            free_ps = max(free_ps, now_ps) + service_ps
            work_ps = free_ps - now_ps
            level = levels[np.uint32(work_ps * cells_per_ps)]
            level["arrivals"] += 1
            level["work_ps"] += work_ps
            cell_ps += work_ps
            most_ps = max(most_ps, work_ps)
    this["cell_ps"], this["most_work_ps"] = cell_ps, most_ps
    return free_ps, taken
