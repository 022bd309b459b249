import json

import pytest

import scenarios
from scenarios.study import runner


@pytest.fixture
def study(queue, write):
    return write(json.dumps(queue))


@pytest.fixture(autouse=True)
def no_plots(monkeypatch):
    """These tests are about the folder, and plots would take most of their time."""
    monkeypatch.setattr(runner, "write_report", lambda *_, **__: None)


def test_another_scenarios_results_are_replaced_only_when_asked(atmvideo, study, tables, tmp_path):
    out = tmp_path / "out"
    assert atmvideo("run", study, "--out", out, "--set", "output.cells=true").status == 0
    (out / "my notes.txt").write_text("mine")
    before = tables(out)
    refused = atmvideo("run", study, "--out", out, "--set", "seed=2")
    assert (refused.status, "--overwrite" in refused.err) == (2, True)
    assert tables(out) == before
    assert atmvideo("run", study, "--out", out, "--set", "seed=2", "--overwrite").status == 0
    assert tables(out)["runs.csv"] != before["runs.csv"]
    assert "cells.csv" not in tables(out)
    assert (out / "my notes.txt").read_text() == "mine"


def test_a_folder_that_is_not_ours_is_left_as_it_is(atmvideo, study, tmp_path):
    out = tmp_path / "out"
    out.mkdir()
    (out / "manifest.json").write_text('{"format": 1}')
    assert atmvideo("run", study, "--out", out).status == 2
    assert [path.name for path in out.iterdir()] == ["manifest.json"]
    assert atmvideo("run", study, "--out", study).status == 2
    assert atmvideo("report", out).status == 2


def test_the_default_folder_is_the_first_that_is_free_or_the_same(atmvideo, study, tmp_path):
    said = [atmvideo("run", study, "--set", f"seed={seed}").err for seed in (1, 2, 1)]
    assert ["already holds" in text for text in said] == [False, False, True]
    assert sorted(path.name for path in (tmp_path / "results").iterdir()) == ["study", "study-2"]


def test_a_changed_input_makes_another_study(atmvideo, write):
    study = write("network: {hops: [{traffic: [{kind: cells, file: probe.csv}]}]}")
    for time_ps, status in ((1, 0), (22, 2)):
        write(f"time_ps,clp\n{time_ps},0\n", "probe.csv")
        assert atmvideo("run", study, "--out", "out").status == status


def test_no_name_steers_a_file_out_of_the_folder(atmvideo, study, tmp_path):
    assert atmvideo("run", study, "--set", "name=../../up").status == 0
    out = tmp_path / "results/up"
    manifest = json.loads((out / "manifest.json").read_text())
    (out / "manifest.json").write_text(json.dumps(manifest | {"files": ["../../study.yaml"]}))
    assert atmvideo("run", study, "--out", out, "--overwrite").status == 0
    assert study.exists()


def test_text_stays_text(atmvideo, study, tmp_path):
    names = ["=1+1", "[bold]$x$\x1b[31m", 'a,"b"\nc', "NA"]
    variants = json.dumps(dict.fromkeys(names))
    ended = atmvideo("run", study, "--out", "out", "--set", f"variants={variants}")
    assert r"[bold]$x$\x1b[31m" in ended.out
    assert ",'=1+1," in (tmp_path / "out/runs.csv").read_text()
    assert scenarios.Results("out").runs.variant.tolist() == names
    assert "already holds" in atmvideo("run", "out/scenario.yaml", "--out", "out").err


def test_the_filled_scenario_gives_the_same_tables_from_anywhere(small, write, tables, tmp_path):
    write("time_ps,clp\n0,0\n", "inputs/probe.csv")
    small["network"]["hops"][0]["traffic"] = [{"kind": "cells", "file": "probe.csv"}]
    small["sweep"] = {"codec.prediction": ["band", "picture"]}  # whose defaults differ
    first = scenarios.load(write(json.dumps(small), "inputs/study.yaml")).run(tmp_path / "first")
    text = (first.folder / "scenario.yaml").read_text()
    assert "engine: batch" in text
    again = scenarios.load(first.folder / "scenario.yaml").run(tmp_path / "again")
    assert tables(again.folder) == tables(first.folder)
    assert (again.folder / "scenario.yaml").read_text() == text


def test_a_name_with_quotes_and_line_breaks_stays_one_cell(queue):
    name = 'a "b",\nc'
    changes = {"network.hops.0.traffic.0.name": name, "replications": 2}
    network = scenarios.load(queue).set(changes).run().network
    assert network[["run", "flow"]].values.tolist() == [[0, name], [1, name]]


def test_a_swept_name_is_read_back_as_typed(queue):
    key = "network.hops.0.traffic.0.name"
    runs = scenarios.load(queue | {"sweep": {key: ["007", "2024.10"]}}).run().runs
    assert runs[key].tolist() == ["007", "2024.10"]
