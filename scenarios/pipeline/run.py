"""One run: payloads to cells, through the network, back to pictures, and into numbers."""

from dataclasses import dataclass, replace
from pathlib import Path

import netsim
from analysis.quality import Quality, measure
from codec.stream import CodedClip
from netsim.flows import Messages
from scenarios.language.experiment import MAIN_FLOW, Experiment
from scenarios.pipeline import loss_free
from scenarios.pipeline.delivery import Delivery
from scenarios.pipeline.encoding import Encoded
from scenarios.pipeline.previews import PreviewRecorder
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
    previews: Path | None = None
    """Where to record small pictures of the main flow for the report."""
    vmaf: bool = False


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
        deliveries.append(
            Delivery(flow, encoded, encoded.coded, cells, fates, received, network.playout)
        )
    return outcome, deliveries


def assess(delivery: Delivery, watch: Stopwatch, previews: Path | None = None) -> Quality:
    """Decode what arrived and measure it against the source, a frame at a time."""
    known = loss_free.known_quality(delivery)
    if known and len(known.mse) == delivery.coded.setup.frames:
        return known
    with watch.stage("read"):
        source = watch.timed("read", delivery.source())
    with watch.stage("decode"):
        decoded = watch.timed("decode", delivery.decoded())
    if previews and delivery.flow.name == MAIN_FLOW:
        source, decoded = PreviewRecorder(delivery, previews, watch).tap(source, decoded)
    with watch.stage("measure"):
        quality = measure(source, decoded, known)
    loss_free.remember(delivery, quality)
    return quality


def with_vmaf(delivery: Delivery, quality: Quality, watch: Stopwatch) -> Quality:
    """A frame's score depends on its neighbours, so all are decoded, whatever is known."""
    from analysis.vmaf import vmaf

    with watch.stage("measure"):
        return replace(quality, vmaf=vmaf(delivery.source(), delivery.decoded()))


def assess_as_seen(delivery: Delivery, quality: Quality) -> Quality:
    """The same for the screen, which differs where frames wait out a freeze and then catch up."""
    if not delivery.playback.held_back:
        return quality
    return measure(delivery.source(), delivery.playback.as_seen(delivery.decoded()))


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
