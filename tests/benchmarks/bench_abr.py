"""How close ERICA comes to max-min fair shares, and what ABR costs in time on an OC-3 link.

Name `shares`, `random` or `time` to run only that part.
"""

import sys
from functools import partial

import numpy as np

from netsim import Network, simulate
from tests.benchmarks.timing import best_seconds, report
from tests.netsim.abr.fairness import TOPOLOGIES, cbr, greedy, network, shares

OC3_BPS = 149.76e6
SCALES = [(2e6, "20 s", "10 ms"), (10e6, "8 s", "5 ms"), (OC3_BPS, "2 s", "2 ms")]
"""The fastest hop's rate, the duration, and each hop's delay."""


def fairness():
    for rate_bps, duration, delay in SCALES:
        for topology in TOPOLOGIES:
            each = shares(network(topology, rate_bps, duration, delay)).values()
            errors = [100 * (got_bps / fair_bps - 1) for got_bps, fair_bps in each]
            name = f"{topology}, {rate_bps / 1e6:g} Mbit/s: largest error of a share, %"
            detail = f"{min(errors):+.1f} to {max(errors):+.1f}"
            report(name, max(map(abs, errors)), at_most=10, detail=detail)


def random_network(random, **switch):
    """Two to four hops, each with its own greedy sources, CBR and one kind of VBR traffic."""
    count, hops = int(random.integers(2, 5)), []
    for hop in range(count):
        rate_bps = float(random.choice([4e6, 10e6, 20e6]))
        traffic = [
            greedy(f"{hop}{name}", int(random.integers(count - hop)) + 1, count=int(copies))
            for name, copies in zip(
                "abc", random.choice([1, 1, 2, 3], random.integers(1, 4)), strict=False
            )
        ]
        varying = [
            {"kind": "onoff", "load": 0.15},
            {"kind": "ar1", "load": 0.05, "count": 3},
            {"kind": "dar1", "load": 0.1, "count": 2},
            {"kind": "onoff", "load": 0.1, "count": 2, "on": "100 ms", "peak": rate_bps / 3},
        ]
        traffic += [cbr(random.uniform(0.05, 0.3)), varying[random.integers(4)]]
        link = {"rate": rate_bps, "delay": f"{random.choice([0, 1, 5])} ms", "buffer": 5000}
        hops.append(link | {"abr": {"kind": "erica", **switch}, "traffic": traffic})
    return Network(duration="6 s", warmup="1 s", hops=hops)


def random_fairness(networks=20):
    """Water-filling takes mean rates, so it misses a bottleneck that moves with the bursts."""
    for smoothing in ("100 ms", "500 ms"):
        random, worst = np.random.default_rng(11), []
        for seed in range(networks):
            each = shares(random_network(random, smoothing=smoothing), seed).values()
            worst.append(max(100 * abs(got_bps / fair_bps - 1) for got_bps, fair_bps in each))
        name = f"random networks, smoothing {smoothing}: largest error of a share, %"
        detail = (
            f"{sum(w <= 10 for w in worst)} of {networks} within 10; median {np.median(worst):.1f}"
        )
        report(name, max(worst), at_most=10, detail=detail)


def speed():
    hop = {"rate": OC3_BPS, "buffer": 10_000, "abr": {"kind": "erica"}}
    hop["traffic"] = [greedy("A", count=5)]
    for delay in ("0 ms", "5 ms"):
        hops = [hop | {"delay": delay}]
        (seconds,) = best_seconds(partial(simulate, Network(duration="1 s", hops=hops)), rounds=1)
        report(f"CPU seconds for a second of OC-3, five sources, delay {delay}", seconds)


if __name__ == "__main__":
    for name, part in {"shares": fairness, "random": random_fairness, "time": speed}.items():
        if name in sys.argv or len(sys.argv) == 1:
            part()
