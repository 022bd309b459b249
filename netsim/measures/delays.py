"""The distribution of delay: exact moments and extremes, and percentiles from a histogram."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.cell import Records
from netsim.compiled import kernel
from netsim.hops.hop import Hop
from netsim.measures.intervals import BATCHES, Span

# A float's leading bits are a logarithmic scale for free: 128 bins for every doubling.
_BINS_PER_OCTAVE = 128
_DROPPED_BITS = 45
_FIRST_BIN = 1023 * _BINS_PER_OCTAVE
_BINS = 64 * _BINS_PER_OCTAVE

_SUMMARY = np.dtype([("squares", np.float64), ("least_ps", np.int64), ("most_ps", np.int64)])


class Delays(NamedTuple):
    """The delays of one flow and CLP, held as their excess over ``fixed_ps``."""

    fixed_ps: int
    batch_sums_ps: NDArray[np.float64]
    histogram: NDArray[np.int64]
    squares: float
    least_ps: int
    most_ps: int


class DelayMeter:
    """Times the cells that reach the far end of a hop, from their arrival or from their source."""

    def __init__(self, hop: Hop, span: Span, wanted: Sequence[bool], from_source: bool) -> None:
        flows = len(wanted)
        self._service_ps, self._fixed_ps = hop.service_ps, hop.service_ps + hop.delay
        self._span, self._from_source = span, from_source
        self._wanted = np.array(wanted, np.bool_)
        self._sums_ps = np.zeros((flows, 2, BATCHES))
        self._histograms = np.zeros((flows, 2, _BINS), np.int64)
        self._summaries = np.zeros((flows, 2), _SUMMARY)
        self._summaries["least_ps"] = np.iinfo(np.int64).max

    def count(self, cells: Records) -> None:
        if self._wanted.any():
            rules = (self._wanted, self._from_source, self._service_ps, *self._span)
            _count(cells, *rules, self._sums_ps, self._histograms, self._summaries)

    def of(self, flow: int, clp: int) -> Delays:
        tallies = (self._sums_ps[flow, clp], self._histograms[flow, clp])
        return Delays(self._fixed_ps, *tallies, *self._summaries[flow, clp].item())


def percentiles_ps(parts: Sequence[Delays], shares: Sequence[float]) -> list[float]:
    """The delays that these shares of all the parts' cells do not exceed, to within 0.4%."""
    delays_ps, counts = [], []
    for part in parts:
        bins = np.flatnonzero(part.histogram)
        middles_ps = ((2 * (bins + _FIRST_BIN) + 1) << _DROPPED_BITS - 1).view(np.float64) - 1
        delays_ps.append(part.fixed_ps + np.floor(middles_ps).clip(part.least_ps, part.most_ps))
        counts.append(part.histogram[bins])
    order = np.argsort(all_ps := np.concatenate(delays_ps))
    below = np.cumsum(np.concatenate(counts)[order])
    ranks = [math.ceil(share * below[-1]) for share in shares]
    return all_ps[order[below.searchsorted(ranks)]].tolist()


@kernel
def _count(
    cells: Records,
    wanted: NDArray[np.bool_],
    from_source: bool,
    service_ps: int,
    start_ps: int,
    batches_per_ps: float,
    sums_ps: NDArray[np.float64],
    histograms: NDArray[np.int64],
    summaries: NDArray[np.void],
) -> None:
    for cell in cells:
        flow, clp = cell["flow"], cell["clp"]
        if cell["left_ps"] < 0 or cell["sent_ps"] < start_ps or not wanted[flow]:
            continue
        since_ps = cell["sent_ps"] if from_source else cell["arrived_ps"]
        excess_ps = cell["left_ps"] - service_ps - since_ps
        excess = np.float64(excess_ps)
        sums_ps[flow, clp, np.uint32((cell["sent_ps"] - start_ps) * batches_per_ps)] += excess
        bits = np.float64(excess + 1).view(np.int64)
        histograms[flow, clp, np.uint32((bits >> _DROPPED_BITS) - _FIRST_BIN)] += 1
        summary = summaries[flow, clp]
        summary["squares"] += excess * excess
        summary["least_ps"] = min(summary["least_ps"], excess_ps)
        summary["most_ps"] = max(summary["most_ps"], excess_ps)
