"""Rare-event estimates against exact theory, and against counting where loss is common enough."""

import numpy as np
import pytest

from analysis.theory import md1k_loss, ndd1_tail, predict
from netsim import Cells, Flow, Network, simulate

LINE = "10000 cells/s"
PUSH_OUT = {"kind": "pushout"}
MMPP = {"kind": "mmpp", "rates": ["4000 cells/s", "12000 cells/s"], "dwell": ["20 ms", "5 ms"]}
MANY_MMPP = {"kind": "mmpp", "count": 30, "rates": [0, "600 cells/s"], "dwell": ["30 ms", "10 ms"]}


def poisson(load, clp=0):
    return {"kind": "poisson", "load": load, "clp": clp}


def threshold(cells):
    return {"kind": "threshold", "threshold": cells}


def network(buffer, *traffic, discard=None, duration="1 ms", **keys):
    hop = {"rate": LINE, "buffer": buffer, "traffic": traffic} | (
        {"discard": discard} if discard else {}
    )
    return Network(hops=[hop], duration=duration, **keys)


def estimate(*hop, within=0.3, **keys):
    return simulate(network(*hop, rare={"within": within}, **keys)).totals


def agrees(row, truth, column="clr", slack=0.0):
    """Within a quarter more than the 95% interval, which a right estimate seldom is not."""
    margin = 1.25 * np.log(row[column + "_upper"] / row[column]) + slack
    return abs(np.log(truth / row[column])) <= margin


@pytest.mark.parametrize(
    ("buffer", "source"),
    [(45, poisson(0.8)), (10, poisson(1.2)), (200, MMPP), (40, MANY_MMPP)],
)
def test_an_estimate_holds_the_exact_ratio(buffer, source):
    row = estimate(buffer, source)
    assert row["rare"] == "converged" and row["clr_upper"] <= 1.3 * row["clr"]
    assert agrees(row, predict(network(buffer, source))["theory_clr"], slack=0.01)


def test_each_priority_has_its_own_estimate_under_a_threshold():
    hop = (20, poisson(0.3), poisson(0.4, clp=1))
    row, theory = (
        estimate(*hop, discard=threshold(14)),
        predict(network(*hop, discard=threshold(14))),
    )
    assert theory["theory_clr_high"] < 1e-4 * theory["theory_clr_low"]
    for column in ("clr", "clr_high", "clr_low"):
        assert agrees(row, theory[f"theory_{column}"], column)


@pytest.mark.parametrize(
    "hop",
    [
        (10, {"kind": "onoff", "count": 20, "peak": "1000 cells/s", "on": "5 ms", "off": "10 ms"}),
        (20, {"kind": "onoff", "count": 3, "on": "1 ms", "off": "12 ms"}),
        (30, {"kind": "ar1", "count": 10, "load": 0.09, "correlation": 0.5, "fps": 100}),
        (30, {"kind": "dar1", "count": 10, "load": 0.09, "correlation": 0.5, "fps": 100}),
        (8, poisson(0.4), {"kind": "cbr", "load": 0.2}, {**MMPP, "load": 0.1}),
    ],
    ids=["on-off", "on-off at the line's rate", "ar1", "dar1", "mixed"],
)
def test_an_estimate_is_of_the_model_that_the_engines_simulate(hop):
    counted = simulate(network(*hop, duration="100 s")).totals
    assert 3e-4 < counted["clr"] < 2e-2
    assert agrees(estimate(*hop, within=0.3), counted["clr"], slack=0.1)


def test_push_out_agrees_with_counting_and_loses_as_many_cells_as_tail_drop():
    hop = (7, poisson(0.4), poisson(0.4, clp=1))
    row = estimate(*hop, discard=PUSH_OUT, within=0.35)
    counted = simulate(network(*hop, discard=PUSH_OUT, duration="100 s")).totals
    assert agrees(row, md1k_loss(0.8, 7)) and agrees(row, counted["clr_high"], "clr_high", 0.05)


def test_periodic_sources_lose_a_little_less_than_their_bound():
    bound = ndd1_tail(49, 50 / 0.85, 21)
    assert (
        0.4 * bound
        < estimate(22, {"kind": "cbr", "count": 50, "load": 0.017})["clr"]
        < bound
        < 1e-10
    )


def over_phases(hop, flows=(), **keys):
    """Periodic traffic repeats itself, so it is counted over many short runs."""
    counted = network(*hop, warmup="10 ms", duration="90 ms", **keys)
    runs = [simulate(counted, flows, replication=n).totals for n in range(60)]
    return {key: np.mean([run[key] or 0 for run in runs]) for key in ("clr_high", "clr_low")}


@pytest.mark.parametrize(("pacing", "buffer"), [("even", 4), ("burst", 20)])
def test_a_scaled_trace_at_random_phases(tmp_path, pacing, buffer):
    (file := tmp_path / "trace.txt").write_text("4800\n960\n1440\n480\n")
    trace = {"kind": "trace", "file": file, "unit": "bytes", "fps": 100, "pacing": pacing}
    hop = (buffer, trace | {"count": 12, "load": 0.05})
    assert agrees(estimate(*hop), over_phases(hop)["clr_high"], slack=0.3)


def test_a_measured_flow_is_one_more_of_its_copies():
    sent_ps = np.sort(np.random.default_rng(1).integers(8 * 10**10, size=60))
    clp, zeros = (np.arange(60) % 3 == 0).astype(np.uint8), np.zeros(60, np.int64)
    flows = [Flow("video", Cells(sent_ps, clp, zeros == 0, zeros, sent_ps, zeros, 8 * 10**10))]
    hop = (6, {"kind": "copies", "count": 11})
    rare = simulate(network(*hop, discard=threshold(4), rare={"within": 0.35}), flows).rare
    for column, ratio in over_phases(hop, flows, discard=threshold(4)).items():
        assert agrees(rare, ratio, column, slack=0.15)


def test_traffic_that_cannot_overflow_is_below_the_floor():
    row = estimate(20, {"kind": "cbr", "count": 10, "load": 0.05})
    assert (row["rare"], row["clr"], row["clr_upper"]) == ("below floor", 0, 1e-30)


def test_work_stops_at_the_cap_and_says_so():
    rare = {"within": 0.01, "max_cells": 3 * 10**6}
    row = simulate(network(20, poisson(0.5), rare=rare)).totals
    assert row["rare"] == "unconverged" and 3e6 <= row["rare_cells"] < 3.1e6
    assert row["clr_upper"] > 1.01 * row["clr"]
