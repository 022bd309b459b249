"""The filters that sample a picture between its pixels."""

import numpy as np
from numpy.typing import NDArray

EIGHTHS = 8
BEFORE, AFTER = 3, 4
"""How far the taps reach."""
_DISTANCES = np.arange(-BEFORE, AFTER + 1) - np.arange(EIGHTHS)[:, np.newaxis] / EIGHTHS
_PASS_BAND = 0.68
"""Of the eight-tap filter, as a share of the Nyquist frequency."""


def _lanczos(lobes: int) -> NDArray[np.float64]:
    window = np.where(abs(_DISTANCES) < lobes, np.sinc(_DISTANCES / lobes), 0)
    return np.round(np.sinc(_DISTANCES) * window, 4)


def _least_squares() -> NDArray[np.float64]:
    """The least error in the pass band, for a spectrum that falls as a natural picture's does.

    A still texture is interpolated frame after frame, so any ripple in the pass band piles up.
    """
    frequencies = np.arange(0.0025, _PASS_BAND, 0.005)
    weights, rows = 1 / (frequencies + 0.02), []
    for distances in _DISTANCES:
        waves = np.exp(1j * np.pi * np.outer(frequencies, distances)) * weights[:, np.newaxis]
        system, wanted = np.vstack([waves.real, waves.imag]), np.r_[weights, 0 * weights]
        rows.append(np.linalg.lstsq(system, wanted)[0])
    return np.round(rows, 4)


_FILTERS = np.array([_lanczos(3), _least_squares()])
TAPS = (_FILTERS / _FILTERS.sum(axis=2, keepdims=True)).astype(np.float32)
"""For six taps and for eight, and for each eighth of a pixel: a row of eight taps."""
