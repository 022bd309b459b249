"""Ways to fill the pixels of an 8×8 block that lie outside a shape."""

import numpy as np
from numpy.typing import NDArray

from codec.compiled import kernel
from codec.shapes.bfgs import minimise, multiply, multiply_transposed
from codec.shapes.cost import Vector, estimate_beta

SIDE = 8
PIXELS = SIDE * SIDE
METHODS = ("zero", "mean", "lowpass", "optimal")
ZERO, MEAN, LOWPASS, OPTIMAL = range(4)
ESTIMATED = -1.0
"""In the place of β: take it from eq. 8."""


def dct_basis(rows: int, columns: int) -> Vector:
    """The orthonormal DCT of a rectangle: one function a row, from low frequencies to high."""

    def along(size: int) -> Vector:
        waves = np.cos(np.pi * np.outer(np.arange(size), np.arange(size) + 0.5) / size)
        return waves / np.linalg.norm(waves, axis=1, keepdims=True)

    v, u = np.indices((rows, columns)).reshape(2, -1)
    order = np.argsort((v / rows) ** 1.2 + (u / columns) ** 1.2, kind="stable")
    return np.kron(along(rows), along(columns))[order]


BASIS = dct_basis(SIDE, SIDE)


@kernel()
def _fill(block: Vector, inside: NDArray[np.bool_], method: int) -> None:
    count, total = 0, 0.0
    for i in range(PIXELS):
        if inside[i]:
            count, total = count + 1, total + block[i]
    for i in range(PIXELS):
        if not inside[i]:
            block[i] = 0 if method == ZERO else total / count


@kernel()
def _extrapolate(block: Vector, inside: NDArray[np.bool_]) -> None:
    """MPEG-4's low-pass extrapolation: in raster order, the mean of the four neighbours."""
    for i in range(PIXELS):
        if not inside[i]:
            y, x, count, total = i // SIDE, i % SIDE, 0, 0.0
            for v, u in ((y - 1, x), (y + 1, x), (y, x - 1), (y, x + 1)):
                if 0 <= v < SIDE and 0 <= u < SIDE:
                    count, total = count + 1, total + block[v * SIDE + u]
            block[i] = total / count


@kernel()
def _optimise(block: Vector, inside: NDArray[np.bool_], step: float, beta: float) -> None:
    free, count = np.empty((PIXELS, PIXELS)), 0
    for pixel in range(PIXELS):
        if not inside[pixel]:
            for coefficient in range(PIXELS):
                free[count, coefficient] = BASIS[coefficient, pixel]
            count += 1
    if beta == ESTIMATED:
        beta = estimate_beta(block, inside, step)
    levels = np.empty(PIXELS)
    multiply(BASIS, block, levels)
    for i in range(PIXELS):
        levels[i] /= step
    # The error term has a valley at every level, and BFGS would stay in the one it starts in.
    for weight in (0.0, beta):
        minimise(levels, free[:count], step, weight)
    for i in range(PIXELS):
        levels[i] *= step
    multiply_transposed(BASIS, levels, block)


@kernel()
def pad(block: Vector, inside: NDArray[np.bool_], method: int, step: float, beta: float) -> None:
    """Fill in place the pixels of a flat block that are not ``inside``. At least one must be."""
    _fill(block, inside, method)
    if method >= LOWPASS:
        _extrapolate(block, inside)
    if method == OPTIMAL:
        _optimise(block, inside, step, beta)
