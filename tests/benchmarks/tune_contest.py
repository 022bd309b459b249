"""Find each entrant's best settings for each loss ratio, and write contest_entries.json.

    python -m tests.benchmarks.tune_contest [CODEC...] [PROTECTION...]

It takes a few minutes a codec. Everyone is tuned alike: one step of one setting at a time, for the
mean PSNR of both clips, on other loss patterns than those that bench_contest scores.
"""

import json
import sys
from functools import partial
from itertools import product

import numpy as np

from tests.benchmarks.contest import (
    CLIPS,
    CODECS,
    ENTRIES,
    LOSSES,
    PROTECTIONS,
    choices,
    openings,
    score,
)

SEEDS = {"none": range(1000, 1008), "priority": range(1000, 1004), "fec": range(1000, 1024)}
"""Losses of low priority vary little in their effect. A code that fails does so seldom."""
WORTH_A_STEP_DB = 0.05
WORTH_A_CLIMB_DB = 0.7
"""An opening that trails the best by more than this is dropped."""


def mean_db(kind, protection, loss, entry):
    try:
        seeds = SEEDS[protection]
        return np.mean([score(clip, kind, protection, loss, entry, seeds) for clip in CLIPS])
    except ValueError:  # settings that conflict, or that cannot reach the rate
        return -np.inf


def walk(judge, entry, key, values):
    """Step along one setting, either way, for as long as that pays."""
    at = values.index(entry[key])
    for way in (values[at + 1 :], values[:at][::-1]):
        for value in way:
            if judge(entry | {key: value}) < judge(entry) + WORTH_A_STEP_DB:
                break
            entry = entry | {key: value}
        if entry[key] != values[at]:
            break
    return entry


def climb(judge, entry, axes):
    """Walk along each setting in turn, until none moves."""
    before = None
    while entry != before:
        before = entry
        for key in filter(entry.__contains__, axes):
            entry = walk(judge, entry, key, axes[key])
    return entry


def tune(kind, protection, loss, earlier):
    """The best of the climbs from the usual openings and from some earlier winners."""
    judge, axes = partial(mean_db, kind, protection, loss), choices(kind, protection)
    entries = [*filter(None, earlier), *openings(kind, protection, loss)]
    least_db = max(map(judge, entries)) - WORTH_A_CLIMB_DB
    best = max((climb(judge, e, axes) for e in entries if judge(e) >= least_db), key=judge)
    print(f"{kind} {protection} {loss:.0%}: {judge(best):.2f} dB with {best}", flush=True)
    return best


def main():
    kinds, protections = (
        [name for name in names if name in sys.argv] or names for names in (CODECS, PROTECTIONS)
    )
    entries = json.loads(ENTRIES.read_text())
    for kind, protection in product(kinds, protections):
        last = None
        # Without loss there is nothing to protect, so one entry serves all three protections.
        for loss in reversed(LOSSES if protection == "none" else LOSSES[1:]):
            name = f"{kind} {protection} {loss}"
            entries[name] = last = tune(kind, protection, loss, [entries.get(name), last])
            lines = (f" {json.dumps(key)}: {json.dumps(entries[key])}" for key in sorted(entries))
            ENTRIES.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
