"""The greedy search for atoms around the block of most energy (section 3.2)."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codec.compiled import inner, int64, kernel, routine
from codec.pursuit.atoms import (
    ACROSS,
    BAND,
    COLUMN,
    DOWN,
    FIELDS,
    LEAST_AMPLITUDE,
    LEVEL,
    MARGIN,
    NEGATIVE,
    ROW,
    Area,
    Atoms,
    Space,
    add_atom,
    blank_bands,
    level_of,
    support,
)
from codec.pursuit.products import SCRATCH_SAMPLES, Entries, Floats, best_atom, largest_products
from codec.transforms.bands import Plane

RANGE = 8
"""Positions searched on each side of the block's centre."""
BLOCK = 4
"""The side of a block whose energy is watched, in positions."""
STALE = -1.0
_FIRST_BATCH = 1024


class _State(NamedTuple):
    stack: Floats
    """The residual, as `blank_bands` lays it out."""
    samples: Floats
    """The same memory, flat."""
    products: Floats
    """The largest |inner product| at each position of each band, or `STALE`."""
    energy: NDArray[np.float64]
    """Of each block of each band."""
    promise: NDArray[np.float64]
    """The same, but 0 where a search found nothing worth sending."""
    row_promise: NDArray[np.float64]
    """The most promise in each row of blocks."""
    scratch: Floats
    evaluated: NDArray[np.int64]


