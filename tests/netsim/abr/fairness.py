"""Networks of greedy ABR sources, the shares that they get, and those of water-filling."""

import numpy as np
import pandas as pd

from netsim import Network, simulate

UTILISATION = 0.9


def greedy(name, hops=1, **keys):
    return {"kind": "abr", "name": name, "hops": hops, **keys}


def cbr(load, **keys):
    return {"kind": "cbr", "load": load, **keys}


def vbr(load, count=10):
    """Bursts of 10 ms, at three times the mean rate."""
    return {"kind": "onoff", "count": count, "load": load / count, "on": "10 ms"}


TOPOLOGIES = {
    "one link": [(1, [greedy("A"), greedy("B"), greedy("C"), cbr(1 / 3)])],
    "two bottlenecks": [
        (1, [greedy("A"), greedy("B"), greedy("D", 2)]),
        (0.5, [greedy("E"), greedy("F")]),
    ],
    "parking lot": [
        (1, [greedy("long", 3), greedy("A"), cbr(0.1, hops=3)]),
        (1, [greedy("B", 2), vbr(0.15)]),
        (1, [greedy("C"), greedy("D"), vbr(0.2)]),
    ],
    "upstream bottleneck": [
        (0.3, [greedy("held", 2), greedy("many", count=4)]),
        (1, [greedy("early"), greedy("late", start="0.2 s"), cbr(0.2), vbr(0.2)]),
    ],
    "bursts at the line's rate": [
        (1, [greedy("A"), greedy("B"), greedy("D", 2), {"kind": "onoff", "load": 0.2}]),
        (0.5, [greedy("E"), greedy("F"), {"kind": "mmpp", "load": 0.2}]),
    ],
    "four hops": [
        (0.5, [greedy("A", 4), greedy("B", 2), greedy("C"), vbr(0.2)]),
        (1, [greedy("D", 2), cbr(0.3)]),
        (1, [greedy("E", 2), greedy("F"), {"kind": "poisson", "load": 0.1}]),
        (0.4, [greedy("G", count=2), cbr(0.2)]),
    ],
}
"""For each hop: its rate as a share of the fastest, and its traffic."""


def network(topology, rate_bps, duration="2 s", delay="1 ms", switch=(), **keys):
    abr = {"kind": "erica", "utilisation": UTILISATION, **dict(switch)}
    hop = {"buffer": 10_000, "delay": delay, "abr": abr}
    hops = [hop | {"rate": share * rate_bps, "traffic": t} for share, t in TOPOLOGIES[topology]]
    for each in hops:
        each["traffic"] = [
            source | {"peak": 3 * source["load"] * each["rate"]} if "on" in source else source
            for source in each["traffic"]
        ]
    return Network(hops=hops, duration=duration, warmup="0.5 s", **keys)


def water_filling(capacities, routes):
    """Raise all rates together, and stop each when a hop on its route is full."""
    rates, rising = np.zeros(len(routes)), np.ones(len(routes), bool)
    crosses = np.array([[hop in route for route in routes] for hop in range(len(capacities))])
    while rising.any():
        sharing = (crosses & rising).sum(axis=1)
        room = np.where(sharing, (capacities - crosses @ rates) / np.maximum(sharing, 1), np.inf)
        rates[rising] += room.min()
        rising &= ~crosses[room.argmin()]
    return rates


def shares(network, seed=1):
    """For each ABR source, the bit/s that one copy delivers, and its max-min fair share."""
    paths = pd.DataFrame(simulate(network, seed=seed).tables["paths"])
    seconds = (network.duration - network.warmup) / 1e12
    rates_bps = paths.groupby("flow").delivered.sum() * 424 / seconds
    left = np.array([UTILISATION * hop.rate_bps for hop in network.hops])
    channels = []
    for name, source, enter, leave, _ in network.cross_traffic():
        if source.kind == "abr":
            channels += [(name, source.count, range(enter, leave + 1))] * source.count
        else:
            left[enter : leave + 1] -= rates_bps[name]
    fair = water_filling(left, [route for *_, route in channels])
    return {n: (rates_bps[n] / count, f) for (n, count, _), f in zip(channels, fair, strict=True)}
