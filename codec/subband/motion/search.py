"""Choosing the vectors.

The search keeps the error of the whole overlapped prediction. It lifts one macroblock's share out
of it, tries others in its place, and puts the best back, so each choice sees its neighbours'.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codec.compiled import inner, int64, routine
from codec.subband.motion.compensation import Reference, paint, sample
from codec.subband.motion.distortion import (
    CODED,
    SATD,
    SQUARED,
    coded_error,
    pixel_error,
    satd_error,
)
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
    put,
    split_context,
    unpack,
    vector_bits,
)
from codec.subband.motion.windows import Windows
from codec.subband.simd import LANES, broadcast, load, store, sum_lanes

Floats = NDArray[np.float32]

GUESSES = 9
_MOST_MOVES = 12
_MOVES = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)])
_FOLLOWER_BITS = 3
"""About what the block to the right, or the one below, pays when it cannot repeat a vector."""


class MotionSearch(NamedTuple):
    """One pass over a field."""

    error: Floats
    """A canvas: the source less the prediction by ``field``."""
    reference: Reference
    windows: Windows
    field: Vectors
    hints: Vectors
    """A field of vectors that are worth a try."""
    settled: NDArray[np.bool_]
    """The macroblocks that keep their vector without a search."""
    costs: Floats
    measure: int
    lambda_: float
    """Of a bit, in the measure's unit."""
    step: float
    knee: float | None
    """Of `satd_error`, if that is the measure."""
    grain: int
    reach: int
    """The longest component, in quarter pixels."""
    strides: tuple[int, int]
    """The first move of a block's descent and of a macroblock's, in quarter pixels."""
    exhaustive: bool
    rough: bool
    """Macroblocks neither overlap nor split, so ``error`` can stay the source itself."""
    good_enough: float
    """The cost below which a search stops."""
    worth_splitting: float
    """The error above which a macroblock tries four vectors."""
    intra: bool
    patch: Floats
    work: Floats
    tried: Vectors
    """A small hash table of the vectors that this block has tried."""


@routine(always_inline=True)
def _distortion(
    search: MotionSearch, row: int, column: int, whole: int, knee: float | None
) -> float:
    """As an argument, a ``knee`` of None keeps `satd_error` from being compiled."""
    error, windows, patch = search.error, search.windows, search.patch
    if knee is not None and search.measure == SATD:
        return satd_error(error, windows, row, column, whole, patch, knee)
    if search.measure == CODED:
        return coded_error(error, windows, row, column, whole, patch, search.step, search.work)
    return pixel_error(error, windows, row, column, whole, patch, search.measure == SQUARED)


@routine(always_inline=True)
def _is_new(search: MotionSearch, vector: int) -> bool:
    """Whether a vector is allowed, and this block has not tried it yet."""
    down, across = unpack(vector)
    if vector == ABSENT or (vector >= 0 and max(abs(down), abs(across)) > search.reach):
        return False
    slot = (down * 17 + across) & (len(search.tried) - 1)
    known, search.tried[slot] = search.tried[slot], vector
    return known != vector


@routine()
def _flat_vector(search: MotionSearch, row: int, column: int, whole: int) -> int:
    """The intra block whose mean fits the error best."""
    down, across = search.windows.down[whole, row], search.windows.across[whole, column]
    error, (height, width) = search.error, search.windows.block
    sums, norm = broadcast(0.0), broadcast(1e-9)
    for y in range(search.windows.heights[whole]):
        for x in range(0, search.windows.widths[whole], LANES):
            weights = load(across, x) * broadcast(down[y])
            sums += weights * load(error, (row * height + y) * error.shape[1] + column * width + x)
            norm += weights * weights
    grey = round(sum_lanes(sums) / sum_lanes(norm) / search.reference.mean_unit) + MEANS // 2
    return -1 - min(max(grey, 0), MEANS - 1)


@routine(always_inline=True)
def _first_guesses(
    search: MotionSearch, row: int, column: int, place: int, guesses: Vectors
) -> int:
    """List the vectors to start from, and return how many they are.

    The first three are the neighbours that this vector is predicted from, the next two those that
    are predicted from it.
    """
    field, size = search.field, 1 + (place == WHOLE)
    guesses[0], guesses[1], guesses[2] = neighbours(field, row, column, place, int64(0))
    guesses[3] = field[row, min(column + size, field.shape[1] - 1)]
    guesses[4] = field[min(row + size, field.shape[0] - 1), column]
    guesses[5], guesses[6] = field[row, column], field[row + size - 1, column + size - 1]
    guesses[7], guesses[8], count = STILL, search.hints[row, column], GUESSES
    reach = search.reach // QUARTERS if search.exhaustive else -1
    for down in range(-reach, reach + 1):
        for across in range(-reach, reach + 1):
            guesses[count], count = pack(down * QUARTERS, across * QUARTERS), count + 1
    return count


