"""Simulated queues against exact results."""

import numpy as np
import pytest

from analysis.theory import predict
from analysis.theory.md1k import md1k_occupancy
from analysis.theory.ndd1 import ndd1_tail
from netsim import Network, simulate


def queue(*traffic, duration="100 s", warmup="1 s", **hop):
    """A line of 10,000 cells a second."""
    hops = [{"rate": "4.24 Mbit/s", "traffic": traffic, **hop}]
    return Network(duration=duration, warmup=warmup, hops=hops)


def poisson(load, clp=0):
    return {"kind": "poisson", "load": load, "clp": clp}


def assert_near(row, truth, figure="clr", unit=""):
    """Within twice the 95% interval, which must itself be narrow."""
    width = row[f"{figure}_upper{unit}"] - row[f"{figure}_lower{unit}"]
    assert abs(row[figure + unit] - truth) < width < 0.3 * truth


@pytest.mark.parametrize(
    ("load", "buffer", "loss"),
    [
        (0.5, 1, 1 / 3),
        (0.8, 5, 3.52904e-2),
        (0.8, 10, 3.63923e-3),
        (0.95, 20, 8.06865e-3),
        (1.2, 10, 1.70911e-1),
    ],
)
def test_md1k_loss(load, buffer, loss):
    totals = simulate(queue(poisson(load), buffer=buffer, duration="300 s")).totals
    assert_near(totals, loss)
    assert totals["utilisation"] == pytest.approx(load * (1 - loss), rel=0.005)


def test_a_threshold_gives_the_losses_and_the_occupancy_of_its_markov_chain():
    discard = {"kind": "threshold", "threshold": 4}
    network = queue(poisson(0.6), poisson(0.4, clp=1), buffer=7, discard=discard)
    tables, theory = simulate(network).tables, predict(network)
    assert_near(tables["network"][0], theory["theory_clr_high"])
    assert_near(tables["network"][1], theory["theory_clr_low"])
    occupancy = md1k_occupancy(0.6, 0.4, 7, 4)
    assert tables["occupancy"]["probability"] == pytest.approx(occupancy, abs=0.002)


def test_push_out_moves_loss_to_the_low_cells_and_keeps_its_total():
    network = queue(poisson(0.4), poisson(0.4, clp=1), buffer=5, discard={"kind": "pushout"})
    totals = simulate(network).totals
    assert_near(totals, 3.52904e-2)
    assert totals["clr_high"] < totals["clr_low"] / 10


def test_mean_delays_follow_pollaczek_khinchine_and_cobham():
    traffic, residual_s = (poisson(0.3), poisson(0.5, clp=1)), 0.8 * 1e-4 / 2
    for row in simulate(queue(*traffic, buffer=1000)).tables["network"]:
        assert_near(row, 1e-4 + residual_s / 0.2, "delay_mean", "_s")
    priority = queue(*traffic, buffer=1000, scheduler={"kind": "priority"})
    high, low = simulate(priority).tables["network"]
    assert_near(high, 1e-4 + residual_s / 0.7, "delay_mean", "_s")
    assert_near(low, 1e-4 + residual_s / (0.7 * 0.2), "delay_mean", "_s")


def test_round_robin_shares_an_overloaded_line_by_weight():
    scheduler = {"kind": "wrr", "weights": {"high": 3}, "limit": 40}
    network = queue(poisson(1), poisson(1, clp=1), scheduler=scheduler, duration="10 s")
    high, low = simulate(network).tables["network"]
    assert high["delivered"] / low["delivered"] == pytest.approx(3, rel=0.01)


def test_periodic_sources_at_random_phases_follow_ndd1():
    network = queue({"kind": "cbr", "load": 0.1, "count": 8}, duration="3 ms", warmup="2 ms")
    shares = [simulate(network, seed=n).tables["occupancy"]["probability"] for n in range(200)]
    tails = [np.mean([share[level + 1 :].sum() for share in shares]) for level in range(3)]
    assert tails == pytest.approx([ndd1_tail(8, 10, work) for work in range(3)], abs=0.025)


def test_on_off_sources_follow_the_fluid_model():
    source = {"kind": "onoff", "peak": "1 Mbit/s", "on": "50 ms", "off": "100 ms", "count": 10}
    network = queue(source, buffer=200, duration="1000 s")
    assert_near(simulate(network).totals, predict(network)["theory_clr"])


def test_a_second_hop_of_the_same_rate_never_queues():
    first = {"buffer": 10, "traffic": [poisson(0.9) | {"hops": 2}]}
    rows = simulate(Network(hops=[first, {"buffer": 1}])).tables["network"]
    assert rows[0]["lost"] > 0
    assert (rows[1]["lost"], rows[1]["delay_variation_s"]) == (0, 0)
