"""The cells that a hop's own sources have sent ahead of time, in a lane for each channel.

All lanes lie in one pool, so that a window costs no Python for each lane. A cell waits there as a
time and one byte, and becomes a record only when it is due: that spares the cache.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from netsim.cell import Records
from netsim.compiled import kernel

_LANE = np.dtype(
    [
        *((place, np.int64) for place in ("first", "end", "room_start", "room_end", "due")),
        ("serial", np.int64),  # of its first cell
        ("shaped", np.int64),  # otherwise a cell is due when it is sent
    ]
)
_FIRST_LANE_CELLS, _FIRST_POOL_CELLS = 2**18, 2**22
"""Generous, since memory costs nothing until it is touched."""


class Lanes:
    """``labels[lane, mark]`` is the label of a cell with that mark."""

    def __init__(self, labels: NDArray[np.int64]) -> None:
        self._labels, self._lanes = labels, np.zeros(len(labels), _LANE)
        self._bounds = self._lanes.view(np.int64).reshape(-1, _LANE.itemsize // 8)[:, :4]
        size = min(len(labels) * _FIRST_LANE_CELLS, _FIRST_POOL_CELLS)
        self._pool: list[NDArray[Any]] = [np.empty(size, k) for k in (np.int64, np.uint8, np.int64)]
        """When each cell is due, its mark and, if it was shaped, when it was sent."""
        self._pool_used = 0

    def held(self, lane: int) -> int:
        return self._bounds.item(lane, 1) - self._bounds.item(lane, 0)

    def extend(self, lane: int, *columns: NDArray[np.integer]) -> None:
        """Add cells to a lane. The columns are those of the pool; unshaped cells need two."""
        first, end, room_start, room_end = self._bounds[lane].tolist()
        count, waiting = len(columns[0]), slice(first, end)
        if end + count > room_end:
            needed, room = end - first + count, room_end - room_start
            if needed > room:
                room_start, room_end = self._allot(max(needed + needed // 4, 2 * room))
                self._lanes["shaped"][lane] = len(columns) == len(self._pool)
            first, end = room_start, room_start + end - first
            for pool in self._pool[: len(columns)]:
                pool[first:end] = pool[waiting]
        for pool, column in zip(self._pool, columns, strict=False):
            pool[end : end + count] = column
        self._bounds[lane] = first, end + count, room_start, room_end

    def count_due(self, until_ps: int) -> tuple[int, int]:
        """How many cells are due before ``until_ps``, and in how many lanes."""
        return _count_due(self._pool[0], self._lanes, until_ps)

    def release(self, cells: Records) -> None:
        """Move the cells just counted into ``cells``, lane after lane."""
        due_ps, marks, sent_ps = self._pool
        _stamp(due_ps, marks, sent_ps, self._lanes, self._labels, cells)

    def _allot(self, count: int) -> tuple[int, int]:
        start, self._pool_used = self._pool_used, self._pool_used + count
        if self._pool_used > len(self._pool[0]):
            for index, old in enumerate(self._pool):
                self._pool[index] = np.empty(2 * self._pool_used, old.dtype)
                self._pool[index][:start] = old[:start]
        return start, self._pool_used


@kernel
def _count_due(
    due_ps: NDArray[np.int64], lanes: NDArray[np.void], until_ps: int
) -> tuple[int, int]:
    count = busy_lanes = 0
    for lane in lanes:
        low, high = lane["first"], lane["end"]
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if due_ps[middle] < until_ps else (low, middle)
        lane["due"] = low - lane["first"]
        count, busy_lanes = count + lane["due"], busy_lanes + (lane["due"] > 0)
    return count, busy_lanes


@kernel
def _stamp(
    due_ps: NDArray[np.int64],
    marks: NDArray[np.uint8],
    shaped_sent_ps: NDArray[np.int64],
    lanes: NDArray[np.void],
    labels: NDArray[np.int64],
    cells: Records,
) -> None:
    done = 0
    for number in range(len(lanes)):
        lane = lanes[number]
        first, serial, count = lane["first"], lane["serial"], lane["due"]
        sent_ps = shaped_sent_ps if lane["shaped"] else due_ps
        for index in range(count):
            cell, place = cells[np.uint64(done + index)], np.uint64(first + index)
            cell["sent_ps"], cell["arrived_ps"] = sent_ps[place], due_ps[place]
            cell["serial"], cell["label"] = serial + index, labels[number, marks[place]]
        lane["first"], lane["serial"], done = first + count, serial + count, done + count
