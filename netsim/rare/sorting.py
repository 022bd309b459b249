"""A bucket sort, which is several times as fast as numpy's on keys that are spread evenly."""

import numpy as np
from numpy.typing import NDArray

from netsim.compiled import kernel
from netsim.rare.tilt import Integers

_MOST_IN_A_BUCKET = 200


def in_order(keys: Integers, end: int) -> Integers:
    """The keys, which lie from 0 up to ``end``."""
    if len(keys) and not 0 <= keys.min() <= keys.max() <= end:
        raise ValueError("a cell lies outside its window")
    shift = (end // (4 * len(keys) + 1)).bit_length()
    ordered, starts = np.empty_like(keys), np.zeros((end >> shift) + 1, np.uint32)
    if _deal(keys, shift, starts, ordered) > _MOST_IN_A_BUCKET:
        return np.sort(ordered)
    _insert(ordered)
    return ordered


@kernel
def _deal(keys: Integers, shift: int, starts: NDArray[np.uint32], ordered: Integers) -> int:
    """Order the keys by their leading bits. Returns the size of the fullest bucket."""
    for index in range(len(keys)):
        starts[np.uint64(keys[index] >> shift)] += 1
    total = fullest = 0
    for bucket in range(len(starts)):
        size, starts[bucket] = starts[bucket], total
        total, fullest = total + size, max(fullest, size)
    for index in range(len(keys)):
        own = np.uint64(keys[index] >> shift)
        ordered[starts[own]] = keys[index]
        starts[own] += 1
    return fullest


@kernel
def _insert(keys: Integers) -> None:
    for index in range(1, len(keys)):
        key, place = keys[index], index
        while place and keys[place - 1] > key:
            keys[place], place = keys[place - 1], place - 1
        keys[place] = key
