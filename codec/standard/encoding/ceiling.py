"""Keeping a live encoder under a rate on the wire that the network sets."""

import math
from fractions import Fraction

from codec.steps import CodedFrame

_REPAYMENT_S = 0.5
"""What was sent beyond the ceiling is saved over this long. Further behind, frames are skipped."""
_KEY_FRAME_S = 0.3
"""A key frame may take this long to send."""
_KEY_FRAME_SLOPE = 0.6
"""The octaves by which a key frame shrinks for an octave of the step. Other frames shrink by 1."""
_LEAST_SHARE = 0.25
_NEWEST_WEIGHT = 0.3
_MOST_OFFSET, _FASTEST_FALL = 5.0, 0.25
"""In octaves. A frame much finer than the one it is predicted from would be far too large."""


class Ceiling:
    """A leaky bucket, and a model in which a frame's size halves when its step doubles."""

    def __init__(self, fps: Fraction, key_frame_bytes: float) -> None:
        self.rate_bps = math.inf
        self._fps = float(fps)
        self._excess_bytes, self._offset = 0.0, 0.0
        self._sizes = {True: key_frame_bytes, False: key_frame_bytes / 4}
        """The wire bytes that a key frame, and any other, would take without an offset."""

    @property
    def is_behind(self) -> bool:
        """Whether the next frame must be skipped."""
        return 8 * self._excess_bytes > self.rate_bps * max(_REPAYMENT_S, 1 / self._fps)

    def target_bps(self, repayment_s: float = _REPAYMENT_S) -> float:
        """The rate at which to code for now."""
        repayment_bps = 8 * self._excess_bytes / max(repayment_s, 2 / self._fps)
        return max(self.rate_bps - repayment_bps, _LEAST_SHARE * self.rate_bps)

    def offset(self, key: bool) -> float:
        """By how many octaves the next frame's step must grow."""
        target_bytes = self.target_bps() / 8
        excess = self._sizes[False] / (target_bytes / self._fps)
        if key:
            seconds = max(_KEY_FRAME_S, 1 / self._fps)
            key_excess = self._sizes[True] / (target_bytes * seconds)
            excess = max(excess, key_excess ** (1 / _KEY_FRAME_SLOPE))
        return min(max(math.log2(max(excess, 1)), self._offset - _FASTEST_FALL), _MOST_OFFSET)

    def spend(self, frame: CodedFrame, wire_bytes: float, offset: float, resent: float) -> None:
        """Count one frame period, and the retransmissions reported with it."""
        if math.isfinite(period_bytes := self.rate_bps / 8 / self._fps):
            excess = self._excess_bytes + wire_bytes + resent - period_bytes
            self._excess_bytes = max(excess, -period_bytes / 2)
        if frame.type:
            key = frame.type == "I"
            weight, slope = (1.0, _KEY_FRAME_SLOPE) if key else (_NEWEST_WEIGHT, 1.0)
            self._sizes[key] += weight * (wire_bytes * 2 ** (slope * offset) - self._sizes[key])
            self._offset = offset
