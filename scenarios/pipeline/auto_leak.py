"""Encoding with `leak: auto`, for a loss that the user states or a pilot run finds."""

from dataclasses import replace
from statistics import fmean

import codec
from codec import ENHANCEMENT, SubbandCodec
from scenarios.language.study import MAX_RUNS
from scenarios.pipeline.encoding import Coding, Encoded, encode
from scenarios.pipeline.run import Run, transmit
from scenarios.pipeline.stopwatch import Stopwatch

PILOT_LEAK = 0.9
PILOT_REPLICATIONS = range(MAX_RUNS, MAX_RUNS + 16)
"""Past those of any study, so that the choice never sees the losses that it will be judged on."""

SAME_LOSS = 1.25
"""Loss ratios within this factor call for much the same leaks."""


def encode_for_network(coding: Coding) -> Encoded:
    """Encode, having first chosen the leaks if the settings ask for that."""
    if not coding.chooses_leaks:
        return encode(coding)
    watch = Stopwatch()
    with watch.stage("encode"):
        loss, leaks = _loss_and_leaks(coding)
    encoded = encode(coding, leaks)
    watch.add(encoded.seconds)
    chosen = {"expected_loss": loss} | {f"leak_{band}": leak for band, leak in leaks.items()}
    coded = replace(encoded.coded, chosen={**encoded.coded.chosen, **chosen})
    return replace(encoded, coded=coded, seconds=watch.seconds)


def _loss_and_leaks(coding: Coding) -> tuple[float, dict[str, float]]:
    from analysis.drift import choose_leaks

    clip, settings = codec.read_video(coding.flow.video), coding.flow.codec
    assert isinstance(settings, SubbandCodec)
    if (loss := settings.expected_loss) is not None:
        return loss, choose_leaks(clip, settings, coding.packing, loss)
    loss = _pilot_loss(coding, PILOT_LEAK)
    leaks = choose_leaks(clip, settings, coding.packing, loss)
    # Other leaks give another rate, and in a congested network another loss.
    new_loss = _pilot_loss(coding, leaks)
    if loss / SAME_LOSS <= new_loss <= loss * SAME_LOSS:
        return loss, leaks
    loss = fmean([loss, new_loss])
    return loss, choose_leaks(clip, settings, coding.packing, loss)


def _pilot_loss(coding: Coding, leak: dict[str, float] | float) -> float:
    """The share of the flow's enhancement payloads that do not arrive. Nothing is decoded."""
    experiment, own = coding.experiment, coding.index
    encoded = tuple(
        encode(Coding(experiment, index), leak if index == own else PILOT_LEAK)
        for index in range(len(experiment.video_flows))
    )
    runs = (Run("pilot", experiment, replication, encoded) for replication in PILOT_REPLICATIONS)
    return fmean(transmit(run)[1][own].payload_loss(ENHANCEMENT) for run in runs)
