"""The Markov-modulated Poisson process."""

from bisect import bisect_right
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from pydantic import Field, model_validator

from netsim.traffic.laws import Modulated
from netsim.traffic.source import Model, PreparedSource, SourceContext
from netsim.units import PS_PER_SECOND, Probability, RateOrZero, Time

_STAYS = 256
"""How many visits to a state are drawn at once."""


class Mmpp(Model):
    """Poisson cells whose rate follows a Markov chain."""

    kind: Literal["mmpp"] = "mmpp"
    rates: tuple[RateOrZero, ...] = Field(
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
        if 0 < stay_ps * self.mean_bps(line_bps) < 8 * self.size * PS_PER_SECOND / 1000:
            raise ValueError("it changes state over 1000 times a cell; raise dwell or the rates")

    def prepare(self, context: SourceContext) -> PreparedSource:
        mean_bps, shares = self.mean_bps(context.line_bps), self._time_shares()
        scale = mean_bps / (shares @ self.rates) / (8 * self.size * PS_PER_SECOND)
        chain = _Chain(
            np.array(self.rates) * scale,
            np.array(self.dwell),
            np.cumsum(shares)[:-1].tolist(),
            np.cumsum(self._jump_matrix(), axis=1)[:, :-1].tolist(),
        )
        generator = (self._jump_matrix() - np.eye(len(shares))) / chain.dwell_ps[:, None]
        return self._prepared(
            mean_bps,
            context,
            lambda random, horizon_ps: _MmppTimes(chain, random, context.chunk_cells, horizon_ps),
            Modulated(chain.cells_per_ps, generator, shares, False, self.clp),
        )


class _Chain(NamedTuple):
    cells_per_ps: NDArray[np.float64]
    dwell_ps: NDArray[np.int64]
    first_state: list[float]
    """The cumulative chances of a stationary start."""
    next_state: list[list[float]]
    """For each state, the cumulative chances of the next."""


class _MmppTimes:
    """A Poisson process of rate 1, on a clock that runs at the rate of the state."""

    def __init__(self, chain: _Chain, random: Generator, chunk_cells: int, horizon_ps: int) -> None:
        self._chain, self._random, self._cell_random = chain, random, random
        self._chunk_cells, self._horizon_ps = chunk_cells, horizon_ps
        self._state = bisect_right(chain.first_state, random.random())
        self._origin_ps, self._reached = 0, 0.0
        self._edges_ps = self._expected = np.zeros(1)
        """Where the present stays meet, after the origin, and the cells expected up to there."""

    def next_times(self) -> NDArray[np.int64] | None:
        while self._reached >= (length := self._expected[-1]):
            if self._origin_ps + int(self._edges_ps[-1]) >= self._horizon_ps:
                return None
            self._draw_stays()
        gaps = self._cell_random.standard_exponential(min(int(length) + 16, self._chunk_cells))
        gaps[0] += self._reached
        points = np.cumsum(gaps)
        self._reached = points[-1]
        times_ps = np.interp(points[points < length], self._expected, self._edges_ps)
        return self._origin_ps + times_ps.astype(np.int64)

    def _draw_stays(self) -> None:
        chain, random, states = self._chain, self._random, []
        for draw in random.random(_STAYS).tolist():
            states.append(self._state)
            self._state = bisect_right(chain.next_state[self._state], draw)
        self._origin_ps += int(self._edges_ps[-1])
        edges_ps = np.concatenate(([0], np.cumsum(random.exponential(chain.dwell_ps[states]))))
        self._edges_ps = np.minimum(edges_ps, self._horizon_ps - self._origin_ps)
        stays_ps = np.diff(self._edges_ps, prepend=0)
        self._expected, self._reached = np.cumsum(stays_ps * [0, *chain.cells_per_ps[states]]), 0.0
        (self._cell_random,) = random.spawn(1)  # how far it reads ahead must change nothing
