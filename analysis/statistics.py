"""Confidence intervals over independent replications."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netsim.measures.intervals import event_interval

_SHARES = re.compile(r"clr.*|ssim|utilisation|leak_.*|.*_(loss|share)")
_OUT_OF_100 = re.compile(r"psnr.*|wsnr|vmaf")


class Estimate(NamedTuple):
    """A mean and its bounds. They are NaN when one value is all there is."""

    mean: float
    lower: float
    upper: float


def estimate_mean(values: Sequence[float], tail: float = 0.025) -> Estimate:
    """Student's interval. The true mean lies beyond each bound with probability ``tail``."""
    count = len(values)
    if count < 2:
        return Estimate(values[0] if values else math.nan, math.nan, math.nan)
    if min(values) == max(values):
        return Estimate(values[0], values[0], values[0])
    from scipy.special import stdtrit  # slow to load, and a single run has no use for it

    mean = math.fsum(values) / count
    variance = math.fsum((value - mean) ** 2 for value in values) / (count - 1)
    half_width = float(stdtrit(count - 1, 1 - tail)) * math.sqrt(variance / count)
    return Estimate(mean, mean - half_width, mean + half_width)


def estimate_result(column: str, values: Sequence[float], tail: float = 0.025) -> Estimate:
    """As `estimate_mean`, within the range of that column of the tables."""
    mean, lower, upper = estimate_mean(values, tail)
    if not values:
        return Estimate(mean, lower, upper)
    top = 1 if _SHARES.fullmatch(column) else 100 if _OUT_OF_100.fullmatch(column) else math.inf
    bottom = 0 if min(values) >= 0 else -top
    return Estimate(mean, max(lower, float(bottom)), min(upper, float(max(top, *values))))


def estimate_loss_ratio(
    ratios: Sequence[float], cells: int, tail: float = 0.025, event_cells: float = 1
) -> Estimate:
    """For runs that sent ``cells`` in all, and whose losses come ``event_cells`` at a time.

    Student's interval is widened to what so many loss events allow, which gives a bound even where
    no loss was seen.
    """
    mean, lower, upper = estimate_result("clr", ratios, tail)
    if not (cells and ratios) or (mean and len(ratios) == 1):
        return Estimate(mean, lower, upper)
    offered = np.full(len(ratios), cells / len(ratios))
    fewest, most = event_interval(offered * ratios, offered, min(event_cells, offered[0]), tail)
    return Estimate(mean, min(fewest, lower), max(most, upper))
