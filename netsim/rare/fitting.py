"""The tilt at which given numbers of cells become typical, found from pilot paths."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from netsim.rare.sources import make_sampler
from netsim.rare.sources.cycle import phase_table
from netsim.rare.tilt import Floats, Tilt, log_sum
from netsim.traffic.laws import Cycle, Law

_MOST_ROUNDS = 30
_LONGEST_STEP = 2.0
_MOST_TILT = 30.0
_CLOSE_ENOUGH = 0.3
_RIDGE = 1e-3 * np.eye(2)
"""Keeps the covariance regular where a count cannot vary."""
_FEWEST_EFFECTIVE_PATHS = 20
_PILOT_STEPS = 10**6
_PATHS_FOR_EACH_COPY = {True: 10, False: 40}
"""For an exact sampler and for one whose weights vary. The errors of all copies add up."""


class Group(NamedTuple):
    """Independent copies of one source."""

    law: Law
    copies: int
    watched: bool
    """Whether its cells are among those whose loss ratio is asked for."""


class Fit(NamedTuple):
    """A tilt, and what it does to the two counts of cells."""

    tilt: Tilt
    log_mgf: float
    """log E[exp(tilts · counts)]."""
    exponent: float
    """Chernoff's: the counts reach their levels with a chance of at most exp(−exponent)."""
    shortfall: Floats
    """The levels less the tilted means."""
    covariance: Floats
    noise: tuple[float, ...]
    """For each group, the relative variance of its paths' weights, times its copies."""
    reliable: bool


def fit_tilt(
    groups: Sequence[Group], guess: Tilt, levels: Floats, enough: float, random: Generator
) -> Fit:
    """Newton's method with a line search. It stops early at an exponent of ``enough``."""

    def measure(tilts: Floats) -> Fit:
        return _measure(groups, Tilt(guess.first_ps, guess.second_ps, *tilts), levels, random)

    best = measure(guess.tilts)
    while (not best.reliable or best.exponent < -1) and best.tilt.tilts.any():
        best = measure(best.tilt.tilts / 4 * (best.tilt.tilts.max() > 1e-9))
    step = _newton_step(best)
    for _ in range(_MOST_ROUNDS):
        slope = float(step @ best.shortfall)
        if best.exponent > enough or not step.any() or _is_close(best):
            break
        trial = measure(best.tilt.tilts + step)
        overshot = step @ trial.shortfall < -slope or trial.exponent < best.exponent - 1
        if overshot or not trial.reliable:
            step = step / 2
        else:
            best, step = trial, _newton_step(trial)
    out_of_reach = (best.tilt.tilts == _MOST_TILT) & (best.shortfall > 0)
    return best._replace(exponent=max(best.exponent, 2 * enough)) if out_of_reach.any() else best


def _is_close(fit: Fit) -> bool:
    """The squared distance from the tilted means to the levels is small, in standard deviations."""
    free = (fit.shortfall > 0) | (fit.tilt.tilts > 0)
    shortfall, covariance = fit.shortfall[free], (fit.covariance + _RIDGE)[free][:, free]
    return bool(shortfall @ np.linalg.solve(covariance, shortfall) < _CLOSE_ENOUGH)


def _newton_step(fit: Fit) -> Floats:
    """A level that is passed without help keeps a tilt of zero."""
    tilts, step = fit.tilt.tilts, np.zeros(2)
    free = (fit.shortfall > 0) | (tilts > 0)
    curvature = fit.covariance + _RIDGE
    step[free] = np.linalg.solve(curvature[free][:, free], fit.shortfall[free])
    if (tilts + step < 0).any():
        dropped = int((tilts + step).argmin())
        step[dropped], kept = -tilts[dropped], 1 - dropped
        wanted = fit.shortfall[kept] - curvature[kept, dropped] * step[dropped]
        step[kept] = wanted / curvature[kept, kept]
    longest = min(_LONGEST_STEP, 3 * tilts.max() or np.inf)
    step *= longest / max(np.abs(step).max(), longest)
    return np.clip(tilts + step, 0, _MOST_TILT) - tilts


def _measure(groups: Sequence[Group], tilt: Tilt, levels: Floats, random: Generator) -> Fit:
    log_mgf, mean, covariance, noise, reliable = 0.0, np.zeros(2), np.zeros((2, 2)), [], True
    for law, copies, _ in groups:
        log_weights, counts = _pilot_paths(law, copies, tilt, random)
        log_weights = log_weights + counts @ tilt.tilts
        log_total = float(log_sum(log_weights))
        shares = np.exp(log_weights - log_total)
        centre = shares @ counts
        log_mgf, mean = log_mgf + copies * log_total, mean + copies * centre
        covariance += copies * ((counts - centre).T * shares) @ (counts - centre)
        effective = len(shares) if isinstance(law, Cycle) else 1 / float(shares @ shares)
        noise.append(copies * (len(shares) / effective - 1))
        reliable &= isinstance(law, Cycle) or effective >= _FEWEST_EFFECTIVE_PATHS
    exponent = float(tilt.tilts @ levels) - log_mgf
    return Fit(tilt, log_mgf, exponent, levels - mean, covariance, tuple(noise), reliable)


def _pilot_paths(law: Law, copies: int, tilt: Tilt, random: Generator) -> tuple[Floats, Floats]:
    """The log of the probability that each path stands for, and its counts."""
    if isinstance(law, Cycle):
        _, lengths_ps, counts = phase_table(law, tilt.edges_ps)
        return np.log(lengths_ps / law.period_ps), counts
    sampler = make_sampler(law, tilt, tilt.span_ps)
    wanted = max(_PATHS_FOR_EACH_COPY[sampler.exact] * copies, 200 if sampler.exact else 1000)
    count = max(min(wanted, int(_PILOT_STEPS / sampler.steps)), 5 * _FEWEST_EFFECTIVE_PATHS)
    paths = sampler.draw(random, count)
    return paths.log_weights - np.log(count), paths.counts
