"""What was written against release 0.1 (commit 1c4cc67), or stored by it, keeps working.

`folders/` has result folders that it wrote, `programs/` the programs of its manual, and
`scenarios/` its bundled scenarios.
"""

import importlib
import json
import tarfile

import pandas as pd
import pytest

import scenarios
from analysis.report import write_report
from tests.released import pinning
from tests.released.pinning import HERE

FINGERPRINTS = json.loads((HERE / "fingerprints.json").read_text())
INTERFACE = json.loads((HERE / "interface.json").read_text())


def each_file(pattern):
    return pytest.mark.parametrize("path", sorted(HERE.glob(pattern)), ids=lambda path: path.stem)


@pytest.mark.parametrize("name", pinning.RUNS)
def test_a_scenario_keeps_its_numbers(name):
    pinned, now = FINGERPRINTS["runs"][name], pinning.fingerprint(name)
    if name.startswith("network") or pinning.platform() == FINGERPRINTS["platform"]:
        assert [
            c for c, digest in pinned["columns"].items() if now["columns"].get(c) != digest
        ] == []
    for column, values in pinned["portable"].items():
        assert now["portable"][column] == pytest.approx(values, rel=0.05)


def test_names_keep_their_parameters():
    for path, pinned in INTERFACE["names"].items():
        package, _, name = path.rpartition(".")
        thing = getattr(importlib.import_module(package), name)
        now = pinning.parameters(thing)
        if hasattr(thing, "model_fields"):
            assert set(pinned) <= set(now), path
        else:
            assert now[: len(pinned)] == pinned, path


def test_commands_keep_their_flags():
    now = pinning.flags()
    for command, pinned in INTERFACE["flags"].items():
        assert set(pinned) <= set(now[command]), command


@each_file("programs/*.txt")
def test_a_program_of_its_manual_runs(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    program = path.read_text()
    exec(compile(program, str(path), "exec"), {"__name__": "__main__"})


def test_a_number_of_frames_still_shortens_a_bundled_scenario():
    short = {"video.frames": 3, "replications": 1, "codec.leak": 1}
    assert scenarios.load("leak-sweep").set(short).run().runs["frames"].tolist() == [3]


@each_file("scenarios/*.yaml")
def test_a_bundled_scenario_is_accepted(path):
    scenarios.load(path).check()


def unpacked(name, tmp_path):
    with tarfile.open(HERE / "folders" / f"{name}.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / name


@pytest.mark.parametrize("name", ["sweep", "search", "variants"])
def test_a_result_folder_opens_whole(name, tmp_path):
    folder = unpacked(name, tmp_path)
    stored = {path: path.read_bytes() for path in folder.glob("*.csv")}
    results = scenarios.Results(folder)
    for path in stored:
        plain = pd.read_csv(path)
        assert results.table(path.stem)[list(plain)].shape == plain.shape
    scenarios.load(folder / "scenario.yaml").check()
    (folder / "report.html").unlink()
    assert name in write_report(folder).read_text()
    assert {path: path.read_bytes() for path in stored} == stored
