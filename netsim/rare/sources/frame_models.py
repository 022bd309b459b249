"""The AR(1) and DAR(1) models under a tilt, which each frame feels by its share in the spans."""

import math
from statistics import NormalDist

import numpy as np
from numpy.random import Generator

from netsim.rare.sources.frames import FrameSampler
from netsim.rare.tilt import Choices, Floats, Paths, Tilt, log_sum, tilt_of_volume
from netsim.traffic.laws import ModelFrames

_NEAREST_TO_POLE = 0.99
"""A negative binomial can be tilted only so far, since its tail is exponential."""
_NEVER = 1e-300


class _ModelSampler(FrameSampler):
    def __init__(self, law: ModelFrames, tilt: Tilt, window_ps: int) -> None:
        super().__init__(law, tilt, window_ps)
        self._model = law
        starts_ps = self._middles_ps(self._frames**2)[:, None] + self._starts_ps
        sending_ps = min(law.period_ps, max(law.mean_cells, 1) * law.widest_gap_ps)
        sent = [np.clip((edge_ps - starts_ps) / sending_ps, 0, 1) for edge_ps in tilt.edges_ps]
        first, second = (
            tilt_of_volume(law.mean_cells * span_ps / sending_ps, each)
            for span_ps, each in zip(tilt[:2], self._tilts, strict=True)
        )
        self._frame_tilts = first * (sent[1] - sent[0]) + second * (sent[2] - sent[1])
        """For each bin of phase, the tilt of the size of each frame."""


class Ar1Sampler(_ModelSampler):
    """Tilting a Gaussian process only moves its mean."""

    def __init__(self, law: ModelFrames, tilt: Tilt, window_ps: int) -> None:
        super().__init__(law, tilt, window_ps)
        spread, normal = law.variation, NormalDist()
        clipped_mean = normal.cdf(1 / spread) + spread * normal.pdf(1 / spread) if spread else 1
        self._scale = law.mean_cells / clipped_mean
        self._level_tilts = self._frame_tilts * self._scale * spread
        lags = np.abs(np.subtract.outer(*2 * [np.arange(self._frames)]))
        self._shifts = self._level_tilts @ law.correlation**lags
        self._log_gains = self._frame_tilts.sum(axis=1) * self._scale
        variances = (self._shifts * self._level_tilts).sum(axis=1)
        self._phases = Choices((self._log_gains + variances / 2)[None])

    def draw(self, random: Generator, paths: int) -> Paths:
        bins, rho = self._phases.at(0, random.random(paths)), self._model.correlation
        levels = random.standard_normal((self._frames, paths))
        for frame in range(1, self._frames):
            levels[frame] = rho * levels[frame - 1] + math.sqrt(1 - rho**2) * levels[frame]
        levels = levels.T + self._shifts[bins]
        gains = self._log_gains[bins] + (self._level_tilts[bins] * levels).sum(axis=1)
        sizes = np.maximum(1 + self._model.variation * levels, 0) * self._scale
        log_mean = self._phases.log_totals[0] - math.log(self._bins)
        return self._paths(random, bins, sizes, log_mean - gains)


class Dar1Sampler(_ModelSampler):
    """A path is a row of scenes, each of one size. A scene's tilt is the sum of its frames'."""

    def __init__(self, law: ModelFrames, tilt: Tilt, window_ps: int) -> None:
        super().__init__(law, tilt, window_ps)
        self._scale, frames = max(law.variation**2 * law.mean_cells - 1, 0), self._frames
        self._tilt_sums = np.cumsum(np.pad(self._frame_tilts, ((0, 0), (1, 0))), axis=1)
        log_stay = math.log(max(law.correlation, _NEVER))
        log_cut = np.append(np.full(frames, math.log1p(-law.correlation)), 0)
        # By bin, a scene's first frame and its end: its odds, with those of all that can follow.
        log_odds = np.full((self._bins, frames, frames + 1), -np.inf)
        log_h = np.zeros((self._bins, frames + 1))
        for first in reversed(range(frames)):
            ends = slice(first + 1, None)
            tilts = self._tilt_sums[:, ends] - self._tilt_sums[:, first, None]
            chance = log_stay * np.arange(frames - first) + log_cut[ends]
            log_odds[:, first, ends] = chance + self._log_mean_gain(tilts) + log_h[:, ends]
            log_h[:, first] = log_sum(log_odds[:, first, ends])
        self._ends, self._phases = (
            Choices(log_odds.reshape(-1, frames + 1)),
            Choices(log_h[None, :, 0]),
        )

    def _bounded(self, tilts: Floats) -> Floats:
        return np.minimum(tilts, math.log1p(_NEAREST_TO_POLE / max(self._scale, 1e-3)))

    def _log_mean_gain(self, tilts: Floats) -> Floats:
        mean, growth = self._model.mean_cells, np.expm1(self._bounded(tilts))
        return (
            -mean / self._scale * np.log1p(-self._scale * growth) if self._scale else mean * growth
        )

    def draw(self, random: Generator, paths: int) -> Paths:
        bins, mean, scale = (
            self._phases.at(0, random.random(paths)),
            self._model.mean_cells,
            self._scale,
        )
        log_weights = np.full(paths, self._phases.log_totals[0] - math.log(self._bins))
        changes, sizes = np.zeros((paths, self._frames)), np.zeros(paths)
        going, first = np.arange(paths), np.zeros(paths, np.int64)
        while len(going):
            row = bins[going]
            end = self._ends.at(row * self._frames + first, random.random(len(going)))
            tilts = self._bounded(self._tilt_sums[row, end] - self._tilt_sums[row, first])
            means = (
                random.gamma(mean / scale, scale / (1 - scale * np.expm1(tilts))) if scale else mean
            )
            fresh = random.poisson(means * np.exp(tilts))
            changes[going, first], sizes[going] = fresh - sizes[going], fresh
            log_weights[going] -= tilts * fresh
            going, first = going[end < self._frames], end[end < self._frames]
        return self._paths(random, bins, np.cumsum(changes, axis=1), log_weights)
