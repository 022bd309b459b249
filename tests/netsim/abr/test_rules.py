"""The source, destination and switch rules, against their arithmetic."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from netsim import Network, NetworkInputError, check, simulate
from netsim.abr.erica import allocate
from netsim.abr.rm_cell import RmCell, rate_word, word_rate
from netsim.abr.settings import Abr
from netsim.abr.source import AbrSource

MS = 10**9
PCR = 424 * 8192
"""A power of two in cells a second, which a rate word holds exactly."""


def run(source=(), duration="0.3 s", others=(), engine="batch", **hop):
    traffic = [{"kind": "abr", "pcr": PCR, "icr": PCR / 16, **dict(source)}, *others]
    hop = {"rate": "10 Mbit/s", "delay": "2 ms", "traffic": traffic} | hop
    outcome = simulate(Network(engine=engine, duration=duration, hops=[hop]), keep_cells=True)
    cells = pd.DataFrame(outcome.tables["cells"])
    return outcome.abr["abr", 0, 0], cells[cells.flow == "abr"], outcome


def test_without_congestion_each_answer_adds_rif_times_pcr():
    record, cells, _ = run(abr={"kind": "efci"})
    assert list(record.allowed_bps) == [PCR * (1 + k) / 16 for k in range(16)]
    assert list(record.changed_ps[1:]) == [cell.answered_ps for cell in record.rm_cells[:15]]
    assert {cell.answered_ps - cell.arrived_ps for cell in record.rm_cells} == {2 * MS}
    assert np.array_equal(np.flatnonzero(cells.rm), np.arange(0, len(cells), 32))
    sent_ps = cells.sent_ps.to_numpy()
    allowed_bps = np.array(record.allowed_bps)[
        np.searchsorted(record.changed_ps, sent_ps, "right") - 1
    ]
    on_an_answer = np.isin(sent_ps[1:], record.changed_ps)
    gaps_ps = np.round(424e12 / allowed_bps[1:])
    assert np.all((np.diff(sent_ps) == gaps_ps) | (on_an_answer & (np.diff(sent_ps) > gaps_ps)))
    assert [c.forward.ccr for c in record.rm_cells] == [
        rate_word(r / 424) for r in allowed_bps[::32]
    ]


def test_efci_marks_what_meets_the_threshold_and_each_answer_follows_the_latest_data_cell(engine):
    hop = {"rate": "2 Mbit/s", "buffer": 1000, "abr": {"kind": "efci", "threshold": 20}}
    record, cells, outcome = run({"rdf": "1/8"}, "0.8 s", engine=engine, **hop)
    left_ps = cells.arrived_ps.to_numpy() - 2 * MS
    held = np.arange(len(cells)) - left_ps.searchsorted(cells.sent_ps, "right")
    is_data = cells.rm.to_numpy() == 0
    assert np.array_equal(cells.efci[is_data], held[is_data] >= 20)

    rate_bps, expected = PCR / 16, [PCR / 16]
    for cell in record.rm_cells:
        assert cell.backward.ci == (cell.serial > 0 and held[cell.serial - 1] >= 20)
        rate_bps = rate_bps * 7 / 8 if cell.backward.ci else min(rate_bps + PCR / 16, PCR)
        expected += [rate_bps] * (cell.answered_ps < 800 * MS and rate_bps != expected[-1])
    assert list(record.allowed_bps) == pytest.approx(expected)
    assert (np.diff(expected) < 0).sum() > 10
    assert outcome.totals["cells_lost"] == 0


def test_missing_answers_cut_the_rate_down_to_mcr():
    source = {"icr": PCR, "mcr": PCR / 10, "crm": 4, "cdf": "1/2"}
    record, cells, _ = run(source, loss={"kind": "bernoulli", "rate": 1})
    assert list(record.allowed_bps) == pytest.approx([PCR, PCR / 2, PCR / 4, PCR / 8, PCR / 10])
    assert list(record.changed_ps[1:]) == list(cells.sent_ps[cells.rm == 1][4:8])


def test_a_slow_source_sends_an_rm_cell_every_trm():
    _, cells, _ = run({"pcr": 42_400, "icr": None, "mcr": 42_400}, "1 s")
    assert set(np.diff(cells.sent_ps[cells.rm == 1])) == {100 * MS}


def test_a_starved_source_asks_out_of_rate_and_comes_back():
    rate = {"steps": [[0, "10 Mbit/s"], ["50 ms", "5 Mbit/s"], ["0.5 s", "10 Mbit/s"]]}
    others = [{"kind": "cbr", "rate": "4.8 Mbit/s"}]
    record, cells, _ = run({}, "0.9 s", others, rate=rate, buffer=1000, abr={"kind": "erica"})
    extra = cells[cells.clp == 1]
    assert (min(record.allowed_bps), record.allowed_bps[-1]) == (4240, PCR)
    assert extra.rm.all()
    assert set(np.diff(extra.sent_ps)) == {100 * MS}


def test_a_source_that_was_idle_starts_again_at_icr():
    source = AbrSource(Abr(pcr=PCR, icr=PCR / 8, rif=1), 0)
    source.hear(RmCell(rate_word(8192), 0, 0, True), MS)
    assert word_rate(source.send_rm(500 * MS, in_rate=True)) == 8192
    assert word_rate(source.send_rm(1001 * MS, in_rate=True)) == 1024
    source.hear(RmCell(rate_word(8192), 0, 0, True, ni=True), 1002 * MS)
    assert source.acr == 1024


def test_erica_evens_out_what_its_basic_rule_would_leave_unequal():
    """Of 100, one source is held to 10. The basic rule would stay at 56.67 and 33.33."""
    ccr, most = np.array([10.0, 60, 30]), 0
    for _ in range(50):
        rates, unheld = allocate(100, ccr.sum(), 3, ccr, most, 0.1)
        ccr, most = np.minimum(rates, [10, 100, 100]), unheld.max()
    assert ccr[1] == pytest.approx(ccr[2])
    assert 45 <= ccr[1] <= 50


@pytest.mark.parametrize("switch", ["erica", "efci"])
def test_nothing_is_known_before_the_way_back(switch):
    def sent_ps(rate_later):
        rate = {"steps": [[0, "3 Mbit/s"], ["0.3 s", rate_later]]}
        hop = {"rate": rate, "buffer": 1000, "abr": {"kind": switch}}
        return run({"delay": "40 ms"}, "0.6 s", **hop)[1].sent_ps.to_numpy()

    calm, hit = sent_ps("3 Mbit/s"), sent_ps("1 Mbit/s")
    first = np.flatnonzero(calm[: len(hit)] != hit[: len(calm)])[0]
    assert 340 * MS <= min(calm[first], hit[first]) < 450 * MS


def test_packet_discard_lets_rm_cells_by(engine):
    hop = {"rate": "1 Mbit/s", "buffer": 500, "discard": {"kind": "epd", "threshold": 5}}
    _, cells, _ = run({"icr": PCR}, "50 ms", engine=engine, **hop)
    assert set(cells.fate[cells.rm == 1]) == {"delivered"}
    assert "early_discard" in set(cells.fate)


@pytest.mark.parametrize(
    ("source", "hop", "cause"),
    [
        ({"rif": 0.3}, {}, "power of two"),
        ({"rdf": "1/0"}, {}, "power of two"),
        ({"icr": "2 Mbit/s", "pcr": "1 Mbit/s"}, {}, r"icr \(2 Mbit/s\) is above pcr"),
        ({"mcr": "20 Mbit/s"}, {}, "above the first hop's rate"),
        ({"pcr": "1 kbit/s"}, {}, "10 cells a second"),
        ({"shaper": {"pcr": "1 Mbit/s"}}, {}, "remove the shaper"),
        ({"start": "1 s", "stop": "1 s"}, {}, "later than start"),
        ({"delay": 0}, {}, "takes time"),
        ({"count": 1001}, {}, "over 1,000 ABR sources"),
        ({}, {"rate": "10 Gbit/s"}, "shorten duration"),
        ({}, {"abr": {"kind": "efci", "threshold": 100}}, "lower abr.threshold"),
        ({}, {"abr": {"kind": "erica", "interval": "1 us"}}, "keep the interval"),
    ],
)
def test_what_cannot_work_is_refused(source, hop, cause):
    with pytest.raises((ValidationError, NetworkInputError), match=cause):
        check(Network(hops=[hop | {"traffic": [{"kind": "abr", **source}]}]))
