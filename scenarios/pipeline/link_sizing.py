"""Choosing a link that carries a clip's largest frame within one frame period."""

import math

import numpy as np

from netsim.units import MAX_RATE_BPS, format_rate
from scenarios.language.experiment import Experiment
from scenarios.language.keys import Change, value_at
from scenarios.language.plan import Plan
from scenarios.pipeline.auto_leak import encode_for_network
from scenarios.pipeline.encoding import Coding, Encoded

HEADROOM = 1.2
LEAST_RATE_BPS = 100e3

_RATE = ("network", "hops", 0, "rate")


def with_link_that_fits(plan: Plan) -> tuple[Plan, dict[str, Encoded]]:
    """Give the first hop a rate, unless it has one. The clips coded on the way come back too."""
    if value_at(plan.draft.data, _RATE) is not None:
        return plan, {}
    encoded: dict[str, Encoded] = {}
    peak_bps = 0.0
    for experiment in map(Experiment.without_feedback, plan.experiments):
        codings = [Coding(experiment, index) for index in range(len(experiment.video_flows))]
        encoded |= {c.key: encode_for_network(c) for c in codings if c.key not in encoded}
        peak_bps = max(peak_bps, sum(_peak_bps(c, encoded[c.key]) for c in codings))
    rate = Change(_RATE, format_rate(_round_up(HEADROOM * peak_bps)), "the link that fits")
    return Plan(plan.draft.changed([rate])), encoded


def _peak_bps(coding: Coding, encoded: Encoded) -> float:
    """The wire rate in the busiest frame period."""
    coded = encoded.coded
    assert coded
    periods = np.flatnonzero(np.diff(coded.frame)) + 1
    frames = zip(
        np.split(coded.payloads.sizes, periods), np.split(coded.layer, periods), strict=True
    )
    most_bytes = max(coding.packing.wire_bytes(sizes, layers) for sizes, layers in frames)
    return 8 * most_bytes * float(coded.setup.format.fps)


def _round_up(rate_bps: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    rate_bps = min(max(rate_bps, LEAST_RATE_BPS), MAX_RATE_BPS)
    power = 10 ** math.floor(math.log10(rate_bps))
    return float(next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rate_bps))
