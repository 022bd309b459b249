"""The cells on their way to a multiplexer, and their merging in order of arrival.

Each channel that enters at the hop has a lane, and so has the link from the hop before. A lane is
in order of time. All lanes lie in one pool, so that a window costs no Python for each lane.
"""

import numpy as np
from numpy.typing import NDArray

from netsim.cell import RECORD, Records, copy
from netsim.compiled import kernel
from netsim.randomness import draw_lots

_FIRST, _END, _ROOM_START, _ROOM_END = range(4)
"""Where a lane's cells lie in the pool, and where they may lie."""

_FIRST_POOL_CELLS = 2**19
"""Memory costs nothing until it is touched, and much the first time, so all of it is reused."""

# A key is a cell's place in the pool, below two digits that give its time coarsely.
_PLACE_BITS, _DIGIT_BITS = 32, 12
_DIGITS = 1 << _DIGIT_BITS


class Lanes:
    def __init__(self, count: int, lot_keys: NDArray[np.uint64]) -> None:
        self._bounds = np.zeros((count, 4), np.int64)
        self._lot_keys = lot_keys
        self._pool, self._pool_used = np.empty(_FIRST_POOL_CELLS, RECORD), 0
        self._merged, self._keys = np.empty(0, RECORD), np.empty((2, 0), np.int64)

    def held(self, lane: int) -> int:
        return self._bounds.item(lane, _END) - self._bounds.item(lane, _FIRST)

    def extend(self, lane: int, count: int) -> Records:
        """Room for ``count`` more cells at the end of a lane, for the caller to fill."""
        first, end, room_start, room_end = self._bounds[lane].tolist()
        if end + count > room_end:
            waiting = self._pool[first:end]
            needed, room = len(waiting) + count, room_end - room_start
            if needed > room:
                room_start, room_end = self._allot(max(needed + needed // 4, 2 * room))
            first, end = room_start, room_start + len(waiting)
            copy(waiting, self._pool[first:end])
        self._bounds[lane] = first, end + count, room_start, room_end
        return self._pool[end : end + count]

    def take(self, until_ps: int) -> Records:
        """The cells due before ``until_ps``, in order. They are valid until the next call."""
        firsts = self._bounds[:, _FIRST].copy()
        count, busy_lanes, lane = _advance(self._pool, self._bounds, until_ps)
        if busy_lanes <= 1:
            return self._pool[firsts[lane] : firsts[lane] + count]
        if count > len(self._merged):
            self._merged, self._keys = np.empty(2 * count, RECORD), np.empty((2, 2 * count), int)
        cells, (keys, spare) = self._merged[:count], self._keys[:, :count]
        _make_keys(self._pool, firsts, self._bounds, keys)
        _sort_by_digit(keys, _PLACE_BITS, spare)
        _sort_by_digit(spare, _PLACE_BITS + _DIGIT_BITS, keys)
        if ties := _gather(self._pool, keys, cells, spare):
            self._break_ties(cells, spare[:ties])
        return cells

    def _allot(self, count: int) -> tuple[int, int]:
        start, self._pool_used = self._pool_used, self._pool_used + count
        if self._pool_used > len(self._pool):
            old, self._pool = self._pool, np.empty(2 * self._pool_used, RECORD)
            copy(old[:start], self._pool[:start])
        return start, self._pool_used

    def _break_ties(self, cells: Records, places: NDArray[np.int64]) -> None:
        """Order the cells at ``places`` by their exact time, then by lot."""
        tied = cells.take(places)
        lots = draw_lots(self._lot_keys[tied["channel"]], tied["arrived_ps"])
        cells.put(places, tied.take(np.lexsort((lots, tied["arrived_ps"]))))


@kernel
def _advance(pool: Records, bounds: NDArray[np.int64], until_ps: int) -> tuple[int, int, int]:
    """Move each lane past its due cells. Returns their count, how many lanes had any, and one."""
    count = busy_lanes = busy_lane = 0
    for lane in range(len(bounds)):
        low, high = bounds[lane, _FIRST], bounds[lane, _END]
        while low < high:
            middle = (low + high) // 2
            low, high = (
                (middle + 1, high) if pool[middle]["arrived_ps"] < until_ps else (low, middle)
            )
        if low > bounds[lane, _FIRST]:
            count += low - bounds[lane, _FIRST]
            bounds[lane, _FIRST], busy_lanes, busy_lane = low, busy_lanes + 1, lane
    return count, busy_lanes, busy_lane


@kernel
def _make_keys(
    pool: Records, firsts: NDArray[np.int64], bounds: NDArray[np.int64], keys: NDArray[np.int64]
) -> None:
    earliest_ps, latest_ps = np.iinfo(np.int64).max, 0
    for lane in range(len(firsts)):
        if firsts[lane] < bounds[lane, _FIRST]:
            earliest_ps = min(earliest_ps, pool[firsts[lane]]["arrived_ps"])
            latest_ps = max(latest_ps, pool[bounds[lane, _FIRST] - 1]["arrived_ps"])
    shift = done = 0
    while (latest_ps - earliest_ps) >> shift >= _DIGITS * _DIGITS:
        shift += 1
    for lane in range(len(firsts)):
        first = firsts[lane]
        due, own = pool[first : bounds[lane, _FIRST]], keys[done:]
        for index in range(len(due)):
            coarse = (due[index]["arrived_ps"] - earliest_ps) >> shift
            own[index] = coarse << _PLACE_BITS | first + index
        done += len(due)


@kernel
def _sort_by_digit(keys: NDArray[np.int64], shift: int, result: NDArray[np.int64]) -> None:
    """One pass of a radix sort, which keeps the order of keys with the same digit."""
    starts, total = np.zeros(_DIGITS, np.uint32), 0
    for index in range(len(keys)):
        starts[keys[index] >> shift & _DIGITS - 1] += 1
    for digit in range(_DIGITS):
        starts[digit], total = total, total + starts[digit]
    for index in range(len(keys)):
        key = keys[index]
        place = starts[key >> shift & _DIGITS - 1]
        result[place], starts[key >> shift & _DIGITS - 1] = key, place + 1


@kernel
def _gather(pool: Records, keys: NDArray[np.int64], cells: Records, tied: NDArray[np.int64]) -> int:
    """Fetch the cells. Lists in ``tied``, and counts, those that share their coarse time."""
    ties, previous = 0, -1
    for index in range(len(keys)):
        cells[index] = pool[np.uint32(keys[index])]
        coarse = keys[index] >> _PLACE_BITS
        if coarse == previous:
            if not ties or tied[ties - 1] != index - 1:
                tied[ties] = index - 1
                ties += 1
            tied[ties] = index
            ties += 1
        previous = coarse
    return ties
