"""The coding loop, which the encoder and the decoder share. Leak is applied here.

With P the predictor, and r0 and r1 the residuals of the two layers:

    base = base_leak · P(base) + r0
    full = base + leak · (P(full) − P(base)) + r1

A band that is in one layer only has no term of the other, except that `cross_layer` keeps the leaky
term in the base's bands. With `leak: adaptive`, each tile of each frame has a leak of its own.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codec.compiled import inner
from codec.mean_rate import MeanRate
from codec.stream import ENHANCEMENT, Setup
from codec.subband.entropy.framing import Bitstream, coverage, is_whole, new_bitstream
from codec.subband.entropy.model import load_model
from codec.subband.layout import BandLayout, Picture, Signal, Spans
from codec.subband.post_filter.network import PostFilter
from codec.subband.prediction.leak_map import CONCEALMENTS, LeakMap
from codec.subband.prediction.predictors import PicturePredictor, make_predictor
from codec.subband.prediction.refresh import Refresh
from codec.subband.reconstruction import Reconstruction
from codec.subband.residual.kinds import make_residual_coder
from codec.subband.residual.part import Section
from codec.subband.residual.uniform import UniformCoder
from codec.subband.settings import SubbandCodec

_FADING = 1.1
"""How fast the step of a fine frame stops telling the error of the frames after it."""


class Prediction(NamedTuple):
    """What each layer is expected to hold. Of a layer's signal, only that layer's bands count."""

    base: Signal
    fallback: Signal
    """The best guess at the base, without leak or refresh, for where its residual is lost."""
    moved: Signal
    """The enhancement's prediction before the leak."""
    leak: Spans
    intra: bool
    unleaked: Signal
    """The same, but also before the leak map, if `moved` has been through one."""
    underlay: Sequence[Picture] = ()
    """Where nothing leaks, the moved planes, which need no transform. The signals are then zero."""

    @property
    def enhancement(self) -> Signal:
        signal = np.zeros_like(self.moved)
        self.add_enhancement(signal)
        return signal

    def add_enhancement(self, signal: Signal, sign: int = 1) -> None:
        """Add the enhancement's prediction to a signal, or take it away, in one pass."""
        for span, leak in self.leak:
            if leak:
                _add_multiple(signal[span], self.moved[span], np.float32(sign * leak))


@inner()
def _add_multiple(signal: Signal, other: Signal, factor: np.float32) -> None:
    for index in range(len(signal)):
        signal[index] += factor * other[index]


class LoopState(NamedTuple):
    """All that a decoder carries from one frame to the next. Nothing in it ever changes."""

    last: Reconstruction
    vectors: list[NDArray]
    """Of each field. They stand in for lost ones."""
    residual_coder: list[NDArray]


