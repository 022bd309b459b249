"""From a scenario to its tables, checked against what the exported files say."""

import json

import numpy as np
import pytest

import codec
import scenarios
from scenarios.language.draft import Draft
from scenarios.language.plan import Plan
from scenarios.pipeline import encoding, loss_free
from scenarios.pipeline.precompiling import precompiling_jobs


def luma(path):
    return np.array([f[0] for f in codec.read_video(codec.VideoSettings(source=path))], float)


def test_the_result_folder_tells_one_story(small, tmp_path):
    output = {"video": True, "cells": True, "pcap": True, "traces": True}
    study = small | {"replications": 2, "sweep": {"codec.leak": [0.5, 1]}, "output": output}
    results = scenarios.load(study).run(tmp_path)
    runs, frames, cells = results.runs, results.frames, results.table("cells")
    assert runs["run"].tolist() == [0, 1, 2, 3]
    assert runs["replication"].tolist() == [0, 1, 0, 1]
    source = luma(tmp_path / "video/source.y4m")
    fps = float(codec.read_video(codec.VideoSettings(**small["video"])).format.fps)
    for run in runs.itertuples():
        mse = ((luma(tmp_path / f"video/run-{run.run:04d}.y4m") - source) ** 2).mean(axis=(1, 2))
        decibels = 10 * np.log10(255**2 / mse)
        assert run.psnr == pytest.approx(10 * np.log10(255**2 / mse.mean()))
        assert (run.psnr_mean, run.psnr_min) == pytest.approx((decibels.mean(), decibels.min()))
        own_frames, own_cells = frames[frames.run == run.run], cells[cells.run == run.run]
        assert own_frames.psnr.tolist() == pytest.approx(decibels)
        assert (
            len(own_cells) == run.cells_sent == (own_frames.cells_high + own_frames.cells_low).sum()
        )
        assert own_cells.arrived_ps.isna().sum() == run.cells_lost == own_frames.lost_low.sum() > 0
        assert run.wire_kbps == pytest.approx(run.cells_sent * 0.424 * fps / 8)
        assert run.payload_kbps == pytest.approx(run.wire_kbps * 48 / 53)
        assert run.clr_high == 0
        assert run.psnr < run.psnr_coded
        assert (tmp_path / f"pcap/run-{run.run:04d}.pcap").stat().st_size > 48 * run.cells_high
    network = results.network
    assert (network.offered == network.delivered + network.lost).all()
    trace = np.loadtxt(tmp_path / "traces/run-0002.evalvid.txt", usecols=2)
    assert trace.sum() == 48 * runs.cells_sent[2]
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    assert manifest["format"] == 1
    assert list(manifest["seconds"]) == ["read", "encode", "network", "decode", "measure", "report"]
    assert min(manifest["seconds"].values()) > 0
    assert "report.html" in manifest["files"]


def test_points_hold_students_intervals(small):
    from scipy import stats

    results = scenarios.load(small | {"replications": 5}).run()
    point, psnr = results.points.iloc[0], results.runs.psnr
    assert psnr.nunique() == 5
    expected = stats.t.interval(0.95, 4, psnr.mean(), stats.sem(psnr))
    assert (point.psnr_lower, point.psnr_upper) == pytest.approx(expected)
    assert point.clr_high == 0
    assert point.clr_high_upper == pytest.approx(1 - 0.025 ** (1 / results.runs.cells_high.sum()))


def test_a_clip_is_encoded_once_for_points_that_share_its_settings(small, monkeypatch):
    leaks, real = [], codec.encode

    def counting(clip, settings, *others):
        leaks.append(settings.leak)
        return real(clip, settings, *others)

    monkeypatch.setattr(encoding.codec, "encode", counting)
    sweep = {"network.hops.0.buffer": [5, 9], "codec.leak": [0, 1], "transport.priority": [0, 1]}
    assert len(scenarios.load(small | {"sweep": sweep, "replications": 2}).run().runs) == 16
    assert leaks == [0, 1]


def test_without_loss_the_received_clip_is_the_coded_one(small):
    results = scenarios.load(small).set({"network.hops.0.loss.rate": 0}).run()
    assert results.frames.psnr.tolist() == results.frames.psnr_coded.tolist()


def test_with_every_cell_lost_each_frame_is_still_measured(small):
    results = scenarios.load(small).set({"network.hops.0.loss": {"kind": "bernoulli", "rate": 1}})
    results = results.set({"network.hops.0.loss.cells": "all"}).run()
    assert results.runs.clr[0] == 1
    assert np.isfinite(results.frames.psnr).sum() == 8


def test_late_cells_count_as_lost(small):
    network = {"playout": "200 ms", "hops": [{"delay": "300 ms"}]}
    run = scenarios.load(small | {"network": network}).run().runs.iloc[0]
    assert run.cells_lost == run.cells_late == run.cells_sent


def test_both_engines_give_the_same_tables(small):
    traffic = [{"kind": "poisson", "load": 0.9}, {"kind": "copies", "count": 2}]
    hop = {"rate": "1 Mbit/s", "buffer": 8, "discard": "pushout", "traffic": traffic}
    scenario = scenarios.load(small).set({"network.hops": [hop], "output.cells": True})
    batch, cell = (scenario.set({"network.engine": name}).run() for name in ("batch", "cell"))
    assert batch.runs.cells_lost[0] > 0
    for name in ("runs", "frames", "cells"):
        assert batch.table(name).equals(cell.table(name))


