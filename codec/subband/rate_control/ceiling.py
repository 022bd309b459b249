"""The ceiling that `feedback.rate` puts over a control of quality."""

import math
from itertools import count

from codec.steps import CodedFrame, EncoderFeedback
from codec.subband.encoding.frame import FrameEncoder, FrameSlices
from codec.subband.entropy.framing import MOST_QUANTISER_OFFSET
from codec.subband.loop import Loop
from codec.subband.rate_control.controller import QualityController, RateController
from codec.subband.rate_control.settings import COARSEST_STEP, OFFSETS_PER_OCTAVE

_MOST_SAVED_S = 0.05
"""So much of the ceiling, if unused, is kept for later frames."""
_INTRA_LOAN_S = 0.15
"""So much an intra frame may borrow from the frames after it."""
_REPAID_SHARE = 0.3
"""The most that a frame gives up of its own budget to repay a debt."""
_UNDER, _AIM, _OVER = 0.9, 0.98, 1.05
"""A frame of a size between the outer shares of its budget is not quantised again."""
_CLOSE_TRIALS = 4
"""After so many trials, any size within the budget will do."""
_USUAL_SLOPE = 2.0
"""The octaves by which a frame shrinks for an octave of the step."""


class CeilingController(RateController):
    """Leaves a frame to the control of quality if it then fits its budget, and else coarsens it.

    The budget is one period at the ceiling, plus the balance of earlier frames. A new ceiling so
    holds from the next frame. A frame that the coarsest step cannot fit is sent on credit, and
    frames are skipped until that is repaid.
    """

    may_skip = True

    def __init__(self, quality: QualityController, loop: Loop) -> None:
        self._quality, self._period_s = quality, 1 / float(loop.setup.format.fps)
        octaves = math.log2(COARSEST_STEP / loop.step_at(0, False))
        self._coarsest = min(max(round(OFFSETS_PER_OCTAVE * octaves), 0), MOST_QUANTISER_OFFSET)
        self._bytes_a_second, self._balance_bytes = math.inf, 0.0
        self._is_limiting = False

    def take(self, number: int, feedback: EncoderFeedback) -> None:
        self._quality.take(number, feedback)
        if feedback.ceiling_bps is not None:
            before, self._bytes_a_second = self._bytes_a_second, feedback.ceiling_bps / 8
            if self._bytes_a_second < before:  # a debt must not take longer to repay
                self._balance_bytes *= self._bytes_a_second / before
        self._balance_bytes -= feedback.resent_bytes

    def encode(self, frame: FrameEncoder) -> FrameSlices | None:
        if math.isinf(self._bytes_a_second):
            return self._unlimited(frame)
        period_bytes = self._bytes_a_second * self._period_s
        loan_bytes = self._bytes_a_second * _INTRA_LOAN_S
        if not period_bytes or self._balance_bytes + period_bytes + loan_bytes <= 0:
            return None
        budget_bytes = period_bytes + max(self._balance_bytes, -_REPAID_SHARE * period_bytes)
        if frame.intra:
            budget_bytes = max(period_bytes + self._balance_bytes + loan_bytes, budget_bytes)
        written = None
        if self._is_limiting and not frame.intra:  # the last step is then the better first guess
            budget_bytes = min(budget_bytes, (budget_bytes + period_bytes) / 2)  # steadier quality
            written = self._fit(frame, self._trial(frame, self.quantiser_offset), budget_bytes)
        if not written or self._quality.is_finer(frame):
            written = self._unlimited(frame)
            if written.wire_bytes > _OVER * budget_bytes:
                written = self._fit(frame, written, budget_bytes)
        too_large = written.wire_bytes > _OVER * budget_bytes
        return None if too_large and self._balance_bytes < 0 else written

    def send(self, frame: FrameEncoder, written: FrameSlices | None) -> CodedFrame:
        if math.isinf(self._bytes_a_second):
            self._balance_bytes = 0.0
        else:
            self._balance_bytes += self._bytes_a_second * self._period_s
            self._balance_bytes -= written.wire_bytes if written else 0.0
            self._balance_bytes = min(self._balance_bytes, self._bytes_a_second * _MOST_SAVED_S)
        return self._quality.send(frame, written)

    def _unlimited(self, frame: FrameEncoder) -> FrameSlices:
        written = self._quality.encode(frame)
        self.quantiser_offset, self._is_limiting = self._quality.quantiser_offset, False
        return written

    def _trial(self, frame: FrameEncoder, offset: int) -> FrameSlices:
        frame.quantise(offset, self._quality.goal_mse)
        return frame.write()

    def _fit(self, frame: FrameEncoder, written: FrameSlices, budget_bytes: float) -> FrameSlices:
        """Go on from a trial to the step that meets the budget, or else to the coarsest."""
        too_fine, fitting = -MOST_QUANTISER_OFFSET - 1, self._coarsest + 1
        best, slope, last = None, _USUAL_SLOPE, None
        for trials in count(1):
            offset, share = frame.quantiser_offset, written.wire_bytes / budget_bytes
            if share > _OVER:
                too_fine = offset
            else:
                fitting, best = offset, written
                if share >= _UNDER or self._quality.is_finer(frame):
                    break
            if fitting - too_fine <= 1 or (best and trials >= _CLOSE_TRIALS):
                break
            excess = OFFSETS_PER_OCTAVE * math.log2(share / _AIM)
            if last:
                slope = max((last[1] - excess) / (offset - last[0]), slope / 3)
            last, move = (offset, excess), max(excess / slope, -OFFSETS_PER_OCTAVE)
            written = self._trial(frame, min(max(offset + round(move), too_fine + 1), fitting - 1))
        if best and best is not written:
            frame.quantise(fitting, self._quality.goal_mse)
        self.quantiser_offset, self._is_limiting = frame.quantiser_offset, True
        return best or written
