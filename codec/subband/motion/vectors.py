"""Motion vectors, and their syntax.

A field holds one vector a block. Four blocks make a macroblock, which sends one vector or four.
A vector repeats a neighbour's, or is sent as its distance from the neighbours' median. Only
neighbours in the same payload count.
"""

import numpy as np
from numpy.typing import NDArray

from codec.compiled import inner, int64, routine
from codec.subband.entropy.arithmetic import HALF, Coder, code_bit, code_uniform
from codec.subband.entropy.framing import Bitstream, begin, resume
from codec.subband.entropy.model import (
    COPY,
    DISTANCE,
    INTRA,
    MOVED,
    PREFIXES,
    SPLIT,
    Model,
    code_flag,
    code_magnitude,
    magnitude_bits,
)

Vectors = NDArray[np.int64]
"""Each is two components in quarter pixels, packed; or −1 − the mean of an intra block."""
Costs = NDArray[np.float32]
Neighbours = tuple[int, int, int]

QUARTERS = 4
MEANS = 64
"""The grey levels that an intra block chooses from."""
WHOLE = 4
"""The place of an unsplit macroblock's vector. Those of the four blocks are 0 to 3."""
_BITS = 12
_OFFSET = 1 << (_BITS - 1)
STILL = _OFFSET << _BITS | _OFFSET
ABSENT = -1 - MEANS


@routine(always_inline=True)
def pack(down: int, across: int) -> int:
    down, across = min(max(down, -_OFFSET), _OFFSET - 1), min(max(across, -_OFFSET), _OFFSET - 1)
    return STILL + (down << _BITS) + across


@routine(always_inline=True)
def unpack(vector: int) -> tuple[int, int]:
    return (vector >> _BITS) - _OFFSET, (vector & (2 * _OFFSET - 1)) - _OFFSET


@routine(always_inline=True)
def is_split(field: Vectors, row: int, column: int) -> bool:
    """Whether the macroblock that holds this block has more than one vector."""
    top, left = row & ~1, column & ~1
    first = field[top, left]
    return not first == field[top, left + 1] == field[top + 1, left] == field[top + 1, left + 1]


@routine(always_inline=True)
def _known(field: Vectors, row: int, column: int, first: int) -> int:
    """A block's vector, if it lies in the picture and not before macroblock ``first``."""
    inside = row >= 0 and 0 <= column < field.shape[1]
    if inside and (row >> 1) * (field.shape[1] >> 1) + (column >> 1) >= first:
        return field[np.uint64(row), np.uint64(column)]
    return ABSENT


@routine()
def neighbours(field: Vectors, row: int, column: int, place: int, first: int) -> Neighbours:
    """The vectors to the left, above, and above right or, where that comes later, above left."""
    beyond = column + (2 if place == WHOLE else 1)
    third = ABSENT if place == 3 else _known(field, row - 1, beyond, first)
    if third == ABSENT:
        third = _known(field, row - 1, column - 1, first)
    return _known(field, row, column - 1, first), _known(field, row - 1, column, first), third


@routine(always_inline=True)
def _candidates(around: Neighbours) -> tuple[int, int, int]:
    """The two vectors that can be repeated, and how far the neighbours agree."""
    left, above, third = around
    if left == ABSENT or above == ABSENT:
        first = STILL if left == above else max(left, above)
        return first, STILL if first != STILL else ABSENT, 0
    if left != above:
        return (above, left, 1) if above == third else (left, above, 2)
    if third != left and third != ABSENT:
        return left, third, 3
    return left, STILL if left != STILL else ABSENT, 4


@routine(always_inline=True)
def _median(a: int, b: int, c: int) -> int:
    return max(min(a, b), min(max(a, b), c))


@routine()
def _centre(around: Neighbours) -> tuple[int, int, int, int]:
    """The neighbours' median, the bin of their spread, and the context of the intra flag."""
    left, above, third = around
    intra = (ABSENT < left < 0) + (ABSENT < above < 0)
    spare = left if left >= 0 else above if above >= 0 else third if third >= 0 else STILL
    y0, x0 = unpack(spare)
    y1, x1 = unpack(above if above >= 0 else spare)
    y2, x2 = unpack(third if third >= 0 else spare)
    spread = abs(y0 - y1) + abs(x0 - x1) + abs(y1 - y2) + abs(x1 - x2)
    return _median(y0, y1, y2), _median(x0, x1, x2), (spread > 3) + (spread > 15), INTRA + intra


