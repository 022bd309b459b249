"""A binary arithmetic coder that fills a payload to its last bit.

Each ``code_`` function both writes and reads. A writer codes the value given and returns it; a
reader ignores it and returns what it finds. So each piece of syntax is written down once.

The interval is widened only while the payload has bytes left. After that it shrinks until no
decision fits, and both ends set ``full`` at the same decision. No length or end mark is sent.
"""

from typing import Any

import numpy as np

from codec.compiled import inner, int64, routine

PRECISION = 15
ONE = 1 << PRECISION
"""Certainty. A probability lies between 1 and ``ONE - 1``."""
HALF = ONE // 2
MOST_PAYLOAD_BYTES = 65_536
LONGEST_PREFIX = 24

_WINDOW_BYTES = 4
_TOP_SHIFT = 8 * (_WINDOW_BYTES - 1)
_NARROW = 1 << _TOP_SHIFT
_SLACK_BITS = 6

CODER = np.dtype(
    [
        *[(name, np.int64) for name in ("writing", "full", "low", "range", "used", "size")],
        ("bytes", np.uint8, MOST_PAYLOAD_BYTES),
    ],
    align=True,
)
Coder = Any
"""A record of dtype `CODER`. A reader keeps in ``low`` the code's distance above the low end."""


@inner()
def restart(coder: Coder) -> None:
    """Begin a payload. A reader must have put it in ``bytes``."""
    coder.full, coder.low, coder.range, coder.used = 0, 0, _NARROW << 8, _WINDOW_BYTES
    if not coder.writing:
        for index in range(_WINDOW_BYTES):
            coder.low = coder.low << 8 | coder.bytes[index]


@routine()
def _emit(coder: Coder) -> None:
    """Move the top byte of the window into the payload, with its carry."""
    index, carry = coder.used - _WINDOW_BYTES, coder.low >> _TOP_SHIFT
    coder.bytes[index] = 0
    while carry:
        carry += coder.bytes[index]
        coder.bytes[index] = carry & 0xFF
        index, carry = index - 1, carry >> 8
    coder.low = (coder.low & (_NARROW - 1)) << 8
    coder.used += 1


@routine(always_inline=True)
def _widen(coder: Coder) -> None:
    while coder.range < _NARROW and coder.used < coder.size:
        coder.range <<= 8
        if coder.writing:
            _emit(coder)
        else:
            coder.low = coder.low << 8 | coder.bytes[coder.used]
            coder.used += 1


@inner()
def finish(coder: Coder) -> None:
    """Complete the payload that is being written in ``bytes``, and pad it with zeros."""
    end = coder.used
    for _ in range(_WINDOW_BYTES):
        _emit(coder)
    for index in range(end, coder.size):
        coder.bytes[index] = 0


@inner(always_inline=True)
def code_bit(coder: Coder, chance_of_zero: int, bit: bool) -> bool:
    """One decision. It is void if ``full`` is set afterwards."""
    width, low = coder.range, coder.low
    if width < 2:
        coder.full = 1
        return False
    split = max(width * chance_of_zero >> PRECISION, 1)
    # All ones for a one. A branch on a sign would be guessed wrong half of the time.
    ones = -int64(bit) if coder.writing else (split - 1 - low) >> 63
    coder.low = low + (split & ones) if coder.writing else low - (split & ones)
    coder.range = split + ((width - 2 * split) & ones)
    if coder.range < _NARROW:
        _widen(coder)
    return ones != 0


@routine(always_inline=True)
def range_after_zero(width: int, low: int, chance_of_zero: int) -> int:
    """A reader's short cut: its range after the next decision, if that is a zero and needs no byte.

    Otherwise 0, and the decision is left to `code_bit`.
    """
    split = width * chance_of_zero >> PRECISION
    return split if low < split and split >= _NARROW else 0


@routine(always_inline=True)
def _code_share(coder: Coder, count: int, value: int) -> int:
    """`code_uniform` in one step, for an interval that is wide enough."""
    share = coder.range // count
    if coder.writing:
        coder.low += value * share
    else:
        value = min(coder.low // share, count - 1)
        coder.low -= value * share
    coder.range = share if value < count - 1 else coder.range - value * share
    _widen(coder)
    return value


@inner()
def code_uniform(coder: Coder, count: int, value: int) -> int:
    """One of ``count`` equally likely values, from 0 up."""
    low, high = 0, count
    while high - low > 1:
        if coder.range >= (high - low) << _SLACK_BITS:
            return low + _code_share(coder, high - low, value - low)
        middle = (low + high) // 2
        if code_bit(coder, (middle - low) * ONE // (high - low), value >= middle):
            low = middle
        else:
            high = middle
    return low


@inner()
def code_golomb(coder: Coder, order: int, value: int) -> int:
    """A value from 0 up, in an exponential Golomb code whose first class holds ``2**order``."""
    first, count = 0, 1 << order
    for _ in range(LONGEST_PREFIX):
        if not code_bit(coder, int64(HALF), value >= first + count):
            break
        first, count = first + count, 2 * count
    return first + code_uniform(coder, count, value - first)


@inner()
def code_signed(coder: Coder, order: int, value: int) -> int:
    """A value of either sign, in the order 0, 1, −1, 2, …"""
    rank = code_golomb(coder, order, 2 * value - 1 if value > 0 else -2 * value)
    return (rank + 1) // 2 if rank & 1 else -(rank // 2)
