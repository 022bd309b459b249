"""The classical arrival processes: Poisson, constant rate, on-off and Markov-modulated Poisson."""

from bisect import bisect_right
from collections.abc import Iterator
from typing import Annotated, Literal, Self

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, PlainSerializer, WithJsonSchema, model_validator

from netsim.cell import END_OF_TIME_PS, interval_ps
from netsim.traffic.poisson import poisson_times
from netsim.traffic.source import DEFAULT_LOAD, Emitter, Model, Phase, SourceContext
from netsim.traffic.trains import Trains, cell_times
from netsim.units import (
    CELL_BITS,
    MAX_RATE_BPS,
    MAX_TIME_PS,
    PS_PER_SECOND,
    Probability,
    Rate,
    Time,
    format_rate,
    format_time,
    parse_rate,
)

_PERIODS = 256
"""How many periods, or visits to a state, are drawn at once."""

_Times = Iterator[NDArray[np.int64]]


class Poisson(Model):
    """Cells that arrive independently of one another."""

    kind: Literal["poisson"] = "poisson"

    def prepare(self, context: SourceContext) -> Emitter:
        mean_bps, cells = self.mean_bps(context.line_bps), context.chunk_cells
        return self._emitter(
            mean_bps,
            context,
            lambda random: poisson_times(random, mean_bps, cells, context.end_ps),
        )


