"""Compiled comparisons of two 8-bit planes."""

import numpy as np
from numpy.typing import NDArray

from codec.compiled import kernel

Plane = NDArray[np.uint8]

_BLOCK = 4
"""SSIM windows are two blocks square and one block apart, as in FFmpeg and x264."""
_WINDOW = 2 * _BLOCK
_C1, _C2 = (0.01 * 255) ** 2, (0.03 * 255) ** 2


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
    columns = source.shape[1] // _BLOCK * _BLOCK
    sums = np.zeros((2, 4, columns), np.int32)
    return _mean_similarity(_plain(source), _plain(shown), sums, np.empty(columns // _BLOCK))


def _plain(plane: Plane) -> Plane:
    """Any other kind of array would be compiled for anew."""
    flags = plane.flags
    return plane if flags.c_contiguous and flags.writeable else plane.copy()


@kernel()
def _squared_error(source: Plane, shown: Plane) -> int:
    total = 0
    for row in range(source.shape[0]):
        row_total = np.int32(0)  # 32 bits hold a row of 33,000 pixels, and vectorise twice as wide
        for column in range(source.shape[1]):
            error = np.int32(source[row, column]) - np.int32(shown[row, column])
            row_total = np.int32(row_total + error * error)
        total += int(row_total)
    return total


@kernel()
def _sum_columns(source: Plane, shown: Plane, top: int, sums: NDArray[np.int32]) -> None:
    """Sum a, b, a² + b² and ab down each column of one row of blocks."""
    for column in range(sums.shape[1]):
        sum_a = sum_b = squares = products = np.int32(0)
        for row in range(_BLOCK):
            a, b = np.int32(source[top + row, column]), np.int32(shown[top + row, column])
            sum_a, sum_b = sum_a + a, sum_b + b
            squares, products = squares + a * a + b * b, products + a * b
        sums[0, column], sums[1, column] = sum_a, sum_b
        sums[2, column], sums[3, column] = squares, products


@kernel()
def _mean_similarity(
    source: Plane, shown: Plane, sums: NDArray[np.int32], totals: NDArray[np.float64]
) -> float:
    count = _WINDOW * _WINDOW
    rows, windows = source.shape[0] // _BLOCK, len(totals) - 1
    for window in range(windows):
        totals[window] = 0.0
    for row in range(rows):
        _sum_columns(source, shown, row * _BLOCK, sums[row % 2])
        for window in range(windows if row else 0):
            sum_a = sum_b = squares = products = 0
            for offset in range(_WINDOW):
                at = _BLOCK * window + offset
                sum_a += sums[0, 0, at] + sums[1, 0, at]
                sum_b += sums[0, 1, at] + sums[1, 1, at]
                squares += sums[0, 2, at] + sums[1, 2, at]
                products += sums[0, 3, at] + sums[1, 3, at]
            means, cross = sum_a * sum_a + sum_b * sum_b, 2 * sum_a * sum_b
            c1, c2 = _C1 * count, _C2 * count * (count - 1)
            above = (cross + c1) * (2 * count * products - cross + c2)
            totals[window] += above / ((means + c1) * (count * squares - means + c2))
    total = 0.0
    for window in range(windows):
        total += totals[window]
    return total / (windows * (rows - 1))
