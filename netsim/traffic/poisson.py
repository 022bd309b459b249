"""Poisson traffic, from a random generator and a logarithm that vectorise.

numpy draws exponential numbers one at a time, which would be the largest cost of a run.
"""

import math
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from netsim.cell import END_OF_TIME_PS
from netsim.compiled import kernel, routine
from netsim.randomness import split_mix
from netsim.traffic.laws import Modulated
from netsim.traffic.source import Model, PreparedSource, SourceContext
from netsim.units import PS_PER_SECOND

_FRACTION_BITS = 52
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_LOG_2 = math.log(2)
_LONGEST_GAP = 53 * _LOG_2
"""In mean gaps: that of the least uniform number."""


class Poisson(Model):
    """Cells that arrive independently of one another."""

    kind: Literal["poisson"] = "poisson"

    def prepare(self, context: SourceContext) -> PreparedSource:
        mean_bps = self.mean_bps(context.line_bps)

        def times(random: np.random.Generator, horizon_ps: int) -> _PoissonTimes:
            mean_gap_ps = 8 * self.size * PS_PER_SECOND / mean_bps
            return _PoissonTimes(random, mean_gap_ps, context.chunk_cells, horizon_ps)

        law = Modulated.steady(mean_bps, evenly=False, clp=self.clp)
        return self._prepared(mean_bps, context, times, law)


class _PoissonTimes:
    def __init__(
        self, random: np.random.Generator, mean_gap_ps: float, chunk_cells: int, horizon_ps: int
    ) -> None:
        self._counter, self._now_ps = int(random.integers(2**62)), 0
        self._mean_gap_ps, self._horizon_ps = mean_gap_ps, horizon_ps
        self._longest_ps = min(_LONGEST_GAP * mean_gap_ps + 1, 2.0 * horizon_ps)
        self._cells = min(chunk_cells, int(END_OF_TIME_PS / self._longest_ps))  # lest it overflow

    def next_times(self) -> NDArray[np.int64] | None:
        if self._now_ps >= self._horizon_ps:
            return None
        times_ps = np.empty(self._cells, np.int64)
        gaps = (self._mean_gap_ps, self._longest_ps)
        self._now_ps = _fill(times_ps, self._counter, *gaps, self._now_ps)
        self._counter += self._cells
        return times_ps


@kernel
def _fill(
    times_ps: NDArray[np.int64],
    counter: int,
    mean_gap_ps: float,
    longest_ps: float,
    now_ps: int,
) -> int:
    """Three short loops keep the processor busier than one long one."""
    uniform = times_ps.view(np.float64)
    for cell in range(len(times_ps)):
        uniform[cell] = _uniform(counter + cell)
    for cell in range(len(times_ps)):
        times_ps[cell] = int(min(0.5 - mean_gap_ps * _log(uniform[cell]), longest_ps))
    for cell in range(len(times_ps)):
        times_ps[cell] = now_ps = now_ps + times_ps[cell]
    return now_ps


@routine
def _uniform(counter: int) -> float:
    """Above 0 and up to 1."""
    return (np.int64(split_mix(np.uint64(0), counter) >> np.uint64(11)) + 1) * 2.0**-53


@kernel
def _log(x: float) -> float:
    """With x = 2^e × m and m near 1, log x = e log 2 + 2 artanh((m − 1) / (m + 1)), to 1e-13."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> _FRACTION_BITS
    mantissa = np.int64(bits - (exponent << _FRACTION_BITS)).view(np.float64)
    ratio = (mantissa - 1) / (mantissa + 1)
    square = ratio * ratio
    fourth = square * square
    head = 2 + 2 / 3 * square + fourth * (2 / 5 + 2 / 7 * square)
    tail = 2 / 9 + 2 / 11 * square + fourth * (2 / 13 + 2 / 15 * square)
    return exponent * _LOG_2 + ratio * (head + fourth * fourth * tail)
