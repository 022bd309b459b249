"""A folder takes further runs of the same code, and never any of other code."""

import json
import tarfile
from pathlib import Path

import pytest

import scenarios
from scenarios.results import manifest
from scenarios.study import dispatch, runner

BUFFER = "network.hops.0.buffer"


@pytest.fixture(autouse=True)
def made(monkeypatch):
    """The runs that are made. A run raises whatever is put first into this list."""
    runs, real = [], dispatch.record

    def record(run):
        if len(runs) == 3 and runs[0] is KeyboardInterrupt:
            raise KeyboardInterrupt
        runs.append(run)
        return real(run)

    monkeypatch.setattr(runner, "write_report", lambda *_, **__: None)
    monkeypatch.setattr(dispatch, "record", record)
    return runs


@pytest.fixture
def run(atmvideo, queue, write):
    study = write(json.dumps(queue | {"replications": 2, "sweep": {BUFFER: [3, 6]}}))
    return lambda *options: atmvideo("run", study, "--out", "out", "--jobs", 1, *options)


def test_only_missing_runs_are_made_and_the_bytes_are_a_fresh_studys(small, made, tables, tmp_path):
    cross = {"kind": "poisson", "load": 0.1, "name": 'a "b",\nc'}
    variants = {"subband": {}, "h264": {"codec": {"kind": "h264"}}}
    first = scenarios.load(small | {"variants": variants, "replications": 2}).set(
        {"sweep.network.hops.0.loss.rate": [0.3], "network.hops.0.traffic": [cross]}
    )
    more = first.set({"sweep.network.hops.0.loss.rate": [0.1, 0.3], "replications": 3})
    first.run(tmp_path / "out")
    made.clear()
    more.run(tmp_path / "out", extend=True)
    assert len(made) == 12 - 4
    fresh = more.run()
    assert tables(tmp_path / "out") == tables(fresh.folder)


def test_an_interrupted_extension_leaves_the_old_study_whole(run, made, tables, tmp_path):
    run()
    old, more = tables(tmp_path / "out"), ("--set", "replications=4")
    assert "add --extend" in run(*more).err
    made[:] = [KeyboardInterrupt]
    ended = run(*more, "--extend")
    assert (ended.status, "4 runs kept" in ended.err) == (1, True)
    assert tables(tmp_path / "out") == old
    assert "already holds" in run().err
    made.clear()
    assert "6 runs kept" in run(*more, "--extend").err
    assert len(made) == 2
    extended = tables(tmp_path / "out")
    run(*more, "--overwrite")
    assert tables(tmp_path / "out") == extended != old


def test_a_run_whose_rows_were_edited_is_made_again(run, made, tables, tmp_path):
    run()
    table = tmp_path / "out/hops.csv"
    table.write_text(table.read_text().replace("\n1,0,", "\n1,7,"))
    assert "3 runs kept" in run("--set", "replications=3", "--extend").err
    extended = tables(tmp_path / "out")
    run("--set", "replications=3", "--overwrite")
    assert tables(tmp_path / "out") == extended


@pytest.mark.parametrize(
    ("change", "cause"),
    [("seed=2", "points (0, 1)"), (f"{BUFFER}=3", "points (1)"), ("replications=1", "2 replic")],
)
def test_extending_never_drops_a_run(run, tables, tmp_path, change, cause):
    run()
    old, ended = tables(tmp_path / "out"), run("--extend", "--set", change)
    assert (ended.status, cause in ended.err) == (2, True)
    assert tables(tmp_path / "out") == old


@pytest.mark.parametrize("finished", [True, False])
def test_other_code_neither_reuses_nor_harms_a_folder(run, made, tmp_path, monkeypatch, finished):
    made[:] = [] if finished else [KeyboardInterrupt]
    run()
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    monkeypatch.setattr(manifest, "code_digest", lambda: "other")
    for ended in (run(), run("--extend")):
        assert (ended.status, "another version of atmvideo's code" in ended.err) == (2, True)
    assert {path: path.read_bytes() for path in before} == before
    made.clear()
    assert run("--overwrite").status == 0
    assert len(made) == 4


def test_a_folder_of_the_first_release_is_passed_over_with_a_word(atmvideo, queue, write, tables):
    with tarfile.open(Path(__file__).parents[2] / "released/folders/sweep.tar.xz") as archive:
        archive.extractall("results", filter="data")
    old = tables(Path("results/sweep"))
    ended = atmvideo("run", write(json.dumps(queue), "sweep.yaml"), "--extend")
    assert "results/sweep holds results of another version" in ended.err
    assert "goes to results/sweep-2" in ended.err
    assert tables(Path("results/sweep")) == old


def test_an_interrupted_folder_of_the_first_release_is_left_as_it_is(atmvideo, tmp_path):
    with tarfile.open(Path(__file__).parents[2] / "released/folders/interrupted.tar.xz") as archive:
        archive.extractall(filter="data")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    ended = atmvideo("run", "congestion", "--out", "interrupted", "--extend")
    assert (ended.status, "an unfinished study of another version" in ended.err) == (2, True)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()} == before
