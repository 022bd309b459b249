"""Choosing the vectors.

The search keeps the error of the whole overlapped prediction. It lifts one macroblock's share out
of it, tries others in its place, and puts the best back, so each choice sees its neighbours'.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codec.compiled import inner, int64
from codec.subband.lanes import LANES, load, magnitude, spread, total
from codec.subband.motion.compensation import Reference, Windows, paint, sample
from codec.subband.motion.mismatch import CODED, SQUARED, coded_error, pixel_error
from codec.subband.motion.vectors import (
    ABSENT,
    MEANS,
    QUARTERS,
    STILL,
    WHOLE,
    Vectors,
    is_split,
    neighbours,
    pack,
    place_of,
    put,
    split_context,
    unpack,
    vector_bits,
)

Floats = NDArray[np.float32]

DECIMATION = 4
_MOST_MOVES = 12
_SPLIT_BITS = 12
"""A macroblock whose error is worth fewer bits than this is left whole."""


class Search(NamedTuple):
    """One pass over a field."""

    error: Floats
    """A canvas: the source less the prediction by ``field``."""
    reference: Reference
    windows: Windows
    field: Vectors
    hints: Vectors
    """Fields of vectors that are worth a try."""
    costs: Floats
    measure: int
    price: float
    """Of a bit, in the measure's unit."""
    step: float
    grain: int
    reach: int
    """The longest component, in quarter pixels."""
    stride: int
    """The first move of a descent, in quarter pixels."""
    exhaustive: bool
    splits: bool
    intra: bool
    patch: Floats
    work: Floats
    tried: Vectors
    """A small hash table of the vectors that this block has tried."""


@inner(always_inline=True)
def _mismatch(search: Search, row: int, column: int, whole: int) -> float:
    error, windows, patch = search.error, search.windows, search.patch
    if search.measure == CODED:
        return coded_error(error, windows, row, column, whole, patch, search.step, search.work)
    return pixel_error(error, windows, row, column, whole, patch, search.measure == SQUARED)


@inner()
def _own_bits(
    field: Vectors, costs: Floats, grain: int, row: int, column: int, place: int
) -> float:
    around = neighbours(field, row, column, place, int64(0))
    return vector_bits(costs, around, place, grain, field[row, column])


@inner()
def _bits_nearby(
    field: Vectors, costs: Floats, grain: int, row: int, column: int, place: int
) -> float:
    """The bits of a vector, and of those to the right and below that are predicted from it."""
    bits, size = _own_bits(field, costs, grain, row, column, place), 1 + (place == WHOLE)
    for y, x in ((row, column + size), (row + size, column)):
        if y < field.shape[0] and x < field.shape[1]:
            inside = (y ^ row) < 2 and (x ^ column) < 2
            other = 2 * (y & 1) + (x & 1) if inside else place_of(field, y, x)
            if other != WHOLE or not (y | x) & 1:
                bits += _own_bits(field, costs, grain, y, x, other)
    return bits


@inner(always_inline=True)
def _cost(search: Search, row: int, column: int, place: int, vector: int, bound: float) -> float:
    """The cost of a vector, or no less than ``bound`` if it cannot beat that."""
    down, across = unpack(vector)
    slot = (down * 17 + across) & (len(search.tried) - 1)
    if vector == ABSENT or search.tried[slot] == vector:
        return bound
    if vector >= 0 and max(abs(down), abs(across)) > search.reach:
        return bound
    search.tried[slot], whole = vector, int64(place == WHOLE)
    sample(search.reference, search.windows, row, column, whole, vector, search.patch)
    cost = _mismatch(search, row, column, whole)
    if cost < bound and search.price:
        put(search.field, row, column, place, vector)
        bits = _bits_nearby(search.field, search.costs, search.grain, row, column, place)
        cost += search.price * bits
    return cost


@inner()
def _flat_vector(search: Search, row: int, column: int, whole: int) -> int:
    """The intra block whose mean fits the error best."""
    down, across = search.windows.down[whole, row], search.windows.across[whole, column]
    error, (height, width) = search.error, search.windows.block
    sums, norm = spread(0.0), spread(1e-9)
    for y in range(search.windows.heights[whole]):
        for x in range(0, search.windows.widths[whole], LANES):
            weights = load(across, x) * spread(down[y])
            sums += weights * load(error, (row * height + y) * error.shape[1] + column * width + x)
            norm += weights * weights
    grey = round(total(sums) / total(norm) / search.reference.mean_unit) + MEANS // 2
    return -1 - min(max(grey, 0), MEANS - 1)


@inner()
def _first_guesses(search: Search, row: int, column: int, place: int, guesses: Vectors) -> int:
    """List the vectors to start from, and return how many they are."""
    field, size = search.field, 1 + (place == WHOLE)
    guesses[0], guesses[1] = field[row, column], STILL
    guesses[2], guesses[3], guesses[4] = neighbours(field, row, column, place, int64(0))
    guesses[5] = field[row, min(column + size, field.shape[1] - 1)]
    guesses[6] = field[min(row + size, field.shape[0] - 1), column]
    guesses[7] = field[row + size - 1, column + size - 1]
    for hint in range(len(search.hints)):
        guesses[8 + hint] = search.hints[hint, row, column]
    return 8 + len(search.hints)


