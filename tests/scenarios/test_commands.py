import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import scenarios
from scenarios.catalogue import bundled
from scenarios.language.draft import Draft
from scenarios.language.plan import Plan


def test_run_prints_a_table_and_report_redraws_from_the_folder(atmvideo, small, write, tmp_path):
    study = write(json.dumps(small | {"sweep": {"codec.leak": [0.5, 1]}, "replications": 2}))
    ended = atmvideo("run", study, "--jobs", 2)
    assert ended.status == 0, ended.err
    assert f"{scenarios.Results('results/study').points.psnr[1]:.2f} ± " in ended.out
    assert ended.out.endswith("Report: results/study/report.html\n")
    assert "4/4" in ended.err
    moved = shutil.move(tmp_path / "results/study", tmp_path / "moved")
    page = (moved / "report.html").read_text()
    study.unlink()
    shutil.rmtree(moved / "plots")
    assert atmvideo("report", moved, "--format", "svg").status == 0
    plots = {kind: {p.stem for p in moved.glob(f"plots/*.{kind}")} for kind in ("png", "svg")}
    assert plots["png"] == plots["svg"] != set()
    assert (moved / "report.html").read_text().count("<img") == page.count("<img")


def test_what_list_names_show_prints_and_check_accepts(atmvideo, write):
    lines = [line.split(maxsplit=1) for line in atmvideo("list").out.splitlines()]
    assert {"congestion", "leak-sweep", "recovery", "priority"} <= {name for name, _ in lines}
    for name, summary in lines:
        text = atmvideo("show", name).out
        assert summary in text
        assert atmvideo("check", write(text)).status == 0


@pytest.mark.parametrize("name", bundled())
def test_each_bundled_scenario_runs_when_cut_short(name):
    """The check of the wheel runs them in full."""
    plan = Plan(Draft.from_file(name))
    shorter = {"replications": 1, "search": None, "sweep": {}}
    if plan.points[0].experiment.video:
        flows = range(len(plan.points[0].experiment.flows))
        for video in ("video", *(f"flows.{index}.video" for index in flows)):
            shorter |= {f"{video}.duration": "0.5 s", f"{video}.warmup": "0 s"}
    else:
        shorter |= {"network.duration": "0.5 s", "network.warmup": "0 s"}
    choice = plan.points[-1].choice
    last = {".".join(map(str, c.path)): c.value for c in choice.variant + choice.changes}
    runs = scenarios.load(name).set({"variants": {}} | last | shorter).run().runs
    assert runs.cells_sent[0] > 0
    assert 0 <= runs.clr[0] < 1


def test_help_imports_nothing_heavy():
    code = "import sys, scenarios.commands; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "numba", "pandas", "matplotlib", "pydantic", "scipy"} & set(modules)


def test_names_survive_a_terminal_and_file_system_that_know_only_ascii(queue, write, tmp_path):
    study = write(json.dumps(queue | {"name": "étude", "variants": {"à": {}}}))
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [sys.executable, Path(__file__).parents[2] / "run_scenario.py", study]
    subprocess.run(command, env=os.environ | ascii_only, cwd=tmp_path, check=True)
    assert scenarios.Results(tmp_path / "results/tude").points.variant[0] == "à"


def test_the_table_shows_rates_and_times_with_their_units(atmvideo, queue, write):
    sweep = {"network.hops.0.rate": [64e3], "network.playout": ["0.02 s", "none"]}
    rows = atmvideo("run", write(json.dumps(queue | {"sweep": sweep})), "--jobs", 1).out.split("\n")
    assert rows[2].split()[:4] == ["64", "kbit/s", "20", "ms"]
    assert rows[3].split()[:3] == ["64", "kbit/s", "none"]


def test_a_path_in_set_may_start_at_the_working_folder(atmvideo, write, tmp_path):
    (tmp_path / "grey.y4m").write_bytes(b"YUV4MPEG2 W8 H8 F25:1 Cmono\nFRAME\n" + bytes(64))
    for scenario in ("congestion", write("video: {}", "elsewhere/study.yaml")):
        ended = atmvideo("check", scenario, "--set", "video.source=grey.y4m")
        assert ended.status == 0, ended.err
