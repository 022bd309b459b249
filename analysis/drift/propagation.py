"""How the damage of lost enhancement payloads travels through a coded clip.

The decoder is linear in its residuals. If each payload is lost with probability p, a frame's error
therefore has the mean ``coding_error + p · bias`` and the variance ``p · (1 − p) · |ghost|²``.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codec import BASE, ENHANCEMENT, CodedClip
from codec.subband.decoder import SubbandDecoder, follow, reconstructions
from codec.subband.layout import BandLayout, Signal
from codec.subband.loop import Loop
from codec.subband.reconstruction import Reconstruction


class Exposure(NamedTuple):
    """What one frame stands to lose."""

    frame: Reconstruction
    bias: Signal
    """The error if every enhancement payload so far were lost."""
    ghost: Signal
    """An error whose energy, in each band, is the sum of those of all the payloads so far."""
    fresh_share: float
    """The share of that energy in luma which comes from this frame's own payloads."""


def exposures(coded: CodedClip) -> Iterator[Exposure]:
    """Walk through a clip, holding one frame at a time."""
    decoder = SubbandDecoder(coded.setup)
    loop = decoder.loop
    layout, previous, ghost = loop.layout, loop.last, loop.layout.zeros()
    base = coded.layer == BASE
    plus = np.random.default_rng(0).random(len(base)) < 0.5
    walks = (reconstructions(coded.setup, coded.payloads.select(s)) for s in (base, base | plus))
    for number, (frame, bare, half) in enumerate(
        zip(follow(decoder, coded.payloads), *walks, strict=True)
    ):
        if frame.full is not previous.full:  # else the frame was skipped, and the last one stays
            ghost = _carry(loop, number, previous, frame, ghost)
        # Payloads are lost independently, so their energies add. A sign for each payload all but
        # cancels the cross terms between them, and rescaling removes what is left between frames.
        fresh = 2 * half.residual[ENHANCEMENT] - frame.residual[ENHANCEMENT]
        fresh -= bare.residual[ENHANCEMENT]
        old_energy, fresh_energy = band_energies(layout, ghost), band_energies(layout, fresh)
        ghost = ghost + fresh
        _rescale(layout, ghost, old_energy + fresh_energy)
        luma = slice(len(layout.planes[0]))
        fresh_share = fresh_energy[luma].sum() / ((old_energy + fresh_energy)[luma].sum() or 1)
        yield Exposure(frame, bare.full - frame.full, ghost, float(fresh_share))
        previous = frame


def band_energies(layout: BandLayout, signal: Signal) -> NDArray[np.float64]:
    """The sum of squares in each of the layout's slots."""
    bands = (signal[slot.start : slot.stop] for slot in layout.slots)
    return np.array([band @ band for band in bands], np.float64)


def _carry(
    loop: Loop, number: int, previous: Reconstruction, frame: Reconstruction, error: Signal
) -> Signal:
    """What an error in the previous frame becomes in this one, through motion and leak."""
    damaged = Reconstruction(
        loop.layout, previous.base, previous.full + error, previous.residual, previous.intra
    )
    loop.keep(damaged)
    carried = loop.predict(number, frame.intra).enhancement
    loop.keep(frame)
    carried = carried - (frame.full - frame.base - frame.residual[ENHANCEMENT])
    if (shielded := loop.coder.shielded()) is not None:
        carried[shielded] = 0
    return carried


def _rescale(layout: BandLayout, signal: Signal, energies: NDArray[np.float64]) -> None:
    for slot, have, want in zip(layout.slots, band_energies(layout, signal), energies, strict=True):
        signal[slot.start : slot.stop] *= np.float32(np.sqrt(want / (have or 1)))
