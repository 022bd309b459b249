"""The step-wise encoder of a standard codec, and the search for the level that gives a rate."""

import math
from collections import deque
from dataclasses import replace
from typing import cast

from codec.mean_rate import MeanRate, MeanRateBudget, reach_mean_rate
from codec.standard.decoder import with_errors
from codec.standard.encoding.ceiling import Ceiling
from codec.standard.encoding.picture_coder import PictureCoder, setup_for
from codec.standard.packetiser import Packetiser, carried, fitted, without_stamps
from codec.standard.pictures import CodedPicture, StandardSetup
from codec.standard.settings import BufferedRate, EncodedCodec, FixedQuality
from codec.steps import NO_FEEDBACK, CodedFrame, Encoder, EncoderFeedback, LiveCall
from codec.stream import CodedClip, Packing
from codec.video.clip import Clip, Frame

_OCTAVES_PER_HALVING = 1.5
"""How much coarser a run of frames must be coded to take half the rate."""
_LEAST_RATE_BPS = 1000
_CBR_REPAYMENT_S = 1.0
"""x264's own control takes some frames to follow, and would swing if it were hurried."""


class StandardEncoder(Encoder):
    """Codes a clip at one level, and hears no feedback."""

    def __init__(self, clip: Clip, setup: StandardSetup, live: LiveCall | None = None) -> None:
        self.setup, self._clip, self._level = setup, clip, setup.level
        self._coder, self._packetiser = PictureCoder(setup, live), Packetiser(setup)
        self._ready: deque[CodedPicture] = deque()

    def encode(self, frame: Frame, feedback: EncoderFeedback = NO_FEEDBACK) -> CodedFrame | None:
        self._ready += self._coder.code(frame)
        return self._send([self._ready.popleft()]) if self._ready else None

    def flush(self) -> list[CodedFrame]:
        pictures, self._ready = [*self._ready, *self._coder.flush()], deque()
        return [self._send([picture]) for picture in pictures]

    def coded_clip(self) -> CodedClip:
        return with_errors(self.unmeasured(), self._clip)

    def unmeasured(self) -> CodedClip:
        """`coded_clip` without the errors, which take a decoding."""
        is_chosen = isinstance(self.setup.settings.control, MeanRate)
        chosen = {"quantiser": self._level} if is_chosen else {}
        return replace(self._packetiser.coded_clip(), chosen=chosen)

    def _send(self, pictures: list[CodedPicture]) -> CodedFrame:
        frame = self._packetiser.add(pictures)
        self.setup = self._packetiser.setup
        return frame


class LiveEncoder(StandardEncoder):
    """Gives each frame at once, makes key frames on request, and keeps to its rates."""

    def __init__(
        self,
        clip: Clip,
        setup: StandardSetup,
        packing: Packing,
        live: LiveCall,
        rehearsal: CodedClip | None = None,
    ) -> None:
        super().__init__(clip, setup, live)
        self._packing = without_stamps(packing)
        self._budget = MeanRateBudget(rehearsal, self._packing) if rehearsal else None
        self._control, self._number, self._wants_key = setup.settings.control, 0, False
        self._follows_ceiling = bool(live.most_rate_bps)
        # A trial of the first frame gives the parameter sets, and a first idea of the rate.
        trial = PictureCoder(setup, live)
        first, *_ = trial.code(next(iter(clip))) + trial.flush()
        self._packetiser.agree_on(first)
        self.setup = self._packetiser.setup
        self._ceiling = Ceiling(setup.format.fps, self._wire_bytes(Packetiser(setup).add([first])))

    def encode(self, frame: Frame, feedback: EncoderFeedback = NO_FEEDBACK) -> CodedFrame:
        self._wants_key |= feedback.key_frame
        if feedback.ceiling_bps is not None and self._follows_ceiling:
            self._ceiling.rate_bps = max(feedback.ceiling_bps, 1.0)
        offset = self._steer()
        if self._ceiling.is_behind:
            self._coder.skip()
            coded = self._send([])
        else:
            coded = self._send(self._coder.code(frame, self._wants_key, offset))
            self._wants_key = False
        self._ceiling.spend(coded, self._wire_bytes(coded), offset, feedback.resent_bytes)
        if self._budget:
            self._budget.spend(coded, feedback.resent_bytes)
        self._number += 1
        return coded

    def _steer(self) -> float:
        """Set the encoder's own rate, or give the offset of its quantiser, in octaves."""
        share = round(self._budget.share(self._number), 6) if self._budget else 1.0
        if isinstance(self._control, BufferedRate):
            if self.setup.settings.follows_ceiling:
                # x264 follows a rate downwards from the one with which it was opened.
                target_bps = self._ceiling.target_bps(_CBR_REPAYMENT_S)
                share = min(share, 1.0, target_bps / self._control.rate)
                self._coder.context.bit_rate = max(round(share * self._level), _LEAST_RATE_BPS)
            return 0.0
        offset = -_OCTAVES_PER_HALVING * math.log2(share)
        if math.isinf(self._ceiling.rate_bps):
            return offset
        return max(offset, self._ceiling.offset(self._wants_key or self._coder.key_is_due))

    def _wire_bytes(self, frame: CodedFrame) -> float:
        return self._packing.wire_bytes(frame.payloads.sizes, frame.layer)


def make_standard_encoder(
    clip: Clip,
    settings: EncodedCodec,
    packing: Packing,
    live: LiveCall | None,
    rehearsal: CodedClip | None,
) -> StandardEncoder:
    if isinstance(control := settings.control, FixedQuality):
        return _encoder_at(
            control.quantiser or settings.usual_quantiser, clip, settings, packing, live
        )
    rehearsal = rehearsal or code_at_rate(clip, settings, packing, live)
    level = cast(StandardSetup, rehearsal.setup).level
    return _encoder_at(level, clip, settings, packing, live, rehearsal)


def _encoder_at(
    level: float,
    clip: Clip,
    settings: EncodedCodec,
    packing: Packing,
    live: LiveCall | None,
    rehearsal: CodedClip | None = None,
) -> StandardEncoder:
    settings = fitted(settings.for_live_call() if live else settings, packing)
    setup = carried(setup_for(settings, clip.format, len(clip), level), packing)
    if live:
        return LiveEncoder(clip, setup, packing, live, rehearsal)
    return StandardEncoder(clip, setup)


def code_at_rate(
    clip: Clip, settings: EncodedCodec, packing: Packing, live: LiveCall | None
) -> CodedClip:
    """Code a clip again and again until it has its control's rate. Its errors are left out."""
    control, counted = settings.control, without_stamps(packing)
    assert not isinstance(control, FixedQuality)

    def code_at(level: float) -> CodedClip:
        encoder = _encoder_at(level, clip, settings, packing, live)
        for frame in clip:
            encoder.encode(frame)
        encoder.flush()
        return encoder.unmeasured()

    if isinstance(control, BufferedRate):
        rate = control.rate
        return reach_mean_rate(
            rate,
            lambda overhead: code_at(rate / overhead),
            counted,
            first=1.25,
            finest=0.25,
            coarsest=16,
        )
    octave = settings.units_per_octave

    def code_at_step(step: float) -> CodedClip:
        quantiser = octave * math.log2(step) if octave else step
        return code_at(min(max(quantiser, 1), settings.coarsest))

    finest, first, coarsest = (
        2 ** (quantiser / octave) if octave else quantiser
        for quantiser in (1, settings.usual_quantiser, settings.coarsest)
    )
    return reach_mean_rate(
        control.rate, code_at_step, counted, first=first, finest=finest, coarsest=coarsest
    )
