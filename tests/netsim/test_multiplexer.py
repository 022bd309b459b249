"""Cases worked out by hand, on both engines."""

import numpy as np
import pytest

from netsim import Network, NetworkInputError, simulate

POLICIES = ["tail", "threshold", "pushout", "epd", "ppd"]


@pytest.mark.parametrize("discard", POLICIES)
def test_a_buffer_of_one_holds_only_the_cell_in_service(story, flow, discard):
    fates = story(flow([0, 0.5, 1, 1.999999999, 2.5]), buffer=1, discard={"kind": discard})
    lost = "early_discard" if discard == "epd" else "overflow"
    assert fates == [1, lost, 2, lost, 3.5]


def test_a_departure_makes_room_for_an_arrival_at_the_same_instant(story, flow):
    assert story(flow([0, 0, 0, 1, 1]), buffer=2, delay="5 ms") == [6, 7, "overflow", 8, "overflow"]


def test_a_low_cell_enters_only_below_the_threshold(story, flow):
    cells = flow([0, 0, 0, 0, 0, 0, 2, 3], clp="11100011")
    fates = story(cells, buffer=4, discard={"kind": "threshold", "threshold": 2})
    assert fates == [1, 2, "threshold", 3, 4, "overflow", "threshold", 5]


def test_push_out_takes_the_newest_waiting_low_cell_and_never_the_one_in_service(story, flow):
    pushout = {"buffer": 4, "discard": {"kind": "pushout"}}
    assert story(flow([0] * 6, clp="111001"), **pushout) == [1, 2, "pushout", 3, 4, "overflow"]
    assert story(flow([0] * 5, clp="10000"), **pushout) == [1, 2, 3, 4, "overflow"]


def test_partial_discard_drops_the_rest_of_a_pdu_but_its_last_cell(story, flow):
    cells = flow([0, 0, 0, 2, 2, 3], ends="000011")
    fates = story(cells, buffer=2, discard={"kind": "ppd"})
    assert fates == [1, 2, "overflow", "partial_discard", 3, 4]


def test_early_discard_refuses_whole_new_pdus_and_finishes_those_begun(story, flow):
    cells = flow([0, 0, 0, 0, 5, 5, 5], ends="0010101")
    epd = {"kind": "epd", "threshold": 2}
    assert story(cells, discard=epd) == [1, 2, 3, "early_discard", "early_discard", 6, 7]
    assert story(cells, discard=epd | {"cells": "low"}) == [1, 2, 3, 4, 6, 7, 8]


def test_strict_priority_overtakes_but_does_not_interrupt(story, flow):
    cells = flow([0, 0, 0.5, 0.5], clp="1100")
    assert story(cells, scheduler={"kind": "priority"}) == [1, 4, 2, 3]


def test_priority_by_flow_follows_the_order(story, flow):
    flows = flow([0, 0.1]), flow([0.2], name="data"), flow([0.3], name="voice")
    scheduler = {"kind": "priority", "by": "flow", "order": ["voice", "data"]}
    assert story(*flows, scheduler=scheduler) == [[1, 4], [3], [2]]


def test_round_robin_sends_each_queues_weight_in_turn(story, flow):
    flows = flow([0] * 5, name="a"), flow([0.1] * 4, name="b")
    scheduler = {"kind": "wrr", "by": "flow", "weights": {"a": 2}}
    assert story(*flows, scheduler=scheduler) == [[1, 2, 4, 5, 7], [3, 6, 8, 9]]


def test_a_queues_limit_leaves_room_for_the_others(story, flow):
    flows = flow([0] * 4, clp="0110", name="a"), flow([0.1], name="b")
    scheduler = {"kind": "wrr", "by": "flow", "limit": 2}
    assert story(*flows, scheduler=scheduler) == [[1, 3, 4, "overflow"], [2]]
    fates = story(*flows, scheduler=scheduler, discard={"kind": "pushout"})
    assert fates == [[1, 3, "pushout", 4], [2]]


def test_simultaneous_arrivals_favour_no_flow_whatever_their_order(story, flow):
    first, second = (flow(np.arange(1000) * 2, name=name) for name in "ab")
    fates = story(first, second, buffer=1)
    assert fates[0].count("overflow") == pytest.approx(500, abs=50)
    assert fates == story(second, first, buffer=1)[::-1]


def test_a_cell_is_late_only_after_its_deadline(story, flow):
    assert story(flow([0, 0, 0]), network={"playout": "3 ms"}, delay="1 ms") == [2, 3, "late"]


def test_flows_cross_only_their_own_hops_and_keep_their_own_clocks(engine, flow):
    hops = [{"rate": "424 kbit/s", "delay": f"{ms} ms"} for ms in (10, 20, 40)]
    flows = [flow([0]), flow([0], name="second", enter=1, leave=1, start_ps=11_500_000_000)]
    outcome = simulate(Network(engine=engine, warmup="1 s", hops=hops), flows)
    assert outcome.fates["video"].arrived_ps.tolist() == [73 * 10**9]
    assert outcome.fates["second"].arrived_ps.tolist() == [21_500_000_000]
    assert [row["delay_max_s"] for row in outcome.tables["paths"]] == [0.073, 0.0215]


def test_an_empty_network_and_an_empty_flow_run(engine, flow):
    assert simulate(Network(engine=engine)).totals["clr"] is None
    copies = Network(engine=engine, hops=[{"traffic": [{"kind": "copies"}]}])
    assert simulate(copies, [flow([])], keep_cells=True).totals["cells_sent"] == 0


@pytest.mark.parametrize("engine", ["cell"])
class TestOwnPolicy:
    def test_it_can_evict_a_waiting_cell(self, story, flow):
        def drop_from_front(cell, buffer):
            return buffer.waiting[0] if buffer.held == buffer.size else None

        fates = story(flow([0] * 5), buffer=3, policies={0: drop_from_front})
        assert fates == [1, "policy", "policy", 2, 3]

    def test_it_cannot_overrun_the_buffer(self, story, flow):
        fates = story(flow([0] * 3), buffer=2, policies={0: lambda cell, buffer: None})
        assert fates == [1, 2, "overflow"]

    def test_it_cannot_take_the_cell_in_service(self, story, flow):
        with pytest.raises(NetworkInputError, match=r"one of buffer\.waiting"):
            story(flow([0, 0]), policies={0: lambda cell, buffer: buffer.sending})


def test_an_own_policy_needs_the_cell_engine_and_a_hop():
    with pytest.raises(NetworkInputError, match="set engine to 'cell'"):
        simulate(Network(), policies={0: print})
    with pytest.raises(NetworkInputError, match="no hop 1"):
        simulate(Network(engine="cell"), policies={1: print})
