"""The findings that say what limits a result."""

import re

import numpy as np
import pandas as pd
import pytest

from analysis.report.charts import choose_charts
from analysis.report.findings import findings
from analysis.report.measures import listed
from analysis.report.page.best import best_tables
from tests.analysis.report.made_up import FPS, change_frames, read, write_folder

LEAK, LOSS = "codec.leak", "network.hops.0.loss.rate"
FRAMES = 200


def said(path):
    return " ".join(findings(read(path)))


def call_with(path, added_error, scenario="", **columns):
    """Three runs, in which the network adds this multiple of the coding error to each frame."""
    write_folder(path, {}, lambda r: {"psnr": 33}, frames=FRAMES, scenario=scenario)
    added = np.concatenate([added_error(np.random.default_rng(run)) for run in range(3)])
    steady = {"lost_low": 1, "cells_low": 50, "psnr": 36 - 10 * np.log10(1 + added)}
    return said(change_frames(path, **steady | columns))


def leaky(leak):
    """The error of a leaky predictor under random loss."""

    def added_error(random):
        errors = [0.0]
        for hit in random.random(FRAMES - 1) < 0.2:
            errors.append(leak**2 * errors[-1] + 0.5 * hit)
        return np.array(errors)

    return added_error


@pytest.mark.parametrize(("leak", "falls"), [(1, True), (0.9, False), (0.5, False)])
def test_quality_is_still_falling_only_where_the_error_gathers(tmp_path, leak, falls):
    assert ("still falling" in call_with(tmp_path, leaky(leak))) == falls


