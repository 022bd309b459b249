"""The number-theoretic filter bank (Katto 1991, eq. 4.33): lossless, in integers modulo 257."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Integers = NDArray[np.int64]

MODULUS = 257
DELAY = 3
ANALYSIS = ((1, 2, 1), (16, 32, 161, 32, 16))
SYNTHESIS = ((16, 225, 161, 225, 16), (256, 2, 256))


def _convolve(samples: Integers, taps: tuple[int, ...]) -> Integers:
    return np.sum([tap * np.roll(samples, lag, 0) for lag, tap in enumerate(taps)], axis=0)


def modular_forward(samples: ArrayLike, axis: int = -1) -> tuple[Integers, Integers]:
    """Split integers from 0 to 256 into two bands of such integers, with circular extension.

    The last sample of an odd length joins the first band as it is.
    """
    given = np.moveaxis(np.asarray(samples), axis, 0)
    if given.dtype.kind not in "iu" or np.any(given < 0) or np.any(given >= MODULUS):
        raise ValueError(f"the number-theoretic bank takes integers from 0 to {MODULUS - 1}")
    paired, last = np.split(given.astype(np.int64), [len(given) // 2 * 2])
    low, high = (_convolve(paired, taps)[::2] % MODULUS for taps in ANALYSIS)
    return np.moveaxis(np.concatenate([low, last]), 0, axis), np.moveaxis(high, 0, axis)


def modular_inverse(low: ArrayLike, high: ArrayLike, axis: int = -1) -> Integers:
    """The samples that `modular_forward` was given."""
    low, high = (np.moveaxis(np.asarray(band, np.int64), axis, 0) for band in (low, high))
    low, last = np.split(low, [len(high)])
    total = np.zeros((2 * len(high), *high.shape[1:]), np.int64)
    for band, taps in zip((low, high), SYNTHESIS, strict=True):
        spread = np.zeros_like(total)
        spread[::2] = band
        total += _convolve(spread, taps)
    return np.moveaxis(np.concatenate([np.roll(total, -DELAY, 0) % MODULUS, last]), 0, axis)
