"""One run: payloads to cells, through the network, back to pictures, and into numbers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

import codec
import netsim
from analysis.quality import Quality, measure
from codec.standard import display_order
from codec.stream import CodedClip, Payloads
from codec.video.clip import Clip
from netsim.adaptation import AdaptedCells, Received
from netsim.flows import Fates, Messages
from scenarios.language.experiment import Experiment, VideoFlow
from scenarios.pipeline.encoding import Encoded
from scenarios.pipeline.stopwatch import Stopwatch


@dataclass(frozen=True)
class Run:
    """All that one run needs."""

    name: str
    experiment: Experiment
    replication: int
    encoded: tuple[Encoded, ...]
    """One for each of the experiment's video flows."""
    keep_cells: bool = False


@dataclass(frozen=True)
class Delivery:
    """What one video flow sent, and what came of it."""

    flow: VideoFlow
    encoded: Encoded
    cells: AdaptedCells
    fates: Fates
    received: Received

    @property
    def coded(self) -> CodedClip:
        return self.encoded.coded

    @property
    def arrived(self) -> Payloads:
        return Payloads(self.received.data, self.received.offsets)

    @property
    def warmup_frames(self) -> int:
        return self.flow.video.warmup_frames(self.coded.setup.format.fps)

    @cached_property
    def payload_frames(self) -> NDArray[np.int64]:
        """The frame on the screen that each payload belongs to."""
        coded = self.coded
        period = coded.frame if coded.captured is None else coded.captured
        return np.array(display_order(coded))[period]

    def payload_loss(self, layer: int) -> float:
        """The share of a layer's payloads, after the warm-up, that the decoder does not get."""
        counted = (self.coded.layer == layer) & (self.payload_frames >= self.warmup_frames)
        lost = ~self.received.arrived[counted]
        return float(lost.mean()) if len(lost) else 0.0

    def source(self) -> Clip:
        return codec.as_shown(self.flow.codec, codec.read_video(self.flow.video))

    def decoded(self) -> Clip:
        return codec.decode(self.coded.setup, self.arrived)


def transmit(run: Run) -> tuple[netsim.Outcome, list[Delivery]]:
    """Adapt each flow's payloads, send the cells through the network, and reassemble."""
    network, seed = run.experiment.network, run.experiment.seed
    sent = [
        (flow, encoded, netsim.adapt(_messages(encoded.coded), flow.transport))
        for flow, encoded in zip(run.experiment.video_flows, run.encoded, strict=True)
    ]
    flows = [netsim.Flow(f.name, cells, f.enter, f.leave, f.start) for f, _, cells in sent]
    outcome = netsim.simulate(
        network, flows, seed=seed, replication=run.replication, keep_cells=run.keep_cells
    )
    deliveries = []
    for flow, encoded, cells in sent:
        fates = outcome.fates[flow.name]
        received = netsim.reassemble(cells, fates, flow.transport, network.playout)
        deliveries.append(Delivery(flow, encoded, cells, fates, received))
    return outcome, deliveries


def assess(delivery: Delivery, watch: Stopwatch) -> Quality:
    """Decode what arrived and measure it against the source, a frame at a time."""
    with watch.stage("read"):
        source = watch.timed("read", delivery.source())
    with watch.stage("decode"):
        decoded = watch.timed("decode", delivery.decoded())
    with watch.stage("measure"):
        return measure(source, decoded)


def _messages(coded: CodedClip) -> Messages:
    """The codec's payloads in the network's terms. The layer becomes the priority."""
    return Messages(
        coded.payloads.data,
        coded.payloads.offsets,
        coded.frame,
        coded.layer,
        coded.setup.frames,
        coded.setup.format.fps,
        coded.captured,
    )