class Cbr(Model):
    """Evenly spaced cells."""

    kind: Literal["cbr"] = "cbr"
    phase: Phase = Field(default="random", validate_default=True)
    """When each copy sends its first cell. `random` draws it within one cell interval."""

    def prepare(self, context: SourceContext) -> Emitter:
        mean_bps = self.mean_bps(context.line_bps)

        def times(random: Generator) -> _Times:
            gap_ps = min(max(interval_ps(mean_bps), 1), END_OF_TIME_PS)
            start_ps = int(random.random() * gap_ps) if self.phase is None else self.phase
            train = Trains(*np.array([[start_ps], [gap_ps], [END_OF_TIME_PS]], np.int64))
            return cell_times([train], context.chunk_cells, context.end_ps)

        return self._emitter(mean_bps, context, times)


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
        if self.on * 10 < interval_ps(peak_bps):
            raise ValueError(
                f"an on period of {format_time(self.on)} holds under a tenth of a cell at "
                f"{format_rate(peak_bps)}; raise on or peak"
            )

    def prepare(self, context: SourceContext) -> Emitter:
        line_bps, end_ps = context.line_bps, context.end_ps
        return self._emitter(
            self.mean_bps(line_bps),
            context,
            lambda random: cell_times(self._trains(random, line_bps), context.chunk_cells, end_ps),
        )

    def _trains(self, random: Generator, line_bps: float) -> Iterator[Trains]:
        """The cell clock runs only while the source is on, so short periods lose no traffic."""
        gap_ps = interval_ps(self.peak_bps(line_bps))
        now_ps, wait_ps = 0, int(random.random() * gap_ps)
        for periods_ps in self._periods(random, self.off_ps(line_bps)):
            # The clock stops at the longest run, so that a heavy tail cannot overflow it.
            edges_ps = now_ps + np.minimum(np.cumsum(periods_ps), MAX_TIME_PS).astype(np.int64)
            start_ps, on_ps = edges_ps[::2], edges_ps[1::2] - edges_ps[::2]
            on_so_far_ps = np.concatenate(([0], np.cumsum(on_ps))) - wait_ps
            waits_ps, sent = -on_so_far_ps % gap_ps, -(-on_so_far_ps // gap_ps)
            yield Trains(start_ps + waits_ps[:-1], np.full_like(on_ps, gap_ps), np.diff(sent))
            now_ps, wait_ps = edges_ps[-1], waits_ps[-1]

    def _periods(self, random: Generator, off_ps: float) -> Iterator[NDArray[np.float64]]:
        """Off and on periods in turn, the first pair caught at a random moment."""
        means_ps = np.array([off_ps, self.on], float)
        starts_on = random.random() < self.on / means_ps.sum()
        rest = self._rest_of_period(random)
        yield means_ps * ([0, rest] if starts_on else [rest, self._lengths(random, 1)[0]])
        while True:
            yield np.tile(means_ps, _PERIODS) * self._lengths(random, 2 * _PERIODS)

    def _lengths(self, random: Generator, count: int) -> NDArray[np.float64]:
        """Periods of mean 1."""
        if self.periods == "exponential":
            return random.standard_exponential(count)
        return (random.pareto(self.alpha, count) + 1) * (1 - 1 / self.alpha)

    def _rest_of_period(self, random: Generator) -> float:
        """The residual life of a period of mean 1."""
        if self.periods == "exponential":
            return random.standard_exponential()
        shortest, share = 1 - 1 / self.alpha, random.random()
        if share < shortest:
            return share
        return shortest * max(self.alpha * (1 - share), 1e-18 ** (self.alpha - 1)) ** (
            1 / (1 - self.alpha)
        )


_RateOrZero = Annotated[
    float,
    Field(ge=0, le=MAX_RATE_BPS),
    BeforeValidator(parse_rate),
    PlainSerializer(format_rate),
    WithJsonSchema({"type": ["string", "number"], "unit": "rate"}),
]


class Mmpp(Model):
    """Poisson cells whose rate follows a Markov chain."""

    kind: Literal["mmpp"] = "mmpp"
    rates: tuple[_RateOrZero, ...] = Field(
        default=("200 kbit/s", "2 Mbit/s"), validate_default=True, min_length=2, max_length=64
    )
    """The rate in each state. With `load` or `rate`, all are scaled to give that mean."""
    dwell: tuple[Annotated[Time, Field(gt=0)], ...] = Field(
        default=("40 ms", "10 ms"), validate_default=True
    )
    """Mean length of a stay in each state."""
    jumps: tuple[tuple[Probability, ...], ...] | None = None
    """Row i: the chance of each next state after state i. By default, all others are equal."""

    @model_validator(mode="after")
    def _check_chain(self) -> Self:
        states = len(self.rates)
        if len(self.dwell) != states:
            raise ValueError(f"there are {states} rates, so dwell needs {states} times")
        if not any(self.rates):
            raise ValueError("all rates are zero; raise one of them")
        if self.jumps is not None and [len(row) for row in self.jumps] != [states] * states:
            raise ValueError(f"jumps needs {states} rows of {states} probabilities")
        jumps = self._jump_matrix()
        if not np.allclose(jumps.sum(axis=1), 1):
            raise ValueError("each row of jumps must add up to 1")
        if not np.linalg.matrix_power((jumps > 0) | np.eye(states, dtype=bool), states).all():
            raise ValueError("jumps must let every state be reached from every other")
        return self

    def _jump_matrix(self) -> NDArray[np.float64]:
        states = len(self.rates)
        return np.array(self.jumps) if self.jumps else (1 - np.eye(states)) / (states - 1)

    def _time_shares(self) -> NDArray[np.float64]:
        balance = self._jump_matrix().T - np.eye(len(self.rates)) + 1
        times = np.linalg.solve(balance, np.ones(len(self.rates))) * self.dwell
        return times / times.sum()

    def mean_bps(self, line_bps: float) -> float:
        return self._mean_bps_given(float(self._time_shares() @ self.rates), line_bps)

    def check_line(self, line_bps: float) -> None:
        stay_ps = 1 / (self._time_shares() / self.dwell).sum()
        if 0 < stay_ps * self.mean_bps(line_bps) < CELL_BITS * PS_PER_SECOND / 1000:
            raise ValueError("it changes state over 1000 times a cell; raise dwell or the rates")

    def prepare(self, context: SourceContext) -> Emitter:
        mean_bps = self.mean_bps(context.line_bps)
        scale = mean_bps / (self._time_shares() @ self.rates) / (CELL_BITS * PS_PER_SECOND)
        cells_per_ps, dwell_ps = np.array(self.rates) * scale, np.array(self.dwell)

        def times(random: Generator) -> _Times:
            """A Poisson process of rate 1, on a clock that runs at the rate of the state."""
            now_ps = 0
            for states in self._states(random):
                stays_ps = random.exponential(dwell_ps[states])
                edges_ps = np.concatenate(([0], np.cumsum(stays_ps)))
                edges_ps = np.minimum(edges_ps, context.end_ps - now_ps)
                expected = np.cumsum(np.diff(edges_ps, prepend=0) * [0, *cells_per_ps[states]])
                (cell_random,) = random.spawn(1)  # how far it reads ahead must change nothing
                for points in _unit_poisson(cell_random, expected[-1], context.chunk_cells):
                    yield now_ps + np.interp(points, expected, edges_ps).astype(np.int64)
                now_ps += int(edges_ps[-1])
                if now_ps >= context.end_ps:
                    return

        return self._emitter(mean_bps, context, times)

    def _states(self, random: Generator) -> Iterator[list[int]]:
        """The states that the chain visits, from a stationary start."""
        bounds = np.cumsum(self._jump_matrix(), axis=1)[:, :-1].tolist()
        state = bisect_right(np.cumsum(self._time_shares())[:-1].tolist(), random.random())
        while True:
            states = []
            for draw in random.random(_PERIODS).tolist():
                states.append(state)
                state = bisect_right(bounds[state], draw)
            yield states


def _unit_poisson(random: Generator, length: float, most: int) -> Iterator[NDArray[np.float64]]:
    """The points of a Poisson process of rate 1 within ``length``, at most ``most`` at once."""
    reached = 0.0
    while reached < length:
        gaps = random.standard_exponential(min(int(length) + 16, most))
        gaps[0] += reached
        points = np.cumsum(gaps)
        reached = points[-1]
        yield points[points < length]