@routine()
def _best_vector(search: MotionSearch, row: int, column: int, place: int, queue: Vectors) -> int:
    """Try the guesses, descend from the best in ever shorter moves, and last try no prediction."""
    for slot in range(len(search.tried)):
        search.tried[slot] = ABSENT
    count, whole = _first_guesses(search, row, column, place, queue), int64(place == WHOLE)
    before, right, below = (queue[0], queue[1], queue[2]), queue[3], queue[4]
    best, least, centre, stride = STILL, np.inf, ABSENT, search.strides[whole]
    may_flatten = search.intra
    for turn in range(_MOST_MOVES + 1):
        for index in range(count):
            vector = queue[index]
            if _is_new(search, vector):
                sample(search.reference, search.windows, row, column, whole, vector, search.patch)
                cost = _distortion(search, row, column, whole, search.knee)
                if cost < least and search.lambda_:
                    bits = vector_bits(search.costs, before, place, search.grain, vector)
                    bits += _FOLLOWER_BITS * ((vector != right) + (vector != below))
                    cost += search.lambda_ * bits
                if cost < least:
                    best, least = vector, cost
        if best == centre:
            stride //= 2
        if least < search.good_enough:
            break
        if best >= 0 and stride >= 1 << search.grain and turn < _MOST_MOVES - 1:
            (down, across), centre, count = unpack(best), best, 8 if search.exhaustive else 4
            for index in range(count):
                y, x = stride * _MOVES[index, 0], stride * _MOVES[index, 1]
                queue[index] = pack(down + y, across + x)
        elif may_flatten:
            queue[0], count, may_flatten = _flat_vector(search, row, column, whole), 1, False
        else:
            break
    return best


@routine()
def _paint(search: MotionSearch, row: int, column: int, place: int, sign: float) -> None:
    error, vector, patch = search.error, search.field[row, column], search.patch
    paint(error, search.reference, search.windows, row, column, place, vector, patch, sign)


@routine()
def _paint_macroblock(search: MotionSearch, top: int, left: int, sign: float) -> None:
    split = is_split(search.field, top, left)
    for block in range(4 if split else 1):
        _paint(search, top + block // 2, left + block % 2, block if split else WHOLE, sign)


@routine()
def _standing_error(search: MotionSearch, top: int, left: int) -> float:
    for spot in range(0, search.patch.size, LANES):
        store(search.patch, spot, broadcast(0.0))
    return _distortion(search, top, left, int64(1), search.knee)


@routine()
def _standing_bits(field: Vectors, costs: Floats, grain: int, top: int, left: int) -> float:
    """The bits of a macroblock, and of the two that are predicted from it."""
    bits = 0.0
    for row, column in ((top, left), (top, left + 2), (top + 2, left)):
        if row < field.shape[0] and column < field.shape[1]:
            split = is_split(field, row, column)
            bits += costs[split_context(field, row, column, int64(0)), int(split)]
            for block in range(4 if split else 1):
                y, x, place = row + block // 2, column + block % 2, block if split else WHOLE
                around = neighbours(field, y, x, place, int64(0))
                bits += vector_bits(costs, around, place, grain, field[y, x])
    return bits


@routine()
def _choose_macroblock(search: MotionSearch, top: int, left: int, queue: Vectors) -> None:
    """Find the best single vector, then see whether four do better."""
    field, place = search.field, int64(WHOLE)
    if not search.rough:
        _paint_macroblock(search, top, left, 1.0)
    single = _best_vector(search, top, left, place, queue)
    put(field, top, left, place, single)
    if search.rough:
        return
    _paint(search, top, left, place, -1.0)
    error = _standing_error(search, top, left)
    if error <= search.worth_splitting:
        return
    whole_cost = error + search.lambda_ * _standing_bits(
        field, search.costs, search.grain, top, left
    )
    for block in range(4):
        row, column = top + block // 2, left + block % 2
        _paint(search, row, column, block, 1.0)
        field[row, column] = _best_vector(search, row, column, block, queue)
        _paint(search, row, column, block, -1.0)
    bits = _standing_bits(field, search.costs, search.grain, top, left)
    if _standing_error(search, top, left) + search.lambda_ * bits > whole_cost:
        _paint_macroblock(search, top, left, 1.0)
        put(field, top, left, place, single)
        _paint(search, top, left, place, -1.0)


@inner()
def improve_field(search: MotionSearch, queue: Vectors) -> None:
    """Choose each macroblock's vectors afresh. ``queue`` is room for one block's candidates."""
    for top in range(0, search.field.shape[0], 2):
        for left in range(0, search.field.shape[1], 2):
            if not search.settled[top // 2, left // 2]:
                _choose_macroblock(search, top, left, queue)
