"""One run: payloads to cells, through the network, back to pictures, and into numbers.

          ┌────────── reports ◄──────────┐
clip → encoder → sender → network → receiver → play-out → decoder → measure
"""

from dataclasses import dataclass, replace
from pathlib import Path

import netsim
from analysis.quality import Quality, measure
from netsim.units import PS_PER_SECOND
from scenarios.language.experiment import MAIN_FLOW, Experiment
from scenarios.pipeline import loss_free
from scenarios.pipeline.delivery import Delivery
from scenarios.pipeline.encoding import Encoded
from scenarios.pipeline.previews import PreviewRecorder
from scenarios.pipeline.sending import ClosedLoop, OpenLoop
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


def transmit(run: Run, watch: Stopwatch | None = None) -> tuple[netsim.Outcome, list[Delivery]]:
    """Send each flow through the network, and reassemble what arrives."""
    experiment, watch = run.experiment, watch or Stopwatch()
    network, flows = experiment.network, experiment.video_flows
    senders = [
        ClosedLoop(flow, encoded, network.playout, watch)
        if flow.feedback
        else OpenLoop(flow, encoded, network.playout)
        for flow, encoded in zip(flows, run.encoded, strict=True)
    ]
    simulation = netsim.Simulation(
        *_with_video_warmup(experiment, [sender.network_flow for sender in senders]),
        seed=experiment.seed,
        replication=run.replication,
        keep_cells=run.keep_cells,
    )
    for sender in senders:
        sender.start(simulation)
    outcome = simulation.finish()

    deliveries = []
    for flow, encoded, sender in zip(flows, run.encoded, senders, strict=True):
        (coded, cells, deadline_ps, reactions), fates = sender.finish(), outcome.fates[flow.name]
        received = netsim.reassemble(cells, fates, flow.transport, deadline_ps)
        deliveries.append(
            Delivery(flow, encoded, coded, cells, fates, received, network.playout, reactions)
        )
    return outcome, deliveries


def _with_video_warmup(
    experiment: Experiment, flows: list[netsim.Flow | netsim.OpenFlow]
) -> tuple[netsim.Network, list[netsim.Flow | netsim.OpenFlow]]:
    """Let the network's measures begin when the main flow's do. No cell moves."""
    network, video = experiment.network, experiment.video
    warmup_ps = int(video.warmup * PS_PER_SECOND) if video else 0
    network = network.model_copy(update={"warmup": network.warmup + warmup_ps})
    return network, [replace(flow, start_ps=flow.start_ps - warmup_ps) for flow in flows]


def assess(delivery: Delivery, watch: Stopwatch, previews: Path | None = None) -> Quality:
    """Decode what arrived and measure it against the source, a frame at a time."""
    known = loss_free.known_quality(delivery)
    if known and len(known.mse) == delivery.coded.setup.frames:
        return known
    with watch.stage("read"):
        source = watch.timed("read", delivery.source())
    with watch.stage("decode"):
        decoded = watch.timed("decode", delivery.decoded())
    see = None
    if previews and delivery.flow.name == MAIN_FLOW:
        see = PreviewRecorder(delivery, decoded, previews, watch).see
    with watch.stage("measure"):
        quality = measure(source, decoded, known, see)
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
