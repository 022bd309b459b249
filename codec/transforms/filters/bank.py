"""The one representation of a one-dimensional transform: a multirate filter bank."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

Taps = NDArray[np.float64]

EXACT = 1e-10
"""An error below this is the rounding of double precision."""


def half_band_delay(product: Taps) -> int:
    """The tap that comes nearest to being the only one among those an even distance away."""
    energies = [np.sum(product[parity::2] ** 2) for parity in (0, 1)]
    parities = np.arange(len(product)) % 2
    # The small term passes over a parity whose taps are all but zero.
    return int(np.argmax(product**2 / (np.take(energies, parities) + 1e-9 * sum(energies))))


@dataclass(frozen=True, eq=False)
class FilterBank:
    """M channels, each subsampled by M, from the lowest frequency to the highest.

    Coefficient m of channel k is the inner product of ``analysis[k]`` with the samples from
    ``M·m + start`` on, and it adds its multiple of ``synthesis[k]`` to the same samples.
    """

    analysis: Taps
    synthesis: Taps
    start: int

    @classmethod
    def from_lowpass(cls, h0: ArrayLike, g0: ArrayLike) -> "FilterBank":
        """Two channels, with the high-pass filters that cancel aliasing. h0 gets the sum 1."""
        h0, g0 = (np.trim_zeros(np.asarray(taps, float)) for taps in (h0, g0))
        h0 = h0 / h0.sum()
        product = np.convolve(h0, g0)
        delay = half_band_delay(product)
        first = -((len(g0) - 1) // 2)
        reach = max(len(h0), len(g0)) * 2
        low = np.zeros((2, 2 * reach + 2))  # samples -reach to reach + 1
        low[0, reach + first + delay - np.arange(len(h0))] = h0
        low[1, reach + first + np.arange(len(g0))] = g0 / product[delay]
        high = low[::-1, ::-1] * (-1.0) ** np.arange(1, low.shape[1] + 1)
        used = np.flatnonzero(np.any(low, axis=0) | np.any(high, axis=0))
        analysis, synthesis = np.stack([low, high], axis=1)[:, :, used[0] : used[-1] + 1]
        return cls(analysis, synthesis, int(used[0]) - reach)

    @property
    def channels(self) -> int:
        return len(self.analysis)

    @property
    def lowpass(self) -> tuple[Taps, Taps]:
        """The impulse responses h0 and g0."""
        return np.trim_zeros(self.analysis[0, ::-1]), np.trim_zeros(self.synthesis[0])

    @cached_property
    def symmetry(self) -> tuple[NDArray[np.int64], NDArray[np.int64]] | None:
        """Twice each channel's centre, and its sign in a mirror; None without linear phase."""
        centres, signs = [], []
        for taps in (*self.analysis, *self.synthesis):
            used = np.flatnonzero(taps)
            core = taps[used[0] : used[-1] + 1]
            sign = 1 if core @ core[::-1] > 0 else -1
            if np.abs(core - sign * core[::-1]).max() > EXACT:
                return None
            centres.append(2 * self.start + used[0] + used[-1])
            signs.append(sign)
        if centres[: self.channels] != centres[self.channels :]:
            return None
        return np.array(centres[: self.channels]), np.array(signs[: self.channels])

    def reconstruction_error(self) -> float:
        """The largest error in the response of analysis and synthesis to a unit impulse."""
        response = self.synthesis.T @ self.analysis
        length, worst = len(response), 0.0
        for lag in range(1 - length, length):
            terms = np.diagonal(response, lag)
            sums = np.bincount(np.arange(len(terms)) % self.channels, terms, self.channels)
            worst = max(worst, float(np.abs(sums - (lag == 0)).max()))
        return worst

    def orthogonality_error(self) -> float:
        """The largest cosine between two analysis functions, at any shift by whole blocks."""
        unit = self.analysis / np.linalg.norm(self.analysis, axis=1, keepdims=True)
        length = unit.shape[1]
        cosines = [
            unit[:, shift:] @ unit[:, : length - shift].T - (shift == 0) * np.eye(self.channels)
            for shift in range(0, length, self.channels)
        ]
        return float(np.abs(cosines).max())


def cascade(first: Taps, second: Taps, spacing: int) -> Taps:
    """The one filter that equals ``first``, subsampling by ``spacing``, then ``second``."""
    spread = np.zeros((len(second) - 1) * spacing + 1)
    spread[::spacing] = second
    return np.convolve(first, spread)
