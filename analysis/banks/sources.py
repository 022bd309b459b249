"""What a coding gain is computed for: a stationary source, known by its correlation."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from codec.settings import CodecInputError

Lags = NDArray[np.int64]
Values = NDArray[np.float64]


@dataclass(frozen=True)
class Source:
    """A source of unit variance. One of one dimension is a single row."""

    name: str
    dimensions: int
    correlation: Callable[[Lags, Lags], Values]
    """Of samples so many rows and so many columns apart. Neither lag is negative."""

    def covariance(self, places: Lags) -> Values:
        """The covariance matrix of the samples at these rows and columns."""
        lags = np.abs(places[:, None] - places)
        return self.correlation(lags[..., 0], lags[..., 1])


def _check(rho: float, *, may_be_negative: bool = True) -> None:
    if not abs(rho) < 1 or (rho < 0 and not may_be_negative):
        least = "above -1" if may_be_negative else "at least 0"
        raise CodecInputError(f"rho is {rho:g}, but must be {least} and below 1; 0.95 is typical")


def ar1(rho: float = 0.95) -> Source:
    """The first-order Markov source in one dimension (eq. 3.3)."""
    _check(rho)
    return Source(f"AR(1), ρ = {rho:g}", 1, lambda rows, columns: rho ** (columns + 0.0 * rows))


def isotropic(rho: float = 0.95) -> Source:
    """A picture whose correlation is ρ to the power of the distance."""
    _check(rho, may_be_negative=False)
    return Source(f"isotropic, ρ = {rho:g}", 2, lambda *lags: rho ** np.hypot(*lags))


def separable(rho: float = 0.95) -> Source:
    """A picture whose correlation is that of AR(1) down the columns times that along the rows."""
    _check(rho)
    return Source(f"separable, ρ = {rho:g}", 2, lambda rows, columns: rho ** (rows + columns + 0.0))


def measured(planes: Iterable[NDArray], name: str = "measured") -> Source:
    """The mean correlation of pictures of one size, each less its mean and mirrored at its edges.

    Mirroring adds no false edge, which would swamp the small variances of the high bands.
    """
    from scipy.fft import dctn

    power = np.asarray(sum(dctn(plane - plane.mean(dtype=float)) ** 2 for plane in planes))
    if power.ndim != 2 or power.sum() < 1e-6:
        raise CodecInputError(f"{name} has no detail to measure; give a picture that is not flat")
    # The DCT is the Fourier transform of the mirrored picture, but for a 0 at the top frequency.
    table = dctn(np.pad(power, (0, 1)), type=1)
    table /= table[0, 0]

    def correlation(*lags: Lags) -> Values:
        sizes = zip(lags, power.shape, strict=True)
        return table[tuple(size - np.abs(lag % (2 * size) - size) for lag, size in sizes)]

    return Source(name, 2, correlation)
