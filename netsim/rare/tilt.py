"""An exponential tilt: a path becomes exp(tilt × cells) times as likely, up to a constant.

Time counts from the instant at which losses are measured, so the whole path lies before 0.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


class Tilt(NamedTuple):
    """Two spans in a row, which end at 0. The second may be empty.

    All cells count in the first, which fills the buffer. Only CLP=0 cells count in the second,
    where they have to overflow it without the help of the others.
    """

    first_ps: int
    second_ps: int
    first: float
    second: float

    @property
    def span_ps(self) -> int:
        return self.first_ps + self.second_ps

    @property
    def edges_ps(self) -> tuple[int, int, int]:
        return -self.span_ps, -self.second_ps, 0

    @property
    def tilts(self) -> Floats:
        return np.array([self.first, self.second])


class Paths(NamedTuple):
    """Independent paths of one copy of a source."""

    log_weights: Floats
    """Of the likelihood of each under the source's own law, over that under which it was drawn."""
    counts: Floats
    """For each path, the cells that count in each span of the tilt."""
    cells: Callable[[Integers, Integers], tuple[Integers, NDArray[np.uint8] | int]]
    """The times and CLPs of the cells of chosen paths, each with its 0 moved to a given time."""


class Sampler(Protocol):
    """Draws the paths of one source over a window, under a tilt or something near it."""

    exact: bool
    """Whether it is the very tilt, so that the paths need no resampling."""
    steps: float
    """About how many frames or periods make up a path."""

    def draw(self, random: Generator, paths: int) -> Paths: ...


def log_gain(cells: Floats | float, tilt: float) -> Floats:
    """log E[exp(tilt × count)], for a clock at a random phase that sends ``cells`` on average."""
    whole = np.floor(cells)
    return tilt * whole + np.log1p((cells - whole) * np.expm1(tilt))


def tilt_of_volume(cells: float, tilt: float) -> float:
    """The tilt of such a clock's mean that stands for a tilt of its count, near ``cells``."""
    return float(log_gain(cells, tilt)) / cells if cells else 0.0


def log_sum(logs: Floats, axis: int = -1) -> Floats:
    """The logarithm of a sum of exponentials. scipy's is ten times as slow on small arrays."""
    top = np.maximum(logs.max(axis, keepdims=True), np.finfo(float).min)
    with np.errstate(divide="ignore"):
        return (top + np.log(np.exp(logs - top).sum(axis, keepdims=True))).squeeze(axis)


class Choices:
    """Rows of odds, given as logarithms. Draws a column for each of many rows at once."""

    def __init__(self, log_odds: Floats) -> None:
        rows, self._columns = log_odds.shape
        top = log_odds.max(axis=1, keepdims=True)
        sums = np.cumsum(np.exp(log_odds - top), axis=1)
        self.log_totals: Floats = top[:, 0] + np.log(sums[:, -1])
        self._bounds = (sums / sums[:, -1:] + np.arange(rows)[:, None]).ravel()

    def at(self, rows: Integers | int, shares: Floats) -> Integers:
        """The columns at which the rows have reached those shares of their odds."""
        return self._bounds.searchsorted(rows + shares * (1 - 1e-10), "right") % self._columns


def runs(firsts: Integers, lengths: Integers) -> Integers:
    """The numbers first, first + 1, … of each run, one run after another."""
    ends = np.cumsum(lengths)
    return np.arange(ends[-1] if len(ends) else 0) + np.repeat(firsts + lengths - ends, lengths)
