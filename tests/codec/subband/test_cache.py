"""numba's cache: a change in another file's kernel, and an install that cannot be written to."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from codec import compiled

CALLEE = """from codec.compiled import routine
@routine()
def constant():
    return {}
"""
BETWEEN = """from codec.compiled import routine
from codec.callee import constant
@routine()
def passed_on():
    return constant()
"""
CALLER = """from codec.compiled import kernel
from codec.between import passed_on
@kernel()
def answer():
    return passed_on()
"""


@pytest.fixture
def package(tmp_path):
    (folder := tmp_path / "codec").mkdir()
    shutil.copy(compiled.__file__, folder)
    files = {"__init__": "", "callee": CALLEE.format(1), "between": BETWEEN, "caller": CALLER}
    for name, text in files.items():
        (folder / f"{name}.py").write_text(text)
    return folder


def answer_and_hits(package, **environment):
    script = "from codec.caller import answer; print(answer(), len(answer.stats.cache_hits))"
    kept = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA")}
    command = [sys.executable, "-B", "-c", script]
    return subprocess.check_output(command, cwd=package.parent, env=kept | environment).split()


def test_a_change_two_files_away_is_seen_and_an_unchanged_kernel_is_reused(package):
    assert answer_and_hits(package) == [b"1", b"0"]
    assert answer_and_hits(package) == [b"1", b"1"]
    (package / "callee.py").write_text(CALLEE.format(2))
    assert answer_and_hits(package) == [b"2", b"0"]


def test_kernels_run_when_no_cache_can_be_written(package):
    (blocked := package / "__pycache__").touch()  # a file stops even the superuser
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(blocked / "home"))
    assert answer_and_hits(package, **nowhere) == [b"1", b"0"]
    assert not list(Path(package).rglob("*.nbi"))
