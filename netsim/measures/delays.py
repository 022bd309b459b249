"""The distribution of delay: exact moments and extremes, and percentiles from a histogram."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.cell import END_OF_TIME_PS, Records
from netsim.compiled import kernel
from netsim.hops.hop import Hop
from netsim.measures.intervals import BATCHES, Span

# A float's leading bits are a logarithmic scale for free: 128 bins for every doubling.
_BINS_PER_OCTAVE = 128
_DROPPED_BITS = 45
_FIRST_BIN = 1023 * _BINS_PER_OCTAVE
_BINS = 64 * _BINS_PER_OCTAVE

_TALLY = np.dtype(
    [
        ("start_ps", np.int64),  # cells sent before this are left out
        ("squares", np.float64),
        ("least_ps", np.int64),
        ("most_ps", np.int64),
        ("batch_sums_ps", np.float64, BATCHES),
        ("histogram", np.int64, _BINS),
    ]
)
"""One flow and CLP. In one record, it takes the kernel a single address to reach it all."""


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
        self._service_ps, self._fixed_ps = hop.service_ps, hop.service_ps + hop.delay
        self._span, self._from_source = span, from_source
        self._tallies = np.zeros(2 * len(wanted) if any(wanted) else 0, _TALLY)
        if any(wanted):
            self._tallies["start_ps"] = np.where(wanted, span.start_ps, END_OF_TIME_PS).repeat(2)
            self._tallies["least_ps"] = END_OF_TIME_PS

    def count(self, cells: Records) -> None:
        if len(self._tallies):
            rules = (self._from_source, self._service_ps, self._span.batches_per_ps)
            _count(cells, *rules, self._tallies)

    def of(self, flow: int, clp: int) -> Delays:
        _, squares, least_ps, most_ps, sums_ps, histogram = self._tallies[2 * flow + clp].item()
        return Delays(self._fixed_ps, sums_ps, histogram, squares, least_ps, most_ps)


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
    from_source: bool,
    service_ps: int,
    batches_per_ps: float,
    tallies: NDArray[np.void],
) -> None:
    for index in range(len(cells)):
        cell = cells[index]
        tally = tallies[np.uint32(2 * cell["flow"] + cell["clp"])]
        measured_ps = cell["sent_ps"] - tally["start_ps"]
        if cell["left_ps"] < 0 or measured_ps < 0:
            continue
        since_ps = cell["sent_ps"] if from_source else cell["arrived_ps"]
        excess_ps = cell["left_ps"] - service_ps - since_ps
        excess = np.float64(excess_ps)
        tally["batch_sums_ps"][np.uint32(measured_ps * batches_per_ps)] += excess
        bits = np.float64(excess + 1).view(np.int64)
        tally["histogram"][np.uint32((bits >> _DROPPED_BITS) - _FIRST_BIN)] += 1
        tally["squares"] += excess * excess
        if excess_ps < tally["least_ps"]:
            tally["least_ps"] = excess_ps
        if excess_ps > tally["most_ps"]:
            tally["most_ps"] = excess_ps
