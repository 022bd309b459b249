"""The keys that make up one point of a study: the video, its coding and the network."""

from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path, PureWindowsPath
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, ValidationInfo, model_validator
from pydantic_core import PydanticCustomError

from codec import CodecSettings, VideoSettings
from codec.standard import StandardCodec
from codec.standard.settings import MAX_PDU_BYTES
from codec.steps import LiveCall
from netsim import Network, Transport
from netsim.abr.limits import check_flow
from netsim.feedback import Feedback
from netsim.limits import MAX_MEASURED_FLOWS
from netsim.rare.scope import obstacle
from netsim.settings import Settings
from netsim.units import PS_PER_SECOND, Time, parse_rate, parse_time
from scenarios.errors import suggestion
from scenarios.language.filter_file import is_filter_file, read_filter
from scenarios.language.keys import value_at

MAIN_FLOW = "video"


@dataclass
class Inputs:
    """What validators may ask of a scenario, and the files that they have asked for."""

    folder: Path
    found: dict[Path, None] = field(default_factory=dict)

    def locate(self, path: Path) -> Path:
        located = self.folder / path.expanduser()
        if not located.exists():
            located = self.folder / PureWindowsPath(path).as_posix()
        if not located.exists():
            beside = sorted(file.name for file in located.parent.glob("*"))
            near = suggestion(located.name, beside, otherwise=f"paths start at {self.folder}")
            raise ValueError(f"there is no file {located}; {near}")
        located = located.parent.resolve() / located.name
        self.found[located] = None
        return located

    def read_rate(self, value: object) -> float:
        return parse_rate(value)

    def read_seconds(self, value: object) -> Fraction:
        return Fraction(parse_time(value), PS_PER_SECOND)


def files_of(path: Path) -> list[Path]:
    """An input file, or the files of an input folder."""
    return sorted(file for file in path.iterdir() if file.is_file()) if path.is_dir() else [path]


def _fault(cause: object, *below: str | int) -> PydanticCustomError:
    """An error that belongs to a key below the one being validated."""
    return PydanticCustomError("conflict", "{cause}", {"cause": str(cause), "below": below})


def _with_filter_file_read(codec: Any, info: ValidationInfo) -> Any:
    name = value_at(codec, ("filter",))
    if not (info.context and is_filter_file(name)):
        return codec
    try:
        return codec | {"filter": read_filter(info.context.locate(Path(name)))}
    except ValueError as error:
        raise _fault(error, "filter") from None


def _suited_to_codec(transport: Any, info: ValidationInfo) -> Any:
    """A standard codec's slices have any length, so in cells they travel over AAL5."""
    if not (isinstance(transport, dict) and isinstance(info.data.get("codec"), StandardCodec)):
        return transport
    if transport.get("protocol") == "rtp":
        return transport
    if transport.get("aal") in ("raw", "aal1"):
        raise _fault("a standard codec's slices do not fit single cells; use aal5", "aal")
    return {"aal": "aal5"} | transport


def _with_stream_and_original(flow: Any) -> Any:
    """A ready-made stream may be named once, as `codec.file` or as `video.source`."""
    if value_at(flow, ("codec", "kind")) != "stream":
        return flow
    video = flow.get("video") or {}
    file = value_at(flow, ("codec", "file")) or value_at(video, ("source",))
    if file is None or not isinstance(video, dict):
        return flow
    video = {"source": file} | ({"loop": "repeat"} if video.get("duration") else {}) | video
    if video["source"] == file and video.get("step", 1) != 1:
        raise _fault("a stream is sent as it is, with every frame; remove this", "video", "step")
    return flow | {"video": video, "codec": flow["codec"] | {"file": file}}


def _with_slices_that_fill_packets(flow: Any) -> Any:
    """Under RTP a standard codec cuts its slices to the packet, unless it is asked for less."""
    is_standard = value_at(flow, ("codec", "kind")) not in (None, "subband")
    if not (is_standard and value_at(flow, ("transport", "protocol")) == "rtp"):
        return flow
    return flow | {"codec": {"slice_bytes": MAX_PDU_BYTES} | flow["codec"]}


_Codec = Annotated[CodecSettings, BeforeValidator(_with_filter_file_read)]
_Transport = Annotated[Transport, BeforeValidator(_suited_to_codec)]


