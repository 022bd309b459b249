"""The rate controllers: each chooses a frame's step, and returns its payloads."""

import math
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from codec.stream import BASE, ENHANCEMENT, Packing, Setup
from codec.subband.encoding.frame import FrameEncoder, FramePayloads
from codec.subband.entropy.framing import MOST_QUANTISER_OFFSET
from codec.subband.rate_control.settings import (
    OFFSETS_PER_OCTAVE,
    PEAK,
    ConstantRate,
    FixedDistortion,
)
from codec.subband.reconstruction import Reconstruction
from codec.subband.residual.quantiser import RDOQ_LAMBDA
from codec.subband.residual.uniform import UniformCoder


class RateController(Protocol):
    quantiser_offset: int
    """The offset that the next frame is likely to get."""

    def encode(self, frame: FrameEncoder) -> FramePayloads | None:
        """Quantise the frame for good and write it, or return None to skip the frame."""


class FixedStepController:
    quantiser_offset = 0

    def encode(self, frame: FrameEncoder) -> FramePayloads:
        frame.quantise(self.quantiser_offset)
        return frame.write()


class WholePayloadController:
    """A fixed step, at which `rdoq` varies λ so that a small frame ends with a full payload.

    Half a payload of padding is a tenth of a frame at videophone rates.
    """

    quantiser_offset = 0
    _MOST_PAYLOADS, _TRIALS, _WIDEST_FACTOR = 24, 4, 3.0
    _USUAL_SLOPE = -0.35
    """How the logarithm of the bits falls with that of λ."""
    _SPARE = 0.04
    """The share of a payload that it aims to leave empty."""

    def __init__(self, coder: UniformCoder, payload_bytes: int) -> None:
        self._coder, self._payload_bits = coder, 8 * payload_bytes

    def encode(self, frame: FrameEncoder) -> FramePayloads:
        trials = [self._try(frame, 0.0)]
        filled = trials[0].written.bits / self._payload_bits
        if not 0 < filled < self._MOST_PAYLOADS:
            return trials[0].written
        aim = max(round(filled), 1) - self._SPARE
        shift, slope, widest = 0.0, self._USUAL_SLOPE, math.log(self._WIDEST_FACTOR)
        while abs(filled - aim) > self._SPARE and len(trials) < self._TRIALS:
            move = min(max(shift + math.log(aim / filled) / slope, -widest), widest) - shift
            if not move:
                break
            trials.append(self._try(frame, shift := shift + move))
            before, filled = filled, max(trials[-1].written.bits, 1) / self._payload_bits
            slope = min(math.log(filled / before) / move, self._USUAL_SLOPE / 4)
        _, written, frame.reconstruction = min(trials, key=lambda trial: trial.cost)
        return written

    def _try(self, frame: FrameEncoder, log_factor: float) -> "_Trial":
        self._coder.lambda_ = RDOQ_LAMBDA * math.exp(log_factor)
        frame.quantise(self.quantiser_offset)
        written = frame.write()
        bits = len(written.layers) * self._payload_bits
        return _Trial(
            frame.squared_error() / frame.step**2 + RDOQ_LAMBDA * bits,
            written,
            frame.reconstruction,
        )


class _Trial(NamedTuple):
    cost: float
    written: FramePayloads
    reconstruction: Reconstruction


