"""A multiplexer's entrance: cells from its own sources and from the hop before, put in order."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from netsim.batch_engine.lanes import Lanes
from netsim.cell import RECORD, Records, copy
from netsim.compiled import kernel
from netsim.randomness import tie_breakers

# A key is a cell's place, below two digits that give its time coarsely.
_PLACE_BITS, _DIGIT_BITS = 32, 12
_DIGITS = 1 << _DIGIT_BITS


class Entrance:
    def __init__(self, lanes: Lanes, tie_keys: NDArray[np.uint64]) -> None:
        self.in_flight: deque[Records] = deque()
        """What the link from the hop before carries, in order of arrival."""
        self._lanes, self._tie_keys = lanes, tie_keys
        self._from_ps = 0
        # Memory costs much the first time that it is touched, so all of it is reused.
        self._records, self._keys = np.empty((2, 0), RECORD), np.empty((2, 0), np.int64)

    def take(self, until_ps: int) -> Records:
        """The cells due before ``until_ps``, in order. They are valid until the next call."""
        from_ps, self._from_ps = self._from_ps, until_ps
        landed = self._land(until_ps)
        own, busy_lanes = self._lanes.count_due(until_ps)
        if (count := own + sum(map(len, landed))) > self._records.shape[1]:
            shape = (2, count + count // 4)
            self._records, self._keys = np.empty(shape, RECORD), np.empty(shape, np.int64)
        cells = self._records[0, :count]
        self._lanes.release(cells)
        for part in landed:
            copy(part, cells[own : own + len(part)])
            own += len(part)
        return self._ordered(cells, from_ps, until_ps) if busy_lanes + bool(landed) > 1 else cells

    def _land(self, until_ps: int) -> list[Records]:
        landed = []
        while self.in_flight and self.in_flight[0]["arrived_ps"][0] < until_ps:
            cells = self.in_flight.popleft()
            due = cells["arrived_ps"].searchsorted(until_ps)
            landed.append(cells[:due])
            if due < len(cells):
                self.in_flight.appendleft(cells[due:])
        return landed

    def _ordered(self, cells: Records, from_ps: int, until_ps: int) -> Records:
        """A radix sort by coarse time, after which only a few cells are in doubt."""
        ordered, (keys, spare) = self._records[1, : len(cells)], self._keys[:, : len(cells)]
        shift = max((until_ps - from_ps).bit_length() - 2 * _DIGIT_BITS, 0)
        _sort(cells, from_ps, shift, np.zeros((2, _DIGITS), np.uint32), keys, spare)
        if ties := _gather(cells, keys, ordered, spare):
            tied = ordered.take(places := spare[:ties])
            lots = tie_breakers(self._tie_keys[tied["channel"]], tied["arrived_ps"])
            ordered.put(places, tied.take(np.lexsort((lots, tied["arrived_ps"]))))
        return ordered


@kernel
def _sort(
    cells: Records,
    from_ps: int,
    shift: int,
    starts: NDArray[np.uint32],
    keys: NDArray[np.int64],
    spare: NDArray[np.int64],
) -> None:
    """Make the cells' keys and sort them, the low digit first. Equal ones keep their order."""
    for index in range(len(cells)):
        coarse = (cells[index]["arrived_ps"] - from_ps) >> shift
        keys[index] = coarse << _PLACE_BITS | index
        starts[0, coarse & _DIGITS - 1] += 1
        starts[1, np.uint64(coarse >> _DIGIT_BITS)] += 1
    for digit in range(2):
        _deal(keys, _PLACE_BITS + digit * _DIGIT_BITS, starts[digit], spare)
        keys, spare = spare, keys


@kernel
def _deal(
    keys: NDArray[np.int64], shift: int, starts: NDArray[np.uint32], result: NDArray[np.int64]
) -> None:
    """Order the keys by one digit. ``starts`` comes as the count of each of its values."""
    total = 0
    for digit in range(_DIGITS):
        starts[digit], total = total, total + starts[digit]
    for index in range(len(keys)):
        key = keys[index]
        place = starts[key >> shift & _DIGITS - 1]
        result[place], starts[key >> shift & _DIGITS - 1] = key, place + 1


@kernel
def _gather(pool: Records, keys: NDArray[np.int64], cells: Records, tied: NDArray[np.int64]) -> int:
    """Fetch the cells, and put right a pair that shares its coarse time.

    Lists in ``tied``, and counts, those left in doubt: simultaneous ones, and larger crowds.
    """
    ties, first, previous = 0, 0, -1
    for index in range(len(keys)):
        place, coarse = np.uint32(keys[index]), keys[index] >> _PLACE_BITS
        cells[index] = pool[place]
        if coarse != previous:
            first, previous = index, coarse
        elif index > first + 1 or cells[first]["arrived_ps"] == cells[index]["arrived_ps"]:
            for doubtful in range(max(first, tied[ties - 1] + 1) if ties else first, index + 1):
                tied[ties] = doubtful
                ties += 1
        elif cells[first]["arrived_ps"] > cells[index]["arrived_ps"]:
            cells[index] = cells[first]
            cells[first] = pool[place]
    return ties
