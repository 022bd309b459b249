"""Our coder against H.264, MPEG-2 and H.261 at 160 kbit/s on the wire, under random cell loss."""

import json

import numpy as np

from tests.benchmarks.contest import CLIPS, CODECS, ENTRIES, LOSSES, PROTECTIONS, score, wire_kbps
from tests.benchmarks.timing import report

SEEDS = range(20)
STUDENT_T = 2.093
"""For a 95% interval from 20 seeds."""


def play(entries, clip):
    """Print one clip's table, and return its rows' mean PSNR at 5% loss."""
    print(f"\n| {clip} | Protection | " + " | ".join(f"{loss:.0%} lost" for loss in LOSSES) + " |")
    print("|---" * (2 + len(LOSSES)) + "|")
    means, rates = {}, []
    for protection in PROTECTIONS:
        for kind in CODECS:
            cells = []
            for loss in LOSSES:
                entry = entries[f"{kind} {protection if loss else 'none'} {loss}"]
                db = score(clip, kind, protection, loss, entry, SEEDS)
                means[kind, protection, loss] = db.mean()
                rates.append(wire_kbps(clip, kind, entry))
                interval = STUDENT_T * np.std(db, ddof=1) / len(db) ** 0.5 if loss else None
                cells.append(f"{db.mean():.1f}" + (f" ± {interval:.1f}" if loss else ""))
            print(f"| {kind} | {protection} | {' | '.join(cells)} |", flush=True)
    plain_x264(clip)
    print(f"\nWire rates: {min(rates):.1f} to {max(rates):.1f} kbit/s.\n")
    return {(kind, way): db for (kind, way, loss), db in means.items() if loss == 0.05}


def plain_x264(clip):
    """x264 as it is usually set up for loss: the best of five slice and refresh settings."""
    entries = [
        {"intra_refresh": True, "cells": cells, "gop": gop}
        for cells, gop in [(16, 30), (5, 10), (3, 5), (2, 3), (1, 5)]
    ]
    best = [
        max(score(clip, "h264", "none", loss, entry, SEEDS).mean() for entry in entries)
        for loss in LOSSES
    ]
    print("| h264, intra refresh only | none | " + " | ".join(f"{db:.1f}" for db in best) + " |")


def main():
    entries = json.loads(ENTRIES.read_text())
    results = {clip: play(entries, clip) for clip in CLIPS}
    for clip, db in results.items():
        for name, ours, theirs, target in [
            ("5% lost from CLP=1, dB over one-priority x264", "priority", "none", 3),
            ("5% lost from CLP=1, dB over x264 with B frames there", "priority", "priority", None),
            ("5% lost from CLP=1, dB over x264 with FEC", "priority", "fec", None),
            ("5% lost blindly, dB over x264, neither with FEC", "none", "none", 0),
            ("5% lost blindly, dB over x264, both with FEC", "fec", "fec", None),
        ]:
            ours_db, theirs_db = db["subband", ours], db["h264", theirs]
            detail = f"{ours_db:.1f} against {theirs_db:.1f} dB"
            report(f"Contest, {clip}: {name}", ours_db - theirs_db, at_least=target, detail=detail)


if __name__ == "__main__":
    main()
