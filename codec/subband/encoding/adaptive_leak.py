"""`leak: adaptive` in the encoder: leak only where the decoder's error may have gathered.

As in ROPE (Zhang et al. 2000), the encoder follows the decoder's expected squared error V. With
a loss ratio p, a tile's leak a, the leak c with which it is concealed, and the error Δ of that
concealment,

    V = ((1 − p) · a² + p · c²) · moved(V) + p · Δ²

Each tile takes the choice that minimises its coding cost plus V times the frames that V lasts.
"""

import math

import numpy as np
from numpy.typing import NDArray

from codec.compiled import inner
from codec.subband.layout import Signal
from codec.subband.loop import Loop, Prediction
from codec.subband.prediction.leak_map import CONCEALMENTS, LEAKS, Choices, LeakMap, scale_tiles
from codec.subband.reconstruction import Reconstruction

Floats = NDArray[np.float64]

_MEMORY_FRAMES = 30
"""Of the running means of a tile's new error and of a frame's bits."""
_INTRA_FRAMES_WORTH = 8
"""How many predicted frames an intra frame is taken to cost, until they have been seen."""
_LIFETIME_SHARE, _LONGEST_LIFETIME = 0.35, 100
"""An error is expected to last this share of the frames that it took to gather."""
_LAMBDA = 0.1
"""What the quantiser counts a bit as, in squared steps."""
_MAP_LAMBDA, _MAP_PRIOR, _MAP_LEAST_BITS, _MAP_PASSES = 0.25, 0.02, 8, 3
"""The same for a bit of the map; and how its bits are estimated."""
_LEVEL_COST, _COST_OF_LOG_SQUARE = 0.75, 0.19
"""What coding a coefficient costs in squared steps, error and bits together, and how that grows."""


class LeakChooser:
    """Follows the decoder's expected error, and fills the leak map of each frame."""

    def __init__(self, loop: Loop, leak_map: LeakMap, loss: float) -> None:
        self._loop, self._map, self._loss = loop, leak_map, loss
        self.error = self._moved_error = loop.layout.zeros()
        """A sample of the decoder's error, with the expected energy in each tile."""
        self.repair_frames = math.inf
        """The frames after which tracking removes an error."""
        self._kept_shares = (1 - loss) * LEAKS**2 + loss * CONCEALMENTS**2
        self._signs = np.random.default_rng(0)
        self._new_error, self._predicted_frames = np.zeros(leak_map.length), 0
        self._frame_bits = self._coding_error = 1.0

    def choose(self, number: int, signal: Signal, prediction: Prediction, step: float) -> None:
        """Choose the leaks for a frame's signal, given its prediction before the leak."""
        self._moved_error = self._loop.propagate(self._loop.last, self.error, prediction)
        energy = self._energies(self._moved_error)
        # By Little's law, an error's age is the stock of errors over their inflow.
        seen = 1 - (1 - 1 / _MEMORY_FRAMES) ** self._predicted_frames
        age = energy * seen / (self._new_error + 1e-9) if seen else np.full(len(energy), np.inf)
        lifetime = np.clip(_LIFETIME_SHARE * age, 1, self._longest_lifetime(number))
        # Bits that improve a still picture serve many frames, and so buy more than λ says.
        bits_an_error = min(self._frame_bits / self._coding_error, 1 / (_LAMBDA * step**2))
        target = self._left_by_base(signal, prediction, step)
        moved = self._energies(prediction.moved)
        # Of |target − c · moved|², only the terms that depend on c.
        twice_cross = self._energies(target) + moved - self._energies(target - prediction.moved)
        new = np.outer(moved, CONCEALMENTS**2) - np.outer(twice_cross, CONCEALMENTS)
        errors = np.outer(energy, self._kept_shares) + self._loss * new
        costs = (_LAMBDA * bits_an_error * lifetime)[:, np.newaxis] * errors
        _add_coding_costs(target, prediction.moved, self._map.tile_of, step, costs)
        self._map.choices[:] = _cheapest(costs)

    def follow(
        self, frame: Reconstruction, prediction: Prediction, bits: float, squared_error: float
    ) -> None:
        """Take in a frame that is sent, with its size and its coding error in luma."""
        loss, kept, new = self._loss, self._moved_error, frame.full - frame.base
        if frame.intra:
            kept = np.zeros_like(new)
        else:
            new -= self._loop.concealment(prediction)
            shares = self._kept_shares * (1 - 1 / self.repair_frames)
            self._scale(kept, np.sqrt(shares)[self._map.choices])
        # Losses are independent, so their energies add. Random signs all but cancel the cross
        # terms, and rescaling removes the rest.
        self._scale(new, math.sqrt(loss) * self._signs.choice([-1, 1], self._map.length))
        new_energy = self._energies(new)
        energy, self.error = self._energies(kept) + new_energy, kept + new
        self._scale(self.error, np.sqrt(energy / (self._energies(self.error) + 1e-12)))

        self._coding_error = max(squared_error, 1.0)
        if frame.intra and not self._predicted_frames:
            self._frame_bits = bits / _INTRA_FRAMES_WORTH
        else:
            self._frame_bits += (bits - self._frame_bits) / _MEMORY_FRAMES
        if not frame.intra:
            self._new_error += (new_energy - self._new_error) / _MEMORY_FRAMES
            self._predicted_frames += 1

    def _longest_lifetime(self, number: int) -> float:
        period, left = self._loop.settings.intra_period, self._loop.setup.frames - number
        until_intra = period - number % period if period else left
        return min(_LONGEST_LIFETIME, left, until_intra, self.repair_frames)

    def _left_by_base(self, signal: Signal, prediction: Prediction, step: float) -> Signal:
        """About what the enhancement will have to code."""
        settings = self._loop.settings
        if settings.layering != "requantisation":
            return self._loop.less_base(signal, prediction.base)
        error, coarse = signal - prediction.base, np.float32(step * settings.coarse)
        return error - coarse * np.trunc(error / coarse + np.sign(error) / 3)

    def _scale(self, signal: Signal, factors: NDArray[np.floating]) -> None:
        scale_tiles(signal, self._map.tile_of, factors.astype(np.float32), signal)

    def _energies(self, signal: Signal) -> Floats:
        energies = np.zeros(self._map.length)
        _add_energies(signal, self._map.tile_of, energies)
        return energies


