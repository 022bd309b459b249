"""The first arrow, clip to payloads, which all runs with the same settings share."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING
from uuid import uuid4

import codec
from codec import CodedClip, Packing, SubbandCodec
from scenarios.language.experiment import Experiment, VideoFlow
from scenarios.pipeline.stopwatch import Stopwatch

if TYPE_CHECKING:
    from analysis.drift import Drift


def packing_of(flow: VideoFlow) -> Packing:
    transport = flow.transport
    return Packing(transport.payload_bytes, transport.wire_bytes, transport.protocol == "rtp")


@dataclass(frozen=True)
class Coding:
    """One video flow's encoding, as a task."""

    experiment: Experiment
    index: int
    with_drift: bool = False
    """Whether to fit the drift model too, where it applies."""

    @property
    def flow(self) -> VideoFlow:
        return self.experiment.video_flows[self.index]

    @property
    def packing(self) -> Packing:
        return packing_of(self.flow)

    @property
    def chooses_leaks(self) -> bool:
        return getattr(self.flow.codec, "leak", None) in ("auto", "adaptive")

    @property
    def is_needed(self) -> bool:
        """With feedback each run codes the clip itself, and only some settings need a rehearsal."""
        settings = self.flow.codec
        if self.flow.feedback is None or self.chooses_leaks or settings.kind == "stream":
            return True
        if isinstance(settings, SubbandCodec):
            return settings.control.kind == "mean_rate" or settings.residual.kind != "uniform"
        return hasattr(getattr(settings, "control", None), "rate")

    @property
    def key(self) -> str:
        """The same for codings that give the same result."""
        flow, settings = self.flow, self.flow.codec
        parts = [self.with_drift, flow.video.model_dump_json(), settings.model_dump_json()]
        if self.chooses_leaks and getattr(settings, "expected_loss", None) is None:
            parts += [self.index, self.experiment.model_dump_json()]  # for the pilot run
        elif self.chooses_leaks or hasattr(getattr(settings, "control", None), "rate"):
            parts += [flow.transport.model_dump_json(exclude={"pacing", "priority", "interleave"})]
        return repr([*parts, flow.transport.protocol, flow.transport.payload_bytes, flow.live_call])


@dataclass(frozen=True)
class Encoded:
    """A coded clip, and the time that it took."""

    coded: CodedClip | None
    """With feedback, a rehearsal without loss; or None if none is needed."""
    seconds: dict[str, float]
    drift: "Drift | None" = None
    identity: str = field(default_factory=lambda: uuid4().hex)
    """The same in every process that gets a copy."""


def encode(coding: Coding, choices: Mapping[str, object] | None = None) -> Encoded:
    """``choices`` are the keys of the codec that settle `leak: auto` or `adaptive`."""
    watch, settings, live = Stopwatch(), coding.flow.codec, coding.flow.live_call
    if not coding.is_needed:
        return Encoded(None, watch.seconds)
    if coding.chooses_leaks:
        settings = settings.model_copy(update=choices)
    with watch.stage("read"):
        clip = watch.timed("read", codec.read_video(coding.flow.video))
    with watch.stage("encode"):
        coded = codec.encode(clip, settings, coding.packing, live)
    if live or not (coding.with_drift and _can_drift(settings)):
        return Encoded(coded, watch.seconds)
    with watch.stage("measure"):
        from analysis.drift import fit_drift

        return Encoded(coded, watch.seconds, fit_drift(coded, clip))


def _can_drift(settings: codec.CodecSettings) -> bool:
    if not isinstance(settings, SubbandCodec) or settings.leak == "adaptive":
        return False
    return bool(settings.enhancement_bands()) and not settings.halvings()
