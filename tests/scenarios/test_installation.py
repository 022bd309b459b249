"""A user's own files beside their script, and code that changes under a study."""

import os
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

import atmvideo
import scenarios
from scenarios import installation


def run_script(folder, code):
    (folder / "script.py").write_text(code)
    environment = os.environ | {"PYTHONPATH": str(Path(scenarios.__file__).parents[1])}
    command = [sys.executable, folder / "script.py"]
    return subprocess.run(command, capture_output=True, text=True, env=environment)


def test_atmvideo_gives_what_scenarios_exports():
    assert all(getattr(atmvideo, name) is getattr(scenarios, name) for name in scenarios.__all__)
    assert atmvideo.__version__ == version("atmvideo")


def test_the_users_files_do_no_harm_until_the_package_is_needed(tmp_path):
    (tmp_path / "scenarios").mkdir()
    (tmp_path / "analysis.py").touch()
    ended = run_script(tmp_path, "import atmvideo; print(atmvideo.Results.__name__)")
    assert ended.stdout == "Results\n", ended.stderr


@pytest.mark.parametrize("name", ["analysis.py", "codec.py", "netsim/__init__.py", "scenarios.py"])
def test_a_file_that_hides_a_package_is_named(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).touch()
    said = run_script(tmp_path, "import atmvideo; atmvideo.load('congestion')").stderr
    assert f"{tmp_path / name} hides atmvideo's package" in said
    assert "give it another name" in said


def test_the_digest_follows_the_code_and_not_its_caches(tmp_path, monkeypatch):
    source = tmp_path / "codec/tables.py"
    (tmp_path / "codec/__pycache__").mkdir(parents=True)
    source.write_bytes(b"A = 1\n")
    monkeypatch.setattr(installation, "_ROOT", tmp_path)
    monkeypatch.setattr(installation, "_DIGEST_AT_IMPORT", installation._digest_on_disk())
    first = installation.code_digest()
    (tmp_path / "codec/__pycache__/index.json").touch()
    source.write_bytes(b"A = 1\r\n")
    assert installation.code_digest() == first
    source.write_bytes(b"A = 2\n")
    assert installation.code_digest() not in (first, installation._digest_on_disk())
