"""`leak: adaptive` against the best single leak, at equal wire rate over 20 s.

Its constants were tuned on Silent, Paris and Suzie (see `train_contexts`), which are not scored.
Arguments, if any, replace the structures that are tried: band, picture or efficient.
"""

import sys
from statistics import fmean

import scenarios
from tests.benchmarks.timing import data_folder, report

CLIPS = {  # and their rates with `prediction: band` and `picture`, in kbit/s, for about 36 dB
    "carphone_qcif_120f.y4m": (150, 110),
    "foreman_qcif_150f.y4m": (300, 150),
    "akiyo_qcif_150f.y4m": (60, 40),
    "mother_daughter_qcif_150f.y4m": (70, 50),
    "salesman_qcif.mp4": (90, 80),
}
STRUCTURES = {
    "band": ({"prediction": "band"}, [0.5, 0.7, 0.85, 0.93, 0.97, 0.99]),
    "picture": ({"prediction": "picture"}, [0.9, 0.95, 0.98, 0.995, 1]),
    "efficient": ({"preset": "efficient"}, [0.9, 0.95, 0.98, 0.995, 1]),
}
LOSSES = (0.01, 0.05)


def leads(clip, structure):
    """At each loss ratio, in dB."""
    keys, leaks = STRUCTURES[structure]
    control = {"kind": "mean_rate", "rate": f"{CLIPS[clip][structure != 'band']} kbit/s"}

    def psnr(leak, loss_sweep):
        scenario = {
            "video": {"source": str(data_folder() / "video" / clip), "step": 3, "duration": "20 s"},
            "codec": keys | {"control": control} | leak,
            "network": {"hops": [{"loss": {"kind": "bernoulli", "rate": 0, "cells": "low"}}]},
            "sweep": {"network.hops.0.loss.rate": list(loss_sweep)},
            "replications": 8,
        }
        return scenarios.load(scenario).run(jobs=1).points.psnr

    singles = [psnr({"leak": leak}, LOSSES) for leak in leaks]
    return [
        psnr({"leak": "adaptive", "expected_loss": loss}, [loss])[0]
        - max(single[index] for single in singles)
        for index, loss in enumerate(LOSSES)
    ]


if __name__ == "__main__":
    for structure in sys.argv[1:] or STRUCTURES:
        by_loss = zip(*(leads(clip, structure) for clip in CLIPS), strict=True)
        for loss, found in zip(LOSSES, by_loss, strict=True):
            name = f"in dB of `leak: adaptive` over the best leak, {structure}, {loss:.0%} lost"
            detail = ", ".join(f"{lead:+.2f}" for lead in found)
            report(f"Least lead {name}", min(found), at_least=0, detail=detail)
            report(f"Mean lead {name}", fmean(found), at_least=0.7 if loss == 0.05 else None)
