"""The condition for perfect reconstruction of two channels (Katto 1991, eq. 4.39), solved."""

import numpy as np
from numpy.typing import ArrayLike

from codec.transforms.filters.bank import FilterBank, Taps, half_band_delay

ROUNDING = 1e-6
"""Taps that reconstruct this well are taken for exact ones that were rounded."""


def _condition(taps: Taps, other_length: int, delay: int) -> tuple[Taps, Taps]:
    """The matrix that takes the other filter to every second tap of the product, and the goal."""
    places = np.arange(delay % 2, len(taps) + other_length - 1, 2)
    padded = np.pad(taps, other_length)
    return padded[other_length + places[:, None] - np.arange(other_length)], 1.0 * (places == delay)


def solve_synthesis(h0: ArrayLike, length: int) -> Taps:
    """The symmetric g0 of this length that completes a symmetric h0, with G0(π) = 0."""
    h0 = np.asarray(h0, float)
    matrix, goal = _condition(h0, length, (len(h0) + length) // 2 - 1)
    mirror = np.eye(length) - np.eye(length)[::-1]
    matrix = np.vstack([matrix, mirror, (-1.0) ** np.arange(length)])
    return np.linalg.lstsq(matrix, np.pad(goal, (0, length + 1)))[0].astype(float)


def nearest_exact(bank: FilterBank) -> FilterBank:
    """Move rounded taps as little as possible, so that they reconstruct in double precision."""
    if bank.reconstruction_error() < 1e-14:
        return bank
    h0, g0 = bank.lowpass
    delay = half_band_delay(np.convolve(h0, g0))
    for _ in range(3):  # Newton's method
        by_g0, goal = _condition(h0, len(g0), delay)
        by_h0, _ = _condition(g0, len(h0), delay)
        # Each filter moves in proportion to its size, which keeps an orthogonal pair orthogonal.
        sizes = np.repeat([np.linalg.norm(h0), np.linalg.norm(g0)], [len(h0), len(g0)])
        step = (
            sizes * np.linalg.lstsq(np.hstack([by_h0, by_g0]) * sizes, goal - by_g0 @ g0, 1e-5)[0]
        )
        h0, g0 = h0 + step[: len(h0)], g0 + step[len(h0) :]
    return FilterBank.from_lowpass(h0, g0)


def bank_from_taps(h0: ArrayLike, g0: ArrayLike | None = None) -> FilterBank:
    """A two-channel bank, cleared of rounding. Without g0 it is h0 reversed."""
    bank = FilterBank.from_lowpass(h0, np.flip(h0) if g0 is None else g0)
    return nearest_exact(bank) if bank.reconstruction_error() < ROUNDING else bank