@inner()
def _best_vector(search: Search, row: int, column: int, place: int, queue: Vectors) -> int:
    """Try the guesses, then descend from the best of them in ever shorter moves."""
    for slot in range(len(search.tried)):
        search.tried[slot] = ABSENT
    count = _first_guesses(search, row, column, place, queue)
    if search.exhaustive:
        reach = search.reach // QUARTERS * QUARTERS
        for down in range(-reach, reach + 1, QUARTERS):
            for across in range(-reach, reach + 1, QUARTERS):
                queue[count], count = pack(down, across), count + 1
    if search.intra:
        queue[count], count = _flat_vector(search, row, column, int64(place == WHOLE)), count + 1
    best, least, centre, stride = STILL, np.inf, ABSENT, search.stride
    for _ in range(_MOST_MOVES):
        for index in range(count):
            cost = _cost(search, row, column, place, queue[index], least)
            if cost < least:
                best, least = queue[index], cost
        if best == centre:
            stride //= 2
        if best < 0 or stride < 1 << search.grain:
            break
        (down, across), centre, count = unpack(best), best, 8 if search.exhaustive else 4
        for index in range(count):
            queue[index] = pack(
                down + stride * _MOVES[index, 0], across + stride * _MOVES[index, 1]
            )
    return best


_MOVES = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)])


@inner()
def _paint(search: Search, row: int, column: int, place: int, sign: float) -> None:
    error, vector, patch = search.error, search.field[row, column], search.patch
    paint(error, search.reference, search.windows, row, column, place, vector, patch, sign)


@inner()
def _paint_macroblock(search: Search, top: int, left: int, sign: float) -> None:
    split = is_split(search.field, top, left)
    for block in range(4 if split else 1):
        _paint(search, top + block // 2, left + block % 2, block if split else WHOLE, sign)


@inner()
def _standing(search: Search, top: int, left: int) -> tuple[float, float]:
    """A macroblock's error as it stands, and the bits of it and of the two that follow it."""
    field, patch, bits = search.field, search.patch, 0.0
    for y in range(patch.shape[0]):
        for x in range(patch.shape[1]):
            patch[y, x] = 0
    for row, column in ((top, left), (top, left + 2), (top + 2, left)):
        if row < field.shape[0] and column < field.shape[1]:
            split = is_split(field, row, column)
            bits += search.costs[split_context(field, row, column, int64(0)), int(split)]
            for block in range(4 if split else 1):
                y, x, place = row + block // 2, column + block % 2, block if split else WHOLE
                bits += _own_bits(field, search.costs, search.grain, y, x, place)
    return _mismatch(search, top, left, int64(1)), bits


@inner()
def _choose_macroblock(search: Search, top: int, left: int, queue: Vectors) -> None:
    """Find the best single vector, then see whether four do better."""
    field, place = search.field, int64(WHOLE)
    _paint_macroblock(search, top, left, 1.0)
    single = _best_vector(search, top, left, place, queue)
    put(field, top, left, place, single)
    _paint(search, top, left, place, -1.0)
    if not search.splits:
        return
    error, bits = _standing(search, top, left)
    if error <= search.price * _SPLIT_BITS:
        return
    for block in range(4):
        row, column = top + block // 2, left + block % 2
        _paint(search, row, column, block, 1.0)
        field[row, column] = _best_vector(search, row, column, block, queue)
        _paint(search, row, column, block, -1.0)
    split_error, split_bits = _standing(search, top, left)
    if split_error + search.price * split_bits > error + search.price * bits:
        _paint_macroblock(search, top, left, 1.0)
        put(field, top, left, place, single)
        _paint(search, top, left, place, -1.0)


@inner()
def improve_field(search: Search, queue: Vectors) -> None:
    """Choose each macroblock's vectors afresh. ``queue`` is room for one block's candidates."""
    for top in range(0, search.field.shape[0], 2):
        for left in range(0, search.field.shape[1], 2):
            _choose_macroblock(search, top, left, queue)


@inner()
def match_coarsely(
    source: Floats, reference: Floats, step: int, reach: int, field: Vectors
) -> None:
    """Try every shift of two decimated planes, to find motion that a descent would miss.

    A macroblock is ``step`` wide in them. Both have the same border, of at least ``reach``.
    """
    stride = source.shape[1]
    for top in range(0, field.shape[0], 2):
        for left in range(0, field.shape[1], 2):
            corner = (reach + top // 2 * step) * stride + reach + left // 2 * step
            best, least = STILL, np.inf
            for down in range(-reach, reach + 1):
                for across in range(-reach, reach + 1):
                    sums = spread(abs(down) + abs(across))  # of equal matches, the shortest
                    for y in range(LANES):
                        spot = corner + y * stride
                        moved = load(reference, spot + down * stride + across)
                        sums += magnitude(load(source, spot) - moved)
                    if total(sums) < least:
                        unit = DECIMATION * QUARTERS
                        best, least = pack(down * unit, across * unit), total(sums)
            put(field, top, left, int64(WHOLE), best)


@inner()
def decimate(plane: Floats, border: int, small: Floats) -> None:
    """Sum squares of the plane, with its edges repeated, into ``small``, which starts as zeros."""
    rows, columns = plane.shape
    for y in range(small.shape[0] * DECIMATION):
        source = plane[min(max(y - border * DECIMATION, 0), rows - 1)]
        for x in range(small.shape[1]):
            sums = np.float32(0)
            for offset in range(DECIMATION):
                sums += source[
                    np.uint64(min(max((x - border) * DECIMATION + offset, 0), columns - 1))
                ]
            small[y // DECIMATION, x] += sums
