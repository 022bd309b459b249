"""The first arrow, clip to payloads, which all runs with the same settings share."""

from dataclasses import dataclass

import codec
from codec import CodecSettings, VideoSettings
from codec.stream import CodedClip, Packing
from netsim import Transport
from scenarios.language.experiment import VideoFlow
from scenarios.pipeline.stopwatch import Stopwatch


@dataclass(frozen=True)
class Coding:
    """All that decides a flow's payloads."""

    video: VideoSettings
    codec: CodecSettings
    transport: Transport

    @classmethod
    def of(cls, flow: VideoFlow) -> "Coding":
        return cls(flow.video, flow.codec, flow.transport)

    @property
    def packing(self) -> Packing:
        return Packing(self.transport.payload_bytes, self.transport.wire_bytes)

    @property
    def key(self) -> str:
        """The same for codings that give the same payloads."""
        counts_wire_bytes = hasattr(getattr(self.codec, "control", None), "rate")
        carrier = self.transport.model_dump_json(exclude={"pacing", "priority", "interleave"})
        packing = carrier if counts_wire_bytes else str(self.transport.payload_bytes)
        return self.video.model_dump_json() + self.codec.model_dump_json() + packing


@dataclass(frozen=True)
class Encoded:
    """A coded clip, and the time that it took."""

    coded: CodedClip
    seconds: dict[str, float]


def encode(coding: Coding) -> Encoded:
    watch = Stopwatch()
    with watch.stage("read"):
        clip = watch.timed("read", codec.read_video(coding.video))
    with watch.stage("encode"):
        coded = codec.encode(clip, coding.codec, coding.packing)
    return Encoded(coded, watch.seconds)