class Loop:
    """One end of a stream: its parts, and the last frame."""

    def __init__(self, setup: Setup, *, in_bands: bool = False) -> None:
        """A loop ``in_bands`` takes no underlay, and so may round unlike the encoder."""
        settings: SubbandCodec = setup.settings
        self.setup, self.settings, self.layout = setup, settings, BandLayout(settings, setup.format)
        if isinstance(settings.control, MeanRate):
            raise ValueError("`mean_rate` tries several loops; give each a control of its own")
        self.step_at = settings.control.step_at
        self.model = load_model(settings.model_source())
        self.predictor = make_predictor(self.layout, settings, self.model)
        self.coder = make_residual_coder(self.layout, settings)
        self.last = Reconstruction.grey(self.layout)
        has_map = settings.leak == "adaptive" and self.coder.sections[-1].layer == ENHANCEMENT
        self.leak_map = LeakMap(self.layout) if has_map else None
        self._leak = self.layout.spans(
            lambda slot: settings.leak_of(slot.band.name) if slot.leaks else 0
        )
        self._takes_underlay = settings.predicts_whole_pictures() and not in_bands
        self._nothing = self.last.base
        self._filter = PostFilter(self.layout.shapes[0]) if settings.post_filter else None
        self._crosses_layers = settings.crosses_layers()
        self._refresh = Refresh(self.layout, settings.refresh) if settings.refresh else None
        lengths = [[section.length for section in self.start(0, intra)] for intra in (False, True)]
        step_varies = settings.control.kind != "step" or setup.has_ceiling
        self.bitstream = new_bitstream(
            lengths, setup.frames, setup.payload_bytes, step_varies=step_varies
        )

    def start(self, number: int, intra: bool) -> list[Section]:
        """Begin a frame, and return its sections in the order in which they are sent."""
        self.coder.start(number, intra)
        predicting: list[Section] = [*self.predictor.fields, *filter(None, [self.leak_map])]
        return [*([] if intra else predicting), *self.coder.sections]

    def predict(self, number: int, intra: bool) -> Prediction:
        """Predict a frame from the last, by the vectors that the predictor holds."""
        nothing = self._nothing
        if intra:
            return Prediction(nothing, self.last.whole_base(), nothing, [], intra, nothing)
        if self._takes_underlay and isinstance(self.predictor, PicturePredictor):
            underlay = self.predictor.move_pictures(self.last)
            return Prediction(nothing, nothing, nothing, [], intra, nothing, underlay)
        moved_base, moved = self.predictor.move(self.last)
        moved = self.less_base(moved, moved_base)
        base = moved_base
        if self._refresh or self.settings.base_leak != 1:
            base = self._leak_base(moved_base)
        if self._refresh:
            self._refresh.apply(number, self.last.base, base, self._predict_base)
        return Prediction(base, moved_base, moved, self._leak, intra, moved)

    def leaked(self, prediction: Prediction) -> Prediction:
        """The prediction after the leaks that the map holds, if there is one."""
        if not self.leak_map or prediction.intra:
            return prediction
        return prediction._replace(moved=self.leak_map.apply(prediction.moved))

    def concealment(self, prediction: Prediction) -> Signal:
        """What stands in for the enhancement where it is `uncovered`."""
        unleaked = prediction.unleaked
        return self.leak_map.apply(unleaked, CONCEALMENTS) if self.leak_map else unleaked

    def uncovered(self, bitstream: Bitstream) -> NDArray[np.bool_] | None:
        """With a leak map: the coefficients that are concealed, since their slice is missing.

        A decoder cannot tell a lost slice from the zeros that lie between two slices, so those
        are concealed too, at both ends. ``bitstream`` is a predicted frame that has just been read.
        """
        if not (self.leak_map and isinstance(self.coder, UniformCoder)):
            return None
        map_section = len(self.predictor.fields)
        has_map = is_whole(bitstream, map_section)
        if has_map and not self.leak_map.choices.any():
            return None
        marks = self.coder.missing_enhancement(bitstream, map_section + len(self.coder.sections))
        if has_map:
            return marks
        unknown = self.leak_map.coefficients(~coverage(bitstream, map_section))
        return unknown if marks is None else marks | unknown

    def propagate(self, last: Reconstruction, error: Signal, prediction: Prediction) -> Signal:
        """What an error in the ``last`` frame would add to its prediction, before any leak."""
        damaged = Reconstruction(self.layout, last.base, last.full + error, (), last.intra)
        moved = self.less_base(self.predictor.move_full(damaged), prediction.fallback)
        return moved - prediction.unleaked

    def less_base(self, full: Signal, base: Signal) -> Signal:
        """The enhancement's part of a signal. Only the bands that leak count."""
        if self.settings.layering == "requantisation":
            return full - base
        if self._crosses_layers:
            full = full.copy()
            for span in self.layout.in_base:
                full[span] -= base[span]
        return full

    def _predict_base(self, last: Signal) -> Signal:
        return self._leak_base(self.predictor.move_base(last))

    def _leak_base(self, moved: Signal) -> Signal:
        base = np.empty_like(moved)
        for span in self.layout.in_base:
            np.multiply(moved[span], self.settings.base_leak, out=base[span])
        return base

    def errors(self, signal: Signal, prediction: Prediction) -> tuple[Signal, Signal]:
        """What the base's prediction leaves of a signal, in the base's bands; and what both do."""
        if prediction.underlay:
            return signal, signal
        full_error = signal.copy()
        prediction.add_enhancement(full_error, -1)
        for span in self.layout.in_base:
            full_error[span] -= prediction.base[span]
        if self.settings.layering == "requantisation":
            return signal - prediction.base, full_error
        return full_error, full_error

    def reconstruct(self, prediction: Prediction, step: float) -> Reconstruction:
        """Add the residuals that the coder holds to the prediction."""
        base, full = self.coder.residuals(step)
        if (shielded := self.coder.shielded()) is None:
            prediction.add_enhancement(full)
        else:
            np.add(full, prediction.enhancement, out=full, where=~shielded)
        for span in self.layout.in_base:
            own = base[span]
            if not prediction.underlay:
                own += prediction.base[span]
            full[span] += own
        if self.last.filter_step and not prediction.intra:
            step = min(step, self.last.filter_step * _FADING)
        return Reconstruction(
            self.layout, base, full, (), prediction.intra, self._filter, step, prediction.underlay
        )

    def keep(self, frame: Reconstruction) -> None:
        """Make this the frame that the next is predicted from."""
        self.last = frame

    def state(self) -> LoopState:
        vectors = [field.vectors.copy() for field in self.predictor.fields]
        return LoopState(self.last, vectors, [array.copy() for array in self.coder.carried])

    def restore(self, state: LoopState) -> None:
        """Go on from a state of this loop, or of another with the same set-up."""
        self.last = state.last
        for field, vectors in zip(self.predictor.fields, state.vectors, strict=True):
            field.vectors[:] = vectors
        for array, saved in zip(self.coder.carried, state.residual_coder, strict=True):
            array[:] = saved
