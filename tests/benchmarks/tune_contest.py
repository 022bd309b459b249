"""Find each entrant's best settings for each loss ratio, and write contest_entries.json.

    python -m tests.benchmarks.tune_contest [CODEC...]

It takes about ten minutes a codec. Everyone is tuned alike: one setting at a time, for the mean
PSNR of both clips, on other loss patterns than those that bench_contest scores.
"""

import json
import sys
from pathlib import Path

import numpy as np

from tests.benchmarks.contest import CLIPS, CODECS, LOSSES, PROTECTIONS, choices, score

ENTRIES = Path(__file__).with_name("contest_entries.json")
SEEDS = range(1000, 1012)
WORTH_A_CHANGE_DB = 0.03


def mean_db(kind, protection, loss, entry):
    try:
        return np.mean([score(clip, kind, protection, loss, entry, SEEDS) for clip in CLIPS])
    except ValueError:  # settings that conflict, or that cannot reach the rate
        return -np.inf


def climb(kind, protection, loss, entry):
    best_db, improved = mean_db(kind, protection, loss, entry), True
    while improved:
        improved = False
        for key, values in choices(kind, protection).items():
            for rival in [entry | {key: value} for value in values]:
                if (db := mean_db(kind, protection, loss, rival)) > best_db + WORTH_A_CHANGE_DB:
                    entry, best_db, improved = rival, db, True
    print(f"{kind} {protection} {loss:.0%}: {best_db:.2f} dB with {entry}", flush=True)
    return entry


def tune(kind):
    """Without loss there is nothing to protect, so one entry serves all three protections."""
    found = {}
    for protection in PROTECTIONS:
        entry = {key: values[0] for key, values in choices(kind, protection).items()}
        for loss in sorted(LOSSES, reverse=True):
            if loss or protection == "none":
                entry = found[f"{kind} {protection} {loss}"] = climb(kind, protection, loss, entry)
    return found


def main():
    for kind in sys.argv[1:] or CODECS:
        found = tune(kind)
        entries = (json.loads(ENTRIES.read_text()) if ENTRIES.exists() else {}) | found
        lines = (f" {json.dumps(name)}: {json.dumps(entries[name])}" for name in sorted(entries))
        ENTRIES.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
