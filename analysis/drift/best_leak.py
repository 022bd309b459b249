"""``leak: auto``: the leak of each band that gives the best received quality for the rate.

At one quantiser step the bands' loops hardly touch. So trial codings with one leak for all bands
show every band's error and cost against its leak, and each band takes the leak that minimises
error + λ × cost, where λ is what a byte would buy if it went into a finer step instead.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis.drift.trial import Trial, measure_trial
from codec import Clip, CodedClip, Packing, SubbandCodec, encode
from codec.inspection import FixedStep

_LEAKS = (0, 0.4, 0.6, 0.75, 0.85, 0.92, 0.97, 1)
_FIRST_GUESS = 0.9
_STEP_RATIO = 1.15
"""Steps within this ratio count as one operating point."""
_MOST_ROUNDS = 3

Leaks = dict[str, float]


@dataclass(frozen=True)
class _Problem:
    clip: Clip
    settings: SubbandCodec
    packing: Packing
    loss: float

    def encode(self, leaks: Leaks, step: float | None = None) -> CodedClip:
        """At a fixed step, or else under the user's own control."""
        control = FixedStep.model_construct(step=step) if step else self.settings.control
        changes = {"leak": leaks, "control": control, "resolution": "full"}
        return encode(self.clip, self.settings.model_copy(update=changes), self.packing)

    def measure(self, coded: CodedClip) -> Trial:
        return measure_trial(coded, self.clip, self.packing, self.loss)

    def trial(self, leaks: Leaks, step: float) -> Trial:
        return self.measure(self.encode(leaks, step))

    def uniform(self, leak: float) -> Leaks:
        return dict.fromkeys(self.settings.enhancement_bands(), float(leak))


def choose_leaks(clip: Clip, settings: SubbandCodec, packing: Packing, loss: float) -> Leaks:
    """The leak of each enhancement band, for random loss of that share of enhancement payloads."""
    problem = _Problem(clip, settings, packing, loss)
    leaks = problem.uniform(_FIRST_GUESS)
    coded = problem.encode(leaks)
    for _ in range(_MOST_ROUNDS):
        step = coded.chosen["step_mean"]
        finer, coarser = (problem.trial(leaks, step * _STEP_RATIO**power) for power in (-1, 1))
        if finer.wire_bytes <= coarser.wire_bytes:  # too little is coded for the leak to matter
            return leaks
        trials = [problem.trial(problem.uniform(leak), step) for leak in _LEAKS]
        leaks = _best_by_band(problem.settings, trials, finer, coarser)
        coded = problem.encode(leaks)
        if abs(math.log(coded.chosen["step_mean"] / step)) < math.log(_STEP_RATIO):
            break
    # Motion can couple the bands, so the choice has to beat the best single leak in a real coding.
    slope = (finer.psnr - coarser.psnr) / math.log(finer.wire_bytes / coarser.wire_bytes)

    def regret(trial: Trial) -> float:
        return slope * math.log(trial.wire_bytes) - trial.psnr

    single = problem.uniform(_least(np.array([regret(trial) for trial in trials])))
    rival = problem.measure(problem.encode(single))
    return leaks if regret(problem.measure(coded)) <= regret(rival) else single


def _best_by_band(
    settings: SubbandCodec, trials: list[Trial], finer: Trial, coarser: Trial
) -> Leaks:
    lambda_ = (coarser.band_errors - finer.band_errors).sum() / (
        finer.wire_bytes - coarser.wire_bytes
    )
    costs = np.array([trial.band_costs for trial in trials])
    excess = costs.sum(axis=1) - costs.sum(axis=1).mean()  # all zero if nothing is predicted
    bytes_per_cost = excess @ [trial.wire_bytes for trial in trials] / (excess @ excess + 1e-6)
    errors = np.array([trial.band_errors for trial in trials])
    totals = dict(
        zip(settings.band_names(), (errors + lambda_ * bytes_per_cost * costs).T, strict=True)
    )
    return {name: _least(totals[name]) for name in settings.enhancement_bands()}


def _least(values: NDArray[np.float64]) -> float:
    """The leak at which the values are least, by a parabola through the lowest three."""
    place = float(best := int(values.argmin()))
    if 0 < best < len(values) - 1:
        before, at, after = values[best - 1 : best + 2]
        place += (before - after) / (2 * (before - 2 * at + after))
    return round(float(np.interp(place, range(len(_LEAKS)), _LEAKS)), 2)
