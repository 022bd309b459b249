"""Greedy sources under ERICA, against water-filling; and the two engines against each other."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from netsim import Flow, Network, Simulation, simulate
from tests.netsim.abr.fairness import TOPOLOGIES, network, shares, water_filling
from tests.netsim.test_engines import (
    STEPS,
    assert_same,
    mapping,
    maybe,
    networks,
    one_of,
    random_flow,
)


def test_water_filling():
    rates = water_filling(np.array([100, 50]), [[0], [0], [0, 1], [1], [1]])
    assert rates == pytest.approx([41.67, 41.67, 16.67, 16.67, 16.67], abs=0.01)


@pytest.mark.parametrize("topology", TOPOLOGIES)
def test_shares_are_max_min_fair(topology):
    for name, (got_bps, fair_bps) in shares(network(topology, 45e6, "1.3 s", "2 ms")).items():
        assert got_bps == pytest.approx(fair_bps, rel=0.1), name


def test_the_rates_follow_sources_that_come_and_go():
    traffic = [
        {"kind": "abr", "name": "stays", "count": 2},
        {"kind": "abr", "name": "visits", "start": "0.5 s", "stop": "1 s"},
    ]
    hop = {"rate": "20 Mbit/s", "delay": "2 ms", "buffer": 2000, "abr": {"kind": "erica"}}
    outcome = simulate(Network(duration="1.5 s", hops=[hop | {"traffic": traffic}]))
    rates = pd.DataFrame(outcome.tables["rates"])
    late_in_phase = rates[(rates.time_s % 0.5).between(0.25, 0.49)]
    means = late_in_phase.groupby(["flow", late_in_phase.time_s // 0.5]).mean()
    for column in ("allowed_kbps", "sent_kbps", "received_kbps"):
        expected = [18_000, 12_000, 18_000, 0, 6000, 0]
        assert list(means[column]) == pytest.approx(expected, rel=0.06)
    assert outcome.tables["queue"]["cells_mean"][-20:].max() < 3


GREEDY = mapping(
    kind="abr",
    count=st.integers(1, 3),
    pcr="848 kbit/s",
    icr=one_of("424 kbit/s", "8 kbit/s"),
    nrm=one_of(2, 4, 32),
    rif=one_of(1, "1/16"),
    rdf="1/2",
    crm=one_of(2, 100),
    delay=one_of(None, "0.2 ms", "7 ms"),
    start=one_of(0, "10 ms"),
    stop=one_of(None, "90 ms"),
    policer=maybe(mapping(pcr="212 kbit/s", action=one_of("tag", "drop"))),
)
SWITCHES = maybe(
    mapping(kind="erica", interval=one_of("5 ms", "12 ms")) | mapping(kind="efci", threshold=1)
)


@settings(max_examples=15, phases=[Phase.generate])
@given(data=st.data(), seed=st.integers(0, 1000), window=one_of("1 ms", "7.3 ms", None))
def test_the_engines_and_a_copy_agree(data, seed, window):
    discard = data.draw(one_of("tail", "threshold", "pushout", "epd", "codel"))
    keys = data.draw(networks(discard, data.draw(one_of(None, [STEPS]))))
    for index, hop in enumerate(keys["hops"]):
        hops = data.draw(st.integers(1, len(keys["hops"]) - index))
        hop["traffic"].append(data.draw(GREEDY) | {"hops": hops})
        hop["abr"] = data.draw(SWITCHES)
        if hop["abr"] and hop["abr"]["kind"] == "efci" and hop["buffer"] not in range(2, 9):
            hop["abr"] = None
    flows, run = [Flow("video", random_flow(seed))], {"seed": seed, "keep_cells": True}
    cell = simulate(Network(engine="cell", **keys), flows, **run)
    batch = Simulation(Network(window=window, **keys), flows, **run)
    batch.advance(43 * 10**9)
    for outcome in (batch.copy().finish(), batch.finish()):
        assert_same(cell, outcome)
        assert cell.abr == outcome.abr
