"""The controls at work: each settles a frame's step, and returns its payloads."""

import math
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from codec.stream import BASE, ENHANCEMENT, Packing, Setup
from codec.subband.control import PEAK, RUNGS_PER_OCTAVE, ConstantRate, FixedDistortion
from codec.subband.encoding.draft import Draft, Written
from codec.subband.entropy.framing import MOST_RUNG
from codec.subband.reconstruction import Reconstruction
from codec.subband.residual.quantiser import USUAL_PRICE
from codec.subband.residual.uniform import UniformCoder


class Controller(Protocol):
    rung: int
    """The rung that the next frame is likely to get."""

    def settle(self, draft: Draft) -> Written | None:
        """Quantise the draft for good and write it, or return None to skip the frame."""


class StepController:
    rung = 0

    def settle(self, draft: Draft) -> Written:
        draft.quantise(self.rung)
        return draft.write()


class FillingController:
    """A fixed step, at which `rdoq` prices a bit so that a small frame ends with a full payload.

    Half a payload of padding is a tenth of a frame at videophone rates.
    """

    rung = 0
    _MOST_PAYLOADS, _TRIALS, _WIDEST_FACTOR = 24, 4, 3.0
    _USUAL_SLOPE = -0.35
    """How the logarithm of the bits falls with that of the price."""
    _SPARE = 0.04
    """The share of a payload that it aims to leave empty."""

    def __init__(self, coder: UniformCoder, payload_bytes: int) -> None:
        self._coder, self._payload_bits = coder, 8 * payload_bytes

    def settle(self, draft: Draft) -> Written:
        trials = [self._try(draft, 0.0)]
        filled = trials[0].written.bits / self._payload_bits
        if not 0 < filled < self._MOST_PAYLOADS:
            return trials[0].written
        aim = max(round(filled), 1) - self._SPARE
        shift, slope, widest = 0.0, self._USUAL_SLOPE, math.log(self._WIDEST_FACTOR)
        while abs(filled - aim) > self._SPARE and len(trials) < self._TRIALS:
            move = min(max(shift + math.log(aim / filled) / slope, -widest), widest) - shift
            if not move:
                break
            trials.append(self._try(draft, shift := shift + move))
            before, filled = filled, max(trials[-1].written.bits, 1) / self._payload_bits
            slope = min(math.log(filled / before) / move, self._USUAL_SLOPE / 4)
        _, written, draft.frame = min(trials, key=lambda trial: trial.cost)
        return written

    def _try(self, draft: Draft, log_factor: float) -> "_Trial":
        self._coder.price = USUAL_PRICE * math.exp(log_factor)
        draft.quantise(self.rung)
        written = draft.write()
        bits = len(written.layers) * self._payload_bits
        return _Trial(
            draft.squared_error() / draft.step**2 + USUAL_PRICE * bits, written, draft.frame
        )


class _Trial(NamedTuple):
    cost: float
    written: Written
    frame: Reconstruction


