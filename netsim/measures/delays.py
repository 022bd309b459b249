"""The distribution of delay: exact moments and extremes, and percentiles from a histogram."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.cell import Record
from netsim.compiled import routine
from netsim.measures.intervals import BATCHES

# A float's leading bits are a logarithmic scale for free: 128 bins for every doubling of delay.
_BINS_PER_OCTAVE = 128
_DROPPED_BITS = 45
_FIRST_BIN = 1023 * _BINS_PER_OCTAVE

DELAYS = np.dtype(
    [
        ("least_ps", np.int64),
        ("most_ps", np.int64),
        ("squares", np.float64),
        ("batch_sums_ps", np.float64, BATCHES),
        ("histogram", np.int64, 64 * _BINS_PER_OCTAVE),
    ]
)
"""The tally of one flow and CLP. `least_ps` starts at the end of time."""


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


@routine
def count_delay(tally: Record, batch: np.unsignedinteger, excess_ps: int) -> None:
    excess = np.float64(excess_ps)
    tally["batch_sums_ps"][batch] += excess
    tally["squares"] += excess * excess
    bits = np.float64(excess + 1).view(np.int64)
    tally["histogram"][np.uint64((bits >> _DROPPED_BITS) - _FIRST_BIN)] += 1
    # Branches that are hardly ever taken cost less than min and max, which always store.
    if excess_ps < tally["least_ps"]:
        tally["least_ps"] = excess_ps
    if excess_ps > tally["most_ps"]:
        tally["most_ps"] = excess_ps


def read_delays(tally: np.void, fixed_ps: int) -> Delays:
    bins = np.flatnonzero(tally["histogram"])
    middles_ps = ((2 * (bins + _FIRST_BIN) + 1) << _DROPPED_BITS - 1).view(np.float64) - 1
    moments = (tally[field].item() for field in ("squares", "least_ps", "most_ps"))
    return Delays(fixed_ps, tally["batch_sums_ps"], middles_ps, tally["histogram"][bins], *moments)


def percentiles_ps(parts: Sequence[Delays], shares: Sequence[float]) -> list[float]:
    """The delays that these shares of all the parts' cells do not exceed, to within 0.4%."""
    delays_ps = np.concatenate(
        [part.fixed_ps + np.floor(part.bins_ps).clip(part.least_ps, part.most_ps) for part in parts]
    )
    order = np.argsort(delays_ps)
    below = np.cumsum(np.concatenate([part.counts for part in parts])[order])
    ranks = [math.ceil(share * below[-1]) for share in shares]
    return delays_ps[order[below.searchsorted(ranks)]].tolist()
