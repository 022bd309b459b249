"""Feedback from a scenario to its tables."""

import numpy as np
import pytest

import scenarios
from scenarios import ScenarioError
from scenarios.language.draft import Draft
from scenarios.language.plan import Plan
from scenarios.pipeline.encoding import Coding, encode
from scenarios.pipeline.run import Run, transmit

MS = 10**9
VIDEO = {"source": "sample:carphone", "size": "64x48", "frames": 20, "fps": 10}
STEP = {"leak": 1, "prediction": "picture", "control": {"kind": "step", "step": 8}}
RANDOM = {"kind": "gilbert", "rate": "5%", "burst": 3}


def study(feedback, loss, codec=STEP, **keys):
    network = {"playout": "200 ms", "hops": [{"delay": "20 ms", "loss": loss}]}
    parts = {"video": VIDEO, "codec": codec, "transport": {"pacing": "burst"}, "network": network}
    return parts | {"feedback": feedback} | keys


def outage(start_ms, length_ms=0.3):
    return {"kind": "outage", "start": f"{start_ms} ms", "length": f"{length_ms} ms"}


def cells_of(keys):
    experiment = Plan(Draft.from_mapping(keys)).points[0].experiment
    run = Run("run", experiment, 0, (encode(Coding(experiment, 0)),))
    return transmit(run)[1][0].cells


@pytest.mark.parametrize("repair", ["track", "keyframe"])
@pytest.mark.parametrize("way_back_ms", [0, 150, 330])
def test_nothing_is_known_early(repair, way_back_ms):
    feedback = {"delay": f"{way_back_ms} ms", "retransmit": True, "repair": repair}
    keys = {"transport": {"pacing": "even"}}
    calm, hit = (cells_of(study(feedback, outage(t, 60), **keys)) for t in (9000, 710))
    early = np.sum(calm.sent_ps < (710 + 20 + way_back_ms) * MS)
    for column in ("sent_ps", "payload"):
        assert np.array_equal(getattr(calm, column)[:early], getattr(hit, column)[:early])
    assert hit.sent_ps[early] >= (710 + 20 + way_back_ms) * MS
    assert not np.array_equal(calm.payload, hit.payload)


@pytest.mark.parametrize(
    "codec",
    [STEP, {"leak": 0.8}, {"leak": 1, "control": {"kind": "cbr", "rate": "60 kbit/s"}}],
    ids=["step", "leaky", "cbr"],
)
def test_tracking_makes_both_ends_alike_again_without_an_intra_frame(codec):
    results = scenarios.load(study({"repair": "track"}, outage(500), codec)).run()
    frames = results.frames
    assert (frames.psnr < frames.psnr_coded)[4:6].any()
    assert frames.psnr[7:].tolist() == frames.psnr_coded[7:].tolist()
    assert frames.repair.dropna().to_dict() == {6: "track"}
    assert results.runs.intra_frames[0] == 1


def test_lost_reports_only_delay_the_repair():
    feedback = {"repair": "track", "loss": outage(400, 700)}
    frames = scenarios.load(study(feedback, outage(500))).run().frames
    assert (frames.psnr != frames.psnr_coded).tolist() == [False] * 5 + [True] * 7 + [False] * 8


@pytest.mark.parametrize("codec", [STEP, {"kind": "h264"}, {"kind": "mpeg4"}])
def test_a_loss_brings_one_key_frame(codec):
    frames = scenarios.load(study({"repair": "keyframe"}, outage(500, 0.1), codec)).run().frames
    assert frames.repair.dropna().to_dict() == {6: "keyframe"}
    assert np.flatnonzero(frames.psnr != frames.psnr_coded).tolist() == [5]


def test_retransmissions_count_in_the_rate_and_load_the_network(tmp_path):
    output = {"cells": True, "pcap": True, "video": True, "traces": True}
    lossy, clean = (
        scenarios.load(study({"retransmit": True}, loss, output=output)).run(folder)
        for loss, folder in ((RANDOM, tmp_path), (None, None))
    )
    run, rates = lossy.runs.iloc[0], lossy.table("rates")
    assert run.retransmitted == lossy.frames.retransmitted.sum() > 0
    assert run.cells_sent == clean.runs.cells_sent[0] + run.retransmitted
    assert run.cells_sent == len(lossy.table("cells")) == lossy.network.offered.sum()
    assert run.wire_kbps == pytest.approx(run.cells_sent * 0.424 / 2)
    assert rates.sent_kbps.mean() == pytest.approx(run.wire_kbps, rel=0.02)
    assert rates.received_kbps.mean() == pytest.approx(run.wire_kbps * (1 - run.clr), rel=0.02)
    assert run.payload_loss < run.clr / 4


def test_several_flows_agree_on_both_engines_and_in_several_processes(tables, tmp_path):
    flows = [
        {"name": "late", "video": VIDEO, "start": "0.13 s", "feedback": {"repair": "keyframe"}},
        {"name": "deaf", "video": VIDEO},
    ]
    hop = {"rate": "90 kbit/s", "buffer": 12, "delay": "10 ms"}
    keys = study({"retransmit": True, "repair": "track"}, None, flows=flows)
    shared = scenarios.load(keys | {"network": {"playout": "0.2 s", "hops": [hop]}})
    shared = shared.set({"sweep": {"feedback.delay": ["0 ms", "40 ms"]}})
    batch, cell = shared.run(), shared.set({"network.engine": "cell"}).run(jobs=2)
    assert tables(batch.folder) == tables(cell.folder)
    assert batch.runs.retransmitted[0] > batch.runs.retransmitted[1]
    assert batch.table("flows").retransmitted.isna().tolist() == [False, False, True] * 2


def test_an_extended_study_ends_with_the_bytes_of_a_fresh_one(tables, tmp_path, monkeypatch):
    monkeypatch.setattr("scenarios.study.runner.write_report", lambda *_, **__: None)
    few = scenarios.load(study({"retransmit": True, "repair": "track", "loss": "20%"}, RANDOM))
    more = few.set({"replications": 3})
    few.run(tmp_path)
    assert tables(more.run(tmp_path, extend=True).folder) == tables((fresh := more.run()).folder)
    assert fresh.runs.retransmitted.nunique() > 1


def test_a_mean_rate_pays_for_its_repairs():
    codec = STEP | {"control": {"kind": "mean_rate", "rate": "80 kbit/s"}}
    keys = study({"retransmit": True, "repair": "track"}, RANDOM | {"rate": "10%"}, codec)
    run = scenarios.load(keys).set({"video.duration": "8 s"}).run().runs.iloc[0]
    assert run.retransmitted > 0.08 * run.cells_sent
    assert run.wire_kbps == pytest.approx(80, rel=0.03)


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"codec": {"kind": "h264"}}, "feedback.repair.*only the subband coder"),
        ({"feedback": {"interval": "1 us"}}, "feedback.*keep the interval between"),
        ({"feedback": {"delay": "200 s"}}, "keep its delay to"),
        ({"feedback": {"loss": RANDOM | {"cells": "low"}}}, "reports have CLP=0"),
        ({"network": {"hops": [{"traffic": [{"kind": "copies"}]}]}}, "traffic.0.*under `flows`"),
        ({"video": None}, "feedback.*needs a video"),
    ],
)
def test_what_cannot_work_is_refused_with_the_reason(keys, reason):
    with pytest.raises(ScenarioError, match=reason):
        scenarios.load(study({"repair": "track"}, None) | keys).check()
