"""Received quality under random loss of enhancement payloads, without simulating."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis.drift.terms import CLIPPING_LOSSES, frame_terms
from analysis.quality import psnr
from codec import ENHANCEMENT, Clip, CodecInputError, CodedClip
from codec.inspection import exposures

Floats = NDArray[np.float64]

_LOG_STEP = 0.5
_LAPLACE_POINTS = np.exp(np.arange(-16, 12, _LOG_STEP))


@dataclass(frozen=True)
class Drift:
    """For each frame, the terms of its luma MSE as a function of the loss ratio."""

    coded_mse: Floats
    cross: Floats
    """Twice the mean product of the coding error and the bias."""
    bias: Floats
    variance: Floats
    fresh_share: Floats
    clipped: Floats
    """The error that clipping at black and white removes, at each of a few loss ratios."""
    payloads: NDArray[np.int64]
    """How many enhancement payloads the frame has."""

    def mse(self, loss: float) -> Floats:
        """Each frame's expected luma MSE."""
        drift = loss * self.cross + loss**2 * self.bias + loss * (1 - loss) * self.variance
        clipped = [np.interp(loss, CLIPPING_LOSSES, removed) for removed in self.clipped]
        return np.maximum(self.coded_mse + drift - clipped, 0)

    def psnr(self, loss: float, *, counted: bool = False) -> float:
        """The mean over many runs of the clip's PSNR, which is the column ``psnr``.

        ``loss`` is each payload's chance of being lost or, if ``counted``, the share that was.
        """
        # Each payload's energy, summed over all the frames in which it lingers.
        totals, later = np.zeros_like(self.variance), 0.0
        for n in reversed(range(len(totals))):
            later += self.variance[n]
            totals[n] = later * self.fresh_share[n]
            later -= totals[n]
        shares = totals / (totals.sum() or 1)
        spread = np.sum(shares**2 / np.maximum(self.payloads, 1))
        if counted:  # only which payloads were lost is left to chance, not how many
            spread -= 1 / max(self.payloads.sum(), 1)
        return float(_mean_db(self.coded_mse.mean(), self.mse(loss).mean(), spread, loss))

    def frame_psnr(self, loss: float) -> Floats:
        """The mean over many runs of each frame's PSNR."""
        spread, carried = np.zeros_like(self.variance), 0.0
        for n, share in enumerate(self.fresh_share):
            spread[n] = carried = carried * (1 - share) ** 2 + share**2 / max(self.payloads[n], 1)
        return _mean_db(self.coded_mse, self.mse(loss), spread, loss)


def _mean_db(coded_mse: Floats, mse: Floats, spread: Floats, loss: float) -> Floats:
    """The mean of the PSNR, which is above the PSNR of the mean when a few payloads matter most.

    ``spread`` is the sum of the payloads' squared shares of the damage. They count as 1 / spread
    equal ones, and E[ln X] = ∫ (exp(−s) − E[exp(−sX)]) / s ds for X, the MSE over its mean.
    """
    floor = np.clip(coded_mse / np.maximum(mse, 1e-12), 1e-4, 1)[..., None]
    count = 1 / np.clip(spread, 1e-9, 1)[..., None]
    s = _LAPLACE_POINTS
    each = (1 - floor) / (count * max(loss, 1e-12))
    laplace = np.exp(-s * floor) * (1 + loss * np.expm1(-s * each)) ** count
    mean_log = _LOG_STEP * np.sum(np.exp(-s) - laplace, axis=-1)
    return np.minimum(psnr(mse) - 10 * mean_log / np.log(10), psnr(0.0))


def fit_drift(coded: CodedClip, source: Clip) -> Drift:
    """The model of a clip from the subband coder. It takes less time than the encoding."""
    if getattr(coded.setup.settings, "leak", None) in (None, "adaptive"):
        raise CodecInputError("the drift model is for the subband coder, with a fixed `leak`")
    walk = zip(exposures(coded), source, strict=True)
    return drift_of(coded, [frame_terms(exposure, frame[0]) for exposure, frame in walk])


def drift_of(coded: CodedClip, terms: list[tuple[float, ...]]) -> Drift:
    captured = coded.frame if coded.captured is None else coded.captured
    payloads = np.bincount(captured[coded.layer == ENHANCEMENT], minlength=len(terms))
    fresh_share, cross, bias, variance, *clipped = np.array(terms).T
    return Drift(coded.mse, cross, bias, variance, fresh_share, np.transpose(clipped), payloads)