@routine()
def split_context(field: Vectors, row: int, column: int, first: int) -> int:
    around = neighbours(field, row, column, int64(WHOLE), first)
    splits = (around[0] != ABSENT and is_split(field, row, column - 1)) + (
        around[1] != ABSENT and is_split(field, row - 1, column)
    )
    agreement = _candidates(around)[2]
    return SPLIT + 3 * splits + (agreement > 0) + (agreement > 2)


@routine()
def _code_distance(coder: Coder, model: Model, spread: int, turn: int, distance: int) -> int:
    if not code_flag(coder, model, MOVED + 3 * spread + turn, distance != 0):
        return 0
    negative = code_bit(coder, int64(HALF), distance < 0)
    size = code_magnitude(coder, model, DISTANCE + spread * PREFIXES, abs(distance))
    return -size if negative else size


@routine(always_inline=True)
def _distance_bits(costs: Costs, spread: int, turn: int, distance: int) -> float:
    if not distance:
        return np.float64(costs[MOVED + 3 * spread + turn, 0])
    size_bits = magnitude_bits(costs, DISTANCE + spread * PREFIXES, abs(distance))
    return costs[MOVED + 3 * spread + turn, 1] + 1 + size_bits


@routine()
def _code_vector(
    coder: Coder, model: Model, around: Neighbours, place: int, grain: int, vector: int
) -> int:
    """``grain`` is the base-2 logarithm of the vectors' unit, in quarter pixels."""
    first, second, agreement = _candidates(around)
    context = COPY + 2 * (5 * place + agreement)
    if code_flag(coder, model, context, vector == first):
        return first
    if second != ABSENT and code_flag(coder, model, context + 1, vector == second):
        return second
    y, x, spread, intra_context = _centre(around)
    if code_flag(coder, model, intra_context, vector < 0):
        return -1 - code_uniform(coder, int64(MEANS), -1 - vector)
    down, across = unpack(vector)
    down = _code_distance(coder, model, spread, int64(0), down - y >> grain)
    across = _code_distance(coder, model, spread, 1 + (down == 0), across - x >> grain)
    return pack(y + (down << grain), x + (across << grain))


@routine()
def vector_bits(costs: Costs, around: Neighbours, place: int, grain: int, vector: int) -> float:
    """What `_code_vector` would spend."""
    first, second, agreement = _candidates(around)
    context = COPY + 2 * (5 * place + agreement)
    bits = np.float64(costs[context, int(vector == first)])
    if vector != first and second != ABSENT:
        bits += costs[context + 1, int(vector == second)]
    if vector == first or vector == second:  # noqa: SIM109 (a tuple is slow here)
        return bits
    y, x, spread, intra_context = _centre(around)
    if vector < 0:
        return bits + costs[intra_context, 1] + np.log2(MEANS)
    down, across = unpack(vector)
    bits += costs[intra_context, 0] + _distance_bits(costs, spread, int64(0), down - y >> grain)
    return bits + _distance_bits(costs, spread, 1 + (down == y), across - x >> grain)


@routine(always_inline=True)
def put(field: Vectors, row: int, column: int, place: int, vector: int) -> None:
    """Give a vector to a block, or to all four of a macroblock."""
    field[row, column] = vector
    if place == WHOLE:
        field[row, column + 1] = field[row + 1, column] = field[row + 1, column + 1] = vector


@routine()
def _code_macroblock(
    coder: Coder, model: Model, field: Vectors, grain: int, number: int, first: int
) -> None:
    top, left = 2 * (number // (field.shape[1] // 2)), 2 * (number % (field.shape[1] // 2))
    context = split_context(field, top, left, first)
    split = code_flag(coder, model, context, is_split(field, top, left))
    for block in range(4 if split else 1):
        row, column, place = top + block // 2, left + block % 2, block if split else WHOLE
        around = neighbours(field, row, column, place, first)
        vector = _code_vector(coder, model, around, place, grain, field[row, column])
        if not coder.writing:
            put(field, row, column, place, vector)


@inner()
def code_field(bitstream: Bitstream, model: Model, field: Vectors, grain: int) -> None:
    """Write or read a field, macroblock by macroblock."""
    coder, first = bitstream.coder[0], begin(bitstream)
    while first >= 0:
        number = first
        while number < field.size // 4:
            _code_macroblock(coder, model, field, grain, number, first)
            if coder.full:
                break
            number += 1
        first = resume(bitstream, number)
