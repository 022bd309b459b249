"""Atoms: the grid on which they lie, their amplitudes, and the signal that they add up to."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codec.compiled import inner, routine
from codec.pursuit.dictionary import Dictionaries
from codec.pursuit.products import TAPS_A_PASS, Floats

BAND, ROW, COLUMN, DOWN, ACROSS, LEVEL, NEGATIVE = range(7)
FIELDS = 7
Atoms = NDArray[np.int64]
"""One atom a row: band, position, vertical and horizontal entry, and amplitude."""
Area = tuple[int, int, int, int]
"""Top, bottom, left and right. Ends are exclusive."""

LEVELS_AN_OCTAVE = 2
"""Amplitudes are quantised on a log scale, which suits every rate and needs no step."""
LEAST_AMPLITUDE = 0.25
LEVELS = 18 * LEVELS_AN_OCTAVE

MARGIN = 17
"""Zeros kept around each band: half the longest entry."""


class Space(NamedTuple):
    """The bands of a plane in which atoms can lie, and the dictionary of each."""

    shapes: NDArray[np.int64]
    """Rows and columns of each band."""
    stride: int
    """Samples from one position of an atom to the next: 1 or 2."""
    taps: Floats
    """By band, axis (vertical first), entry and tap."""
    lengths: NDArray[np.int64]
    """By band, axis and entry."""
    counts: NDArray[np.int64]
    """The number of entries, by band and axis."""
    reaches: NDArray[np.int64]
    """Half the longest entry, by band and axis."""


def make_space(
    shapes: Sequence[tuple[int, int]],
    dictionaries: Dictionaries,
    stride: int,
) -> Space:
    """Gather each band's shape and its vertical and horizontal dictionaries."""
    counts = np.array([[len(down), len(across)] for down, across in dictionaries], np.int64)
    lengths = np.zeros((len(shapes), 2, counts.max()), np.int64)
    taps = np.zeros((*lengths.shape, 2 * MARGIN + TAPS_A_PASS), np.float32)
    for band, axis in np.ndindex(counts.shape):
        for index, entry in enumerate(dictionaries[band][axis]):
            lengths[band, axis, index] = entry.length
            taps[band, axis, index, : entry.length] = entry.taps()
    return Space(
        np.array(shapes, np.int64), stride, taps, lengths, counts, lengths.max(axis=2) // 2
    )


def blank_bands(space: Space) -> tuple[Floats, list[Floats]]:
    """All bands in one array of zeros with margins, and a view of each band within it."""
    rows, columns = space.shapes.max(axis=0) + 2 * MARGIN
    stack = np.zeros((len(space.shapes), rows, columns), np.float32)
    within = stack[:, MARGIN:, MARGIN:]
    return stack, [within[band, :h, :w] for band, (h, w) in enumerate(space.shapes)]


def synthesise(space: Space, atoms: Atoms) -> list[Floats]:
    """The bands that the atoms add up to."""
    stack, bands = blank_bands(space)
    _add_all(stack, space, atoms)
    return bands


@routine()
def level_of(amplitude: float) -> int:
    level = round(LEVELS_AN_OCTAVE * np.log2(amplitude / LEAST_AMPLITUDE))
    return min(max(level, 0), LEVELS - 1)


@routine()
def support(space: Space, atom: Atoms) -> Area:
    """The samples of its band that an atom covers."""
    band, y, x = atom[BAND], atom[ROW] * space.stride, atom[COLUMN] * space.stride
    tall, wide = (
        space.lengths[band, 0, atom[DOWN]] // 2,
        space.lengths[band, 1, atom[ACROSS]] // 2,
    )
    rows, columns = space.shapes[band, 0], space.shapes[band, 1]
    return max(y - tall, 0), min(y + tall + 1, rows), max(x - wide, 0), min(x + wide + 1, columns)


@routine()
def add_atom(stack: Floats, space: Space, atom: Atoms, gain: float) -> None:
    band = atom[BAND]
    down, across = space.taps[band, 0, atom[DOWN]], space.taps[band, 1, atom[ACROSS]]
    first_row = atom[ROW] * space.stride - space.lengths[band, 0, atom[DOWN]] // 2
    first_column = atom[COLUMN] * space.stride - space.lengths[band, 1, atom[ACROSS]] // 2
    gain *= LEAST_AMPLITUDE * 2.0 ** (atom[LEVEL] / LEVELS_AN_OCTAVE) * (1 - 2 * atom[NEGATIVE])
    top, bottom, left, right = support(space, atom)
    for y in range(top, bottom):
        weight = np.float32(gain * down[y - first_row])
        for x in range(left, right):
            stack[band, MARGIN + y, MARGIN + x] += weight * across[x - first_column]


@inner()
def _add_all(stack: Floats, space: Space, atoms: Atoms) -> None:
    for index in range(len(atoms)):
        add_atom(stack, space, atoms[index], 1.0)
