"""Calls that send noise, so that only the transport is at work."""

from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netsim import Messages, Network, NetworkInputError, OpenFlow, Simulation, Transport, reassemble
from netsim.feedback import Call, Feedback

MS = 10**9
BURSTS = {"kind": "gilbert", "rate": 0.1, "burst": 3}


def call(
    hop, feedback, *, transport=(), frames=20, playout="200 ms", engine="batch", seed=1, **keys
):
    """Ten frames a second, of twelve messages in two layers."""
    transport = Transport(**{"pacing": "burst", "sequence_numbers": True, **dict(transport)})
    network = Network(engine=engine, playout=playout, hops=[{"delay": "20 ms"} | hop])
    rng, size, fps = np.random.default_rng(0), transport.payload_bytes, Fraction(10)
    news, data = [], []

    def next_frame(told):
        news.append(told)
        data.append(rng.integers(0, 256, 12 * size, np.uint8))
        frame, layer = np.full(12, len(news) - 1, np.int32), np.arange(12, dtype=np.uint8) // 6
        return Messages(data[-1], np.arange(13) * size, frame, layer, len(news), fps)

    simulation = Simulation(network, [OpenFlow("video", frames * 100 * MS)], seed=seed)
    keys |= {"frames": frames, "fps": fps, "playout_ps": network.playout}
    running = Call(simulation, "video", transport, Feedback(**feedback), next_frame, **keys)
    fates, record = simulation.finish().fates["video"], running.record()
    received = reassemble(record.cells, fates, transport, record.deadline_ps)
    sent = np.concatenate(data).reshape(-1, size)
    assert np.array_equal(received.data.reshape(-1, size), sent[received.arrived])
    return SimpleNamespace(**vars(record), fates=fates, received=received, news=news)


def outage(start_ms, length_ms):
    return {"kind": "outage", "start": f"{start_ms} ms", "length": f"{length_ms} ms"}


codes = st.none() | st.fixed_dictionaries({"data": st.integers(2, 20), "parity": st.integers(1, 3)})
transports = st.fixed_dictionaries(
    {
        "aal": st.sampled_from(["raw", "aal1", "aal5"]),
        "pacing": st.sampled_from(["even", "burst"]),
        "interleave": st.booleans(),
        "fec": st.fixed_dictionaries({"base": codes, "enhancement": codes}),
    }
)
feedbacks = st.fixed_dictionaries(
    {
        "retransmit": st.booleans(),
        "delay": st.sampled_from([None, 0, "70 ms"]),
        "interval": st.sampled_from(["20 ms", "33 ms"]),
        "loss": st.sampled_from([None, {"kind": "bernoulli", "rate": 0.4}]),
    }
)
congested = {
    "rate": "600 kbit/s",
    "buffer": 150,
    "scheduler": {"kind": "priority"},
    "traffic": [{"kind": "onoff", "rate": "250 kbit/s", "peak": "900 kbit/s", "on": "80 ms"}],
    "loss": BURSTS,
}


@settings(max_examples=16)
@given(transport=transports, feedback=feedbacks, seed=st.integers(0, 99))
def test_what_the_sender_holds_for_final_is_what_the_receiver_had(transport, feedback, seed):
    run, lost, final = call(congested, feedback, transport=transport, seed=seed), set(), 0
    for news in run.news:
        assert all(message >= 12 * final for message in news.lost + news.recovered)
        lost, final = (lost | set(news.lost)) - set(news.recovered), news.final_before
    assert final >= 10
    assert sorted(m for m in lost if m < 12 * final) == list(
        np.flatnonzero(~run.received.arrived[: 12 * final])
    )


@settings(max_examples=6)
@given(transport=transports, feedback=feedbacks, seed=st.integers(0, 99))
def test_the_engines_agree_cell_for_cell(transport, feedback, seed):
    batch, cell = (
        call(congested, feedback, transport=transport, frames=8, engine=engine, seed=seed)
        for engine in ("batch", "cell")
    )
    assert batch.news == cell.news
    assert np.array_equal(batch.cells.sent_ps, cell.cells.sent_ps)
    assert np.array_equal(batch.fates.arrived_ps, cell.fates.arrived_ps)
    assert np.array_equal(batch.fates.fate, cell.fates.fate)


