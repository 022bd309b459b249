import numpy as np
import pandas as pd
import pytest

from analysis.report.charts import choose_charts
from analysis.report.dimension import make_dimension
from analysis.report.folder import ResultTables
from analysis.report.results import StudyResults
from tests.analysis.report.made_up import FPS, write_folder

LEAK, LOAD = "codec.leak", "network.hops.0.traffic.0.load"


def charts_of(path):
    sections = choose_charts(StudyResults(ResultTables.open(path)))
    return {chart.name: chart for section in sections.values() for chart in section}


def series_of(panel):
    return {series.label: series for series in panel.series}


def test_one_key_gives_curves_with_intervals_and_the_drift_model(tmp_path):
    def result(leak, replication):
        return {"psnr": 30 + leak + replication, "psnr_model": 31.5, "wire_kbps": 500 - 100 * leak}

    charts = charts_of(write_folder(tmp_path, {LEAK: [1, 0, 0.5]}, result))
    quality, rate = charts["psnr-vs-leak"].panels
    received = series_of(quality)["Received"]
    assert (received.x.tolist(), received.y.tolist()) == ([0, 0.5, 1], [31, 31.5, 32])
    assert received.upper - received.y == pytest.approx(2.484, abs=1e-3)  # t(2) / sqrt(3)
    assert series_of(quality)["Drift model"].y.tolist() == [31.5] * 3
    assert rate.series[0].y.tolist() == [500, 450, 400]
    assert charts["rate-quality"].panels[0].series[0].x.tolist() == [500, 450, 400]
    assert list(series_of(charts["loss-vs-leak"].panels[0])) == ["CLP=0", "CLP=1"]
    assert "heat-map" not in charts


def test_two_keys_give_a_heat_map_and_a_curve_for_each_choice(tmp_path):
    sweep = {"transport.priority": [True, False], LOAD: [0.2, 0.4, 0.6]}
    write_folder(tmp_path, sweep, lambda on, load, r: {"psnr": 30 + 5 * on - 10 * load})
    charts = charts_of(tmp_path)
    assert charts["heat-map"].panels[0].values.tolist() == [[33, 31, 29], [28, 26, 24]]
    curves = series_of(charts["psnr-vs-traffic-load"].panels[0])
    assert curves["without priority"].y.tolist() == [28, 26, 24]


def test_further_keys_get_panels_and_what_is_left_out_is_said(tmp_path):
    sweep = {LEAK: [0, 1], "seed": range(7), LOAD: np.arange(1, 9) / 10}
    write_folder(tmp_path, sweep, lambda *_: {"psnr": 30}, replications=1, frames=1)
    chart = charts_of(tmp_path)["psnr-vs-traffic-load"]
    assert [chart.panels[i].title for i in (0, -1)] == ["seed 0", "seed 6"]
    assert "6 of 7 settings of seed" in chart.caption


def test_keys_that_vary_together_are_one_dimension(tmp_path):
    write_folder(tmp_path, {"codec.levels": [2, 3]}, lambda *_: {"psnr": 30}, swept=[])
    points = pd.read_csv(tmp_path / "points.csv").assign(**{"codec.filter": ["haar", "cdf97"]})
    points.to_csv(tmp_path / "points.csv", index=False)
    (tmp_path / "manifest.json").write_text('{"format":1,"swept":["codec.levels","codec.filter"]}')
    (dimension,) = StudyResults(ResultTables.open(tmp_path)).dimensions
    assert dimension.settings == ["levels 2 and filter haar", "levels 3 and filter cdf97"]


def test_runs_compared_in_time_share_a_replication(tmp_path):
    write_folder(
        tmp_path, {LEAK: [0, 1]}, lambda leak, r: {"psnr": 20 + 10 * leak + r}, pictures=[4]
    )
    charts = charts_of(tmp_path)
    curves = series_of(charts["psnr-vs-time-compared"].panels[0])
    assert {label: curve.y[0] for label, curve in curves.items()} == {"leak 0": 21, "leak 1": 31}
    assert series_of(charts["psnr-vs-time"].panels[0])["Frame with loss"].x[0] == 1 / FPS
    base, both = charts["rate-vs-time"].panels[0].series
    assert (base.y[0], both.y[0]) == pytest.approx((20 * 0.424 * FPS, 70 * 0.424 * FPS))


