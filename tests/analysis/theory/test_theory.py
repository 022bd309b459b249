import math

import numpy as np
import pytest

from analysis.theory import (
    fluid_loss,
    fluid_overflow,
    md1k_loss,
    md1k_occupancy,
    ndd1_tail,
    predict,
    threshold_loss,
)
from netsim import Network, simulate


@pytest.mark.parametrize(
    ("load", "buffer", "loss"),
    [
        (0.5, 1, 1 / 3),
        (0.8, 5, 3.52904e-2),
        (0.8, 10, 3.63923e-3),
        (0.95, 20, 8.06865e-3),
        (1.2, 10, 1.70911e-1),
        (0.8, 30, 6.49361e-7),
        (0.8, 45, 1.01344e-9),
        (2.0, 2000, 0.5),
    ],
)
def test_md1k_matches_the_reference_values(load, buffer, loss):
    assert md1k_loss(load, buffer) == pytest.approx(loss, rel=5e-6)


def test_a_long_buffer_holds_the_pollaczek_khinchine_mean():
    occupancy = md1k_occupancy(0.3, 0.5, 200, 200)
    assert occupancy @ np.arange(201) == pytest.approx(0.8 + 0.8**2 / (2 * 0.2))


def test_the_threshold_model_conserves_work_and_has_the_right_limits():
    high, low = threshold_loss(0.5, 0.6, 12, 7)
    idle = md1k_occupancy(0.5, 0.6, 12, 7)[0]
    assert 0.5 * (1 - high) + 0.6 * (1 - low) == pytest.approx(1 - idle)
    assert threshold_loss(0, 0.8, 20, 10) == pytest.approx((0, 3.63923e-3), rel=5e-6)
    assert threshold_loss(0.8, 0.3, 10, 0) == pytest.approx((3.63923e-3, 1), rel=5e-6)


def test_ndd1_matches_the_work_of_randomly_phased_sources():
    ago = np.sort(np.random.default_rng(1).uniform(0, 25, (100_000, 20)))
    work = (np.arange(1, 21) - ago).max(axis=1)
    for level in (0, 1, 2.5, 4):
        assert ndd1_tail(20, 25, level) == pytest.approx(np.mean(work > level), rel=0.04)
    assert ndd1_tail(20, 25, 0) == pytest.approx(0.8)
    assert ndd1_tail(20, 25, 20) == 0


def test_one_fluid_source_matches_its_closed_form():
    load, decay = 0.4 / 0.7, 1 / 0.3 - (0.4 / 0.6) / 0.7
    assert fluid_overflow(1, 0.4, 0.7, 2) == pytest.approx(load * math.exp(-2 * decay))


@pytest.mark.parametrize(("sources", "activity", "capacity"), [(10, 0.2, 3), (150, 0.35, 66.6)])
def test_the_fluid_model_has_the_known_limits(sources, activity, capacity):
    from scipy.stats import binom

    on = np.arange(sources + 1)
    excess = binom.pmf(on, sources, activity) @ np.maximum(on - capacity, 0)
    mean = sources * activity
    assert fluid_loss(sources, activity, capacity, 0) == pytest.approx(excess / mean, rel=1e-4)
    decay = (1 - mean / capacity) / ((1 - activity) * (1 - capacity / sources))
    near, far = (fluid_overflow(sources, activity, capacity, level) for level in (100, 101))
    assert math.log(near / far) == pytest.approx(decay, rel=1e-4)
    assert fluid_loss(sources, activity, mean / 2, 500) == pytest.approx(0.5, rel=1e-4)


def one_hop(*traffic, duration="100 s", **hop):
    return Network(duration=duration, hops=[{"rate": "10000 cells/s", "traffic": traffic, **hop}])


MIXED = [{"kind": "poisson", "load": 0.6}, {"kind": "poisson", "load": 0.2, "clp": 1, "count": 2}]
VOICES = {"kind": "onoff", "count": 20, "peak": "1200 cells/s", "on": "100 ms", "off": "200 ms"}
CLOCKS = {"kind": "cbr", "count": 45, "load": 0.02}


@pytest.mark.parametrize(
    ("discard", "columns"),
    [
        ({"kind": "tail"}, ["clr", "clr_high", "clr_low"]),
        ({"kind": "threshold", "threshold": 5}, ["clr", "clr_high", "clr_low"]),
        ({"kind": "pushout"}, ["clr"]),
    ],
)
def test_poisson_predictions_match_the_simulator(discard, columns):
    network = one_hop(*MIXED, buffer=7, discard=discard)
    theory, totals = predict(network), simulate(network).totals
    assert list(theory) == ["theory", *(f"theory_{column}" for column in columns)]
    for column in columns:
        assert totals[column] == pytest.approx(theory[f"theory_{column}"], rel=0.06)


def test_the_fluid_prediction_matches_the_simulator():
    network = one_hop(VOICES, buffer=200, duration="600 s")
    assert simulate(network).totals["clr"] == pytest.approx(predict(network)["theory_clr"], rel=0.2)


def test_the_periodic_bound_lies_a_little_above_the_simulator():
    network = one_hop(CLOCKS, buffer=4, duration="200 ms")
    loss = np.mean([simulate(network, replication=n).totals["clr"] for n in range(40)])
    assert loss < predict(network)["theory_clr"] < 6 * loss


@pytest.mark.parametrize(
    "network",
    [
        one_hop(),
        one_hop(MIXED[0], VOICES),
        one_hop(*MIXED, loss={"kind": "bernoulli", "rate": 0.1}),
        one_hop({**MIXED[0], "policer": {"pcr": "1 Mbit/s"}}),
        one_hop({**VOICES, "periods": "pareto"}),
        one_hop({**CLOCKS, "phase": "0 s"}),
        one_hop({**CLOCKS, "count": 60}),
        Network(hops=[{"traffic": MIXED}, {}]),
    ],
)
def test_nothing_is_predicted_where_no_model_applies(network):
    assert predict(network) == {}
