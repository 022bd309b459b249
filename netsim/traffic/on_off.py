"""On-off traffic."""

from typing import Annotated, Literal

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from pydantic import Field

from netsim.cell import interval_ps
from netsim.compiled import kernel
from netsim.traffic.laws import Modulated
from netsim.traffic.source import DEFAULT_LOAD, SILENCE, Model, PreparedSource, SourceContext
from netsim.traffic.trains import CELLS, GAP_PS, START_PS, Trains
from netsim.units import MAX_TIME_PS, Rate, Time, format_rate, format_time

_PERIODS = 256
"""The on periods of one block, within which times add up as floats. The first is one alone."""
_MOST_BLOCKS = 4


class OnOff(Model):
    """Cells at the peak rate during on periods, and none between them."""

    kind: Literal["onoff"] = "onoff"
    peak: Rate | None = None
    """The rate while it is on. By default, the hop's rate."""
    on: Annotated[Time, Field(gt=0)] = Field(default="10 ms", validate_default=True)
    """Mean length of an on period."""
    off: Time | None = None
    """Mean length of an off period, instead of `load` or `rate`."""
    periods: Literal["exponential", "pareto"] = "exponential"
    """The distribution of both periods. Pareto periods make the traffic long-range dependent."""
    alpha: float = Field(default=1.5, ge=1.01, le=100)
    """Shape of the Pareto distribution. Below 2, the Hurst parameter is (3 − alpha) / 2."""

    def peak_bps(self, line_bps: float) -> float:
        return self.peak or line_bps

    def mean_bps(self, line_bps: float) -> float:
        peak_bps = self.peak_bps(line_bps)
        if self.off is not None:
            return peak_bps * self.on / (self.on + self.off)
        return self._mean_bps_given(DEFAULT_LOAD * min(peak_bps, line_bps), line_bps)

    def off_ps(self, line_bps: float) -> float:
        """The mean length of an off period."""
        return self.on * (self.peak_bps(line_bps) / self.mean_bps(line_bps) - 1)

    def check_line(self, line_bps: float) -> None:
        peak_bps, mean_bps = self.peak_bps(line_bps), self.mean_bps(line_bps)
        if self.off is not None and (self.load is not None or self.rate is not None):
            raise ValueError("off already fixes the mean rate; leave out off, or load and rate")
        if mean_bps > peak_bps:
            raise ValueError(
                f"its mean rate ({format_rate(mean_bps)}) is above its peak "
                f"({format_rate(peak_bps)}); raise peak, or share the load with count"
            )
        if self.on * 10 < interval_ps(peak_bps, self.size):
            raise ValueError(
                f"an on period of {format_time(self.on)} holds under a tenth of a cell at "
                f"{format_rate(peak_bps)}; raise on or peak"
            )

    def prepare(self, context: SourceContext) -> PreparedSource:
        line_bps, chunk_cells = context.line_bps, context.chunk_cells
        mean_bps = self.mean_bps(line_bps)
        if not mean_bps:
            return SILENCE
        gap_ps, off_ps = interval_ps(self.peak_bps(line_bps), self.size), self.off_ps(line_bps)
        blocks = min(max(chunk_cells * gap_ps // (_PERIODS * self.on), 1), _MOST_BLOCKS)
        return self._prepared_trains(
            (mean_bps, self.peak_bps(line_bps)),
            context,
            lambda random: _OnPeriods(self, random, gap_ps, off_ps, blocks),
            self._law(line_bps),
            mean_cells=self.on / gap_ps,
        )

    def _law(self, line_bps: float) -> Modulated | None:
        if self.periods != "exponential":
            return None
        if (off_ps := self.off_ps(line_bps)) <= 0:
            return Modulated.steady(self.peak_bps(line_bps), evenly=True, clp=self.clp)
        rates = np.array([0, 1 / interval_ps(self.peak_bps(line_bps))])
        dwell_ps = np.array([off_ps, self.on], float)
        generator = np.array([[-1, 1], [1, -1]]) / dwell_ps[:, None]
        return Modulated(rates, generator, dwell_ps / dwell_ps.sum(), True, self.clp)

    def lengths(self, random: Generator, count: int) -> NDArray[np.float64]:
        """Periods of mean 1."""
        if self.periods == "exponential":
            return random.standard_exponential(count)
        return (random.pareto(self.alpha, count) + 1) * (1 - 1 / self.alpha)

    def rest_of_period(self, random: Generator) -> float:
        """The residual life of a period of mean 1."""
        if self.periods == "exponential":
            return random.standard_exponential()
        shortest, share = 1 - 1 / self.alpha, random.random()
        if share < shortest:
            return share
        return shortest * max(self.alpha * (1 - share), 1e-18 ** (self.alpha - 1)) ** (
            1 / (1 - self.alpha)
        )


class _OnPeriods:
    """One copy's on periods, each a train of cells."""

    def __init__(
        self, source: OnOff, random: Generator, gap_ps: int, off_ps: float, blocks: int
    ) -> None:
        self._source, self._random, self._blocks = source, random, blocks
        self._gap_ps, self._off_ps = gap_ps, float(off_ps)
        self._now_ps, self._wait_ps = 0, int(random.random() * gap_ps)
        self._begun = False

    def next_trains(self) -> Trains:
        lengths = self._next_lengths()
        trains = np.empty((len(lengths) // 2, 3), np.int64)
        times = (self._off_ps, float(self._source.on), self._gap_ps, self._now_ps, self._wait_ps)
        self._now_ps, self._wait_ps = _make_trains(lengths, *times, trains)
        return trains

    def _next_lengths(self) -> NDArray[np.float64]:
        """Off and on periods of mean 1 in turn, the first pair caught at a random moment."""
        source, random, count = self._source, self._random, 2 * _PERIODS * self._blocks
        if self._begun:
            return source.lengths(random, count)
        self._begun = True
        starts_on = random.random() < source.on / (self._off_ps + source.on)
        rest = source.rest_of_period(random)
        if starts_on:
            return np.concatenate(([0, rest], source.lengths(random, count)))
        return np.concatenate(([rest], source.lengths(random, count + 1)))


@kernel
def _make_trains(
    lengths: NDArray[np.float64],
    off_ps: float,
    on_ps: float,
    gap_ps: int,
    now_ps: int,
    wait_ps: int,
    trains: Trains,
) -> tuple[int, int]:
    """The cell clock runs only while the source is on, so short periods lose no traffic.

    Returns when the last period ends, and the time on that is left until the next cell.
    """
    for end in range(len(trains) % _PERIODS, len(trains) + 1, _PERIODS):
        origin_ps, elapsed_ps = now_ps, 0.0
        for period in range(max(end - _PERIODS, 0), end):
            # The clock stops at the longest run, so that a heavy tail cannot overflow it.
            elapsed_ps += off_ps * lengths[2 * period]
            start_ps = origin_ps + int(min(elapsed_ps, MAX_TIME_PS))
            elapsed_ps += on_ps * lengths[2 * period + 1]
            now_ps = origin_ps + int(min(elapsed_ps, MAX_TIME_PS))
            beyond_ps = now_ps - start_ps - wait_ps
            cells = (beyond_ps + gap_ps - 1) // gap_ps
            trains[period, START_PS], trains[period, GAP_PS] = start_ps + wait_ps, gap_ps
            trains[period, CELLS], wait_ps = cells, cells * gap_ps - beyond_ps
    return now_ps, wait_ps
