"""`control: {kind: distortion}`: one quality throughout. `mean_rate` chooses that quality."""

import math

from codec.mean_rate import MeanRateBudget
from codec.steps import CodedFrame, EncoderFeedback
from codec.subband.encoding.frame import FrameEncoder, FrameSlices
from codec.subband.rate_control.controller import QualityController
from codec.subband.rate_control.settings import OFFSETS_PER_OCTAVE, PEAK, FixedDistortion


class FixedDistortionController(QualityController):
    """Tries steps until the picture's error is at its goal. Only the last is entropy coded."""

    _UNDER_DB, _OVER_DB = 0.05, 0.15
    _USUAL_DB_PER_OFFSET = 0.12
    _FINEST, _COARSEST = -4 * OFFSETS_PER_OCTAVE, 2 * OFFSETS_PER_OCTAVE
    _MSE_SLOPE = -1.15
    """How the logarithm of the error falls with that of the rate."""

    def __init__(
        self, control: FixedDistortion, budget: MeanRateBudget | None, *, weighted: bool
    ) -> None:
        self._usual_mse = PEAK**2 / 10 ** (control.psnr / 10)
        self.goal_mse: float = self._usual_mse
        self._budget, self._weighted = budget, weighted
        self._start, self._resent_bytes = 0, 0.0

    def take(self, number: int, feedback: EncoderFeedback) -> None:
        if self._budget:
            self._resent_bytes = feedback.resent_bytes
            self.goal_mse = self._usual_mse * self._budget.share(number) ** self._MSE_SLOPE

    def encode(self, frame: FrameEncoder) -> FrameSlices:
        if frame.meets_goal_itself:
            frame.quantise(0, self.goal_mse)
        else:
            self._search_offset(frame)
            self._start = frame.quantiser_offset
            self.quantiser_offset = min(frame.quantiser_offset, OFFSETS_PER_OCTAVE // 2)
        return frame.write()

    def send(self, frame: FrameEncoder, written: FrameSlices | None) -> CodedFrame:
        coded = super().send(frame, written)
        if self._budget:
            self._budget.spend(coded, self._resent_bytes)
        return coded

    def is_finer(self, frame: FrameEncoder) -> bool:
        return self._mse(frame) < self.goal_mse

    def _mse(self, frame: FrameEncoder) -> float:
        return frame.weighted_mse() if self._weighted else frame.mse()

    def _search_offset(self, frame: FrameEncoder) -> None:
        good, bad = self._FINEST - 1, self._COARSEST + 1  # the offset sought lies between these
        offset, slope, last = self._start, self._USUAL_DB_PER_OFFSET, None
        while bad - good > 1:
            frame.quantise(offset, self.goal_mse)
            excess_db = 10 * math.log10(self.goal_mse / max(self._mse(frame), self.goal_mse / 100))
            if -self._UNDER_DB <= excess_db <= self._OVER_DB:
                return
            good, bad = (offset, bad) if excess_db > 0 else (good, offset)
            if last:
                slope = max((last[1] - excess_db) / (offset - last[0]), slope / 4)
            last, aim_db = (offset, excess_db), (self._OVER_DB - self._UNDER_DB) / 2
            offset = min(max(offset + round((excess_db - aim_db) / slope), good + 1), bad - 1)
        if frame.quantiser_offset != good >= self._FINEST:
            frame.quantise(good, self.goal_mse)
