"""The MMPP/D/1/K queue, solved exactly from the chain at departures. K counts the cell in service.

Time is in service times. Levels are eliminated from the top down, which adds and multiplies only
probabilities, so tiny loss ratios keep their digits.
"""

import math
from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Matrices = NDArray[np.float64]


class Chain(NamedTuple):
    """The rate of cells in each state, and the generator of the jumps between states."""

    rates: NDArray[np.float64]
    generator: NDArray[np.float64]


def mmpp_loss(rates: ArrayLike, generator: ArrayLike, buffer: int) -> float:
    """The loss ratio under tail drop. ``rates`` and ``generator`` are for one service time."""
    rates, generator = np.asarray(rates, float), np.asarray(generator, float)
    if generator.shape != rates.shape * 2 or rates.min() < 0 or not rates.any() or buffer < 1:
        raise ValueError("it takes a rate and a row of the generator for each state, and a buffer")
    arrivals = _arrivals_in_a_service(rates, generator)
    idle = np.linalg.solve(np.diag(rates) - generator, np.diag(rates))
    starts = _left_behind(arrivals, idle, buffer)
    starts[0] = starts[0] @ idle
    room = buffer - np.maximum(np.arange(buffer), 1)
    excess = np.maximum(np.arange(len(arrivals)) - room[:, None], 0)
    lost = float((starts * (excess @ arrivals.sum(axis=2))).sum() / starts.sum())
    return lost / (1 + lost)


def superpose(sources: Sequence[tuple[Chain, int]]) -> Chain:
    """The one chain of independent sources, each with its number of copies."""
    rates, generator = np.zeros(1), np.zeros((1, 1))
    for source, copies in sources:
        more = _copies(source, copies)
        generator = np.kron(generator, np.eye(len(more.rates))) + np.kron(
            np.eye(len(rates)), more.generator
        )
        rates = np.add.outer(rates, more.rates).ravel()
    return Chain(rates, generator)


def _copies(source: Chain, copies: int) -> Chain:
    """A state says how many copies are in each state of the source."""
    phases = range(len(source.rates))
    states = {state: n for n, state in enumerate(combinations_with_replacement(phases, copies))}
    generator = np.zeros((len(states), len(states)))
    for state, row in states.items():
        for phase in set(state):
            others = state[: state.index(phase)] + state[state.index(phase) + 1 :]
            for to in phases:
                column = states[tuple(sorted((*others, to)))]
                generator[row, column] += state.count(phase) * source.generator[phase, to]
    return Chain(np.array([source.rates[list(state)].sum() for state in states]), generator)


def _arrivals_in_a_service(rates: NDArray[np.float64], generator: _Matrices) -> _Matrices:
    """[n, i, j]: the chance of n arrivals and of state j at the end, from i. By uniformisation."""
    clock, peak = float((rates - generator.diagonal()).max()), float(rates.max())
    quiet = np.eye(len(rates)) + (generator - np.diag(rates)) / clock
    after_ticks = np.zeros((int(peak + 10 * math.sqrt(peak) + 25), *generator.shape))
    after_ticks[0] = np.eye(len(rates))
    total = np.zeros_like(after_ticks)
    for ticks in range(int(clock + 10 * math.sqrt(clock) + 25)):
        total += math.exp(ticks * math.log(clock) - clock - math.lgamma(ticks + 1)) * after_ticks
        arriving = after_ticks[:-1] * (rates / clock)
        after_ticks = after_ticks @ quiet
        after_ticks[1:] += arriving
    return total


def _left_behind(arrivals: _Matrices, idle: _Matrices, buffer: int) -> _Matrices:
    """The odds of each number of cells and each state that a departure leaves behind."""
    most, states, _ = arrivals.shape
    # reach[k, n]: a service that n arrivals would end at level k ends there, or comes down to it.
    reach = np.empty((buffer, most, states, states))
    reach[-1] = np.cumsum(arrivals[::-1], axis=0)[::-1]
    visits = np.empty((buffer, states, states))
    for level in range(buffer - 1, 0, -1):
        visits[level] = _visits(reach[level, 1], arrivals[0].sum(axis=1))
        reach[level - 1] = arrivals
        reach[level - 1, :-1] += reach[level, 1:] @ (visits[level] @ arrivals[0])
    odds = np.zeros((buffer, states))
    odds[0] = _stationary(idle @ reach[0, 0])
    for level in range(1, buffer):
        below = np.arange(max(level + 2 - most, 1), level)
        entering = np.einsum("ki,kij->j", odds[below], reach[level, level + 1 - below])
        if level < most:
            entering += odds[0] @ idle @ reach[level, level]
        odds[level] = entering @ visits[level]
        odds /= max(odds[level].sum(), 1)  # in overload they grow without bound
    return odds


def _visits(staying: _Matrices, leaving: NDArray[np.float64]) -> _Matrices:
    """(I − staying)⁻¹, with a diagonal made from the other entries, so that nothing cancels."""
    moves = staying - np.diag(staying.diagonal())
    return np.linalg.inv(np.diag(moves.sum(axis=1) + leaving) - moves)


def _stationary(chain: _Matrices) -> NDArray[np.float64]:
    """By the state reduction of Grassmann, Taksar and Heyman (1985)."""
    chain, odds = chain.copy(), np.ones(len(chain))
    for last in range(len(chain) - 1, 0, -1):
        chain[:last, last] /= max(chain[last, :last].sum(), np.finfo(float).tiny)
        chain[:last, :last] += np.outer(chain[:last, last], chain[last, :last])
    for state in range(1, len(chain)):
        odds[state] = odds[:state] @ chain[:state, state]
        odds[: state + 1] /= odds[: state + 1].max()
    return odds / odds.sum()