def test_a_harder_scene_at_the_end_is_no_fall(tmp_path):
    text = call_with(tmp_path, lambda r: r.random(FRAMES) * np.repeat([1, 1, 3, 4], FRAMES // 4))
    assert "still falling" not in text


def test_a_run_that_never_recovers_is_counted(tmp_path):
    wrecked = iter([0, 30, 0])
    text = call_with(tmp_path, lambda r: next(wrecked) * (np.arange(FRAMES) > 120))
    assert "In 1 of 3 runs, the picture has not recovered" in text


def test_a_first_frame_whose_loss_never_heals_decides_even_after_a_warm_up(tmp_path):
    lost = np.tile(np.r_[90, np.ones(FRAMES - 1)], 3)
    warm = "video: {warmup: 2 s}"
    text = call_with(tmp_path, lambda r: np.full(FRAMES, 4.0), warm, lost_low=lost)
    assert "The first frame decides the result: its losses cause 100% of the damage" in text


@pytest.mark.parametrize(("scenario", "warned"), [("", True), ("video: {warmup: 0.1 s}", False)])
def test_a_first_frame_that_takes_much_of_the_rate_needs_a_warm_up(tmp_path, scenario, warned):
    cells = np.tile(np.r_[70 * 51 - 20, np.full(FRAMES - 1, 50)], 3)  # 250 frames' worth in 200
    text = call_with(tmp_path, lambda r: np.zeros(FRAMES), scenario, cells_low=cells)
    assert ("without it the wire rate would be 20% lower" in text) == warned


def test_frames_are_gathered_by_run_across_the_pieces_that_are_read(tmp_path, monkeypatch):
    monkeypatch.setattr("analysis.report.folder._CHUNK_ROWS", 5)
    tables = read(write_folder(tmp_path, {}, lambda r: {"psnr": 33})).folder
    assert [(run, len(rows)) for run, _, rows in tables.frames_by_run()] == [
        (0, 12),
        (1, 12),
        (2, 12),
    ]


def test_codecs_overload_and_payload_loss_are_named(tmp_path):
    results = {
        "ours, layered": {"psnr": 33, "load": 0.9, "payload_loss": 0.01},
        "theirs": {"psnr": 30, "load": 1.25, "payload_loss": 0.08},
    }
    scenario = "variants: {'ours, layered': {}, theirs: {codec.kind: h264}}"
    write_folder(tmp_path, {"variant": list(results)}, lambda v, r: results[v], scenario=scenario)
    text = said(tmp_path)
    assert "The codecs are the subband coder (“ours, layered”) and H.264 (theirs)." in text
    assert "overloaded for theirs, where it is offered 125% of its capacity" in text
    assert "For theirs, 1% of the cells are lost, and the decoder misses 8% of the payloads" in text


def test_every_video_flow_is_named(tmp_path):
    write_folder(tmp_path, {}, lambda r: {"psnr": 33}, replications=1)
    flows = {"flow": ["video", "far"], "psnr": [33, 21], "psnr_coded": 36, "clr": [0.01, 0.2]}
    pd.DataFrame({"run": 0} | flows).to_csv(tmp_path / "flows.csv", index=False)
    text = said(tmp_path)
    assert "of flow “video” was lost" in text
    assert "Flow “far” (36.00 dB before the network) receives 21.00 dB, and loses 20%" in text


def test_two_keys_give_the_best_value_at_each_setting_in_the_units_typed(tmp_path):
    def result(loss, leak, replication):
        return {"psnr": 30 + leak * (1 - 50 * loss) + replication, "wire_kbps": 400 - 100 * leak}

    scenario = f"sweep: {{{LOSS}: [0, 1%, 5%]}}"
    write_folder(tmp_path, {LOSS: [0, 0.01, 0.05], LEAK: [0.5, 1]}, result, scenario=scenario)
    (table,) = best_tables(read(tmp_path))
    assert [row[:3] for row in table.rows] == [
        ["0%", "1", "300 to 350"],
        ["1%", "1", "300 to 350"],
        ["5%", "0.5", "300 to 350"],
    ]
    assert "The wire rates differ in 3 of those with a winner" in said(tmp_path)


def test_no_loss_is_neither_plotted_nor_taken_to_agree_with_theory(tmp_path):
    result = {"clr": 0.0, "theory_clr": 1e-9, "theory": "M/D/1/K"}
    write_folder(tmp_path, {"network.hops.0.buffer": [50, 99]}, lambda *_: result)
    points = pd.read_csv(tmp_path / "points.csv").assign(clr_upper=0.03)
    points.to_csv(tmp_path / "points.csv", index=False)
    text = said(tmp_path)
    assert "No cell was lost in any run." in text
    assert "cannot test the theory" in text
    assert "3%" not in text
    assert choose_charts(read(tmp_path))["sweep"] == []


def test_a_list_of_items_with_commas_takes_semicolons():
    assert listed(["a, b", "c", "d"]) == "a, b; c; and d"
    assert listed(["“a, b”", "c", "d"]) == "“a, b”, c and d"


@pytest.fixture
def live_call(tmp_path):
    result = {"psnr": 33, "frozen_share": 0.125, "frame_delay_p95_s": 0.08, "retransmitted": 7}
    rtp = "transport: {protocol: rtp}"
    write_folder(tmp_path, {}, lambda r: result, replications=1, scenario=rtp)
    change_frames(tmp_path, bytes_high=1000, bytes_low=250)
    tables = {
        "rates": {"flow": "video", "allowed_kbps": 900, "sent_kbps": 800, "received_kbps": 700},
        "queue": {"hop": 0, "cells_mean": 2, "cells_max": 5, "capacity_bps": [1e6, 6e5]},
        "hops": {"hop": 0, "load": 0.9, "buffer": 20, "threshold": None, "rate_bps": 8e5},
    }
    for name, columns in tables.items():
        table = pd.DataFrame({"run": 0, "time_s": [0.1, 0.3]} | columns)
        table.head(1 if name == "hops" else 2).to_csv(tmp_path / f"{name}.csv", index=False)
    return read(tmp_path)


def test_a_live_call_is_told_in_packets_with_its_freezes_and_rates(live_call):
    text = " ".join(findings(live_call))
    assert "frozen is 12.5%" in text
    assert "95% of the frames arrive is 80 ms" in text
    assert "packets sent again in a run is 7" in text
    assert "is allowed 900, sends 800 and delivers 700 kbit/s" in text
    charts = choose_charts(live_call)
    assert not re.search("[Cc]ell|CLP", text + _labels(charts))
    assert charts["frames"][-1].panels[0].series[-1].y[0] == pytest.approx(1.25 * 8 * FPS)


def _labels(charts):
    panels = [panel for section in charts.values() for chart in section for panel in chart.panels]
    return " ".join(p.y.label + " ".join(s.label for s in p.series) for p in panels)


def test_the_rates_are_drawn_before_the_links_capacity_and_above_the_queue(live_call):
    rates, queue = choose_charts(live_call)["feedback"][0].panels
    assert {series.label: series.y.tolist() for series in rates.series} == {
        "Link capacity": [1000, 600],
        "Sent": [800, 800],
        "Received": [700, 700],
        "Allowed": [900, 900],
    }
    assert queue.y.label == "Packets in the buffer"