def _cheapest(costs: Floats) -> Choices:
    """Each tile's best choice, given that rare choices take more bits; or one for all tiles."""
    tiles = np.arange(len(costs))
    choices = uniform = np.full(len(costs), costs.sum(axis=0).argmin())
    for _ in range(_MAP_PASSES):
        counts = np.bincount(choices, minlength=len(LEAKS)) + _MAP_PRIOR * len(costs)
        choices = (costs - _MAP_LAMBDA * np.log2(counts)).argmin(axis=1)
    bits = _MAP_LEAST_BITS - np.log2(np.bincount(choices)[choices] / len(costs)).sum()
    saving = costs[tiles, uniform].sum() - costs[tiles, choices].sum()
    return choices if saving > _MAP_LAMBDA * bits else uniform


@inner()
def _add_energies(signal: Signal, tile_of: NDArray[np.int32], energies: Floats) -> None:
    for index in range(len(signal)):
        if tile_of[index] >= 0:
            energies[np.uint32(tile_of[index])] += signal[index] * signal[index]


@inner()
def _add_coding_costs(
    target: Signal, moved: Signal, tile_of: NDArray[np.int32], step: float, costs: Floats
) -> None:
    """For each tile and leak: a small error is left as it is, and a large one is coded."""
    scale = np.float32(1 / step)
    for index in range(len(target)):
        if tile_of[index] >= 0 and moved[index]:
            for choice in range(len(LEAKS)):
                cost = ((target[index] - LEAKS[choice] * moved[index]) * scale) ** 2
                if cost > _LEVEL_COST:
                    cost = _LEVEL_COST + _COST_OF_LOG_SQUARE * math.log(cost / _LEVEL_COST)
                costs[np.uint32(tile_of[index]), choice] += cost
