"""From a frame, and what the sender has learnt, to payloads."""

import numpy as np

from codec.mean_rate import MeanRateBudget
from codec.steps import NO_FEEDBACK, CodedFrame, Encoder, EncoderFeedback, LiveCall, Recording
from codec.stream import CodedClip, FrameLog, Packing, Setup
from codec.subband.bands.planes import mean_squared_error, to_picture
from codec.subband.encoding.adaptive_leak import LeakChooser
from codec.subband.encoding.frame import FrameEncoder
from codec.subband.encoding.tracking import DecoderTracker
from codec.subband.entropy.slices import Packer
from codec.subband.loop import Loop
from codec.subband.rate_control.kinds import make_rate_control
from codec.video.clip import Frame
from codec.video.reduction import frame_reducer


class SubbandEncoder(Encoder):
    """Codes under a control that needs one pass. It never holds a frame back."""

    def __init__(
        self,
        loop: Loop,
        packing: Packing,
        live: LiveCall | None = None,
        budget: MeanRateBudget | None = None,
        chosen: dict[str, float] | None = None,
    ) -> None:
        """``chosen`` holds the choices that were made before the first frame."""
        self.setup: Setup = loop.setup
        self._loop, self._packer, self._chosen = loop, Packer(packing), chosen or {}
        self._control = make_rate_control(loop, self._packer, live, budget)
        self._tracker = DecoderTracker(loop.setup) if live and live.track else None
        loss = loop.settings.expected_loss or 0.0
        self._leaks = LeakChooser(loop, loop.leak_map, loss) if loop.leak_map else None
        self._halvings = loop.settings.halvings()
        self._reduce = frame_reducer(self.setup.format, loop.settings, self._halvings)
        self._recording, self._log = Recording(), FrameLog.empty(self.setup.frames)
        self._mse = np.zeros(self.setup.frames)
        self._number, self._owes_key_frame = 0, False

    def encode(self, frame: Frame, feedback: EncoderFeedback = NO_FEEDBACK) -> CodedFrame:
        loop, number = self._loop, self._number
        if number >= self.setup.frames:
            raise ValueError(f"this encoder was set up for {self.setup.frames} frames")
        if self._tracker:
            loop.last = self._tracker.update(feedback)
            if self._leaks:
                self._leaks.repair_frames = self._tracker.open_frames + 1
        self._owes_key_frame |= feedback.key_frame
        self._control.take(number, feedback)
        usual_step = loop.step_at(self._control.quantiser_offset, False)
        trial = FrameEncoder(
            loop, self._packer, number, frame, usual_step, self._owes_key_frame, self._leaks
        )
        written = self._control.encode(trial)
        if written:
            trial.keep(written)
            self._owes_key_frame &= not trial.intra
            self._log.note(number, trial.step, written.vector_bits, trial.intra)
        coded = self._control.send(trial, written)
        if self._tracker:
            self._tracker.add(coded.payloads, loop.state() if written else None)
        luma = to_picture(self._reduce(frame[:1])[0]) if self._halvings else trial.luma
        self._mse[number] = mean_squared_error(luma, loop.last.shown(0, self._halvings))
        self._recording.add(coded)
        self._number += 1
        return coded

    def coded_clip(self) -> CodedClip:
        chosen = self._log.columns(self.setup.format.fps)
        if not self._control.may_skip:
            del chosen["skipped_frames"]
        chosen |= {name: value for name, value in self._chosen.items() if name not in chosen}
        return self._recording.coded_clip(self.setup, self._mse, chosen, self._log)
