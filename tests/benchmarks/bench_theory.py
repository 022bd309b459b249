"""The simulator against queueing theory: the table of docs/background/queueing-theory.md."""

import numpy as np
from scipy import stats

from analysis.theory import predict
from netsim import Network, simulate


def poisson(load, clp=0):
    return {"kind": "poisson", "load": load, "clp": clp}


THRESHOLD = {"buffer": 20, "discard": {"kind": "threshold", "threshold": 16}}
PUSHOUT = {"buffer": 20, "discard": {"kind": "pushout"}}
BOTH = [poisson(0.6), poisson(0.35, clp=1)]
PERIODIC = [{"kind": "cbr", "count": 45, "load": 0.02}]
ON_OFF = [{"kind": "onoff", "count": 20, "peak": "1200 cells/s", "on": "100 ms", "off": "200 ms"}]

CASES = [  # name, column, traffic, hop, duration, replications
    ("Load 0.8, K = 20", "clr", [poisson(0.8)], {"buffer": 20}, "1000 s", 20),
    ("Load 1.2, K = 10", "clr", [poisson(1.2)], {"buffer": 10}, "200 s", 20),
    ("Loads 0.6 + 0.35, K = 20, push-out", "clr", BOTH, PUSHOUT, "200 s", 20),
    ("The same, threshold 16: CLP=0", "clr_high", BOTH, THRESHOLD, "300 s", 20),
    ("The same, threshold 16: CLP=1", "clr_low", BOTH, THRESHOLD, "300 s", 20),
    ("20 sources, K = 20", "clr", ON_OFF, {"buffer": 20}, "300 s", 100),
    ("20 sources, K = 1000", "clr", ON_OFF, {"buffer": 1000}, "300 s", 100),
    ("45 sources, period 50, K = 6", "clr", PERIODIC, {"buffer": 6}, "200 ms", 600),
]


def loss_ratios():
    for name, column, traffic, hop, duration, replications in CASES:
        hop = {"rate": "10000 cells/s", "traffic": traffic, **hop}
        network = Network(duration=duration, hops=[hop])
        theory = predict(network)
        losses = [simulate(network, replication=n).totals[column] for n in range(replications)]
        margin = stats.t.ppf(0.975, replications - 1) * stats.sem(losses)
        print(
            f"| {theory['theory']} | {name} | {theory[f'theory_{column}']:.3e} "
            f"| {np.mean(losses):.3e} ± {100 * margin / np.mean(losses):.2g}% |",
            flush=True,
        )


if __name__ == "__main__":
    loss_ratios()
