"""Our coder against H.264, HEVC, VP9 and AV1, in calls of 60 s at 160 kbit/s on the wire.

    python -m tests.benchmarks.bench_contest [calls] [feedback] [priority] [length] [CLIP...]

It plays the entries that tune_contest chose, on carphone and foreman unless a clip is named.
docs/background/contest.md has the rules and the tables.
"""

import json
import math
import sys
from dataclasses import replace
from statistics import stdev

from scipy import stats

from tests.benchmarks.contest import (
    CLIPS,
    ENTRANTS,
    ENTRIES,
    LOSSY,
    NETWORKS,
    RATE_KBPS,
    Call,
    event_name,
    mean_of,
)

SCORED = ("carphone", "foreman")
SECONDS, WARMUP_S = 60, 2
PILOT_S = 10
"""The warm-up and one turn of the mirrored clip, which finds the rate cheaply."""
RATE_WITHIN = 0.02
REPLICATIONS, LENGTH_REPLICATIONS = 6, 12
NEVER_REFRESHED = {"transport.fec.base": {"data": 24, "parity": 6}}
TWO_TEMPORAL_LAYERS = {"codec.gop": 20, "codec.temporal_layers": 2}


def at_rate(entrant, keys, network, clip):
    pilot = Call(entrant, keys, network, clip, PILOT_S, warmup_s=WARMUP_S).at_rate(RATE_WITHIN / 2)
    return replace(pilot, seconds=SECONDS).at_rate(RATE_WITHIN)


def entry(entrant, network, clip, feedback=False):
    keys = json.loads(ENTRIES.read_text())[f"{entrant}: {event_name(network, feedback)}"]
    return at_rate(entrant, keys, network, clip)


def score(call, replications):
    """The mean PSNR, its 95% interval and the worst run; and the rate, if that is off."""
    rows = call.rows(1 if call.network == "no loss" else replications)
    db, kbps = [row["psnr"] for row in rows], mean_of(rows, "wire_kbps")
    text = f"{mean_of(rows, 'psnr'):.1f}"
    if len(db) > 1:
        half_width = stats.t.ppf(0.975, len(db) - 1) * stdev(db) / math.sqrt(len(db))
        text += f" ±{half_width:.1f} ({min(db):.1f})"
    return text + f" at {kbps:.0f} kbit/s" * (abs(kbps / RATE_KBPS - 1) > RATE_WITHIN)


def heading(title, columns):
    print(f"\n| {title} | {' | '.join(columns)} |\n" + "|---" * (1 + len(columns)) + "|")


def row(name, cells):
    print(f"| {name} | {' | '.join(cells)} |", flush=True)


def calls(clip):
    heading(f"{clip}, without feedback", NETWORKS)
    for entrant in ENTRANTS:
        row(entrant, (score(entry(entrant, net, clip), REPLICATIONS) for net in NETWORKS))


def feedback(clip):
    heading(f"{clip}, with feedback", LOSSY)
    for entrant in ENTRANTS:
        entries = (entry(entrant, network, clip, feedback=True) for network in LOSSY)
        row(entrant, (score(call, REPLICATIONS) for call in entries))


def priority(clip):
    """Two layers without FEC: under congestion as they are, unmarked, and where loss is blind."""
    heading(f"{clip}, two layers", ["congestion", "congestion, all CLP=0", "random"])
    vp9 = at_rate("VP9", TWO_TEMPORAL_LAYERS, "congestion", clip)
    for call in (entry("Subband", "congestion", clip), vp9):
        unmarked = replace(call, keys=call.keys | {"transport.priority": False})
        ways = call, unmarked, replace(call, network="random")
        row(call.entrant, (score(way, REPLICATIONS) for way in ways))


def length(clip):
    """FEC with no way to recover, which a short clip flatters."""
    heading(f"{clip}, random loss, FEC alone", ["4 s", f"{SECONDS} s"])
    for entrant in ("Subband", "H.264"):
        call = at_rate(entrant, NEVER_REFRESHED, "random", clip)
        ways = replace(call, seconds=4, warmup_s=0).at_rate(RATE_WITHIN), call
        row(entrant, (score(way, LENGTH_REPLICATIONS) for way in ways))


if __name__ == "__main__":
    parts = [calls, feedback, priority, length]
    for clip in [name for name in sys.argv[1:] if name in CLIPS] or SCORED:
        for part in [part for part in parts if part.__name__ in sys.argv] or parts:
            part(clip)
