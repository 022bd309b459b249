"""Confidence intervals over independent replications."""

import math
from collections.abc import Sequence
from typing import NamedTuple


class Estimate(NamedTuple):
    """A mean and its bounds. They are NaN when one value is all there is."""

    mean: float
    lower: float
    upper: float


def estimate_mean(values: Sequence[float], tail: float = 0.025) -> Estimate:
    """Student's interval. The true mean lies beyond each bound with probability ``tail``."""
    from scipy.special import stdtrit

    count = len(values)
    if count < 2:
        return Estimate(values[0] if values else math.nan, math.nan, math.nan)
    if min(values) == max(values):
        return Estimate(values[0], values[0], values[0])
    mean = math.fsum(values) / count
    variance = math.fsum((value - mean) ** 2 for value in values) / (count - 1)
    half_width = float(stdtrit(count - 1, 1 - tail)) * math.sqrt(variance / count)
    return Estimate(mean, mean - half_width, mean + half_width)


def estimate_loss_ratio(ratios: Sequence[float], cells: int, tail: float = 0.025) -> Estimate:
    """As `estimate_mean`, within 0 and 1, for runs that sent ``cells`` in all.

    With no loss seen, the upper bound is the ratio at which that many independent cells would
    all get through with probability ``tail``.
    """
    if cells and not any(ratios):
        return Estimate(0.0, 0.0, -math.expm1(math.log(tail) / cells))
    mean, lower, upper = estimate_mean(ratios, tail)
    return Estimate(mean, max(lower, 0.0), min(upper, 1.0))
