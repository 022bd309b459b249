"""How the damage of lost enhancement payloads travels through a coded clip.

The decoder is linear in its residuals. If each payload is lost with probability p, a frame's error
therefore has the mean ``coding error + p · bias`` and the variance ``p · (1 − p) · |noise|²``.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from codec.inspection.at_risk import ResidualsAtRisk, enhancement_residual
from codec.stream import CodedClip
from codec.subband.bands.planes import Picture, Signal
from codec.subband.decoder import SubbandDecoder
from codec.subband.layout import BandLayout
from codec.subband.loop import Loop, Prediction
from codec.subband.reconstruction import Reconstruction
from codec.video.clip import Frame


@dataclass(frozen=True)
class Exposure:
    """What one frame's luma stands to lose. It holds until the next frame's is taken."""

    fresh_share: float
    """The share of the noise's energy that comes from this frame's own payloads."""
    _frame: Reconstruction
    _bias: Signal
    """The error if every enhancement payload so far were lost."""
    _noise: Signal
    """An error whose energy, in each band, is the sum of those of all the payloads so far."""
    _residual: Callable[[], Signal]

    def pictures(self) -> tuple[Picture, Picture, Picture]:
        """The luma as it is decoded without loss, less mid-grey; the bias; and the noise."""
        synthesise = self._frame.layout.synthesise
        return self._frame.picture(0), synthesise(self._bias, 0), synthesise(self._noise, 0)

    def band_errors(self, source: Frame, loss: float) -> NDArray[np.float64]:
        """The expected sum of squared errors in each band."""
        layout = self._frame.layout
        mean = self._frame.full - layout.analyse(source) + loss * self._bias
        return _energies(layout, mean) + loss * (1 - loss) * _energies(layout, self._noise)

    def residuals(self) -> Iterator[tuple[int, Signal]]:
        """The enhancement's residual in each band of each plane, with the band's number."""
        residual = self._residual()
        return ((slot.index, residual[slot.start : slot.stop]) for slot in self._frame.layout.slots)


def exposures(coded: CodedClip) -> Iterator[Exposure]:
    """Walk through a clip, decoding it once."""
    decoder = SubbandDecoder(coded.setup, in_bands=True)
    loop, layout, at_risk = decoder.loop, decoder.loop.layout, ResidualsAtRisk(coded)
    last, bias, noise = loop.last, layout.zeros(), layout.zeros()
    luma = slice(layout.luma_size)
    for number, decoded in enumerate(decoder.steps(coded.payloads, coded.setup.frames)):
        half = next(at_risk.halves)
        if not (decoded and half):  # the frame was skipped, and the last one stays
            yield Exposure(0.0, last, bias, noise, layout.zeros)
            continue
        bitstream, step, prediction = decoded
        lost, signed = at_risk.of(loop, number, bitstream, half, step)
        bias, noise = (_carry(loop, last, prediction, error) for error in (bias, noise))
        bias[luma] -= lost[luma]
        # Payloads are lost independently, so their energies add. A sign for each payload all but
        # cancels the cross terms between them, and rescaling removes what is left between frames.
        fresh = _energies(layout, signed)
        energies = _energies(layout, noise) + fresh
        noise[luma] += signed[luma]
        factors = np.sqrt(energies / np.maximum(_energies(layout, noise), 1e-30))
        for slot, factor in zip(layout.planes[0], factors, strict=True):
            noise[slot.start : slot.stop] *= np.float32(factor)
        last, share = loop.last, float(fresh.sum() / (energies.sum() or 1))
        yield Exposure(share, last, bias, noise, partial(enhancement_residual, loop, step))


def _carry(loop: Loop, last: Reconstruction, prediction: Prediction, error: Signal) -> Signal:
    """What an error in the last frame becomes in this one, through motion and leak."""
    if prediction.intra:
        return loop.layout.zeros()
    if prediction.unleaked is last.full:  # the enhancement's bands stay where they are
        carried = error
        for span, leak in prediction.leak:
            carried[span.start : min(span.stop, loop.layout.luma_size)] *= np.float32(leak)
    else:
        carried = prediction._replace(moved=loop.propagate(last, error, prediction)).enhancement
    if (shielded := loop.coder.shielded()) is not None:
        carried[shielded] = 0
    return carried


def _energies(layout: BandLayout, signal: Signal) -> NDArray[np.float64]:
    """The sum of squares in each band of luma."""
    bands = (signal[slot.start : slot.stop] for slot in layout.planes[0])
    return np.array([band @ band for band in bands], np.float64)
