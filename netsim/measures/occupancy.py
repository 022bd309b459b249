"""How many cells a multiplexer holds, weighted by time, where all take equally long to send.

Whatever the scheduler, the number held is the unfinished work in cell times, rounded up. Each
cell that joins lifts the work by one cell time, and the line later takes it down through that
same stretch at a steady pace. So every arrival can be credited with its share of the time at
once, and no departure need be visited.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.cell import END_OF_TIME_PS, Record, Records, with_room
from netsim.compiled import kernel, routine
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


_LINE = np.dtype([("service_ps", np.int64), ("free_ps", np.int64), ("slice", np.int64)])


class Occupancy(NamedTuple):
    """The meter's state, in the form that kernels take."""

    line: NDArray[np.void]
    slices: NDArray[np.void]
    measured: NDArray[np.void]
    ignored: NDArray[np.void]
    """Levels, for the arrivals outside the measured time."""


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
        self._line = np.array([(hop.service_ps, 0, 0)], _LINE)
        self._state = Occupancy(self._line, self._slices, np.zeros(1, _LEVEL), np.zeros(1, _LEVEL))
        self._service_ps, self._measured_ps = hop.service_ps, end_ps - start_ps
        self._buffer, self._rate_bps = hop.buffer_cells, hop.rate_bps

    def count(self, cells: Records) -> None:
        """The cells come in order of arrival."""
        _count(cells, self.state_for(len(cells)))

    def state_for(self, arrivals: int) -> Occupancy:
        """Ready for so many arrivals. A large buffer gets its levels as they come within reach."""
        state = self._state
        if len(state.measured) <= self._buffer:
            most = int(self._slices["most_work_ps"].max()) // self._service_ps + 1
            levels = min(max(most + arrivals, _FEWEST_LEVELS), self._buffer) + 1
            measured, ignored = with_room(state.measured, levels), with_room(state.ignored, levels)
            self._state = state._replace(measured=measured, ignored=ignored)
        return self._state

    def load(self, offered_cells: int) -> float:
        return offered_cells * self._service_ps / self._measured_ps

    def utilisation(self) -> float:
        return float(1 - self.distribution()[0])

    def close(self) -> None:
        rest = self._slices[self._line["slice"][0] :]
        rest["work_at_end_ps"] = np.maximum(self._line["free_ps"] - rest["end_ps"], 0)

    def distribution(self) -> NDArray[np.float64]:
        """The share of the time for which 0, 1, 2 … cells were held, up to the most there were."""
        levels = self._state.measured
        time_ps = np.zeros(len(levels) + 1, np.int64)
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
def _count(cells: Records, occupancy: Occupancy) -> None:
    line, index, count = occupancy.line[0], np.uint64(0), np.uint64(len(cells))
    service_ps, cells_per_ps = line["service_ps"], levels_per_ps(line)
    while index < count:
        is_measured = enter_slice(occupancy, cells[index]["arrived_ps"])
        levels = occupancy.measured if is_measured else occupancy.ignored
        this = occupancy.slices[line["slice"]]
        # In variables and not in records, these can stay in registers.
        free_ps, end_ps = line["free_ps"], this["end_ps"]
        cell_ps, most_ps = this["cell_ps"], this["most_work_ps"]
        while index < count and cells[index]["arrived_ps"] < end_ps:
            if cells[index]["joined"]:
                now_ps = cells[index]["arrived_ps"]
                free_ps = max(free_ps, now_ps) + service_ps
                count_level(levels, free_ps - now_ps, cells_per_ps)
                cell_ps, most_ps = cell_ps + (free_ps - now_ps), max(most_ps, free_ps - now_ps)
            index += np.uint64(1)
        line["free_ps"], this["cell_ps"], this["most_work_ps"] = free_ps, cell_ps, most_ps


@routine
def enter_slice(occupancy: Occupancy, now_ps: int) -> bool:
    """Close the slices that end by now. Says whether the present one is measured."""
    line, slices = occupancy.line[0], occupancy.slices
    while slices[line["slice"]]["end_ps"] <= now_ps:
        past = slices[line["slice"]]
        past["work_at_end_ps"] = max(line["free_ps"] - past["end_ps"], 0)
        line["slice"] += 1
    return 0 < line["slice"] < len(slices) - 1


@routine
def levels_per_ps(line: Record) -> float:
    """A hair short: whole cell times may count one level lower, which credits the same time."""
    return (1 - 1e-15) / line["service_ps"]


@routine
def count_level(levels: NDArray[np.void], work_ps: int, cells_per_ps: float) -> None:
    """Count an arrival that has lifted the unfinished work to ``work_ps``."""
    level = levels[np.uint32(work_ps * cells_per_ps)]
    level["arrivals"] += 1
    level["work_ps"] += work_ps
