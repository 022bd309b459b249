"""The rare-event method: the tables of docs/guides/rare-losses.md. Name parts to run only those."""

import sys
import time

import numpy as np

from analysis.statistics import estimate_mean
from analysis.theory import predict
from netsim import Network, simulate
from tests.benchmarks.timing import data_folder, report


def hop(buffer, *traffic, **keys):
    return {"rate": "10000 cells/s", "buffer": buffer, "traffic": traffic, **keys}


def poisson(load, clp=0):
    return {"kind": "poisson", "load": load, "clp": clp}


def mmpp(count, rates, dwell):
    rates, dwell = [f"{rate} cells/s" for rate in rates], [f"{ms} ms" for ms in dwell]
    return {"kind": "mmpp", "count": count, "rates": rates, "dwell": dwell}


def on_off(count, clp=0):
    shape = {"peak": "1000 cells/s", "on": "10 ms", "off": "20 ms"}
    return {"kind": "onoff", "count": count, "clp": clp, **shape}


def frames(kind, load, **keys):
    return {"kind": kind, "count": 15, "load": load / 15, "correlation": 0.6, **keys}


ONE, THIRTY = mmpp(1, (4000, 12000), (20, 5)), mmpp(30, (0, 600), (30, 10))
SIXTY = mmpp(60, (0, 260), (300, 100))
POISSON = [(0.5, 1), (0.8, 5), (0.8, 10), (0.95, 20), (1.2, 10), (0.8, 30), (0.8, 45)]
EXACT = {f"Poisson, load {load}, K = {k}": hop(k, poisson(load)) for load, k in POISSON} | {
    f"{source['count']} MMPP, K = {k}": hop(k, source)
    for source, ks in [(ONE, (100, 200, 300, 400)), (THIRTY, (20, 40, 60, 80)), (SIXTY, (30, 60))]
    for k in ks
}
THRESHOLD = hop(16, poisson(0.3), poisson(0.4, 1), discard={"kind": "threshold", "threshold": 10})
FURTHER = {"Threshold, CLP=0": THRESHOLD, "Poisson, load 0.95, K = 100": hop(100, poisson(0.95))}
REGIMES = ["Poisson, load 0.8, K = 45", "1 MMPP, K = 300", "30 MMPP, K = 80", "60 MMPP, K = 30"]
COUNTED = {
    "On-off": hop(20, on_off(20)),
    "On-off, threshold": hop(14, on_off(14), on_off(10, 1), discard={"kind": "threshold"}),
    "On-off, push-out": hop(8, on_off(16), on_off(8, 1), discard={"kind": "pushout"}),
    "AR(1)": hop(40, frames("ar1", 0.85)),
    "AR(1), bursts": hop(50, frames("ar1", 0.6, pacing="burst")),
    "DAR(1)": hop(40, frames("dar1", 0.85)),
    "Mixed": hop(30, frames("dar1", 0.4), on_off(6), poisson(0.1), ONE | {"load": 0.1}),
}


def estimate(one_hop, within, seed=1):
    """The totals, and the CPU seconds."""
    network = Network(hops=[one_hop], duration="1 ms", rare={"within": within})
    start = time.process_time()
    return simulate(network, seed=seed).totals, time.process_time() - start


def count(one_hop, seconds, runs):
    """The CLP=0 loss ratio of plain runs, and the cells that they simulate in a CPU second."""
    network = Network(hops=[one_hop], duration=f"{seconds + 1} s", warmup="1 s")
    start = time.process_time()
    totals = [simulate(network, replication=n).totals for n in range(runs)]
    speed = sum(run["cells_sent"] for run in totals) / (time.process_time() - start)
    return estimate_mean([run["clr_high"] for run in totals]), speed


def with_margin(ratio, upper):
    return f"{ratio:.3g} ± {upper / ratio - 1:.0%}"


def exact():
    """Counting needs (1.96 / 10%)² loss events, and so at least that many lost cells."""
    estimate(EXACT[REGIMES[1]], 0.5)
    speed = count(EXACT[REGIMES[0]], 2000, 2)[1]
    for name, one_hop in EXACT.items():
        truth, (row, seconds) = (
            predict(Network(hops=[one_hop]))["theory_clr"],
            estimate(one_hop, 0.1),
        )
        gain = 19.6**2 / truth / speed / seconds
        found = f"{with_margin(row['clr'], row['clr_upper'])}, {row['rare']}"
        report(
            f"{name}: seconds",
            seconds,
            at_most=60,
            detail=f"{found}; exact {truth:.3g}; gain {gain:.2g}",
        )


def coverage():
    for name, one_hop in ({name: EXACT[name] for name in REGIMES} | FURTHER).items():
        theory = predict(Network(hops=[one_hop]))
        truth = theory.get("theory_clr_high", theory["theory_clr"])
        rows = [estimate(one_hop, 0.3, seed)[0] for seed in range(1, 101)]
        held = sum(row["clr_high_lower"] <= truth <= row["clr_high_upper"] for row in rows)
        bias = np.mean([row["clr_high"] for row in rows]) / truth
        report(
            f"{name}: seeds of 100 that hold it",
            held,
            at_least=90,
            detail=f"mean {bias:.3f} × exact",
        )


def compare(name, one_hop, within, seconds, runs):
    row, counted = estimate(one_hop, within)[0], count(one_hop, seconds, runs)[0]
    both = f"{with_margin(row['clr_high'], row['clr_high_upper'])} against "
    both += with_margin(counted.mean, counted.upper)
    report(f"{name}: estimated over counted", row["clr_high"] / counted.mean, detail=both)


def counted():
    for name, one_hop in COUNTED.items():
        compare(name, one_hop, 0.07, 400, 12)


def film():
    copies = {"kind": "trace", "file": data_folder() / "traces" / "starWars4_verbose", "count": 100}
    # Scaled down, the same cells cover far more scenes, which is what counting needs.
    scaled = hop(40, copies | {"load": 0.0078}, rate="10 Mbit/s")
    compare("100 films at load 0.78", scaled, 0.2, 100, 400)
    row, seconds = estimate(hop(1000, copies, rate="270 Mbit/s"), 0.2)
    found = f"{with_margin(row['clr'], row['clr_upper'])}, {row['rare']}"
    report("100 films, 270 Mbit/s: seconds", seconds, at_most=120, detail=found)


if __name__ == "__main__":
    for part in sys.argv[1:] or ("exact", "coverage", "counted", "film"):
        globals()[part]()
