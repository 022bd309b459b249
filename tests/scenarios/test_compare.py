"""Reports over several folders, in a notebook, and from pictures recorded on the way."""

import json
import tarfile
from pathlib import Path

import pytest

import scenarios
from analysis.report.comparison.merging import folder_labels, merge
from tests.analysis.report.made_up import read, write_folder

RELEASED = Path(__file__).parents[1] / "released/folders"
BUFFER = "network.hops.0.buffer"


@pytest.fixture
def no_drawing(monkeypatch):
    """Saves the time that matplotlib takes."""

    def touch(folder, formats, chart):
        folder.mkdir(exist_ok=True)
        (folder / f"{chart.name}.png").touch()

    monkeypatch.setattr("analysis.report.comparison.writing.draw_chart", touch)
    monkeypatch.setattr("analysis.plots.drawing.draw_chart", touch)


def queue(out, load, **keys):
    hop = {"rate": "2 Mbit/s", "buffer": 4, "traffic": [{"kind": "poisson", "load": load}]}
    study = {"replications": 3, "network": {"duration": "1 s", "hops": [hop]}} | keys
    return scenarios.load(study).run(out)


def test_folders_are_ranked_along_the_key_that_they_share(atmvideo, no_drawing):
    queue("calm", 0.7, sweep={BUFFER: [3, 5]})
    queue("busy", 0.95, sweep={BUFFER: [3, 5]})
    ended = atmvideo("compare", "calm", "busy", "--out", "both")
    record = json.loads(Path("both/comparison.json").read_text())
    assert record["differences"] == {"network.hops.0.traffic.0.load": ["0.7", "0.95"]}
    assert "plots/loss-vs-buffer.png" in record["plots"]
    assert "At buffer 5 cells, the cell loss ratio is" in ended.out
    assert ended.out.index("for calm, against") < ended.out.index("for busy.")
    assert "0.95" in Path("both/report.html").read_text()


def test_unlike_folders_of_the_first_release_are_compared_with_a_new_one(atmvideo, no_drawing):
    old = ["sweep", "search", "variants"]
    for name in old:
        with tarfile.open(RELEASED / f"{name}.tar.xz") as archive:
            archive.extractall(filter="data")
    queue("new", 0.9)
    before = {path: path.read_bytes() for path in Path().rglob("*.csv")}
    assert atmvideo("compare", *old, "new").status == 0
    page = Path("results/comparison/report.html").read_text()
    assert all(f"<h3>{name}</h3>" in page for name in [*old, "new"])
    assert "There is no video in" in page
    assert {path: path.read_bytes() for path in Path().rglob("*.csv")} == before


def test_a_key_that_one_folder_sweeps_joins_that_folders_name(tmp_path):
    one = write_folder(tmp_path / "a", {"codec.leak": [0.5, 1]}, lambda k, r: {"psnr": 30 + k})
    other = write_folder(tmp_path / "b", {}, lambda r: {"psnr": 20})
    merged = merge({"a": read(one), "b": read(other)})
    assert merged.points[["folder", "psnr"]].to_numpy().tolist() == [
        ["a: leak 0.5", 30.5],
        ["a: leak 1", 31],
        ["b", 20],
    ]
    assert merged.table("frames", [6])["psnr"].iloc[0] == 20
    assert folder_labels([Path("x/run"), Path("y/run")]) == ["x/run", "y/run"]


def test_only_an_earlier_comparison_is_replaced(atmvideo, no_drawing):
    queue("a", 0.9)
    queue("b", 0.8)
    page = Path("a/report.html").read_bytes()
    for arguments, message in [
        (["a", "b", "--out", "a"], "neither empty nor an earlier comparison"),
        (["a"], "2 to 20 result folders"),
        (["a", "./a"], "named twice"),
        (["a", "nowhere"], "not a result folder"),
    ]:
        ended = atmvideo("compare", *arguments)
        assert (ended.status, message in ended.err) == (2, True)
    assert Path("a/report.html").read_bytes() == page
    assert [atmvideo("compare", "a", "b").status for _ in range(2)] == [0, 0]


def test_a_notebook_shows_the_findings_and_main_plot_of_a_study_without_a_folder():
    results = queue(None, 0.9, name="<b>mine</b>", sweep={BUFFER: [3, 9]})
    files = set(results.folder.rglob("*"))
    html = results._repr_html_()
    assert "at buffer 9 cells, against" in html
    assert html.count('<img src="data:image/png;base64,iVBOR') == 1
    assert "<b>mine" not in html
    assert set(results.folder.rglob("*")) == files


def test_recorded_pictures_equal_those_of_a_second_decoding(tmp_path, monkeypatch, no_drawing):
    outage = {"kind": "outage", "start": "1 s", "length": "100 ms", "cells": "low"}
    video = {"source": "synthetic:scene", "size": "64x48", "frames": 20, "duration": "2 s"}
    study = scenarios.load({"video": video, "network": {"hops": [{"loss": outage}]}})
    monkeypatch.setattr("analysis.report.pictures._MOST_FRAMES", 9)
    with monkeypatch.context() as patch:
        patch.delattr("analysis.report.pictures.Previews.of")
        frames = study.run(tmp_path / "recorded").frames
    monkeypatch.setattr("scenarios.study.runner.MOST_RECORDED_RUNS", 0)
    study.run(tmp_path / "decoded")
    recorded, decoded = (
        {file.name: file.read_bytes() for file in (tmp_path / name).glob("pictures/*/*")}
        for name in ("recorded", "decoded")
    )
    assert recorded == decoded
    worst = int((frames.psnr_coded - frames.psnr).idxmax())
    assert json.loads(recorded["index.json"])["frames"] == list(range(worst - 3, worst + 6))
