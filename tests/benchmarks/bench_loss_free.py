"""What runs without loss cost beside lossy ones, once the clip is coded."""

from functools import partial

from scenarios.language.draft import Draft
from scenarios.language.plan import Plan
from scenarios.pipeline.encoding import Coding, Encoded, encode
from scenarios.pipeline.rows import record
from scenarios.pipeline.run import Run
from tests.benchmarks.timing import best_seconds, report

RUNS = 30


def experiment(rate):
    loss = {"kind": "bernoulli", "rate": rate, "cells": "low"}
    keys = {"video": {"source": "sample:carphone"}, "network": {"hops": [{"loss": loss}]}}
    return Plan(Draft.from_mapping(keys)).points[0].experiment


def runs(experiment, coded):
    encoded = (Encoded(coded, {}),)  # a new coding, of which nothing has been measured
    for replication in range(RUNS):
        record(Run("run", experiment, replication, encoded))


def main():
    clean, lossy = experiment(0), experiment(0.05)
    coded = encode(Coding(clean, 0)).coded
    seconds = best_seconds(partial(runs, clean, coded), partial(runs, lossy, coded), rounds=1)
    report(
        f"{RUNS} runs without loss over {RUNS} that lose 5% of CLP=1 cells",
        seconds[0] / seconds[1],
        at_most=0.15,
        detail=f"{seconds[0]:.2f} s and {seconds[1]:.2f} s; carphone, the default coder",
    )


if __name__ == "__main__":
    main()
