"""A stable radix sort on the leading bits of keys, several times as fast as a full sort."""

import numpy as np
from numpy.typing import NDArray

from netsim.cell import with_room
from netsim.compiled import kernel, routine

_DIGIT_BITS = (5, 12)
"""Two digits have far more values than there are keys, and each has fewer."""


class RadixSort:
    def __init__(self) -> None:
        self._spare = np.empty(0, np.int64)
        self._starts = np.empty((2, 1 << max(_DIGIT_BITS)), np.uint32)

    def coarsely(self, keys: NDArray[np.int64], top_bit: int, lowest_bit: int) -> None:
        """Sort keys below ``2**top_bit`` by two digits, of bits from ``lowest_bit`` up."""
        bits = min(max(len(keys).bit_length() - 4, _DIGIT_BITS[0]), _DIGIT_BITS[1])
        self._spare = with_room(self._spare, len(keys), keep=0)
        _sort(keys, max(top_bit - 2 * bits, lowest_bit), bits, self._starts, self._spare)


@kernel
def _sort(
    keys: NDArray[np.int64],
    shift: int,
    bits: int,
    starts: NDArray[np.uint32],
    spare: NDArray[np.int64],
) -> None:
    low, high, mask = starts[0], starts[1], (1 << bits) - 1
    for digit in range(mask + 1):
        low[digit] = high[digit] = 0
    for index in range(len(keys)):
        low[np.uint64(keys[index] >> shift & mask)] += 1
        high[np.uint64(keys[index] >> shift + bits)] += 1
    low_total = high_total = 0
    for digit in range(mask + 1):
        low[digit], low_total = low_total, low_total + low[digit]
        high[digit], high_total = high_total, high_total + high[digit]
    _deal(keys, len(keys), shift, mask, low, spare)
    _deal(spare, len(keys), shift + bits, mask, high, keys)


@routine
def _deal(
    keys: NDArray[np.int64],
    count: int,
    shift: int,
    mask: int,
    starts: NDArray[np.uint32],
    result: NDArray[np.int64],
) -> None:
    """Order the keys by one digit, given where those with each of its values start."""
    for index in range(count):
        key = keys[index]
        digit = np.uint64(key >> shift & mask)
        place = starts[digit]
        result[place], starts[digit] = key, place + 1
