"""The times of a Poisson process, from a generator and a logarithm that vectorise.

numpy draws exponential numbers one at a time, which would be the largest cost of a run.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from netsim.compiled import kernel
from netsim.units import CELL_BITS, PS_PER_SECOND

# SplitMix64 (Steele, Lea and Flood 2014): the n-th number is a hash of seed + n × increment.
_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_MIXERS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_FRACTION_BITS = 52
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_LOG_2 = math.log(2)


def poisson_times(
    random: np.random.Generator, rate_bps: float, chunk_cells: int, end_ps: int
) -> Iterator[NDArray[np.int64]]:
    """Chunks without end. Their clock stops at ``end_ps``, so as not to overflow."""
    counter, now_ps = int(random.integers(2**62)), 0
    mean_gap_ps = CELL_BITS * PS_PER_SECOND / rate_bps
    while True:
        times_ps = np.empty(chunk_cells, np.int64)
        now_ps = _fill(times_ps, counter, mean_gap_ps, now_ps, end_ps)
        counter += chunk_cells
        yield times_ps


@kernel
def _fill(
    times_ps: NDArray[np.int64], counter: int, mean_gap_ps: float, now_ps: int, end_ps: int
) -> int:
    for cell in range(len(times_ps)):
        gap_ps = -mean_gap_ps * _log(_uniform(counter + cell))
        times_ps[cell] = int(min(gap_ps + 0.5, 2.0 * end_ps))
    for cell in range(len(times_ps)):
        times_ps[cell] = now_ps = min(now_ps + times_ps[cell], end_ps)
    return now_ps


@kernel
def _uniform(counter: int) -> float:
    """Above 0 and up to 1."""
    bits = np.uint64(counter) * _INCREMENT
    bits = (bits ^ bits >> np.uint64(30)) * _MIXERS[0]
    bits = (bits ^ bits >> np.uint64(27)) * _MIXERS[1]
    return (np.int64((bits ^ bits >> np.uint64(31)) >> np.uint64(11)) + 1) * 2.0**-53


@kernel
def _log(x: float) -> float:
    """With x = 2^e × m and m near 1, log x = e log 2 + 2 artanh((m − 1) / (m + 1)), to 1e-13."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> _FRACTION_BITS
    mantissa = np.int64(bits - (exponent << _FRACTION_BITS)).view(np.float64)
    ratio, series = (mantissa - 1) / (mantissa + 1), 0.0
    for odd in (15, 13, 11, 9, 7, 5, 3, 1):
        series = series * (ratio * ratio) + 2 / odd
    return exponent * _LOG_2 + ratio * series