class AtomSearch:
    """The pursuit of one plane. It keeps its atoms, so asking again for more or fewer is cheap."""

    def __init__(self, space: Space, bands: Sequence[Plane], least_amplitude: float = 0) -> None:
        stack, views = blank_bands(space)
        for view, band in zip(views, bands, strict=True):
            view[:] = band
        positions = -(-space.shapes.max(axis=0) // space.stride)
        blocks = (len(bands), *-(-positions // BLOCK))
        self._space, self._floor = space, float(max(least_amplitude, LEAST_AMPLITUDE))
        self.evaluated = np.zeros(len(bands), np.int64)
        """For each band, the positions whose inner products had to be computed."""
        self._state = _State(
            stack,
            stack.reshape(-1),
            np.full((len(bands), *positions), STALE, np.float32),
            np.zeros(blocks),
            np.zeros(blocks),
            np.zeros(blocks[:2]),
            np.zeros((4, SCRATCH_SAMPLES), np.float32),
            self.evaluated,
        )
        for index, (rows, columns) in enumerate(space.shapes):
            _weigh_blocks(self._state, space.stride, index, (0, rows, 0, columns))
        self._atoms = np.empty((0, FIELDS), np.int64)
        self.errors = np.array([self._state.energy.sum()])
        """The squared error left by no atom, by the first, by the first two, and so on."""

    def atoms(self, most: int, squared_error: float = -inf) -> Atoms:
        """Atoms in the order found, until there are ``most``, the error is met or none is left."""
        while (wanted := most - len(self._atoms)) > 0 and self.errors[-1] > squared_error:
            room = min(wanted, max(len(self._atoms), _FIRST_BATCH))
            atoms, gains = np.empty((room, FIELDS), np.int64), np.empty(room)
            excess = self.errors[-1] - squared_error
            found = _pursue(self._state, self._space, excess, self._floor, atoms, gains)
            if not found:
                break
            self._atoms = np.concatenate([self._atoms, atoms[:found]])
            self.errors = np.append(self.errors, self.errors[-1] - np.cumsum(gains[:found]))
        return self._atoms[: min(most, np.count_nonzero(self.errors > squared_error))]


@kernel(_nrt=False, fastmath=True)
def _weigh_blocks(state: _State, stride: int, band: int, area: Area) -> float:
    """Measure anew the blocks that an area touches. Returns the energy that they have lost."""
    top, bottom, left, right = area
    side, lost = BLOCK * stride, 0.0
    for row in range(top // side, (bottom + side - 1) // side):
        for column in range(left // side, (right + side - 1) // side):
            energy = 0.0
            for y in range(MARGIN + row * side, MARGIN + (row + 1) * side):
                for x in range(MARGIN + column * side, MARGIN + (column + 1) * side):
                    energy += state.stack[band, y, x] * state.stack[band, y, x]
            lost += state.energy[band, row, column] - energy
            state.energy[band, row, column] = state.promise[band, row, column] = energy
        _rank_row(state, band, row)
    return lost


@routine()
def _rank_row(state: _State, band: int, row: int) -> None:
    state.row_promise[band, row] = state.promise[band, row, _largest(state.promise[band], row)]


@routine()
def _largest(table: NDArray[np.float64], row: int) -> int:
    best, most = 0, table[row, 0]
    for column in range(1, table.shape[1]):
        if table[row, column] > most:
            best, most = column, table[row, column]
    return best


@routine()
def _richest_block(state: _State) -> tuple[int, int, int]:
    band, row = int64(0), int64(0)
    for other in range(len(state.row_promise)):
        other_row = _largest(state.row_promise, other)
        if state.row_promise[other, other_row] > state.row_promise[band, row]:
            band, row = other, other_row
    return band, row, _largest(state.promise[band], row)


@routine()
def _window(space: Space, band: int, row: int, column: int) -> Area:
    """The positions searched around a block."""
    y, x = row * BLOCK + BLOCK // 2, column * BLOCK + BLOCK // 2
    rows = (space.shapes[band, 0] + space.stride - 1) // space.stride
    columns = (space.shapes[band, 1] + space.stride - 1) // space.stride
    bottom, right = min(y + RANGE + 1, rows), min(x + RANGE + 1, columns)
    return max(y - RANGE, 0), bottom, max(x - RANGE, 0), right


@routine()
def _entries(space: Space, band: int) -> tuple[Entries, Entries]:
    """A band's vertical and horizontal entries."""
    taps, lengths, counts = space.taps[band], space.lengths[band], space.counts[band]
    down = Entries(taps[0], lengths[0, : counts[0]], space.reaches[band, 0])
    return down, Entries(taps[1], lengths[1, : counts[1]], space.reaches[band, 1])


@routine()
def _place(state: _State, stride: int, band: int, y: int, x: int) -> int:
    """The index in `_State.samples` of a position."""
    _, rows, pitch = state.stack.shape
    return (band * rows + MARGIN + y * stride) * pitch + MARGIN + x * stride


@routine()
def _stale_part(products: Floats, window: Area) -> Area:
    """The least rectangle around a window's stale products. If there are none, top > bottom."""
    top, bottom, left, right = window[1], window[0], window[3], window[2]
    for y in range(window[0], window[1]):
        for x in range(window[2], window[3]):
            if products[y, x] == STALE:
                top, bottom, left, right = min(top, y), y + 1, min(left, x), max(right, x + 1)
    return top, bottom, left, right


@routine()
def _peak(products: Floats, window: Area) -> tuple[int, int]:
    most, row, column = np.float32(STALE), 0, 0
    for y in range(window[0], window[1]):
        for x in range(window[2], window[3]):
            if products[y, x] > most:
                most, row, column = products[y, x], y, x
    return row, column


@routine()
def _subtract(state: _State, space: Space, atom: Atoms, tall: int, wide: int) -> Area:
    """Take an atom from the residual and forget the products it spoils. Returns its support."""
    band, stride = atom[BAND], space.stride
    add_atom(state.stack, space, atom, -1.0)
    top, bottom, left, right = area = support(space, atom)
    _, rows, columns = state.products.shape
    first, last = max(-((wide - left) // stride), 0), min(-((-right - wide) // stride), columns)
    for y in range(max(-((tall - top) // stride), 0), min(-((-bottom - tall) // stride), rows)):
        for x in range(np.uint64(first), np.uint64(last)):
            state.products[band, y, x] = STALE
    return area


@routine()
def _give_up(state: _State, band: int, row: int, column: int) -> None:
    """Rule out a block, and its neighbours, which its window also covered."""
    _, rows, columns = state.promise.shape
    for y in range(max(row - 1, 0), min(row + 2, rows)):
        for x in range(max(column - 1, 0), min(column + 2, columns)):
            state.promise[band, y, x] = 0
        _rank_row(state, band, y)


@inner()
def _pursue(
    state: _State,
    space: Space,
    excess: float,
    floor: float,
    atoms: Atoms,
    gains: NDArray[np.float64],
) -> int:
    found, stride, pitch, scratch = 0, space.stride, state.stack.shape[2], state.scratch
    while found < len(atoms) and excess > 0:
        band, row, column = _richest_block(state)
        if state.promise[band, row, column] <= 0:
            break
        window, products = _window(space, band, row, column), state.products[band]
        down, across = _entries(space, band)
        top, bottom, left, right = _stale_part(products, window)
        if top < bottom:
            corner, stale = _place(state, stride, band, top, left), products[top:bottom, left:right]
            largest_products(state.samples, corner, pitch, stride, down, across, scratch, stale)
            state.evaluated[band] += stale.size
        y, x = _peak(products, window)
        centre = _place(state, stride, band, y, x)
        v, h, product = best_atom(state.samples, centre, pitch, down, across, scratch[0])
        if abs(product) < floor:
            _give_up(state, band, row, column)
            continue
        atom = atoms[found]
        atom[BAND], atom[ROW], atom[COLUMN], atom[DOWN], atom[ACROSS] = band, y, x, v, h
        atom[LEVEL], atom[NEGATIVE] = level_of(abs(product)), product < 0
        area = _subtract(state, space, atom, down.reach, across.reach)
        gains[found] = _weigh_blocks(state, stride, band, area)
        excess, found = excess - gains[found], found + 1
    return found
