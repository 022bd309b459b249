"""The distribution of delay: exact moments and extremes, and percentiles from a histogram."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Delays(NamedTuple):
    """The delays of one flow and CLP, held as their excess over ``fixed_ps``."""

    fixed_ps: int
    batch_sums_ps: NDArray[np.float64]
    bins_ps: NDArray[np.float64]
    """The middle of each bin of the histogram that holds a cell."""
    counts: NDArray[np.int64]
    squares: float
    least_ps: int
    most_ps: int


def percentiles_ps(parts: Sequence[Delays], shares: Sequence[float]) -> list[float]:
    """The delays that these shares of all the parts' cells do not exceed, to within 0.4%."""
    delays_ps = np.concatenate(
        [part.fixed_ps + np.floor(part.bins_ps).clip(part.least_ps, part.most_ps) for part in parts]
    )
    order = np.argsort(delays_ps)
    below = np.cumsum(np.concatenate([part.counts for part in parts])[order])
    ranks = [math.ceil(share * below[-1]) for share in shares]
    return delays_ps[order[below.searchsorted(ranks)]].tolist()
