"""The smooth estimate of bits and error that the optimal padding minimises (eqs. 3 to 8)."""

from math import cos, exp, log, log2, pi, sin, sqrt

import numpy as np
from numpy.typing import NDArray

from codec.compiled import kernel

Vector = NDArray[np.float64]

SLOPE_AT_ONE = 4 / (3 * log(2))
MOST_ZERO_BITS = 2.0
"""The paper's 4/Δ is held to this, or at fine steps a zero would cost more than its neighbours."""


@kernel(inline="always")
def level_bits(level: float, step: float) -> tuple[float, float]:
    """Eq. 5 and its slope. The printed c₂ and c₄ make the slope jump at ±1; these do not."""
    size = abs(level)
    if size >= 1:
        slope = 3 * SLOPE_AT_ONE / (2 * size + 1)
        return 2 * log2((2 * size + 1) / 3) + 3, slope if level > 0 else -slope
    c = min(4 / step, MOST_ZERO_BITS)
    c4 = SLOPE_AT_ONE / 2 - 3 + c
    c2 = 3 - c - c4
    square = level * level
    return (c4 * square + c2) * square + c, (4 * c4 * square + 2 * c2) * level


@kernel(fastmath=True)
def padding_cost(levels: Vector, step: float, beta: float, slopes: Vector) -> float:
    """Eq. 6 summed over a block, and its gradient. ``levels`` are coefficients over the step."""
    weight, total = beta * step * step / 4, 0.0
    for i in range(len(levels)):
        bits, slope = level_bits(levels[i], step)
        angle = 2 * pi * (levels[i] - np.rint(levels[i]))
        total += bits + weight * (1 - cos(angle)) / 2
        slopes[i] = slope + weight * pi * sin(angle)
    return total


@kernel()
def estimate_beta(block: Vector, inside: NDArray[np.bool_], step: float) -> float:
    """Eq. 8: the bits expected of the object's pixels, over the error of a uniform quantiser."""
    size, count, total, squares = len(block), 0, 0.0, 0.0
    for i in range(size):
        if inside[i]:
            count, total, squares = count + 1, total + block[i], squares + block[i] ** 2
    mean = total / count
    variance = max(squares / count - mean * mean, 1e-12)
    bits = level_bits(sqrt(size) * mean / step, step)[0]
    large = (size - 1) * exp(-step * sqrt(2 / variance))
    if large > 1e-12:
        bits += large * level_bits(sqrt(size * variance / large) / step, step)[0]
    return bits / size / (step * step / 12)
