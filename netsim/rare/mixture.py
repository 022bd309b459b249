"""Windows of traffic from a mixture of tilts, and the weight that undoes it for each.

A window is drawn under one tilt, and weighted by the balance heuristic (Veach and Guibas 1995):

    weight = 1 / Σ share[k] × exp(tilts[k] · counts[k] − log_mgf[k])

A sampler that only comes near its tilt is resampled from a pool of paths. The pool's own estimate
of the mgf then enters the weight, which keeps it unbiased whatever errors the pilot made.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from netsim.rare.fitting import Fit, Group
from netsim.rare.sorting import in_order
from netsim.rare.sources import make_sampler
from netsim.rare.tilt import Choices, Floats, Integers, Sampler, log_sum
from netsim.traffic.laws import Cycle, TraceFrames

LABEL_BITS = 2
WATCHED = 2
"""A cell's key is its time, then this bit, then its CLP."""

_BATCH_CELLS = 40_000
_MOST_WINDOWS = 1024
_MOST_POOL_STEPS = 2 * 10**6
_CELLS_FOR_A_STEP = 3
"""How many cells cost as much as drawing one frame or period."""
_CACHED_ENTRIES = 5 * 10**6
_KEPT = 0.3
"""The part of the first shares that adapting leaves as it is."""
_FLATTENING = 0.8
"""Exponents only hint at how much each span matters, so the shares are spread wider."""


class Batch(NamedTuple):
    """Windows of one tilt, laid one after another with time for the buffer to empty between."""

    keys: Integers
    """Of all their cells, in order."""
    zero_ps: Integers
    """Where each window ends."""
    stride_ps: int
    log_factor: float
    cost: float
    """In cells."""


class Mixture:
    def __init__(
        self, groups: Sequence[Group], fits: Sequence[Fit], window_ps: int, drain_ps: int
    ) -> None:
        self._groups, self._fits, self.window_ps = groups, fits, window_ps
        self._stride_ps = window_ps + drain_ps
        odds = -_FLATTENING * np.array([fit.exponent for fit in fits])
        self._first_shares, self._credit = np.exp(odds - log_sum(odds)), np.zeros(len(fits))
        self._set_shares(self._first_shares)
        self._tilts = np.array([fit.tilt.tilts for fit in fits])
        edges_ps = np.array([fit.tilt.edges_ps for fit in fits])
        self._edges_ps, places = np.unique(edges_ps, return_inverse=True)
        self._edge_places = places.reshape(edges_ps.shape).T
        kept = max(_CACHED_ENTRIES // sum(map(_table_entries, groups)), 1)
        self._samplers = lru_cache(kept)(self._make_samplers)

    def _set_shares(self, shares: Floats) -> None:
        self._choices = Choices(np.log(shares)[None])
        self._log_terms = np.log(shares) - [fit.log_mgf for fit in self._fits]

    def adapt(self) -> None:
        """Draw more from the tilts that account for the losses so far. Any shares are unbiased."""
        if total := self._credit.sum():
            self._set_shares(_KEPT * self._first_shares + (1 - _KEPT) * self._credit / total)

    def _make_samplers(self, index: int) -> list[Sampler]:
        tilt = self._fits[index].tilt
        return [make_sampler(group.law, tilt, self.window_ps) for group in self._groups]

    def draw(self, share: float, random: Generator) -> Batch:
        """A batch under the tilt at that ``share`` of the mixture."""
        index = int(self._choices.at(0, np.array([share]))[0])
        fit, samplers = self._fits[index], self._samplers(index)
        windows, pools = self._sizes(fit, samplers)
        zero_ps = self._stride_ps * np.arange(windows) + self.window_ps
        parts, log_factor, cost = [], -fit.log_mgf, 0.0
        for (_, copies, watched), sampler, pool in zip(self._groups, samplers, pools, strict=True):
            paths = sampler.draw(random, copies * pool)
            log_weights = (paths.log_weights + paths.counts @ fit.tilt.tilts).reshape(copies, pool)
            if sampler.exact:
                chosen, log_means = np.arange(copies * windows), log_weights[:, 0]
            else:
                chosen, log_means = _resample(log_weights, windows, random)
            time_ps, clp = paths.cells(chosen, np.tile(zero_ps, copies))
            parts.append(time_ps << LABEL_BITS | (clp | WATCHED * watched))
            log_factor += float(log_means.sum())
            cost += len(time_ps) + copies * pool * sampler.steps
        keys = in_order(np.concatenate(parts), windows * self._stride_ps << LABEL_BITS)
        return Batch(keys, zero_ps, self._stride_ps, log_factor, cost)

    def _sizes(self, fit: Fit, samplers: Sequence[Sampler]) -> tuple[int, list[int]]:
        """How many windows a batch has, and how many paths the pool of each copy."""
        steps = np.array([g.copies * s.steps for g, s in zip(self._groups, samplers, strict=True)])
        least = np.minimum(2 * np.array(fit.noise), _MOST_POOL_STEPS / steps)
        cells = self.window_ps * sum(group.copies * group.law.mean_rate for group in self._groups)
        budget = max(_BATCH_CELLS, _CELLS_FOR_A_STEP * float(least @ steps))
        windows = math.ceil(budget / (cells + _CELLS_FOR_A_STEP * steps.sum()))
        windows = max(min(windows, _MOST_WINDOWS, 2**60 // self._stride_ps), 1)
        return windows, [
            windows if sampler.exact else max(windows, math.ceil(paths))
            for sampler, paths in zip(samplers, least, strict=True)
        ]

    def weigh(self, batch: Batch, lost: Integers) -> float:
        """The weighted mean of the cells lost in each window."""
        if not len(windows := np.flatnonzero(lost)):
            return 0.0
        times_ps = batch.zero_ps[windows, None] + self._edges_ps
        before = batch.keys.searchsorted(times_ps << LABEL_BITS)
        start, middle, end = self._edge_places
        logs = self._log_terms + self._tilts[:, 0] * (before[:, middle] - before[:, start])
        if self._tilts[:, 1].any():
            high = before - np.append(0, np.cumsum(batch.keys & 1))[before]
            logs += self._tilts[:, 1] * (high[:, end] - high[:, middle])
        log_totals = log_sum(logs)
        weighted = lost[windows] * np.exp(batch.log_factor - log_totals) / len(lost)
        self._credit += weighted @ np.exp(logs - log_totals[:, None])
        return float(weighted.sum())


def _resample(log_weights: Floats, windows: int, random: Generator) -> tuple[Integers, Floats]:
    """For each copy, a path for each window by systematic resampling, and the log mean weight."""
    copies, pool = log_weights.shape
    choices, rows = Choices(log_weights), np.arange(copies)[:, None]
    paths = choices.at(rows, (np.arange(windows) + random.random((copies, 1))) / windows)
    chosen = random.permuted(paths, axis=1) + pool * rows
    return chosen.ravel(), choices.log_totals - math.log(pool)


def _table_entries(group: Group) -> int:
    if isinstance(group.law, Cycle):
        return 3 * len(group.law.sent_ps)
    return len(group.law.sizes) if isinstance(group.law, TraceFrames) else 10_000