def test_loss_by_frame_type(tmp_path):
    write_folder(
        tmp_path, {LOAD: [0.1, 0.2]}, lambda v, r: {"psnr": 30, "clr_i": v, "clr_p": v / 2}
    )
    curves = series_of(charts_of(tmp_path)["loss-by-frame-type"].panels[0])
    assert list(curves) == ["I frames", "P frames"]
    assert curves["P frames"].y == pytest.approx([0.05, 0.1])


def test_theory_is_drawn_over_a_network_only_study(tmp_path):
    def result(load, replication):
        return {"clr": load / 10, "theory_clr": load / 11, "theory": "M/D/1/K"}

    charts = charts_of(write_folder(tmp_path, {LOAD: [0.55, 1.1]}, result))
    panel = charts["loss-vs-traffic-load"].panels[0]
    assert panel.y.log
    assert series_of(panel)["Theory: M/D/1/K"].y == pytest.approx([0.05, 0.1])
    assert not any("psnr" in name for name in charts)


@pytest.mark.parametrize(
    ("key", "texts", "unit", "settings", "label"),
    [
        (
            "network.hops.0.rate",
            ["2e6", "5e5"],
            "bit/s",
            ["link rate 0.5 Mbit/s", "link rate 2 Mbit/s"],
            "Link rate (Mbit/s)",
        ),
        (
            "network.playout",
            ["0.1", "none"],
            "s",
            ["playout 100 ms", "playout none"],
            "Playout (ms)",
        ),
        ("variant", ["10", "2"], "", ["10", "2"], "Variant"),
        (
            "network.hops.0.discard",
            ['{"kind": "threshold", "threshold": 7}'],
            "",
            ["discard threshold, threshold 7"],
            "Discard",
        ),
    ],
)
def test_swept_values_read_as_people_write_them(key, texts, unit, settings, label):
    dimension = make_dimension(key, texts, unit, [key])
    assert (dimension.settings, dimension.scale.label) == (settings, label)


def test_keys_with_the_same_short_name_keep_their_full_names():
    keys = ["network.hops.0.buffer", "network.hops.1.buffer"]
    assert make_dimension(keys[1], ["1"], "", keys).name == keys[1]


@pytest.mark.parametrize(
    ("texts", "log", "positions"),
    [
        ("0.001 0.01 0.1", True, [0.001, 0.01, 0.1]),
        ("0 0.001 0.01 0.1", False, [0, 1, 2, 3]),
        ("1 20 40 60", False, [1, 20, 40, 60]),
    ],
)
def test_the_axis_suits_the_spacing_of_the_values(texts, log, positions):
    dimension = make_dimension(LOAD, texts.split(), "", [])
    assert (dimension.scale.log, dimension.positions.tolist()) == (log, positions)


def test_variants_that_spend_differently_are_compared_in_rate_too(tmp_path):
    write_folder(tmp_path, {"variant": ["VBR", "CBR"]}, lambda *_: {"psnr": 30}, replications=1)
    assert len(charts_of(tmp_path)["psnr-vs-time-compared"].panels) == 1
    frames = pd.read_csv(tmp_path / "frames.csv")
    frames.loc[frames.run == 1, "cells_low"] = 80
    frames.to_csv(tmp_path / "frames.csv", index=False)
    rates = series_of(charts_of(tmp_path)["psnr-vs-time-compared"].panels[1])
    assert rates["CBR"].y == pytest.approx(100 * 0.424 * FPS)


def test_two_circumstances_each_get_their_curves(tmp_path):
    loss = "network.hops.0.loss.rate"
    sweep = {"variant": ["a", "b"], loss: [0, 0.01, 0.05], LOAD: [0.5, 0.7, 0.9]}
    write_folder(tmp_path, sweep, lambda _, p, load, r: {"psnr": 30 - 100 * p}, replications=1)
    charts = charts_of(tmp_path)
    assert series_of(charts["psnr-vs-loss-rate"].panels[0])["a"].y.tolist() == [30, 29, 25]
    assert series_of(charts["psnr-vs-traffic-load"].panels[1])["b"].y.tolist() == [29] * 3
