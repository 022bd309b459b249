"""How much an error at each spatial frequency matters to the eye (Katto 1991, 5.2.4)."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

PIXELS_PER_DEGREE = 60
"""One minute of arc a pixel: the distance from which a screen's lines just merge."""

_PEAK_CYCLES_PER_DEGREE = 7.89


def _sensitivity(cycles_per_degree: ArrayLike) -> NDArray[np.float64]:
    """The contrast sensitivity of Mannos and Sakrison (1974)."""
    scaled = 0.114 * np.asarray(cycles_per_degree)
    return 2.6 * (0.0192 + scaled) * np.exp(-(scaled**1.1))


def visual_weight(vertical: ArrayLike, horizontal: ArrayLike) -> NDArray[np.float64]:
    """The weight w of error energy at a frequency in cycles per pixel, from 1 down (eq. 5.2).

    The curve is flat below its peak, because a viewer can always step back.
    """
    frequency = np.maximum(
        PIXELS_PER_DEGREE * np.hypot(vertical, horizontal), _PEAK_CYCLES_PER_DEGREE
    )
    return (_sensitivity(frequency) / _sensitivity(_PEAK_CYCLES_PER_DEGREE)) ** 2


_DCT_SIZE = 8
_MIDDLES = np.arange(_DCT_SIZE) + 0.5
_COSINES = np.cos(np.pi / _DCT_SIZE * np.outer(np.arange(_DCT_SIZE), _MIDDLES))
_DCT = (_COSINES / np.linalg.norm(_COSINES, axis=1, keepdims=True)).astype(np.float32)
_WEIGHTS = visual_weight(_MIDDLES[:, None] / (2 * _DCT_SIZE), _MIDDLES / (2 * _DCT_SIZE))
"""The weight at the middle of each coefficient's band."""
_WEIGHTED_DCTS = (np.sqrt(_WEIGHTS)[:, None, :] * _DCT.T).astype(np.float32, order="C")
"""For each vertical frequency, a horizontal DCT whose squared outputs are already weighted."""
_STRIP_PIXELS = 2**15
"""A strip of this size stays in the cache."""


def weighted_squared_error(source: NDArray[np.uint8], shown: NDArray[np.uint8]) -> float:
    """The mean squared error with each frequency of an 8×8 DCT weighted as the eye sees it.

    This is eq. 5.2 of Katto (1991). The error is mirrored to fill the last blocks.
    """
    error = np.subtract(source, shown, dtype=np.int16)
    if any(side % _DCT_SIZE for side in error.shape):
        error = np.pad(error, [(0, -side % _DCT_SIZE) for side in error.shape], "symmetric")
    block_rows = error.reshape(-1, _DCT_SIZE, error.shape[1])
    count = max(_STRIP_PIXELS // block_rows[0].size, 1)
    strips = (block_rows[top : top + count] for top in range(0, len(block_rows), count))
    return sum(map(_weighted_energy, strips)) / error.size


def _weighted_energy(block_rows: NDArray[np.int16]) -> float:
    # With the vertical frequency first, the horizontal transforms are eight large products.
    vertical = np.empty((_DCT_SIZE, len(block_rows), block_rows.shape[2]), np.float32)
    np.matmul(_DCT, block_rows.astype(np.float32), out=vertical.swapaxes(0, 1))
    both = (vertical.reshape(_DCT_SIZE, -1, _DCT_SIZE) @ _WEIGHTED_DCTS).reshape(_DCT_SIZE, -1)
    return sum(np.vecdot(both, both).tolist())
