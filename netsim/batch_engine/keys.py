"""Keys, which stand for the cells of a window while they are put in order.

A key holds, from the top, a cell's time within the window, its flags, and its channel's place.
Each channel's cells keep their order, so that is enough to find the cell again.
"""

import numpy as np
from numpy.typing import NDArray

from netsim.batch_engine.pending import FLAG_BITS, begin_train
from netsim.cell import END_OF_TIME_PS, Record, Records
from netsim.compiled import kernel, routine
from netsim.randomness import tie_breaker, tie_breakers

PLACE_BITS = 15
"""A hop's own channels come first, and then every channel of the network, as from upstream."""
PLACE_MASK = (1 << PLACE_BITS) - 1
TIME_SHIFT = FLAG_BITS + PLACE_BITS
LONGEST_WINDOW_PS = 1 << 63 - TIME_SHIFT

_MOVES_PER_KEY = 8
"""If keys need more moves than this to reach their exact places, numpy sorts them instead."""

_BLOCK = 64
"""Most blocks of this many keys are in order, which vector instructions see at a glance."""

Keys = NDArray[np.int64]


@kernel
def own_keys(
    channels: NDArray[np.void],
    words: NDArray[np.uint64],
    window_ps: tuple[int, int],
    progress: tuple[int, int, int, int],
    keys: Keys,
) -> tuple[int, int, int, int]:
    """Take the keys of pending cells, stopping at a channel for whose cells there is no room.

    Progress is the place reached, the keys made, the channels that had any, and the next time due.
    """
    first_place, count, busy, next_ps = progress
    for place in range(first_place, len(channels)):
        channel = channels[place]
        if channel["next_ps"] < window_ps[1]:
            if channel["train_flags"]:
                count = _train_keys(channel, place, words, window_ps, keys, count)
            elif count + channel["end"] - channel["first"] <= len(keys):
                count = _word_keys(channel, place, words, window_ps, keys, count)
            if channel["next_ps"] < window_ps[1]:
                return place, count, busy, next_ps
            busy += 1
        next_ps = min(next_ps, channel["next_ps"])
    return len(channels), count, busy, next_ps


@routine
def _word_keys(
    channel: Record,
    place: int,
    words: NDArray[np.uint64],
    window_ps: tuple[int, int],
    keys: Keys,
    count: int,
) -> int:
    origin, limit = np.uint64(window_ps[0] << FLAG_BITS), np.uint64(window_ps[1] << FLAG_BITS)
    first = low = channel["first"]
    reach = 8  # of many channels, each has few cells due, and a search from afar misses the cache
    while first + reach < channel["end"] and words[first + reach] < limit:
        reach *= 4
    high = min(first + reach, channel["end"])
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if words[middle] < limit else (low, middle)
    for index in range(low - first):
        word = np.int64(words[np.uint64(first + index)] - origin)
        keys[np.uint64(count + index)] = word << PLACE_BITS | place
    channel["next_detail"], channel["first"], channel["next_ps"] = first, low, END_OF_TIME_PS
    if low < channel["end"]:
        channel["next_ps"] = words[low] >> np.uint64(FLAG_BITS)
    return count + low - first


@routine
def _train_keys(
    channel: Record,
    place: int,
    words: NDArray[np.uint64],
    window_ps: tuple[int, int],
    keys: Keys,
    count: int,
) -> int:
    from_ps, until_ps = window_ps
    while channel["next_ps"] < until_ps:
        start_ps, gap_ps, cells = channel["next_ps"], channel["gap_ps"], channel["train_cells"]
        if start_ps + (cells - 1) * gap_ps >= until_ps:
            cells = (until_ps - start_ps - 1) // gap_ps + 1
        if count + cells > len(keys):
            break
        key = start_ps - from_ps << TIME_SHIFT | channel["train_flags"] << PLACE_BITS | place
        for index in range(cells):
            keys[np.uint64(count + index)] = key + index * (gap_ps << TIME_SHIFT)
        count += cells
        channel["next_ps"] += cells * gap_ps
        channel["train_cells"] -= cells
        if not channel["train_cells"]:
            begin_train(channel, words)
    return count


@kernel
def upstream_keys(cells: Records, from_ps: int, own_channels: int, keys: Keys) -> None:
    for index in range(len(cells)):
        cell = cells[index]
        keys[index] = cell["arrived_ps"] - from_ps << TIME_SHIFT | own_channels + cell["channel"]


def order_exactly(keys: Keys, from_ps: int, tie_keys: NDArray[np.uint64]) -> None:
    """Sort nearly sorted keys by their time, and then by the draw among simultaneous arrivals."""
    if not _insertion_sort(keys, from_ps, tie_keys):
        times_ps = from_ps + (keys >> TIME_SHIFT)
        keys[:] = keys[np.lexsort((tie_breakers(tie_keys[keys & PLACE_MASK], times_ps), times_ps))]


@kernel
def _insertion_sort(keys: Keys, from_ps: int, tie_keys: NDArray[np.uint64]) -> bool:
    """False if it gave up."""
    moves_left = _MOVES_PER_KEY * (len(keys) + 64)
    for start in range(1, len(keys), _BLOCK):
        end, doubts = min(start + _BLOCK, len(keys)), 0
        for index in range(np.uint64(start), np.uint64(end)):
            doubts += keys[index] >> TIME_SHIFT <= keys[index - np.uint64(1)] >> TIME_SHIFT
        for index in range(start, end if doubts else start):
            if keys[index] >> TIME_SHIFT <= keys[index - 1] >> TIME_SHIFT:
                moves_left -= _move_back(keys, index, from_ps, tie_keys)
        if moves_left < 0:
            return False
    return True


@routine
def _move_back(keys: Keys, index: int, from_ps: int, tie_keys: NDArray[np.uint64]) -> int:
    """Says how far the key moved."""
    key, place, time_ps = keys[index], index, keys[index] >> TIME_SHIFT
    draw = tie_breaker(tie_keys[key & PLACE_MASK], from_ps + time_ps)
    while place and keys[place - 1] >> TIME_SHIFT >= time_ps:
        ahead = keys[place - 1]
        is_tied = ahead >> TIME_SHIFT == time_ps
        if is_tied and tie_breaker(tie_keys[ahead & PLACE_MASK], from_ps + time_ps) <= draw:
            break
        keys[place], place = ahead, place - 1
    keys[place] = key
    return index - place
