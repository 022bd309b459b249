"""The smooth estimate of bits and error that the optimal padding minimises (eqs. 3 to 8)."""

from math import copysign, factorial, log, log2, pi, sqrt

import numpy as np
from numpy.typing import NDArray

from codec.compiled import inner, kernel, routine

Vector = NDArray[np.float64]
Marks = NDArray[np.bool_]

SLOPE_AT_ONE = 4 / (3 * log(2))
MOST_ZERO_BITS = 2.0
"""The paper's 4/Δ is held to this, or at fine steps a zero would cost more than its neighbours."""
REORDER = {"reassoc", "contract", "arcp", "nsz"}
"""The liberties that let sums be vectorised. Infinities keep their meaning."""
_TINY = 1e-12
_SINE = tuple((-1) ** n * pi ** (2 * n + 1) / factorial(2 * n + 1) for n in reversed(range(7)))


@routine(always_inline=True)
def _sin_pi(x: float) -> float:
    """sin πx to 1e-9, for |x| ≤ ½. A call of the library's would keep a loop from vectorising."""
    total = 0.0
    for term in _SINE:
        total = total * x * x + term
    return total * x


@kernel(_nrt=False, fastmath=REORDER, forceinline=True)
def _level_terms(level: float, step: float) -> tuple[float, float, float]:
    """Eq. 5 as ``bits + 2·log2(factor)``, and its slope.

    The printed c₂ and c₄ make the slope jump at ±1; these do not.
    """
    c = min(4 / step, MOST_ZERO_BITS)
    c4 = SLOPE_AT_ONE / 2 - 3 + c
    c2, square = 3 - c - c4, level * level
    if square < 1:
        return (c4 * square + c2) * square + c, 1.0, (4 * c4 * square + 2 * c2) * level
    factor = (2 * abs(level) + 1) / 3
    return 3.0, factor, copysign(SLOPE_AT_ONE / factor, level)


def level_bits(levels: Vector, step: float) -> Vector:
    """Eq. 5."""
    bits = np.empty(len(levels))
    _count_bits(levels, float(step), bits)
    return bits


@inner()
def _count_bits(levels: Vector, step: float, into: Vector) -> None:
    for i in range(len(levels)):
        bits, factor, _ = _level_terms(levels[i], step)
        into[i] = bits + 2 * log2(factor)


@kernel(_nrt=False, fastmath=REORDER)
def padding_cost(levels: Vector, step: float, beta: float, slopes: Vector) -> float:
    """Eq. 6 summed over a block, and its gradient. ``levels`` are coefficients over the step."""
    weight, total, product = beta * step * step / 4, 0.0, 1.0
    for i in range(len(levels)):
        bits, factor, slope = _level_terms(levels[i], step)
        error = levels[i] - np.rint(levels[i])
        sine, cosine = _sin_pi(error), _sin_pi(0.5 - abs(error))
        total, product = total + bits + weight * sine * sine, product * factor
        slopes[i] = slope + 2 * pi * weight * sine * cosine
    return total + 2 * log2(product)  # one logarithm for the whole block


def estimate_betas(blocks: Vector, inside: Marks, step: float) -> Vector:
    """Eq. 8: the bits expected of each block's object, over the error of a uniform quantiser."""
    size, means = blocks.shape[1], blocks.mean(axis=1, where=inside)
    variances = np.maximum(blocks.var(axis=1, where=inside), _TINY)
    large = np.maximum((size - 1) * np.exp(-step * np.sqrt(2 / variances)), _TINY)
    bits = level_bits(sqrt(size) * means / step, step)
    bits += large * level_bits(np.sqrt(size * variances / large) / step, step)
    return bits / size / (step * step / 12)
