"""Guesses at the parts of the base that did not arrive."""

import numpy as np
from numpy.typing import NDArray

from codec.compiled import inner, int64, routine
from codec.subband.layout import Layout, Signal
from codec.subband.motion.vectors import STILL, Vectors, pack, unpack


@inner()
def conceal_vectors(field: Vectors, previous: Vectors, arrived: NDArray[np.bool_]) -> None:
    """Give each lost block the median of its last vector and the nearest above and below.

    ``arrived`` has one entry a macroblock. A payload holds a run of macroblocks along the rows,
    so the nearest that arrived are in the same column.
    """
    for row in range(field.shape[0]):
        for column in range(field.shape[1]):
            if not arrived[row // 2, column // 2]:
                last = previous[row, column] if previous[row, column] >= 0 else STILL
                y0, x0 = unpack(last)
                y1, x1 = unpack(_nearest(field, arrived, row, column, int64(-1), last))
                y2, x2 = unpack(_nearest(field, arrived, row, column, int64(1), last))
                down = y0 + y1 + y2 - min(y0, y1, y2) - max(y0, y1, y2)
                across = x0 + x1 + x2 - min(x0, x1, x2) - max(x0, x1, x2)
                field[row, column] = pack(down, across)


@routine()
def _nearest(
    field: Vectors, arrived: NDArray[np.bool_], row: int, column: int, way: int, last: int
) -> int:
    """The first vector that arrived, going up or down; failing that the other way, or ``last``."""
    for direction in (way, -way):
        for other in range(row, field.shape[0] if direction > 0 else -1, direction):
            if arrived[other // 2, column // 2] and field[other, column] >= 0:
                return field[other, column]
    return last


def interpolate_lowest(layout: Layout, signal: Signal, missing: NDArray[np.bool_]) -> None:
    """Fill the holes in the lowest bands from their edges, when there is no earlier picture."""
    for slots in layout.planes:
        band, holes = layout.view(signal, slots[0]), layout.view(missing, slots[0])
        sums, weights = np.zeros(band.shape), np.full(band.shape, 1e-9)
        for axis in (0, 1):
            for flip in (slice(None), slice(None, None, -1)):
                views = (
                    np.moveaxis(array, axis, 0)[flip] for array in (band, holes, sums, weights)
                )
                _add_nearest_before(*views)
        band[holes] = (sums / weights)[holes]


def _add_nearest_before(band: NDArray, holes: NDArray, sums: NDArray, weights: NDArray) -> None:
    """Add the last sound value in each column, weighted by its nearness."""
    rows = np.arange(len(band))[:, np.newaxis]
    last = np.maximum.accumulate(np.where(holes, -1, rows), axis=0)
    weight = (last >= 0) / np.maximum(rows - last, 1)
    sums += weight * np.take_along_axis(band, last, axis=0)
    weights += weight
