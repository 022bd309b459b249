"""What an encoder asks of its rate control."""

from abc import ABC, abstractmethod

import numpy as np

from codec.steps import CodedFrame, EncoderFeedback
from codec.stream import Payloads
from codec.subband.encoding.frame import FrameEncoder, FrameSlices

_NOTHING = Payloads.from_bytes([]), np.empty(0, np.uint8), np.empty(0, np.int32)


class RateController(ABC):
    """For each frame in turn it is asked to `take` feedback, to `encode`, and to `send`."""

    quantiser_offset = 0
    """The offset that the next frame is likely to get."""
    may_skip = False

    def take(self, number: int, feedback: EncoderFeedback) -> None:  # noqa: B027
        """Learn what bears on the rate."""

    @abstractmethod
    def encode(self, frame: FrameEncoder) -> FrameSlices | None:
        """Quantise the frame for good and write it, or return None to skip the frame."""

    def send(self, frame: FrameEncoder, written: FrameSlices | None) -> CodedFrame:
        """The frame's payloads, and when they leave."""
        if not written:
            return CodedFrame(frame.number, *_NOTHING, "")
        payloads, layers, _ = written.packed
        periods = np.full(len(layers), frame.number, np.int32)
        return CodedFrame(frame.number, payloads, layers, periods, frame.type)


class QualityController(RateController):
    """Keeps a quality, whatever the rate."""

    goal_mse: float | None = None

    @abstractmethod
    def encode(self, frame: FrameEncoder) -> FrameSlices: ...

    def is_finer(self, frame: FrameEncoder) -> bool:
        """Whether the frame, as last quantised, is better than this control would make it."""
        return frame.quantiser_offset < 0
