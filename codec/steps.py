"""Encoders and decoders that take one frame at a time, whatever the kind of codec."""

from abc import ABC, abstractmethod
from array import array
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from codec.stream import CodedClip, FrameLog, Payloads, Setup
from codec.video.clip import Clip, Frame


@dataclass(frozen=True)
class LiveCall:
    """What an encoder must be ready to be told. In a live call it never looks ahead."""

    track: bool = False
    """Predict from what the decoder holds, by the losses that are reported."""
    key_frames: bool = False
    """Key frames may be asked for."""
    most_rate_bps: float | None = None
    """The highest that a rate ceiling will be. None if there will be no ceiling."""


@dataclass(frozen=True)
class EncoderFeedback:
    """What the sender has learnt since the last frame.

    Payloads are numbered from 0 through the whole call, in the order in which they were given.
    """

    lost: Collection[int] = ()
    """Payloads that the decoder is now believed to go without."""
    recovered: Collection[int] = ()
    """Payloads once named as lost, which have reached it in time after all."""
    final_before: int = 0
    """No later feedback will name a payload of a frame before this one."""
    key_frame: bool = False
    """Code this frame without prediction."""
    ceiling_bps: float | None = None
    """The most that the payloads may take on the wire from now on. None leaves it as it was."""
    resent_bytes: float = 0.0
    """What retransmissions have taken on the wire. Every rate that the encoder keeps pays it."""


NO_FEEDBACK = EncoderFeedback()


@dataclass(frozen=True)
class CodedFrame:
    """One frame's payloads, in sending order. A frame that was skipped has none of its own."""

    number: int
    """The frame period that it takes: its place in coding order."""
    payloads: Payloads
    layer: NDArray[np.uint8]
    """`BASE` or `ENHANCEMENT`, for each payload."""
    period: NDArray[np.int32]
    """The frame period in which each payload is sent: `number`, or later behind a buffer."""
    type: str
    """I, P or B; empty if the frame was skipped."""


class Encoder(ABC):
    """Codes one clip, a frame at a time. `make_encoder` gives one of the right kind."""

    setup: Setup
    """What a decoder needs. In a live call it is complete before the first frame."""

    @abstractmethod
    def encode(self, frame: Frame, feedback: EncoderFeedback = NO_FEEDBACK) -> CodedFrame | None:
        """Take the next frame. In a live call the result is always that frame's.

        Otherwise a codec that looks ahead gives None at first, and earlier frames later.
        """

    def flush(self) -> list[CodedFrame]:
        """After the last frame, give those that were held back."""
        return []

    @abstractmethod
    def coded_clip(self) -> CodedClip:
        """After `flush`, all that was given, with each frame's error and the encoder's choices."""


class Decoder(ABC):
    """Decodes one clip, a frame at a time. `make_decoder` gives one of the right kind."""

    @abstractmethod
    def decode(self, payloads: Payloads) -> Frame | None:
        """Take what arrived of the next `CodedFrame`, in any order, and give the next picture.

        What is missing is concealed. A codec that reorders frames gives None at first. The
        standard codecs' payloads have no numbers of their own, and must be in sending order.
        """

    def flush(self) -> list[Frame]:
        """After the last frame, give one picture for each None."""
        return []

    @abstractmethod
    def copy(self) -> "Decoder":
        """A decoder in the same state, which goes on by itself."""


def encode_all(encoder: Encoder, clip: Clip) -> CodedClip:
    """Take an encoder through a whole clip, without feedback."""
    for frame in clip:
        encoder.encode(frame)
    encoder.flush()
    return encoder.coded_clip()


class Recording:
    """The frames that an encoder has given, kept compactly for its `coded_clip`."""

    def __init__(self) -> None:
        self._data, self._layers = bytearray(), bytearray()
        self._offsets, self._periods, self._numbers = array("q", [0]), array("i"), array("i")

    def __len__(self) -> int:
        return len(self._layers)

    def add(self, frame: CodedFrame) -> None:
        self._offsets.frombytes((frame.payloads.offsets[1:] + len(self._data)).tobytes())
        self._data += frame.payloads.data.tobytes()
        self._layers += frame.layer.tobytes()
        self._periods.frombytes(frame.period.tobytes())
        self._numbers.extend([frame.number] * len(frame.layer))

    def coded_clip(
        self,
        setup: Setup,
        mse: NDArray[np.float64],
        chosen: Mapping[str, float],
        log: FrameLog | None = None,
    ) -> CodedClip:
        """The arrays share the recording's memory, so no frame can be added afterwards."""
        return CodedClip(
            setup,
            Payloads(np.frombuffer(self._data, np.uint8), np.frombuffer(self._offsets, np.int64)),
            np.frombuffer(self._periods, np.int32),
            np.frombuffer(self._layers, np.uint8),
            mse,
            chosen=chosen,
            captured=np.frombuffer(self._numbers, np.int32),
            log=log,
        )
