"""The two ways to send a video flow: coded beforehand, or frame by frame as reports come in."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import codec
import netsim
from codec.standard import display_order
from codec.steps import EncoderFeedback
from codec.stream import CodedClip
from netsim.adaptation import AdaptedCells
from netsim.adaptation.sender import frame_time_ps
from netsim.feedback import Call, CallRecord, SenderNews
from netsim.flows import Messages
from netsim.units import PS_PER_SECOND
from scenarios.language.experiment import VideoFlow
from scenarios.pipeline.encoding import Encoded, packing_of
from scenarios.pipeline.rtp import without_stamps
from scenarios.pipeline.stopwatch import Stopwatch

_LONGEST_TAIL_PS = PS_PER_SECOND
"""How long cross traffic is kept up for the retransmissions of a call's last frames."""


@dataclass(frozen=True)
class Reactions:
    """What a flow did about its reports."""

    call: CallRecord
    repair: list[str]
    """For each frame: `track` or `keyframe` if it was coded to repair a loss, or else nothing."""
    target_bps: NDArray[np.float64] | None
    """The ceiling under which each frame was coded."""


class Sent(NamedTuple):
    """All that a flow sent in one run."""

    coded: CodedClip
    cells: AdaptedCells
    deadline_ps: int | None
    """How long after its capture the receiver stops waiting for a frame."""
    reactions: Reactions | None = None


class OpenLoop:
    """A flow without feedback. Its coding is that of every run, and all its cells are known."""

    def __init__(self, flow: VideoFlow, encoded: Encoded, playout_ps: int | None) -> None:
        coded = encoded.coded
        assert coded
        setup, captured = coded.setup, coded.captured
        payloads = without_stamps(coded.payloads, setup.stamp_bytes)
        shown = np.array(display_order(coded))[coded.frame] if setup.stamp_bytes else None
        batches = coded.frame, coded.layer, setup.frames, setup.format.fps, captured, shown
        messages = Messages(payloads.data, payloads.offsets, *batches)
        cells = netsim.adapt(messages, flow.transport)
        self.network_flow = netsim.Flow(flow.name, cells, flow.enter, flow.leave, flow.start)
        self._sent = Sent(coded, cells, playout_ps)

    def start(self, simulation: netsim.Simulation) -> None:
        """The network has every cell already."""

    def finish(self) -> Sent:
        return self._sent


class ClosedLoop:
    """A flow with feedback. Each frame is coded at its capture, with what the sender knows then."""

    def __init__(
        self, flow: VideoFlow, encoded: Encoded, playout_ps: int | None, watch: Stopwatch
    ) -> None:
        assert flow.feedback
        self._flow, self._feedback = flow, flow.feedback
        self._playout_ps, self._watch = playout_ps, watch
        with watch.stage("read"):
            self._clip = clip = codec.read_video(flow.video)
        with watch.stage("encode"):
            self._encoder = codec.make_encoder(
                clip, flow.codec, packing_of(flow), flow.live_call, encoded.coded
            )
        self._frames = iter(watch.timed("read", clip))
        self._repair: list[str] = []
        self._target_bps: list[float] = []
        self._payloads = self._payloads_before_key_frame = 0
        self._wants_key_frame = False

        end_ps = frame_time_ps(len(clip), clip.format.fps)
        if flow.feedback.retransmit:
            tail_ps = _LONGEST_TAIL_PS if playout_ps is None else min(playout_ps, _LONGEST_TAIL_PS)
            end_ps = max(end_ps, frame_time_ps(len(clip) - 1, clip.format.fps) + tail_ps)
        self.network_flow = netsim.OpenFlow(
            flow.name,
            end_ps,
            flow.enter,
            flow.leave,
            flow.start,
            flow.transport.largest_bytes,
            abr=flow.feedback.abr,
            way_back_ps=flow.feedback.delay,
        )

    def start(self, simulation: netsim.Simulation) -> None:
        self._call = Call(
            simulation,
            self._flow.name,
            self._flow.transport,
            self._feedback,
            self._next_frame,
            frames=len(self._clip),
            fps=self._clip.format.fps,
            playout_ps=self._playout_ps,
        )

    def finish(self) -> Sent:
        with self._watch.stage("encode"):
            self._encoder.flush()
            coded = self._encoder.coded_clip()
        record = self._call.record()
        target_bps = np.array(self._target_bps) if self._target_bps else None
        reactions = Reactions(record, self._repair, target_bps)
        return Sent(coded, record.cells, record.deadline_ps, reactions)

    def _next_frame(self, news: SenderNews) -> Messages:
        feedback, picture = self._for_encoder(news), next(self._frames)
        with self._watch.stage("encode"):
            frame = self._encoder.encode(picture, feedback)
        assert frame
        repair = "track" if feedback.lost or feedback.recovered else ""
        if frame.type == "I":
            repair = "keyframe" if self._wants_key_frame else repair
            self._wants_key_frame, self._payloads_before_key_frame = False, self._payloads
        self._repair.append(repair)
        if news.target_bps is not None:
            self._target_bps.append(news.target_bps)
        self._payloads += len(frame.layer)
        payloads = without_stamps(frame.payloads, self._encoder.setup.stamp_bytes)
        data, offsets, fps = payloads.data, payloads.offsets, self._clip.format.fps
        captured = np.full(len(frame.layer), frame.number, np.int32)
        return Messages(data, offsets, frame.period, frame.layer, frame.number + 1, fps, captured)

    def _for_encoder(self, news: SenderNews) -> EncoderFeedback:
        tracks = self._feedback.repair == "track"
        if self._feedback.repair == "keyframe" and news.lost:
            # A loss before the latest key frame is repaired already.
            self._wants_key_frame |= max(news.lost) >= self._payloads_before_key_frame
        return EncoderFeedback(
            lost=news.lost if tracks else (),
            recovered=news.recovered if tracks else (),
            final_before=news.final_before,
            key_frame=self._wants_key_frame,
            ceiling_bps=news.target_bps,
            resent_bytes=news.resent_bytes,
        )
