"""What a block's prediction error costs: the measures that a search can minimise."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from codec.compiled import routine
from codec.subband.motion.windows import Windows
from codec.subband.residual.dct import DCT_SIZE, FORWARD, INVERSE, multiply
from codec.subband.residual.quantiser import LAMBDA
from codec.subband.simd import (
    LANES,
    broadcast,
    hadamard,
    load,
    magnitude,
    minimum,
    store,
    sum_lanes,
)

Floats = NDArray[np.float32]

SQUARED, ABSOLUTE, CODED, SATD = range(4)

_DCT, _DCT_TRANSPOSED = FORWARD[-1].copy(), INVERSE[-1].copy()
_LEVEL_BITS = 5.5 + 2 * np.log2(np.arange(1, 257))
"""About what a level of 1, 2, … takes with its sign and its place, in a sparse residual."""


@routine(always_inline=True)
def pixel_error(
    error: Floats, windows: Windows, row: int, column: int, whole: int, patch: Floats, squared: bool
) -> float:
    """The sum of squares, or of magnitudes, that is left when a patch is taken from the error."""
    down, across = windows.down[whole, row], windows.across[whole, column]
    corner = row * windows.block[0] * error.shape[1] + column * windows.block[1]
    result = broadcast(0.0)
    for x in range(0, windows.widths[whole], LANES):
        weights, sums = load(across, x), broadcast(0.0)
        for y in range(windows.heights[whole]):
            share = weights * broadcast(down[y]) * load(patch, y * patch.shape[1] + x)
            left = load(error, corner + y * error.shape[1] + x) - share
            sums += left * left if squared else magnitude(left)
        result += sums
    return sum_lanes(result)


@routine()
def coded_error(
    error: Floats,
    windows: Windows,
    row: int,
    column: int,
    whole: int,
    patch: Floats,
    step: float,
    work: Floats,
) -> float:
    """D + λR of what is left, after an 8×8 DCT and the quantiser (Natsui et al., eq. 1)."""
    down, across = windows.down[whole, row], windows.across[whole, column]
    corner = row * windows.block[0] * error.shape[1] + column * windows.block[1]
    block, half_done, cost = work[0], work[1], 0.0
    for top in range(0, windows.heights[whole], DCT_SIZE):
        for x in range(0, windows.widths[whole], DCT_SIZE):
            for y in range(top, top + DCT_SIZE):
                share = load(across, x) * broadcast(down[y]) * load(patch, y * patch.shape[1] + x)
                left = load(error, corner + y * error.shape[1] + x) - share
                store(block, (y - top) * DCT_SIZE, left * broadcast(1 / step))
            multiply(_DCT, block, half_done)
            multiply(half_done, _DCT_TRANSPOSED, block)
            cost += _block_cost(block)
    return cost * step * step


@routine(always_inline=True)
def _block_cost(block: Floats) -> float:
    cost = 0.0
    for y in range(DCT_SIZE):
        for x in range(DCT_SIZE):
            value = abs(block[y, x])
            least = np.float64(value * value)
            if value > 0.75:  # below this no level pays
                level = int(value + 0.5)
                bits = _LEVEL_BITS[min(level, len(_LEVEL_BITS)) - 1]
                least = min(least, (value - level) ** 2 + LAMBDA * bits)
            cost += least
    return cost


@routine()
def satd_error(
    error: Floats, windows: Windows, row: int, column: int, whole: int, patch: Floats, knee: float
) -> float:
    """A quick D + λR of what is left, from its 8×8 Hadamard transform.

    A coefficient below the ``knee`` stays as an error, and costs its square. A larger one gets
    coded, and its cost grows only as its magnitude.
    """
    down, across = windows.down[whole, row], windows.across[whole, column]
    corner = row * windows.block[0] * error.shape[1] + column * windows.block[1]
    sums, knees = broadcast(0.0), broadcast(knee * DCT_SIZE)
    for x in range(0, windows.widths[whole], LANES):
        weights = load(across, x)
        for y in range(0, windows.heights[whole], DCT_SIZE):
            a, e = _butterfly(error, corner, patch, down, weights, y, x)
            b, f = _butterfly(error, corner, patch, down, weights, y + 1, x)
            c, g = _butterfly(error, corner, patch, down, weights, y + 2, x)
            d, h = _butterfly(error, corner, patch, down, weights, y + 3, x)
            sums += _four_rows_cost(a, b, c, d, knees) + _four_rows_cost(e, f, g, h, knees)
    return sum_lanes(sums) / DCT_SIZE**2


@routine(always_inline=True)
def _butterfly(
    error: Floats, corner: int, patch: Floats, down: Floats, weights: Any, y: int, x: int
) -> tuple[Any, Any]:
    """The sum and the difference of a row of the error and the fourth below it, transformed."""
    spot, width = corner + y * error.shape[1] + x, patch.shape[1]
    upper = load(error, spot) - weights * broadcast(down[np.uint64(y)]) * load(patch, y * width + x)
    share = weights * broadcast(down[np.uint64(y + 4)]) * load(patch, (y + 4) * width + x)
    lower = load(error, spot + 4 * error.shape[1]) - share
    return hadamard(upper + lower), hadamard(upper - lower)


@routine(always_inline=True)
def _four_rows_cost(a: Any, b: Any, c: Any, d: Any, knees: Any) -> Any:
    a, b, c, d = a + b, a - b, c + d, c - d
    a, b, c, d = magnitude(a + c), magnitude(a - c), magnitude(b + d), magnitude(b - d)
    upper = a * minimum(a, knees) + b * minimum(b, knees)
    return upper + (c * minimum(c, knees) + d * minimum(d, knees))