class FixedDistortionController:
    """Tries steps until the picture's error is at its goal. Only the last is entropy coded."""

    _UNDER_DB, _OVER_DB = 0.05, 0.15
    _USUAL_DB_PER_OFFSET = 0.12
    _FINEST, _COARSEST = -4 * OFFSETS_PER_OCTAVE, 2 * OFFSETS_PER_OCTAVE

    def __init__(self, control: FixedDistortion, *, weighted: bool) -> None:
        self._goal_mse, self._weighted = PEAK**2 / 10 ** (control.psnr / 10), weighted
        self.quantiser_offset = self._start = 0

    def encode(self, frame: FrameEncoder) -> FramePayloads:
        if frame.meets_goal_itself:
            frame.quantise(0, self._goal_mse)
        else:
            self._search_offset(frame)
            self._start, self.quantiser_offset = (
                frame.quantiser_offset,
                min(frame.quantiser_offset, OFFSETS_PER_OCTAVE // 2),
            )
        return frame.write()

    def _search_offset(self, frame: FrameEncoder) -> None:
        good, bad = self._FINEST - 1, self._COARSEST + 1  # the offset sought lies between these
        offset, slope, last = self._start, self._USUAL_DB_PER_OFFSET, None
        while bad - good > 1:
            frame.quantise(offset, self._goal_mse)
            mse = frame.weighted_mse() if self._weighted else frame.mse()
            excess_db = 10 * math.log10(self._goal_mse / max(mse, self._goal_mse / 100))
            if -self._UNDER_DB <= excess_db <= self._OVER_DB:
                return
            good, bad = (offset, bad) if excess_db > 0 else (good, offset)
            if last:
                slope = max((last[1] - excess_db) / (offset - last[0]), slope / 4)
            last, aim_db = (offset, excess_db), (self._OVER_DB - self._UNDER_DB) / 2
            offset = min(max(offset + round((excess_db - aim_db) / slope), good + 1), bad - 1)
        if frame.quantiser_offset != good >= self._FINEST:
            frame.quantise(good, self._goal_mse)


class ConstantRateController:
    """Feeds a buffer that drains at a constant rate, and coarsens the step as it fills.

    A frame that would overflow it is quantised again, and at worst skipped. When it would run
    dry, the last payload is repeated as stuffing.
    """

    _COARSEST = 6 * OFFSETS_PER_OCTAVE
    _MOST_GAIN = 0.5
    """The largest share of an error that one frame makes up."""
    _TAPER = 3
    """So many buffers before the clip's end, the steering starts to tighten."""

    def __init__(self, control: ConstantRate, setup: Setup, packing: Packing) -> None:
        self._period_bytes = control.rate / 8 / float(setup.format.fps)
        self._buffer_frames, self._frames = control.buffer_frames, setup.frames
        many = np.full(10_000, packing.payload_bytes)
        self._payload_bytes = np.array(
            [
                packing.wire_bytes(many, np.full(len(many), layer, np.uint8)) / len(many)
                for layer in (BASE, ENHANCEMENT)
            ]
        )
        self._held_bytes, self.quantiser_offset = 0.0, 0
        self._last: FramePayloads | None = None

    def encode(self, frame: FrameEncoder) -> FramePayloads | None:
        # The buffer shrinks at the end, so that the last cell leaves in the last frame's period.
        left = self._frames - 1 - frame.number
        size = self._period_bytes * min(self._buffer_frames, left)
        least = self._period_bytes - self._held_bytes
        written = self._fit(frame, least, least + size + self._payload_bytes.max() / 2)
        spent = self._cost(written) if written else 0.0
        self._held_bytes += spent - self._period_bytes
        # A larger buffer is steered more gently, and so keeps the quality steadier.
        horizon = min(self._buffer_frames, left / self._TAPER)
        excess_bytes = self._held_bytes - self._period_bytes * math.sqrt(horizon) / 2
        aim = self._period_bytes - excess_bytes * self._MOST_GAIN / max(horizon, 1)
        if not frame.intra:
            gain = min(1 / max(min(horizon, frame.number), 1), self._MOST_GAIN)
            self.quantiser_offset = self._moved(frame.quantiser_offset, spent or 4 * aim, aim, gain)
        self._last = written or self._last
        return written

    def _fit(
        self, frame: FrameEncoder, least_bytes: float, most_bytes: float
    ) -> FramePayloads | None:
        """Keep the usual step if the buffer then neither overflows nor runs dry."""
        offset, good, bad, best = (
            self.quantiser_offset,
            self._COARSEST + 1,
            -MOST_QUANTISER_OFFSET // 2,
            None,
        )
        while good - bad > 1:
            frame.quantise(offset)
            written = frame.write()
            spent = self._cost(written)
            if spent <= most_bytes:
                good, best = offset, written
                if spent >= least_bytes - self._payload_bytes.max() / 2:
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
        return min(
            max(
                offset + round(gain * OFFSETS_PER_OCTAVE * octaves), -MOST_QUANTISER_OFFSET // 2 + 1
            ),
            self._COARSEST,
        )

    def _cost(self, written: FramePayloads) -> float:
        return float(self._payload_bytes[written.layers].sum())

    def stuffing(self) -> FramePayloads | None:
        """What has to follow the frame just settled, to keep the buffer from running dry."""
        if not self._last:
            return None
        cost = self._payload_bytes[self._last.layers[-1]]
        count = max(round(-self._held_bytes / cost), 0)
        self._held_bytes += count * cost
        rows = np.full(count, -1)
        return FramePayloads(self._last.payloads[rows], self._last.layers[rows])

    def periods(self, layers: NDArray[np.uint8], captured: NDArray[np.int32]) -> NDArray[np.int32]:
        """The frame period in which each payload leaves the buffer."""
        costs = self._payload_bytes[layers]
        leaving = (np.cumsum(costs) - costs / 2) // self._period_bytes
        return leaving.clip(captured, self._frames - 1).astype(np.int32)
