"""How close ERICA comes to max-min fair shares, and what ABR costs in time on an OC-3 link.

Name `shares` or `time` to run only that part.
"""

import sys
from functools import partial

from netsim import Network, simulate
from tests.benchmarks.timing import best_seconds, report
from tests.netsim.abr.fairness import TOPOLOGIES, greedy, network, shares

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


def speed():
    hop = {"rate": OC3_BPS, "buffer": 10_000, "abr": {"kind": "erica"}}
    hop["traffic"] = [greedy("A", count=5)]
    for delay in ("0 ms", "5 ms"):
        hops = [hop | {"delay": delay}]
        (seconds,) = best_seconds(partial(simulate, Network(duration="1 s", hops=hops)), rounds=1)
        report(f"CPU seconds for a second of OC-3, five sources, delay {delay}", seconds)


if __name__ == "__main__":
    for name, part in {"shares": fairness, "time": speed}.items():
        if name in sys.argv or len(sys.argv) == 1:
            part()