@pytest.mark.parametrize("aal", ["raw", "aal1", "aal5"])
@pytest.mark.parametrize("fec", [{}, {"base": {"data": 8, "parity": 1}}])
def test_with_time_enough_retransmission_brings_everything(aal, fec):
    transport = {"aal": aal, "fec": fec}
    run = call({"loss": BURSTS}, {"retransmit": True}, transport=transport, playout="2 s")
    assert run.received.arrived.all()
    assert 0 < run.resent.sum() <= np.count_nonzero(run.fates.fate)
    assert fec or run.resent.sum() == np.count_nonzero(run.fates.fate)


def test_nothing_is_sent_again_that_could_not_meet_playout():
    for playout, resent in (("130 ms", 12), ("70 ms", 0)):
        run = call({"loss": outage(1000, 10)}, {"retransmit": True}, playout=playout)
        assert run.resent.sum() == resent
        assert run.received.arrived.sum() == 20 * 12 - 12 + resent


def test_the_base_is_sent_again_first():
    run = call({"loss": outage(1000, 10)}, {"retransmit": True, "interval": "50 ms"})
    assert run.cells.layer[run.resent].tolist() == [0] * 6 + [1] * 6


def test_cells_that_the_code_recovers_are_not_sent_again(tmp_path):
    (tmp_path / "third.txt").write_text("0010000")
    loss = {"kind": "pattern", "file": tmp_path / "third.txt", "cells": "high"}
    transport = {"fec": {"base": {"data": 6, "parity": 1}}}
    run = call({"loss": loss}, {"retransmit": True}, transport=transport)
    assert (run.received.cells_recovered, run.resent.sum()) == (20, 0)


def test_lost_reports_only_delay_the_news():
    heard, deaf = (
        call({"loss": outage(500, 10)}, {"loss": loss}) for loss in (None, outage(400, 500))
    )
    assert [n for n, news in enumerate(heard.news) if news.lost] == [6]
    assert [n for n, news in enumerate(deaf.news) if news.lost] == [10]
    assert heard.news[6].lost == deaf.news[10].lost == list(range(60, 72))


def test_a_call_ends_though_nothing_ever_arrives():
    dead = {"kind": "bernoulli", "rate": 1}
    run = call({"loss": dead}, {"retransmit": True}, frames=3, playout="none")
    assert not run.received.arrived.any()
    assert 0 < run.resent.sum() < 10 * 36


def test_a_controller_paces_the_cells_and_hears_each_arrival():
    class Halving:
        target_bps = pacing_bps = 424_000

        def __init__(self):
            self.heard = []

        def update(self, news):
            self.heard += [(cell.sent_ps, cell.arrived_ps) for cell in news.arrived]
            self.target_bps = self.pacing_bps = 424_000 / (1 + (news.now_ps >= 1000 * MS))

    run = call({}, {}, controller=(controller := Halving()))
    gaps_ms = np.diff(run.cells.sent_ps.reshape(20, 12)) / MS
    assert (gaps_ms[:10] == 1).all()
    assert (gaps_ms[10:] == 2).all()
    assert [news.target_bps for news in run.news] == [424_000] * 10 + [212_000] * 10
    times = list(zip(run.cells.sent_ps, run.fates.arrived_ps, strict=True))
    assert controller.heard == times[: len(controller.heard)]
    assert len(controller.heard) >= 19 * 12


def test_more_cells_under_way_than_their_numbers_tell_apart_are_refused(monkeypatch):
    monkeypatch.setattr("netsim.feedback.history.MAX_UNSETTLED_CELLS", 20)
    assert call({"delay": "20 ms"}, {}).received.arrived.all()
    with pytest.raises(NetworkInputError, match="over 20 cells of one layer"):
        call({"delay": "400 ms"}, {}, playout="2 s")
