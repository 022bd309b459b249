"""`control: {kind: cbr}`: a smoothing buffer that drains at a constant rate."""

import math

import numpy as np
from numpy.typing import NDArray

from codec.steps import CodedFrame, EncoderFeedback
from codec.stream import Setup
from codec.subband.encoding.frame import FrameEncoder, FrameSlices
from codec.subband.entropy.framing import MOST_QUANTISER_OFFSET
from codec.subband.entropy.slices import Packer
from codec.subband.rate_control.controller import RateController
from codec.subband.rate_control.settings import OFFSETS_PER_OCTAVE, ConstantRate

_FINEST, _COARSEST = -MOST_QUANTISER_OFFSET // 2 + 1, 6 * OFFSETS_PER_OCTAVE
_MOST_GAIN = 0.5
"""The largest share of an error that one frame makes up."""
_TAPER = 3
"""So many buffers before the clip's end, the control starts to tighten."""


class ConstantRateController(RateController):
    """Coarsens the step as the buffer fills. Under a lower ceiling, the buffer drains at that.

    A frame that would overflow it is quantised again, and at worst skipped. When it would run
    dry, the last slice is repeated as stuffing.
    """

    may_skip = True

    def __init__(self, control: ConstantRate, setup: Setup, packer: Packer, *, live: bool) -> None:
        self._control, self._setup, self._packer, self._live = control, setup, packer, live
        self._period_bytes = control.rate / 8 / float(setup.format.fps)
        self._slack_bytes = packer.slice_wire_bytes.max() / 2
        self._held_bytes = 0.0
        self._last: FrameSlices | None = None
        self._rate_since, self._queued_since_bytes, self._last_period = 0, 0.0, 0

    def take(self, number: int, feedback: EncoderFeedback) -> None:
        if feedback.ceiling_bps is not None:
            rate_bps = min(self._control.rate, feedback.ceiling_bps)
            period_bytes = max(rate_bps / 8 / float(self._setup.format.fps), 1.0)
            if period_bytes != self._period_bytes:
                self._change_rate(number, period_bytes)
        self._hold(feedback.resent_bytes)

    def encode(self, frame: FrameEncoder) -> FrameSlices | None:
        # The buffer shrinks at the end, so that the last cell leaves in the last frame's period.
        left, buffer_frames = self._setup.frames - 1 - frame.number, self._control.buffer_frames
        size = self._period_bytes * min(buffer_frames, left)
        least = self._period_bytes - self._held_bytes
        written = self._fit(frame, least, least + size + self._slack_bytes)
        spent = written.wire_bytes if written else 0.0
        self._held_bytes += spent - self._period_bytes
        # A larger buffer is controlled more gently, and so keeps the quality steadier.
        horizon = min(buffer_frames, left / _TAPER)
        excess_bytes = self._held_bytes - self._period_bytes * math.sqrt(horizon) / 2
        aim = self._period_bytes - excess_bytes * _MOST_GAIN / max(horizon, 1)
        if not frame.intra:
            gain = min(1 / max(min(horizon, frame.number), 1), _MOST_GAIN)
            wanted = spent or 4 * (aim if aim > 0 else self._period_bytes)  # a guess, if skipped
            self.quantiser_offset = self._moved(frame.quantiser_offset, wanted, aim, gain)
        return written

    def send(self, frame: FrameEncoder, written: FrameSlices | None) -> CodedFrame:
        # In a live call, a late copy could change a frame that the encoder takes to be final.
        self._last = last = written or (None if self._live else self._last)
        if not last:
            if self._live:  # the link stays idle
                self._hold(max(-self._held_bytes, 0.0))
            return super().send(frame, None)
        count = max(round(-self._held_bytes / self._packer.slice_wire_bytes[last.layers[-1]]), 0)
        rows = np.concatenate([np.arange(len(last.layers) if written else 0), np.full(count, -1)])
        payloads, layers, costs = self._packer.pack(last.slices[rows], last.layers[rows])
        if self._setup.packets:
            self._held_bytes += costs.sum() - (written.wire_bytes if written else 0.0)
        else:
            self._held_bytes += count * self._packer.slice_wire_bytes[last.layers[-1]]
        periods = self._periods(frame.number, costs)
        return CodedFrame(frame.number, payloads, layers, periods, frame.type if written else "")

    def _change_rate(self, number: int, period_bytes: float) -> None:
        """What the buffer holds has its times already, and so takes as many periods as before."""
        held_periods = min(self._held_bytes / self._period_bytes, self._control.buffer_frames + 1)
        self._held_bytes = self._queued_since_bytes = held_periods * period_bytes
        before, self._period_bytes, self._rate_since = self._period_bytes, period_bytes, number
        self.quantiser_offset = self._moved(self.quantiser_offset, before, period_bytes, 1.0)

    def _hold(self, other_bytes: float) -> None:
        """Give room in the buffer to something other than the frames."""
        self._held_bytes += other_bytes
        self._queued_since_bytes += other_bytes

    def _periods(self, number: int, costs: NDArray[np.float64]) -> NDArray[np.int32]:
        """The frame period in which each payload leaves the buffer."""
        queued = np.cumsum([self._queued_since_bytes, *costs])
        leaving = self._rate_since + (queued[1:] - costs / 2) // self._period_bytes
        periods = leaving.clip(max(number, self._last_period), self._setup.frames - 1)
        self._queued_since_bytes = queued[-1]
        self._last_period = periods.max(initial=self._last_period)
        return periods.astype(np.int32)

    def _fit(
        self, frame: FrameEncoder, least_bytes: float, most_bytes: float
    ) -> FrameSlices | None:
        """Keep the usual step if the buffer then neither overflows nor runs dry."""
        offset, good, bad, best = self.quantiser_offset, _COARSEST + 1, _FINEST - 1, None
        while good - bad > 1:
            frame.quantise(offset)
            written = frame.write()
            spent = written.wire_bytes
            if spent <= most_bytes:
                good, best = offset, written
                if spent >= least_bytes - self._slack_bytes:
                    break
            else:
                bad = offset
            margin = min(most_bytes - least_bytes, self._period_bytes) / 4
            aim = most_bytes - margin if spent > most_bytes else least_bytes + margin
            offset = min(max(self._moved(offset, spent, aim, 1.0), bad + 1), good - 1)
        if best and frame.quantiser_offset != good:
            frame.quantise(good)
        return best

    def _moved(self, offset: int, spent_bytes: float, aim_bytes: float, gain: float) -> int:
        """The offset that would have met the aim, if bytes go inversely as the step."""
        octaves = math.log2(spent_bytes / max(aim_bytes, self._period_bytes / 8))
        return min(max(offset + round(gain * OFFSETS_PER_OCTAVE * octaves), _FINEST), _COARSEST)
