import numpy as np
import pytest

from netsim import Network, OpenFlow, Simulation, simulate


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


def leaky_buckets(times_ms, clps, sustained_takes_low, tags):
    """The standard's policer, as two continuous-state leaky buckets that hold 2 + 3 and 9 + 17 ms.

    That is a peak of a cell in 2 ms, a mean of one in 9, a burst of 3 cells and a CDVT of 3 ms.
    """
    peak = sustained = last = 0
    for now, clp in zip(times_ms, clps, strict=True):
        peak, sustained, last = max(peak - now + last, 0), max(sustained - now + last, 0), now
        tested = sustained_takes_low is not None and (clp == 0 or sustained_takes_low)
        if peak > 3 or (tested and sustained > 2 * (9 - 2) + 3 and not tags):
            yield "dropped"
        elif tested and sustained > 2 * (9 - 2) + 3:
            peak += 2
            yield 1
        else:
            peak, sustained = peak + 2, sustained + 9 * tested
            yield clp


@pytest.mark.parametrize(
    ("conformance", "sustained_takes_low", "tags"),
    [("cbr1", None, False), ("vbr1", True, False), ("vbr2", False, False), ("vbr3", False, True)],
)
def test_the_standard_conformance_definitions(engine, flow, conformance, sustained_takes_low, tags):
    random = np.random.default_rng(2)
    times_ms, clps = np.cumsum(random.integers(0, 6, 400)), random.integers(0, 2, 400)
    rates = {"pcr": "500 cells/s", "scr": 424_000 / 9, "mbs": 3, "cdvt": "3 ms"}
    network = Network(engine=engine, **contract(policer=rates | {"conformance": conformance}))
    fates = simulate(network, [flow(times_ms, "".join(map(str, clps)))]).fates["video"]
    found = ["dropped" if fate else clp for fate, clp in zip(fates.fate, fates.clp, strict=True)]
    assert found == list(leaky_buckets(times_ms, clps, sustained_takes_low, tags))
    assert set(found) == {0, 1, "dropped"}


def test_vbr3_drops_on_the_peak_and_tags_on_the_sustained_rate(engine):
    policer = {"pcr": "1 Mbit/s", "scr": "500 kbit/s", "mbs": 1, "conformance": "vbr3"}
    source = {"kind": "cbr", "rate": "4 Mbit/s", "policer": policer}
    outcome = simulate(Network(engine=engine, duration="169.6 ms", hops=[{"traffic": [source]}]))
    rows = [(r["offered"], r["lost_policed"], r["tagged"]) for r in outcome.tables["network"]]
    assert rows == [(1400, 1200, 0), (200, 0, 200)]


@pytest.mark.parametrize(("cdvt", "last"), [("2 ms", 9), ("1.999 ms", "policed")])
def test_the_tolerance_holds_for_the_sustained_rate_too(story, flow, cdvt, last):
    policer = {"scr": "42.4 kbit/s", "mbs": 1, "cdvt": cdvt, "action": "drop"}
    assert story(flow([0, 8]), network=contract(policer=policer)) == [1, last]


def test_a_packet_uses_credit_by_its_size_and_the_burst_counts_the_largest(story, flow):
    packets = flow([0] * 5, sizes=[106, 106, 53, 53, 53])
    shaped = story(packets, rate="424 Mbit/s", network=contract(shaper={"pcr": "424 kbit/s"}))
    assert shaped == [0.002, 2.002, 4.001, 5.001, 6.001]
    policer = {"scr": "424 kbit/s", "mbs": 3, "action": "drop"}
    assert story(packets, network=contract(policer=policer)) == [2, 4, 5, "policed", "policed"]


@pytest.mark.parametrize("kind", ["video", "open", "cross"])
def test_cross_traffic_lasts_as_long_as_a_shaper_sends(engine, flow, kind):
    """A cell that finds the line taken is lost, and the other source takes it half the time."""
    shaper = {"pcr": "42.4 kbit/s"}
    traffic, flows = [{"kind": "poisson", "load": 1.0}], [flow(np.arange(200) / 10)]
    if kind == "cross":
        traffic, flows = (
            [*traffic, {"kind": "cbr", "name": "video", "load": 10, "shaper": shaper}],
            [],
        )
    if kind == "open":
        flows = [OpenFlow("video", 20 * 10**9)]
    hop = {"rate": "424 kbit/s", "buffer": 1, "traffic": traffic}
    contracts = contract(shaper=shaper) if flows else {}
    simulation = Simulation(
        Network(engine=engine, duration="20 ms", hops=[hop], **contracts), flows
    )
    if kind == "open":
        simulation.connections["video"].offer(np.arange(200) * 10**8)
    (row,) = (row for row in simulation.finish().tables["paths"] if row["flow"] == "video")
    assert row["offered"] == 200
    assert row["clr"] == pytest.approx(0.5, abs=0.1)
