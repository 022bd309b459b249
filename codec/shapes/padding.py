"""Ways to fill the pixels of an 8×8 block that lie outside a shape."""

import numpy as np

from codec.compiled import inner
from codec.shapes.bfgs import minimise
from codec.shapes.cost import Marks, Vector, estimate_betas
from codec.shapes.settings import Method

SIDE = 8
PIXELS = SIDE * SIDE


def dct_basis(rows: int, columns: int) -> Vector:
    """The orthonormal DCT of a rectangle: one function a row, from low frequencies to high."""

    def along(size: int) -> Vector:
        waves = np.cos(np.pi * np.outer(np.arange(size), np.arange(size) + 0.5) / size)
        return waves / np.linalg.norm(waves, axis=1, keepdims=True)

    v, u = np.indices((rows, columns)).reshape(2, -1)
    order = np.argsort((v / rows) ** 1.2 + (u / columns) ** 1.2, kind="stable")
    return np.kron(along(rows), along(columns))[order].astype(np.float64)


BASIS = dct_basis(SIDE, SIDE)
_PIXEL_ROWS = BASIS.T.copy()


def pad(blocks: Vector, inside: Marks, method: Method, step: float, beta: float | None) -> Vector:
    """Flat blocks, one a row, filled where they are not ``inside``. Some of each must be.

    Without a ``beta``, the optimal padding estimates it for each block.
    """
    blocks = np.where(inside, blocks, 0.0)
    if method == "zero":
        return blocks
    means = blocks.sum(axis=1, keepdims=True) / inside.sum(axis=1, keepdims=True)
    blocks = np.where(inside, blocks, means)
    if method == "mean":
        return blocks
    _extrapolate(blocks, inside)
    if method == "lowpass":
        return blocks
    betas = estimate_betas(blocks, inside, step) if beta is None else np.full(len(blocks), beta)
    levels = blocks @ _PIXEL_ROWS / step
    # The error term has a valley at every level, and BFGS would stay in the one it starts in.
    for weights in (np.zeros(len(blocks)), betas):
        minimise(levels, inside, _PIXEL_ROWS, float(step), weights)
    return np.where(inside, blocks, step * levels @ BASIS)


@inner()
def _extrapolate(blocks: Vector, inside: Marks) -> None:
    """MPEG-4's low-pass extrapolation: in raster order, the mean of the four neighbours."""
    for block in range(len(blocks)):
        for pixel in range(PIXELS):
            if not inside[block, pixel]:
                y, x, count, total = pixel // SIDE, pixel % SIDE, 0, 0.0
                for v, u in ((y - 1, x), (y + 1, x), (y, x - 1), (y, x + 1)):
                    if 0 <= v < SIDE and 0 <= u < SIDE:
                        count, total = count + 1, total + blocks[block, v * SIDE + u]
                blocks[block, pixel] = total / count
