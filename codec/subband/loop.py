"""The coding loop, which the encoder and the decoder share. Leak is applied here.

With P the predictor, and r0 and r1 the residuals of the two layers:

    base = base_leak · P(base) + r0
    full = base + leak · (P(full) − P(base)) + r1

A band that is in one layer only has no term of the other.
"""

from fractions import Fraction
from typing import NamedTuple

from codec.mean_rate import MeanRate
from codec.stream import BASE, ENHANCEMENT, Setup
from codec.subband.entropy.framing import new_packets
from codec.subband.entropy.model import load_model
from codec.subband.layout import Layout, Signal
from codec.subband.predictors import make_predictor
from codec.subband.reconstruction import Reconstruction
from codec.subband.residual.part import Section
from codec.subband.settings import SubbandCodec


class Prediction(NamedTuple):
    """What each layer is expected to hold."""

    base: Signal
    enhancement: Signal
    intra: bool
    fallback: Signal
    """The best guess at the base, without leak or refresh, for where its residual is lost."""


class Loop:
    """One end of a stream: its parts, and the last frame."""

    def __init__(self, setup: Setup) -> None:
        settings: SubbandCodec = setup.settings
        self.setup, self.settings, self.layout = setup, settings, Layout(settings, setup.format)
        if isinstance(settings.control, MeanRate):
            raise ValueError("`mean_rate` tries several loops; give each a control of its own")
        self.step_at = settings.control.step_at
        self.model = load_model(settings.contexts or settings.prediction)
        self.predictor = make_predictor(self.layout, settings, self.model)
        self.coder = settings.residual.build(self.layout, settings, setup.frames)
        self.last = Reconstruction.grey(self.layout)
        self._base_leak = self.layout.by_band(
            lambda slot: settings.base_leak * (BASE in slot.layers)
        )
        self._leak = self.layout.by_band(
            lambda slot: settings.leak_of(slot.band.name) if ENHANCEMENT in slot.layers else 0
        )
        lengths = [[section.length for section in self.start(0, intra)] for intra in (False, True)]
        has_rung = settings.control.kind != "step"
        self.packets = new_packets(lengths, setup.frames, setup.payload_bytes, has_rung=has_rung)

    def start(self, number: int, intra: bool) -> list[Section]:
        """Begin a frame, and return its sections in the order in which they are sent."""
        self.coder.start(number, intra)
        return [*([] if intra else self.predictor.fields), *self.coder.sections]

    def predict(self, number: int, intra: bool) -> Prediction:
        """Predict a frame from the last, by the vectors that the predictor holds."""
        if intra:
            nothing = self.layout.zeros()
            return Prediction(nothing, nothing, intra, self.last.base)
        top, bottom = self._stripe(number)
        moved_base, moved_full = self.predictor.predict(top)
        if self.settings.layering == "requantisation":
            moved_full = moved_full - moved_base
        base = self._base_leak * moved_base
        for slot in self.layout.slots if bottom else ():
            rows = slot.band.shape[0]
            self.layout.view(base, slot)[int(rows * top) : int(rows * bottom)] = 0
        return Prediction(base, self._leak * moved_full, intra, moved_base)

    def _stripe(self, number: int) -> tuple[Fraction, Fraction]:
        """The part of the picture's height in which this frame refreshes the base."""
        period = self.settings.refresh
        if not period:
            return Fraction(0), Fraction(0)
        turn = (number - 1) % period
        return Fraction(turn, period), Fraction(turn + 1, period)

    def reconstruct(self, prediction: Prediction, step: float) -> Reconstruction:
        """Add the residuals that the coder holds to the prediction."""
        residual = self.coder.residuals(step)
        base = prediction.base + residual[BASE]
        full = prediction.enhancement + residual[ENHANCEMENT]
        if (shielded := self.coder.shielded()) is not None:
            full[shielded] = residual[ENHANCEMENT][shielded]
        full += base
        return Reconstruction(self.layout, base, full, residual, prediction.intra)

    def keep(self, frame: Reconstruction) -> None:
        """Make this the frame that the next is predicted from."""
        self.last = frame
        self.predictor.remember(frame)