class DistortionController:
    """Tries steps until the picture's error is at its goal. Only the last is entropy coded."""

    _UNDER_DB, _OVER_DB = 0.05, 0.15
    _USUAL_DB_PER_RUNG = 0.12
    _FINEST, _COARSEST = -4 * RUNGS_PER_OCTAVE, 2 * RUNGS_PER_OCTAVE

    def __init__(self, control: FixedDistortion, *, weighted: bool) -> None:
        self._goal_mse, self._weighted = PEAK**2 / 10 ** (control.psnr / 10), weighted
        self.rung = self._start = 0

    def settle(self, draft: Draft) -> Written:
        if draft.steers_itself:
            draft.quantise(0, self._goal_mse)
        else:
            self._steer(draft)
            self._start, self.rung = draft.rung, min(draft.rung, RUNGS_PER_OCTAVE // 2)
        return draft.write()

    def _steer(self, draft: Draft) -> None:
        good, bad = self._FINEST - 1, self._COARSEST + 1  # the rung sought lies between these
        rung, slope, last = self._start, self._USUAL_DB_PER_RUNG, None
        while bad - good > 1:
            draft.quantise(rung, self._goal_mse)
            mse = draft.weighted_mse() if self._weighted else draft.mse()
            excess_db = 10 * math.log10(self._goal_mse / max(mse, self._goal_mse / 100))
            if -self._UNDER_DB <= excess_db <= self._OVER_DB:
                return
            good, bad = (rung, bad) if excess_db > 0 else (good, rung)
            if last:
                slope = max((last[1] - excess_db) / (rung - last[0]), slope / 4)
            last, aim_db = (rung, excess_db), (self._OVER_DB - self._UNDER_DB) / 2
            rung = min(max(rung + round((excess_db - aim_db) / slope), good + 1), bad - 1)
        if draft.rung != good >= self._FINEST:
            draft.quantise(good, self._goal_mse)


class BufferController:
    """Feeds a buffer that drains at a constant rate, and coarsens the step as it fills.

    A frame that would overflow it is quantised again, and at worst skipped. When it would run
    dry, the last payload is repeated as stuffing.
    """

    _COARSEST = 6 * RUNGS_PER_OCTAVE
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
        self._held_bytes, self.rung = 0.0, 0
        self._last: Written | None = None

    def settle(self, draft: Draft) -> Written | None:
        # The buffer shrinks at the end, so that the last cell leaves in the last frame's period.
        left = self._frames - 1 - draft.number
        size = self._period_bytes * min(self._buffer_frames, left)
        least = self._period_bytes - self._held_bytes
        written = self._fit(draft, least, least + size + self._payload_bytes.max() / 2)
        spent = self._cost(written) if written else 0.0
        self._held_bytes += spent - self._period_bytes
        # A larger buffer is steered more gently, and so keeps the quality steadier.
        horizon = min(self._buffer_frames, left / self._TAPER)
        excess_bytes = self._held_bytes - self._period_bytes * math.sqrt(horizon) / 2
        aim = self._period_bytes - excess_bytes * self._MOST_GAIN / max(horizon, 1)
        if not draft.intra:
            gain = min(1 / max(min(horizon, draft.number), 1), self._MOST_GAIN)
            self.rung = self._moved(draft.rung, spent or 4 * aim, aim, gain)
        self._last = written or self._last
        return written

    def _fit(self, draft: Draft, least_bytes: float, most_bytes: float) -> Written | None:
        """Keep the usual step if the buffer then neither overflows nor runs dry."""
        rung, good, bad, best = self.rung, self._COARSEST + 1, -MOST_RUNG // 2, None
        while good - bad > 1:
            draft.quantise(rung)
            written = draft.write()
            spent = self._cost(written)
            if spent <= most_bytes:
                good, best = rung, written
                if spent >= least_bytes - self._payload_bytes.max() / 2:
                    break
            else:
                bad = rung
            margin = min(most_bytes - least_bytes, self._period_bytes) / 4
            aim = most_bytes - margin if spent > most_bytes else least_bytes + margin
            rung = min(max(self._moved(rung, spent, aim, 1.0), bad + 1), good - 1)
        if best and draft.rung != good:
            draft.quantise(good)
        return best

    def _moved(self, rung: int, spent_bytes: float, aim_bytes: float, gain: float) -> int:
        """The rung that would have met the aim, if bytes go inversely as the step."""
        octaves = math.log2(spent_bytes / max(aim_bytes, self._period_bytes / 8))
        return min(
            max(rung + round(gain * RUNGS_PER_OCTAVE * octaves), -MOST_RUNG // 2 + 1),
            self._COARSEST,
        )

    def _cost(self, written: Written) -> float:
        return float(self._payload_bytes[written.layers].sum())

    def stuffing(self) -> Written | None:
        """What has to follow the frame just settled, to keep the buffer from running dry."""
        if not self._last:
            return None
        cost = self._payload_bytes[self._last.layers[-1]]
        count = max(round(-self._held_bytes / cost), 0)
        self._held_bytes += count * cost
        rows = np.full(count, -1)
        return Written(self._last.payloads[rows], self._last.layers[rows])

    def periods(self, layers: NDArray[np.uint8], captured: NDArray[np.int32]) -> NDArray[np.int32]:
        """The frame period in which each payload leaves the buffer."""
        costs = self._payload_bytes[layers]
        leaving = (np.cumsum(costs) - costs / 2) // self._period_bytes
        return leaving.clip(captured, self._frames - 1).astype(np.int32)
