"""Sources as random processes in their steady state, for the methods that reason about them.

A law describes one copy. Rates are in cells a picosecond. `log_growth` is the limit of
log E[exp(tilt × cells)] / time, which over the tilt is the source's effective bandwidth.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from netsim.units import CELL_BITS, PS_PER_SECOND

_BLOCKS_IN_A_CYCLE = 256
_FEWEST_BLOCKS = 4


@dataclass(frozen=True, eq=False)
class Modulated:
    """Cells whose rate follows a Markov chain: Poisson, MMPP and on-off."""

    rates: NDArray[np.float64]
    generator: NDArray[np.float64]
    """The rate of jumps from each state to each other one. Every row adds up to zero."""
    shares: NDArray[np.float64]
    """Of the time spent in each state."""
    evenly: bool
    """Whether the cells follow a clock, which stops while the rate is zero, or fall at random."""
    clp: int

    @classmethod
    def steady(cls, rate_bps: float, evenly: bool, clp: int) -> "Modulated":
        rates = np.array([rate_bps / CELL_BITS / PS_PER_SECOND])
        return cls(rates, np.zeros((1, 1)), np.ones(1), evenly, clp)

    @property
    def mean_rate(self) -> float:
        return float(self.shares @ self.rates)

    def log_growth(self, tilt: float) -> float:
        gain = tilt if self.evenly else math.expm1(tilt)
        if len(self.rates) == 1:
            return gain * float(self.rates[0])
        return float(np.linalg.eigvals(self.generator + np.diag(gain * self.rates)).real.max())


@dataclass(frozen=True, eq=False)
class Frames:
    """A frame in each period, whose cells are evenly spaced from its start."""

    period_ps: int
    widest_gap_ps: int
    mean_cells: float
    """The sizes are scaled to this mean, and then rounded at random."""
    clp: int

    @property
    def mean_rate(self) -> float:
        return self.mean_cells / self.period_ps

    @property
    def lasting_variance(self) -> float:
        """The variance of the cells in a long run of frames, for each frame."""
        raise NotImplementedError

    def log_growth(self, tilt: float) -> float:
        """To second order."""
        return (tilt * self.mean_cells + tilt**2 * self.lasting_variance / 2) / self.period_ps


@dataclass(frozen=True, eq=False)
class TraceFrames(Frames):
    """The frames of a trace, over and over."""

    sizes: NDArray[np.int64]

    @cached_property
    def cells(self) -> NDArray[np.float64]:
        """The sizes, scaled."""
        return self.sizes * (self.mean_cells / self.sizes.mean())

    @cached_property
    def lasting_variance(self) -> float:
        return _lasting_variance(self.cells)


@dataclass(frozen=True, eq=False)
class ModelFrames(Frames):
    """Frames of the AR(1) model or, if `discrete`, of the DAR(1) model."""

    variation: float
    correlation: float
    discrete: bool

    @property
    def lasting_variance(self) -> float:
        variance = (self.variation * self.mean_cells) ** 2
        return variance * (1 + self.correlation) / (1 - self.correlation)


@dataclass(frozen=True, eq=False)
class Cycle:
    """The same cells in every period: constant rate, or a copy of a measured flow."""

    sent_ps: NDArray[np.int64]
    """In order, and less than a period from first to last."""
    clp: NDArray[np.uint8]
    period_ps: int

    @property
    def mean_rate(self) -> float:
        return len(self.sent_ps) / self.period_ps

    @cached_property
    def _variance_rate(self) -> float:
        blocks = min(_BLOCKS_IN_A_CYCLE, len(self.sent_ps))
        cells = np.histogram(self.sent_ps % self.period_ps, blocks, (0, self.period_ps))[0]
        return _lasting_variance(cells.astype(float)) * blocks / self.period_ps

    def log_growth(self, tilt: float) -> float:
        """To second order, over the part of a period in which it varies most."""
        return tilt * self.mean_rate + tilt**2 * self._variance_rate / 2


Law = Modulated | Frames | Cycle


def _lasting_variance(cells: NDArray[np.float64]) -> float:
    """The greatest variance for each term among the sums of 1, 2, 4, … successive terms."""
    terms, most = 1, float(cells.var())
    while len(cells) >= 2 * _FEWEST_BLOCKS:
        terms, cells = 2 * terms, cells[:-1:2] + cells[1::2]
        most = max(most, float(cells.var()) / terms)
    return most