class VideoFlow(Settings):
    """A clip that is coded, sent and measured."""

    name: str = Field(min_length=1, max_length=100)
    """Its name in the tables."""
    video: VideoSettings = VideoSettings()
    """The clip."""
    codec: _Codec = Field(default={"kind": "subband"}, validate_default=True)
    """How it is coded."""
    transport: _Transport = Field(default={}, validate_default=True)
    """How its payloads become cells."""
    feedback: Feedback | None = None
    """Reports from its receiver, and what its sender does about them."""
    enter: int = Field(default=0, ge=0)
    """The first hop that it crosses, counted from 0."""
    leave: int | None = Field(default=None, ge=0)
    """The last hop that it crosses; by default the last of all."""
    start: Time = Field(default="0 s", validate_default=True)
    """When its first frame is captured."""

    _name_stream = model_validator(mode="before")(_with_stream_and_original)
    _fill_packets = model_validator(mode="before")(_with_slices_that_fill_packets)

    @property
    def live_call(self) -> LiveCall | None:
        """What its encoder must be ready to be told."""
        if self.feedback is None:
            return None
        repair, rate = self.feedback.repair, self.feedback.rate
        return LiveCall(repair == "track", repair == "keyframe", rate.most_bps if rate else None)

    def as_sent(self) -> Self:
        """Reports name cells by number, so feedback turns the numbers on."""
        if self.feedback is None or self.transport.has_plain_numbers:
            return self
        transport = self.transport.model_copy(update={"sequence_numbers": True})
        return self.model_copy(update={"transport": transport})


class Experiment(Settings):
    """Everything that a run depends on, but for the number of its replication."""

    seed: int = Field(default=1, ge=0, lt=2**63)
    """Every random stream derives from this, the replication and the element's name."""
    video: VideoSettings | None = None
    """The clip. Leave it out for a network-only study."""
    codec: _Codec = Field(default={"kind": "subband"}, validate_default=True)
    """How the clip is coded."""
    transport: _Transport = Field(default={}, validate_default=True)
    """How its payloads become cells."""
    feedback: Feedback | None = None
    """Reports from the receiver, and what the sender does about them."""
    flows: tuple[VideoFlow, ...] = Field(default=(), max_length=MAX_MEASURED_FLOWS - 1)
    """Further clips that share the network, each measured in flows.csv."""
    network: Network = Field(default={}, validate_default=True)
    """The hops that the cells cross."""

    _name_stream = model_validator(mode="before")(_with_stream_and_original)
    _fill_packets = model_validator(mode="before")(_with_slices_that_fill_packets)

    @model_validator(mode="after")
    def _flows_fit(self) -> Self:
        names, last_hop = {MAIN_FLOW}, len(self.network.hops) - 1
        for index, flow in enumerate(self.flows):
            leave = last_hop if flow.leave is None else flow.leave
            if self.video is None:
                cause = "these are further flows; give the first one under 'video'"
            elif flow.name in names:
                cause = f"the name {flow.name!r} is taken; give each flow its own"
            elif not flow.enter <= leave <= last_hop:
                cause = f"keep 0 <= enter <= leave <= {last_hop}, the number of the last hop"
            else:
                names.add(flow.name)
                continue
            raise _fault(cause, "flows", index)
        return self

    @model_validator(mode="after")
    def _suits_rare(self) -> Self:
        if self.network.rare and (cause := self.rare_obstacle()):
            raise _fault(f"{cause}, or remove rare", "network", "rare")
        return self

    def rare_obstacle(self) -> str | None:
        """Why the rare-event method cannot estimate the losses, with the remedy."""
        for flow in self.video_flows:
            if flow.feedback:
                return "it needs a stream that does not depend on its losses; remove feedback"
            if flow.transport.protocol != "atm":
                return "it needs cells; use transport.protocol: atm"
        return obstacle(self.network, [flow.name for flow in self.video_flows])

    @model_validator(mode="after")
    def _feedback_can_work(self) -> Self:
        if self.feedback and self.video is None:
            raise _fault("feedback needs a video, whose sender acts on it; add one", "feedback")
        listening = {flow.name for flow in self.video_flows if flow.feedback}
        for entry in self.network.cross_traffic():
            if (name := entry.source.flow_needed) in listening:
                raise _fault(
                    f"what {name!r} sends depends on its feedback, so it is not known beforehand; "
                    "add further calls under `flows`, or copy a flow without feedback",
                    *("network", "hops", entry.enter, "traffic", int(entry.key.split(".")[-1])),
                )
        return self

    @model_validator(mode="after")
    def _abr_can_work(self) -> Self:
        for index, flow in enumerate(self.video_flows):
            place = (*(("flows", index - 1) if index else ()), "feedback", "rate")
            if not (abr := flow.feedback.abr if flow.feedback else None):
                continue
            if flow.transport.protocol != "atm":
                cause = (
                    "ABR needs ATM's RM cells; use transport.protocol: atm, or rate: nada or gcc"
                )
                raise _fault(cause, *place)
            try:
                check_flow(self.network, flow.name, flow.enter, abr)
            except ValueError as error:
                raise _fault(error, *place) from None
        return self

    def without_feedback(self) -> Self:
        flows = tuple(flow.model_copy(update={"feedback": None}) for flow in self.flows)
        return self.model_copy(update={"feedback": None, "flows": flows})

    @property
    def video_flows(self) -> tuple[VideoFlow, ...]:
        """The main flow, then the further ones."""
        if self.video is None:
            return ()
        parts: dict[str, Any] = {"codec": self.codec, "transport": self.transport, "start": 0}
        main = VideoFlow.model_construct(
            name=MAIN_FLOW, video=self.video, feedback=self.feedback, **parts
        )
        return tuple(flow.as_sent() for flow in (main, *self.flows))
