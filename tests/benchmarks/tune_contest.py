"""Choose each entrant's settings for each network, and write contest_entries.json.

    python -m tests.benchmarks.tune_contest [ENTRANT...]

All have 12 trials without feedback and 3 with it, on a clip and on losses that are not scored.
"""

import json
import math
import sys
from dataclasses import replace

from tests.benchmarks.contest import (
    ENTRANTS,
    ENTRIES,
    LOSSY,
    RATE_KBPS,
    Call,
    event_name,
    mean_of,
)

CLIP, SECONDS = "suzie", 11
REPLICATIONS = {False: 3, True: 2}
"""Without feedback, and with it."""
RATE_WITHIN, DB_PER_OCTAVE = 0.08, 4
"""A trial comes this near to the rate. Its PSNR is corrected for the rest."""

CODES = [(21, 7, 50), (21, 7, 15), (28, 16, 6), (24, 24, 20), (24, 24, 6), (14, 14, 10)]
"""Data cells, parity cells, and frames to recover in. Longer blocks would miss their play-out."""


def fec(data, parity, layer="base"):
    return {f"transport.fec.{layer}": {"data": data, "parity": parity}}


def codec(**keys):
    return {f"codec.{key}": value for key, value in keys.items()}


def pdus(cells):
    return {"transport.aal": "aal5", "transport.pdu_cells": cells}


def _two_layers(coarse, refresh):
    keys = {"layering": "requantisation", "coarse": coarse, "refresh": refresh}
    return codec(**keys, leak="adaptive", expected_loss=0.1)


_REFRESH = {"intra_refresh": True, "options.constrained-intra": 1}
_WHOLE_PICTURES = [
    codec(gop=1),
    codec(gop=3, high_priority=["I"]),
    codec(gop=3) | fec(28, 16),
    codec(gop=10) | fec(16, 28),
]
OWN_TRIALS = {
    "Subband": [
        codec(refresh=3),
        codec(refresh=9) | fec(28, 12),
        _two_layers(2, 50),
        _two_layers(3, 15) | fec(12, 12),
    ],
    "H.264": [
        codec(slice_bytes=88, gop=4, **_REFRESH),
        codec(slice_bytes=88, gop=3, high_priority=["I"]),
        codec(slice_bytes=176, gop=10, **_REFRESH) | fec(28, 16),
        codec(slice_bytes=176, gop=3) | fec(28, 12),
    ],
    "HEVC": _WHOLE_PICTURES,
    "VP9": [
        codec(gop=3) | fec(28, 16),
        codec(gop=20, temporal_layers=2),
        codec(gop=20, temporal_layers=3),
        codec(gop=20, temporal_layers=2) | fec(14, 14) | fec(10, 6, "enhancement"),
    ],
    "AV1": _WHOLE_PICTURES,
}
"""Each entrant's own tools against loss."""
WITHOUT_LOSS = {
    "Subband": [pdus(8), pdus(64)],
    "H.264": [{}, {"codec.options.qcomp": 0.9}],
    "HEVC": [{}, {"codec.options.qcomp": 0.9}],
    "VP9": [{}, {"codec.options.error-resilient": 0}],
    "AV1": [{}, {"codec.options.hierarchical-levels": 2}],
}
OWN_WITH_FEEDBACK = {
    "Subband": _two_layers(2, None),
    "H.264": codec(slice_bytes=176),
    "HEVC": fec(16, 10),
    "VP9": codec(temporal_layers=2),
    "AV1": fec(16, 10),
}


def against_loss(entrant):
    """Every trial can recover from a loss: a short call would seldom show the need."""
    period = "refresh" if entrant == "Subband" else "gop"
    # Where a code seldom fails, long payloads save headers. Elsewhere short ones lose less.
    long, short = {"Subband": (pdus(8), {}), "H.264": ({}, codec(slice_bytes=176))}.get(
        entrant, ({}, {})
    )
    shared = [
        fec(data, parity) | codec(**{period: frames}) | (long if data >= 3 * parity else short)
        for data, parity, frames in CODES
    ]
    return shared + OWN_TRIALS[entrant]


def with_feedback(entrant):
    ours = entrant == "Subband"
    feedback = {"feedback": {"retransmit": True, "repair": "track" if ours else "keyframe"}}
    trials = [pdus(8) if ours else {}, fec(20, 4), OWN_WITH_FEEDBACK[entrant]]
    return [feedback | keys for keys in trials]


def judge(entrant, keys, networks):
    """A trial's PSNR on each network."""
    code = keys.get("transport.fec.base", {"data": 1, "parity": 0})
    guess = math.log2(1 + code["parity"] / code["data"])
    call = Call(entrant, keys, networks[0], CLIP, SECONDS, guess).at_rate(RATE_WITHIN)
    found = {}
    for network in networks:
        replications = 1 if network == "no loss" else REPLICATIONS["feedback" in keys]
        rows = replace(call, network=network).rows(replications)
        excess = math.log2(mean_of(rows, "wire_kbps") / RATE_KBPS)
        found[network] = mean_of(rows, "psnr") - DB_PER_OCTAVE * excess
    print(entrant, *(f"{db:.1f}" for db in found.values()), json.dumps(keys), flush=True)
    return found


def tune(entrant):
    """The best trial for each event."""
    entries = {}
    for trials, networks, feedback in (
        (WITHOUT_LOSS[entrant], ["no loss"], False),
        (against_loss(entrant), LOSSY, False),
        (with_feedback(entrant), LOSSY, True),
    ):
        found = [judge(entrant, keys, networks) for keys in trials]
        for network in networks:
            scores = [db[network] for db in found]
            name = f"{entrant}: {event_name(network, feedback)}"
            entries[name] = trials[scores.index(max(scores))]
    return entries


if __name__ == "__main__":
    for entrant in sys.argv[1:] or ENTRANTS:
        tuned = tune(entrant)
        entries = json.loads(ENTRIES.read_text()) | tuned
        lines = (f" {json.dumps(name)}: {json.dumps(entries[name])}" for name in sorted(entries))
        ENTRIES.write_text("{\n" + ",\n".join(lines) + "\n}\n")
