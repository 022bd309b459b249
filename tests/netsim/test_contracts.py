import numpy as np
import pytest

from netsim import Network, simulate


def contract(**parts):
    return {"contracts": {"video": parts}}


def test_the_policer_agrees_with_the_continuous_state_leaky_bucket(story, flow):
    times_ms = np.cumsum(np.random.default_rng(1).integers(0, 9, 500))
    level, last, expected = 0, 0, []
    for now in times_ms:
        drained = max(level - (now - last), 0)
        expected.append(drained > 6)
        if drained <= 6:
            level, last = drained + 4, now
    policer = {"pcr": "106 kbit/s", "cdvt": "6 ms", "action": "drop"}
    fates = story(flow(times_ms), network=contract(policer=policer))
    assert [fate == "policed" for fate in fates] == expected
    assert 20 < sum(expected) < 480


def test_the_sustained_rate_allows_exactly_the_maximum_burst(story, flow):
    policer = {"pcr": "424 kbit/s", "scr": "42.4 kbit/s", "mbs": 5, "action": "drop"}
    assert story(flow(range(6)), network=contract(policer=policer)) == [1, 2, 3, 4, 5, "policed"]


@pytest.mark.parametrize("rate", ["333333 bit/s", "0.7 Mbit/s", "t1"])
def test_exactly_spaced_cells_conform_without_tolerance(engine, rate):
    source = {"kind": "cbr", "rate": rate, "policer": {"pcr": rate, "action": "drop"}}
    totals = simulate(Network(engine=engine, duration="0.3 s", hops=[{"traffic": [source]}])).totals
    assert totals["cells_sent"] > 200
    assert totals["cells_lost"] == 0


def test_tagged_cells_meet_the_threshold_and_are_counted(engine, flow):
    hop = {"discard": {"kind": "threshold", "threshold": 1}}
    policer = {"pcr": "424 kbit/s", "cells": "high"}
    network = Network(engine=engine, hops=[hop], **contract(policer=policer))
    outcome = simulate(network, [flow([0, 0, 0.5, 1, 1.5], clp="00010")])
    assert outcome.fates["video"].clp.tolist() == [0, 1, 1, 1, 0]
    rows = [(r["offered"], r["tagged"], r["lost_threshold"]) for r in outcome.tables["network"]]
    assert rows == [(2, 0, 0), (3, 2, 1)]


def test_the_shaper_sends_a_burst_at_the_peak_and_then_at_the_sustained_rate(story, flow):
    rates = {"pcr": "212 kbit/s", "scr": "42.4 kbit/s", "mbs": 3}
    shaped = contract(shaper=rates, policer=rates | {"action": "drop"})
    assert story(flow([0] * 5), network=shaped) == [1, 3, 5, 15, 25]


def test_a_shaper_drains_after_the_end_and_its_delay_counts_on_the_path(engine):
    source = {"kind": "cbr", "rate": "424 kbit/s", "phase": 0, "shaper": {"pcr": "424 bit/s"}}
    outcome = simulate(Network(engine=engine, duration="0.1 s", hops=[{"traffic": [source]}]))
    (hop,), (path,) = outcome.tables["network"], outcome.tables["paths"]
    assert hop["delivered"] == 100
    assert path["delay_max_s"] == pytest.approx(99 - 0.099 + hop["delay_max_s"])
