"""Encoding with `leak: auto` or `adaptive`, for a stated loss or that of a pilot run."""

from dataclasses import replace
from statistics import fmean
from typing import Any

import codec
from codec import ENHANCEMENT, SubbandCodec
from scenarios.language.study import MAX_RUNS
from scenarios.pipeline.encoding import Coding, Encoded, encode
from scenarios.pipeline.run import Run, transmit
from scenarios.pipeline.stopwatch import Stopwatch

PILOT_CHOICES = {"leak": 0.9}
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
        choices = _choices(coding)
    encoded = encode(coding, choices)
    assert encoded.coded
    watch.add(encoded.seconds)
    chosen = {"expected_loss": choices["expected_loss"]}
    chosen |= {f"leak_{band}": leak for band, leak in choices.get("leak", {}).items()}
    coded = replace(encoded.coded, chosen={**encoded.coded.chosen, **chosen})
    return replace(encoded, coded=coded, seconds=watch.seconds)


def _choices(coding: Coding) -> dict[str, Any]:
    """The `expected_loss`, and for `auto` the `leak` of each band."""
    from analysis.drift import choose_leaks

    clip, settings = codec.read_video(coding.flow.video), coding.flow.codec
    assert isinstance(settings, SubbandCodec)

    def choices_for(loss: float) -> dict[str, Any]:
        if settings.leak == "adaptive":
            return {"expected_loss": loss}
        return {"expected_loss": loss, "leak": choose_leaks(clip, settings, coding.packing, loss)}

    if settings.expected_loss is not None:
        return choices_for(settings.expected_loss)
    choices = choices_for(loss := _pilot_loss(coding, PILOT_CHOICES))
    # Other leaks give another rate, and in a congested network another loss.
    new_loss = _pilot_loss(coding, choices)
    if loss / SAME_LOSS <= new_loss <= loss * SAME_LOSS:
        return choices
    return choices_for(fmean([loss, new_loss]))


def _pilot_loss(coding: Coding, choices: dict[str, Any]) -> float:
    """The share of the flow's enhancement payloads that do not arrive. Nothing is decoded."""
    experiment, own = coding.experiment.without_feedback(), coding.index
    encoded = tuple(
        encode(Coding(experiment, index), choices if index == own else PILOT_CHOICES)
        for index in range(len(experiment.video_flows))
    )
    runs = (Run("pilot", experiment, replication, encoded) for replication in PILOT_REPLICATIONS)
    return fmean(transmit(run)[1][own].payload_loss(ENHANCEMENT) for run in runs)
