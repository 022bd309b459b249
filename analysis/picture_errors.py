"""Compiled comparisons of two 8-bit planes."""

import numpy as np
from numpy.typing import NDArray

from codec.compiled import inner

Plane = NDArray[np.uint8]

_BLOCK = 4
"""SSIM windows are two blocks square and one block apart, as in FFmpeg and x264."""
_WINDOW = 2 * _BLOCK
_COUNT = _WINDOW**2
_C1, _C2 = (0.01 * 255) ** 2 * _COUNT, (0.03 * 255) ** 2 * _COUNT * (_COUNT - 1)
"""Wang's two constants, scaled to stand beside sums over a window."""


def mean_squared_error(source: Plane, shown: Plane) -> float:
    """The mean squared difference of two planes of one shape."""
    return _squared_error(_plain(source), _plain(shown)) / source.size


def structural_similarity(source: Plane, shown: Plane) -> float:
    """SSIM (Wang et al. 2004) over 8×8 windows four pixels apart, as FFmpeg's filter has it.

    A picture too small for one window is mirrored until it fills one.
    """
    if min(source.shape) < _WINDOW:
        padding = [(0, max(_WINDOW - side, 0)) for side in source.shape]
        source, shown = np.pad(source, padding, "symmetric"), np.pad(shown, padding, "symmetric")
    rows, columns = (side // _BLOCK for side in source.shape)
    sums, totals = np.empty((rows, 4, columns), np.int32), np.zeros(columns - 1)
    _sum_blocks(_plain(source), _plain(shown), np.empty((4, _BLOCK * columns), np.int32), sums)
    _add_similarities(sums, totals)
    return float(totals.sum()) / ((rows - 1) * (columns - 1))


def _plain(plane: Plane) -> Plane:
    """Any other kind of array would be compiled for anew."""
    flags = plane.flags
    return plane if flags.c_contiguous and flags.writeable else plane.copy()


@inner()
def _squared_error(source: Plane, shown: Plane) -> int:
    total = 0
    for row in range(source.shape[0]):
        row_total = np.int32(0)  # 32 bits hold a row of 33,000 pixels, and vectorise twice as wide
        for column in range(source.shape[1]):
            error = np.int32(source[row, column]) - np.int32(shown[row, column])
            row_total = np.int32(row_total + error * error)
        total += int(row_total)
    return total


@inner()
def _sum_blocks(
    source: Plane, shown: Plane, strip: NDArray[np.int32], sums: NDArray[np.int32]
) -> None:
    """Sum a, b, a² + b² and ab over each block: down the columns of a strip, then across."""
    for row in range(sums.shape[0]):
        for x in range(strip.shape[1]):
            sum_a = sum_b = squares = products = np.int32(0)
            for down in range(_BLOCK):
                y = _BLOCK * row + down
                a, b = np.int32(source[y, x]), np.int32(shown[y, x])
                sum_a, sum_b = sum_a + a, sum_b + b
                squares, products = squares + a * a + b * b, products + a * b
            strip[0, x], strip[1, x], strip[2, x], strip[3, x] = sum_a, sum_b, squares, products
        for kind in range(4):
            for column in range(sums.shape[2]):
                total = 0
                for across in range(_BLOCK):
                    total += strip[kind, np.uint64(_BLOCK * column + across)]  # no wrap-round test
                sums[row, kind, column] = total


@inner()
def _add_similarities(sums: NDArray[np.int32], totals: NDArray[np.float64]) -> None:
    """One total for each column of windows: the sum vectorises, yet keeps its order."""
    for row in range(sums.shape[0] - 1):
        for x in range(len(totals)):
            sum_a = sum_b = squares = products = np.int32(0)
            for corner in range(4):
                y, at = row + corner // 2, np.uint64(x + corner % 2)
                sum_a, sum_b = sum_a + sums[y, 0, at], sum_b + sums[y, 1, at]
                squares, products = squares + sums[y, 2, at], products + sums[y, 3, at]
            a, b = float(np.int32(sum_a)), float(np.int32(sum_b))
            means, cross = a * a + b * b, 2 * a * b
            above = (cross + _C1) * (2.0 * _COUNT * np.int32(products) - cross + _C2)
            below = (means + _C1) * (1.0 * _COUNT * np.int32(squares) - means + _C2)
            totals[x] += above / below
