"""The 8×8 DCT of a band's prediction error, with smaller blocks at the band's edges."""

import numpy as np
from numpy.typing import NDArray

from codec.compiled import inner, routine
from codec.subband.simd import broadcast, load, store

DCT_SIZE = 8
Floats = NDArray[np.float32]


def _basis(size: int) -> NDArray[np.float64]:
    """The orthonormal DCT of this size, one function a row, padded with zeros."""
    frequency, place = np.indices((size, size))
    rows = np.cos(np.pi * frequency * (place + 0.5) / size) * np.sqrt((2 - (frequency == 0)) / size)
    return np.pad(rows, (0, DCT_SIZE - size))


FORWARD = np.array([_basis(size) for size in range(1, DCT_SIZE + 1)], np.float32)
INVERSE = np.ascontiguousarray(FORWARD.swapaxes(1, 2))


@routine()
def multiply(left: Floats, right: Floats, product: Floats) -> None:
    """The product of two 8×8 matrices."""
    for row in range(DCT_SIZE):
        sums = broadcast(0.0)
        for inside in range(DCT_SIZE):
            sums += broadcast(left[row, inside]) * load(right, inside * DCT_SIZE)
        store(product, row * DCT_SIZE, sums)


@inner()
def _transform_blocks(band: Floats, left: Floats, right: Floats, work: Floats) -> None:
    block, half_done = work[0], work[1]
    for top in range(0, band.shape[0], DCT_SIZE):
        for side in range(0, band.shape[1], DCT_SIZE):
            rows, columns = min(band.shape[0] - top, DCT_SIZE), min(band.shape[1] - side, DCT_SIZE)
            for y in range(rows):
                for x in range(columns):
                    block[y, x] = band[np.uint64(top + y), np.uint64(side + x)]
            multiply(left[rows - 1], block, half_done)
            multiply(half_done, right[columns - 1], block)
            for y in range(rows):
                for x in range(columns):
                    band[np.uint64(top + y), np.uint64(side + x)] = block[y, x]


def transform_blocks(band: Floats, *, inverse: bool = False) -> None:
    """Replace each block of a band by its DCT, or by its inverse."""
    left, right = (INVERSE, FORWARD) if inverse else (FORWARD, INVERSE)
    _transform_blocks(band, left, right, np.zeros((2, DCT_SIZE, DCT_SIZE), np.float32))