def test_each_video_flow_has_its_own_clip_codec_and_path(small):
    further = {
        "name": "second",
        "video": {"source": "synthetic:pan", "size": "32x32", "frames": 5},
        "codec": {"control": {"psnr": 40}},
        "enter": 1,
    }
    results = scenarios.load(small | {"flows": [further]}).set({"network.hops.1": {}}).run()
    flows = results.table("flows").set_index("flow")
    assert flows.frames.to_dict() == {"video": 8, "second": 5}
    assert flows.psnr["second"] == flows.psnr_coded["second"] == pytest.approx(40, abs=0.5)
    assert flows.psnr["video"] == results.runs.psnr[0] < flows.psnr_coded["video"]


def test_a_network_only_study_meets_theory(queue):
    run = scenarios.load(queue).set({"network.duration": "20 s"}).run().runs.iloc[0]
    assert run.theory_clr == pytest.approx(3.52904e-2, rel=1e-5)
    assert run.clr == pytest.approx(run.theory_clr, rel=0.05)
    assert "psnr" not in run


def test_without_video_the_capture_holds_the_cross_traffic(queue, tmp_path):
    run = scenarios.load(queue | {"output": {"pcap": True}}).run(tmp_path).runs.iloc[0]
    cell_record_bytes = 16 + 16 + 52  # pcap's header, ERF's, and a cell without its HEC
    arrived = run.cells_sent - run.cells_lost
    assert (tmp_path / "pcap/run-0000.pcap").stat().st_size >= arrived * cell_record_bytes > 0


def test_a_study_that_sends_nothing_says_so():
    assert "Nothing is sent" in scenarios.load({"seed": 2}).run().manifest["notes"][0]


@pytest.mark.parametrize("kind", ["subband", "mpeg4"])
def test_the_warmup_is_sent_but_left_out_of_the_figures(small, kind):
    video = small["video"] | {"fps": 10, "frames": 12}
    coder = small["codec"] if kind == "subband" else {"kind": kind, "b_frames": 2}
    network = {"hops": [{"loss": {"kind": "outage", "start": "0.1 s", "length": "0.1 s"}}]}
    whole = scenarios.load({"video": video, "codec": coder, "network": network})
    before, after = whole.run(), whole.set({"video.warmup": "0.5 s"}).run()
    assert before.frames.equals(after.frames)
    run, frames = after.runs.iloc[0], after.frames[5:]
    assert (run.frames, run.cells_sent) == (7, (frames.cells_high + frames.cells_low).sum())
    assert run.wire_kbps == pytest.approx(run.cells_sent * 0.424 / 0.7)
    assert run.psnr_mean == pytest.approx(frames.psnr.mean())
    assert run.load == pytest.approx(run.wire_kbps / 10_000, rel=0.2 if kind == "mpeg4" else 1e-6)
    assert run.clr == run.payload_loss == 0 < before.runs.clr[0]


def test_delay_and_freezes_follow_the_cells(small):
    video = small["video"] | {"fps": 10, "frames": 20}
    hop = {"delay": "30 ms", "loss": {"kind": "outage", "start": "1 s", "length": "0.5 s"}}
    study = small | {"video": video, "transport": {"pacing": "burst"}, "output": {"cells": True}}
    results = scenarios.load(study | {"network": {"playout": "0.2 s", "hops": [hop]}}).run()
    run, frames, cells = results.runs.iloc[0], results.frames, results.table("cells").dropna()
    delay_s = (cells.arrived_ps - cells.sent_ps).groupby(cells.sent_ps // 10**11).max() / 1e12
    assert frames.delay_s[delay_s.index].tolist() == pytest.approx(delay_s.tolist())
    assert frames.frozen.tolist() == [0] * 10 + [1] * 5 + [0] * 5
    assert (run.freezes, run.frozen_share) == (1, pytest.approx(0.6 / 2))
    assert 0.03 < run.frame_delay_p50_s < 0.04 < 0.4 < run.frame_delay_p95_s
    assert run.psnr_shown == run.psnr


def test_frames_that_wait_behind_a_stall_score_as_the_frozen_picture(small, tmp_path):
    video = small["video"] | {"fps": 10, "frames": 20}
    (tmp_path / "jam.csv").write_text("time_s\n" + "1.0\n" * 10000)
    jam = {"kind": "cells", "file": str(tmp_path / "jam.csv")}
    network = {"hops": [{"buffer": 20000, "traffic": [jam]}]}
    run = scenarios.load(small | {"video": video, "network": network}).run().runs.iloc[0]
    assert run.cells_lost == 0 < run.frozen_share
    assert run.psnr_shown < run.psnr == pytest.approx(run.psnr_coded)


@pytest.mark.parametrize("coder", [{"control": {"kind": "step"}}, {"kind": "mpeg4", "b_frames": 2}])
def test_reusing_the_measures_of_untouched_frames_changes_no_byte(small, coder, monkeypatch):
    loss = {"kind": "bernoulli", "rate": 0.003}
    video = small["video"] | {"frames": 40}
    study = {"video": video, "codec": coder, "network": {"hops": [{"loss": loss}]}}
    study = scenarios.load(study | {"replications": 10})
    known = []
    real = loss_free.known_quality
    monkeypatch.setattr(loss_free, "known_quality", lambda d: known.append(real(d)) or known[-1])
    reusing = study.run()
    assert {0 < len(k.mse) < 40 for k in known if k and len(k.mse)} == {True, False}
    monkeypatch.setattr(loss_free, "known_quality", lambda delivery: None)
    plain = study.run()
    assert reusing.frames.equals(plain.frames)
    assert reusing.runs.equals(plain.runs)


def test_the_jobs_that_share_out_compiling_work(small):
    """A study would not notice if they failed."""
    jobs = precompiling_jobs(Plan(Draft.from_mapping(small)).points[0].experiment)
    assert [job() for job in jobs] == [None, None]
