"""The times of a Poisson process, from a generator and a logarithm that vectorise.

numpy draws exponential numbers one at a time, which would be the largest cost of a run.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from netsim.cell import END_OF_TIME_PS
from netsim.compiled import kernel
from netsim.units import CELL_BITS, PS_PER_SECOND

# SplitMix64 (Steele, Lea and Flood 2014): the n-th number is a hash of seed + n × increment.
_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_MIXERS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_FRACTION_BITS = 52
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_LOG_2 = math.log(2)
_LONGEST_GAP = 53 * _LOG_2
"""In mean gaps: that of the least uniform number."""


def poisson_times(
    random: np.random.Generator, rate_bps: float, chunk_cells: int, end_ps: int
) -> Iterator[NDArray[np.int64]]:
    """Chunks of at most ``chunk_cells``, up to one that reaches ``end_ps``."""
    counter, now_ps = int(random.integers(2**62)), 0
    mean_gap_ps = CELL_BITS * PS_PER_SECOND / rate_bps
    longest_ps = min(_LONGEST_GAP * mean_gap_ps + 1, 2.0 * end_ps)
    cells = min(chunk_cells, int(END_OF_TIME_PS / longest_ps))  # lest the clock overflow
    while now_ps < end_ps:
        times_ps = np.empty(cells, np.int64)
        now_ps = _fill(times_ps, counter, mean_gap_ps, longest_ps, now_ps)
        counter += cells
        yield times_ps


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
    ratio = (mantissa - 1) / (mantissa + 1)
    square = ratio * ratio
    fourth = square * square
    head = 2 + 2 / 3 * square + fourth * (2 / 5 + 2 / 7 * square)
    tail = 2 / 9 + 2 / 11 * square + fourth * (2 / 13 + 2 / 15 * square)
    return exponent * _LOG_2 + ratio * (head + fourth * fourth * tail)
