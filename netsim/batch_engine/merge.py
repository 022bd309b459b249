"""Put the cells that reach a hop in order: those of its own channels, and those from upstream.

Only keys are sorted. A key holds, from the top, a cell's time within the window, its flags, and
its channel's place. Each channel's cells keep their order, so that is enough to find the cell.
"""

import numpy as np
from numpy.typing import NDArray

from netsim.batch_engine.in_flight import InFlight
from netsim.batch_engine.pending import FLAG_BITS, PendingCells, make_record
from netsim.batch_engine.radix_sort import RadixSort
from netsim.cell import END_OF_TIME_PS, RECORD, Records, with_room
from netsim.compiled import kernel
from netsim.randomness import tie_breaker, tie_breakers

_PLACE_BITS = 14
_UPSTREAM = (1 << _PLACE_BITS) - 1
_TIME_SHIFT = FLAG_BITS + _PLACE_BITS
LONGEST_WINDOW_PS = 1 << 63 - _TIME_SHIFT

_MOVES_PER_CELL = 8
"""If cells need more moves than this to reach their exact places, numpy sorts them instead."""


class Merger:
    def __init__(
        self, pending: PendingCells, upstream: InFlight, tie_keys: NDArray[np.uint64]
    ) -> None:
        self._pending, self._upstream, self._tie_keys = pending, upstream, tie_keys
        self._keys, self._cells = np.empty(0, np.int64), np.empty(0, RECORD)
        self._sort = RadixSort()

    @property
    def next_ps(self) -> int:
        """When the next cell arrives, as far as is known."""
        return min(self._pending.next_ps, self._upstream.next_ps)

    def take(self, until_ps: int) -> Records:
        """The cells that arrive before ``until_ps``, in order, valid until the next call."""
        pending, from_ps = self._pending, self.next_ps
        landed = self._upstream.take(until_ps)
        self._keys = with_room(self._keys, len(landed) + 1, keep=0)
        place = count = busy = 0
        pending.next_ps = END_OF_TIME_PS
        while True:
            keys = self._keys[: len(self._keys) - len(landed)]
            progress = (place, count, busy, pending.next_ps)
            place, count, busy, pending.next_ps = _own_keys(
                pending.channels, pending.words, from_ps, until_ps, *progress, keys
            )
            if place == len(pending.channels):
                break
            self._keys = with_room(self._keys, len(self._keys) + pending.count(place) + 1)
        keys = self._keys[: count + len(landed)]
        if len(landed):
            _upstream_keys(landed, from_ps, keys[count:])
        if busy + bool(len(landed)) > 1:
            self._sort.coarsely(keys, (until_ps - from_ps).bit_length() + _TIME_SHIFT, _TIME_SHIFT)
        self._cells = cells = with_room(self._cells, len(keys) + 1, keep=0)
        sources = (pending.channels, pending.details, landed)
        exact = _make_records(keys, from_ps, *sources, self._tie_keys, cells)
        return cells[: len(keys)] if exact else self._sorted(cells[: len(keys)])

    def _sorted(self, cells: Records) -> Records:
        draws = tie_breakers(self._tie_keys[cells["channel"]], cells["arrived_ps"])
        return cells.take(np.lexsort((draws, cells["arrived_ps"])))


@kernel
def _own_keys(
    channels: NDArray[np.void],
    words: NDArray[np.uint64],
    from_ps: int,
    until_ps: int,
    first_place: int,
    count: int,
    busy: int,
    next_ps: int,
    keys: NDArray[np.int64],
) -> tuple[int, int, int, int]:
    """Add keys to the ``count`` made so far, stopping at a channel whose cells might not fit.

    Returns the place reached, the keys made, the channels that had any, and the next time due.
    """
    origin, span = np.uint64(from_ps << FLAG_BITS), np.uint64(until_ps - from_ps << FLAG_BITS)
    for place in range(first_place, len(channels)):
        channel = channels[place]
        if channel["next_ps"] < until_ps:
            first, end = np.uint64(channel["first"]), np.uint64(channel["end"])
            if count + np.int64(end - first) > len(keys):
                return place, count, busy, next_ps
            channel["next_detail"] = first
            while first < end and words[first] - origin < span:
                keys[np.uint64(count)] = np.int64(words[first] - origin) << _PLACE_BITS | place
                first, count = first + np.uint64(1), count + 1
            due_ps = (
                np.int64(words[first] >> np.uint64(FLAG_BITS)) if first < end else END_OF_TIME_PS
            )
            channel["first"], channel["next_ps"], busy = first, due_ps, busy + 1
        next_ps = min(next_ps, channel["next_ps"])
    return len(channels), count, busy, next_ps


@kernel
def _upstream_keys(cells: Records, from_ps: int, keys: NDArray[np.int64]) -> None:
    for index in range(len(cells)):
        keys[index] = cells[index]["arrived_ps"] - from_ps << _TIME_SHIFT | _UPSTREAM


@kernel
def _make_records(
    keys: NDArray[np.int64],
    from_ps: int,
    channels: NDArray[np.void],
    details: NDArray[np.void],
    landed: Records,
    tie_keys: NDArray[np.uint64],
    cells: Records,
) -> bool:
    """Make the cells of nearly sorted keys. False if too many were out of order to be put right."""
    taken, latest_ps, moves_left = np.uint64(0), -1, _MOVES_PER_CELL * (len(keys) + 64)
    for index in range(len(keys)):
        key = keys[index]
        place, time_ps = key & _UPSTREAM, from_ps + (key >> _TIME_SHIFT)
        if place == _UPSTREAM:
            cells[index], taken = landed[taken], taken + np.uint64(1)
        else:
            flags = key >> _PLACE_BITS & (1 << FLAG_BITS) - 1
            make_record(channels[place], details, time_ps, flags, cells[index])
        if time_ps > latest_ps:
            latest_ps = time_ps
        elif moves_left > 0:
            moves_left -= _move_back(cells, index, tie_keys)
    return moves_left > 0


@kernel
def _move_back(cells: Records, index: int, tie_keys: NDArray[np.uint64]) -> int:
    """One step of an insertion sort, by time and then by the draw. Says how far the cell moved."""
    spare, place = index + 1, index
    cells[spare] = cells[index]
    time_ps = cells[spare]["arrived_ps"]
    draw = tie_breaker(tie_keys[cells[spare]["channel"]], time_ps)
    while place and cells[place - 1]["arrived_ps"] >= time_ps:
        ahead = cells[place - 1]
        if (
            ahead["arrived_ps"] == time_ps
            and tie_breaker(tie_keys[ahead["channel"]], time_ps) <= draw
        ):
            break
        cells[place], place = ahead, place - 1
    cells[place] = cells[spare]
    return index - place
