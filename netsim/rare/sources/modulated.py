"""A Markov-modulated source under a tilt: Doob's h-transform of its chain, by uniformisation.

Over a span t, the tilt turns the generator Q into G = Q + diag(gain × rates). With M = G + Ω·I,
which has no negative entry, exp(G t)·h = exp(−Ω t) Σ (M t)^k·h / k!. So a path is drawn as a
number of steps k, at uniform times, each of which looks ahead to the steps that are left.
"""

import math
from functools import partial

import numpy as np
from numpy.random import Generator

from netsim.compiled import kernel
from netsim.rare.sources.trains import Trains, cell_times
from netsim.rare.tilt import Choices, Floats, Integers, Paths, Tilt, tilt_of_volume
from netsim.traffic.laws import Modulated

_NEVER = 1e-300


class _Span:
    """The chain over a time with one tilt, given the log of the h at its end."""

    def __init__(
        self, law: Modulated, start_ps: int, end_ps: int, tilt: float, log_h: Floats
    ) -> None:
        self.start_ps, self.length_ps, self.tilt = start_ps, end_ps - start_ps, tilt
        peak_cells = law.rates.max() * self.length_ps
        self.gain = tilt_of_volume(peak_cells, tilt) if law.evenly else math.expm1(tilt)
        tilted = (law.generator + np.diag(self.gain * law.rates)) * self.length_ps
        uniform_rate = -tilted.diagonal().min()
        self.step = tilted + uniform_rate * np.eye(len(tilted))
        self.steps = float(self.step.sum(axis=1).max())
        most = int(self.steps + 8 * math.sqrt(self.steps) + 40) if self.steps else 0
        self.ahead, log_scales = np.empty((most + 1, len(tilted))), np.empty(most + 1)
        self.ahead[0], log_scales[0] = np.exp(log_h - log_h.max()), log_h.max() - uniform_rate
        _look_ahead(self.step, self.ahead, log_scales)
        self.step_counts = Choices(np.log(np.maximum(self.ahead.T, _NEVER)) + log_scales)

    def stays(self, random: Generator, states: Integers) -> tuple[Integers, ...]:
        """How many stays each path has, and their states, starts and lengths. Moves ``states``."""
        steps = self.step_counts.at(states, random.random(len(states)))
        size = int(steps.sum()) + len(steps)
        draws = (random.standard_exponential(size), random.random(size))
        counts, stays = np.empty_like(steps), np.empty((3, size), np.int64)
        times = (self.start_ps, self.length_ps)
        used = _walk(self.step, self.ahead, steps, *draws, *times, states, counts, stays)
        return counts, *stays[:, :used]


class ModulatedSampler:
    """Exact for Poisson cells. Of an on-off source it tilts the time on, but not the clock."""

    def __init__(self, law: Modulated, tilt: Tilt, window_ps: int) -> None:
        self._law, self.exact = law, not law.evenly
        self._spans: dict[int, _Span] = {}
        edges_ps = (-window_ps, *tilt.edges_ps)
        tilts, log_h = (0.0, tilt.first, tilt.second * (law.clp == 0)), np.zeros(len(law.rates))
        for index in (2, 1, 0):
            if edges_ps[index] < edges_ps[index + 1]:
                span = _Span(law, edges_ps[index], edges_ps[index + 1], tilts[index], log_h)
                self._spans[index], log_h = span, span.step_counts.log_totals
        self._starts = Choices((np.log(law.shares) + log_h)[None])
        self.steps = sum(span.steps + 1 for span in self._spans.values())

    def draw(self, random: Generator, paths: int) -> Paths:
        law, states = self._law, self._starts.at(0, random.random(paths))
        log_weights, counts = np.full(paths, self._starts.log_totals[0]), np.zeros((3, paths))
        gap_ps = round(1 / law.rates.max())
        wait_ps, parts = (random.random(paths) * gap_ps).astype(np.int64), []
        for index, span in sorted(self._spans.items()):
            stays, state, start_ps, length_ps = span.stays(random, states)
            firsts, mean_cells = np.cumsum(stays) - stays, law.rates[state] * length_ps
            if law.evenly:
                trains = _clocked(stays, start_ps, length_ps * (mean_cells > 0), gap_ps, wait_ps)
                log_weights -= span.gain * np.add.reduceat(mean_cells, firsts)
            else:
                cells = random.poisson(mean_cells * math.exp(span.tilt))
                trains = Trains(stays, start_ps, cells, length_ps)
                log_weights -= span.tilt * np.add.reduceat(cells, firsts)
            counts[index] = np.add.reduceat(trains.cells, firsts)
            parts.append(trains)
        counts[2] *= law.clp == 0
        times = partial(cell_times, parts, None if law.evenly else random)
        return Paths(log_weights, counts[1:].T, lambda *which: (times(*which), law.clp))


def _clocked(
    stays: Integers, start_ps: Integers, on_ps: Integers, gap_ps: int, wait_ps: Integers
) -> Trains:
    """The clock runs only while the source is on. Moves each path's ``wait_ps`` on."""
    firsts = np.cumsum(stays) - stays
    before_ps = np.cumsum(on_ps % gap_ps) - on_ps % gap_ps
    waits_ps = (np.repeat(wait_ps + before_ps[firsts], stays) - before_ps) % gap_ps
    wait_ps[:] = (wait_ps - np.add.reduceat(on_ps, firsts)) % gap_ps
    cells = -((waits_ps - on_ps) // gap_ps)
    return Trains(stays, start_ps + waits_ps, cells, np.full_like(cells, gap_ps))


@kernel
def _look_ahead(step: Floats, ahead: Floats, log_scales: Floats) -> None:
    """Row k becomes step^k·h / k!, as a vector that adds up to 1 and the log of its scale."""
    for k in range(1, len(ahead)):
        total = 0.0
        for state in range(len(step)):
            ahead[k, state] = 0
            for to in range(len(step)):
                ahead[k, state] += step[state, to] * ahead[k - 1, to]
            total += ahead[k, state]
        for state in range(len(step)):
            ahead[k, state] /= total
        log_scales[k] = log_scales[k - 1] + math.log(total / k)


@kernel
def _walk(
    step: Floats,
    ahead: Floats,
    steps: Integers,
    spacings: Floats,
    uniforms: Floats,
    start_ps: int,
    length_ps: int,
    states: Integers,
    counts: Integers,
    stays: Integers,
) -> int:
    """Fills the rows of ``stays`` with state, start and length, and says how many there are."""
    used = draw = 0
    for path in range(len(states)):
        total = passed = 0.0
        for index in range(draw, draw + steps[path] + 1):
            total += spacings[index]
        state, since_ps, first = states[path], 0, used
        for left in range(steps[path], -1, -1):
            passed += spacings[draw]
            following = _next_state(step[state], ahead[left - 1], uniforms[draw]) if left else -1
            draw += 1
            if following != state:
                now_ps = min(int(length_ps * passed / total), length_ps) if left else length_ps
                stays[0, used], stays[1, used] = state, start_ps + since_ps
                stays[2, used], since_ps = now_ps - since_ps, now_ps
                states[path], state, used = state, following, used + 1
        counts[path] = used - first
    return used


@kernel
def _next_state(step: Floats, ahead: Floats, uniform: float) -> int:
    total = 0.0
    for state in range(len(step)):
        total += step[state] * ahead[state]
    total *= uniform
    for state in range(len(step) - 1):
        total -= step[state] * ahead[state]
        if total < 0:
            return state
    return len(step) - 1
