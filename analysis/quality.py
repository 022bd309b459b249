"""How close the received pictures are to the source: PSNR, SSIM, damage and recovery."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.picture_errors import (
    mean_squared_error,
    structural_similarity,
)
from codec.video.clip import Clip, Frame
from codec.video.vision import weighted_squared_error

PEAK = 255
PERFECT_DB = 100.0
"""The PSNR of a picture without error, and the most that any picture gets."""
DAMAGE_DB = 1.0
"""A frame is damaged when the network costs it more than this much luma PSNR."""


@dataclass(frozen=True)
class Quality:
    """One value for each frame."""

    mse: NDArray[np.float64]
    """The mean squared error of luma."""
    ssim: NDArray[np.float64]
    """The structural similarity of luma."""
    chroma_mse: NDArray[np.float64] | None
    """Two columns, Cb and Cr. None for a grey clip."""
    weighted_mse: NDArray[np.float64]
    """The error of luma, weighted by the eye's sensitivity to each frequency."""
    vmaf: NDArray[np.float64] | None = None
    """Only where it was asked for: it takes far longer than the rest."""

    def of(self, frames: slice) -> "Quality":
        """The values of some of the frames."""
        arrays = {name: rows[frames] for name, rows in vars(self).items() if rows is not None}
        return replace(self, **arrays)


def psnr(mse: ArrayLike) -> NDArray[np.float64]:
    """The peak signal-to-noise ratio in dB of one mean squared error, or of each of many."""
    least = PEAK**2 / 10 ** (PERFECT_DB / 10)
    return np.minimum(10 * np.log10(PEAK**2 / np.maximum(mse, least / 2)), PERFECT_DB)


def measure(
    source: Clip,
    received: Clip,
    known: Quality | None = None,
    see: Callable[[int, Frame, Frame, float], None] | None = None,
) -> Quality:
    """Compare two clips frame by frame, holding one frame of each at a time.

    ``known`` holds the measures of some first frames, which are then not taken again.
    ``see`` is shown each pair of frames, with its number and its luma MSE.
    """
    shapes = source.format.plane_shapes
    if (len(source), shapes) != (len(received), received.format.plane_shapes):
        raise ValueError(
            f"cannot compare {len(source)} frames of {source.format} "
            f"with {len(received)} of {received.format}"
        )
    mse = np.empty((len(source), len(shapes)))
    ssim, weighted_mse = np.empty((2, len(source)))
    first = len(known.mse) if known else 0
    if known:
        mse[:first, 0], ssim[:first], weighted_mse[:first] = (
            known.mse,
            known.ssim,
            known.weighted_mse,
        )
        if known.chroma_mse is not None:
            mse[:first, 1:] = known.chroma_mse
    for index, (sent, shown) in enumerate(zip(source, received, strict=True)):
        if index >= first:
            mse[index] = [mean_squared_error(*planes) for planes in zip(sent, shown, strict=True)]
            ssim[index] = structural_similarity(sent[0], shown[0])
            weighted_mse[index] = weighted_squared_error(sent[0], shown[0])
        if see:
            see(index, sent, shown, mse[index, 0])
    return Quality(mse[:, 0].copy(), ssim, mse[:, 1:] if len(shapes) > 1 else None, weighted_mse)


def summarise(quality: Quality, coded_mse: NDArray[np.float64], fps: Fraction) -> dict[str, float]:
    """The quality columns of a run, given each frame's luma error when nothing is lost."""
    frame_db = psnr(quality.mse)
    damaged = psnr(coded_mse) - frame_db > DAMAGE_DB
    spells_s = _spell_lengths(damaged) / float(fps)
    columns = {
        "psnr_coded": psnr(np.mean(coded_mse)),
        "psnr": psnr(quality.mse.mean()),
        "psnr_mean": frame_db.mean(),
        "psnr_min": frame_db.min(),
        "ssim": quality.ssim.mean(),
        "wsnr": psnr(quality.weighted_mse.mean()),
        "damaged_share": damaged.mean(),
        "recovery_s": spells_s.mean() if len(spells_s) else 0.0,
        "recovery_max_s": spells_s.max(initial=0.0),
    }
    if quality.chroma_mse is not None:
        columns["psnr_cb"], columns["psnr_cr"] = psnr(quality.chroma_mse.mean(axis=0))
    if quality.vmaf is not None:
        columns["vmaf"] = quality.vmaf.mean()
    return {name: float(value) for name, value in columns.items()}


def _spell_lengths(damaged: NDArray[np.bool_]) -> NDArray[np.int64]:
    """The number of frames in each unbroken run of damaged frames."""
    edges = np.flatnonzero(np.diff(damaged, prepend=False, append=False))
    return edges[1::2] - edges[::2]
