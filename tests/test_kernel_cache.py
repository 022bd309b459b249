"""A cached kernel is reused only while nothing that went into it has changed."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
FILES = {
    "__init__": "",
    "constants": "FACTOR = 10\n",
    "shape": "from typing import NamedTuple\nclass Pair(NamedTuple):\n    a: int\n    b: int\n",
    "callee": """from netsim.compiled import kernel
from netsim.constants import FACTOR
@kernel
def scaled(value):
    return FACTOR * value + 1
""",
    "caller": """from netsim import callee
from netsim.compiled import kernel
from netsim.shape import Pair
@kernel
def answer(pair: Pair):
    return _defined_later(pair.a)
@kernel
def _defined_later(value):
    return callee.scaled(value)
""",
}
SCRIPT = """from netsim.caller import Pair, answer
print(answer(Pair(2, 3)), "reused" if answer.stats.cache_hits else "compiled")"""
ROOM_FOR_THE_INDEX_ONLY = "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (4000, 4000))\n"


@pytest.fixture
def package(tmp_path):
    (folder := tmp_path / "netsim").mkdir()
    for name in ("compiled.py", "kernel_cache.py"):
        shutil.copy(ROOT / "netsim" / name, folder)
    for name, text in FILES.items():
        (folder / f"{name}.py").write_text(text)
    return folder


def answer(package, first="", **environment):
    kept = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA")}
    command = [sys.executable, "-B", "-c", first + SCRIPT]
    ended = subprocess.run(
        command, cwd=package.parent, env=kept | environment, capture_output=True, text=True
    )
    return ended.stdout.strip() or ended.stderr


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def test_both_packages_follow_the_same_rule():
    codec, netsim = (ROOT / package / "kernel_cache.py" for package in ("codec", "netsim"))
    assert codec.read_text() == netsim.read_text()


def test_a_kernel_is_reused_until_anything_in_it_changes_or_its_files_are_damaged(package):
    assert answer(package) == "21 compiled"
    assert answer(package) == "21 reused"

    edit(package / "callee.py", "+ 1", "+ 2")
    assert "File too large" in answer(package, first=ROOM_FOR_THE_INDEX_ONLY)
    assert answer(package) == "22 compiled"
    edit(package / "constants.py", "10", "100")
    assert answer(package) == "202 compiled"
    edit(package / "shape.py", "a: int\n    b: int", "b: int\n    a: int")
    assert answer(package) == "302 compiled"

    for pattern, kept_bytes in (("*.nbi", 0), ("*.nbc", 100)):
        for path in package.rglob(pattern):
            os.truncate(path, kept_bytes)
        assert answer(package) == "302 compiled"


def test_kernels_run_when_no_cache_can_be_written(package):
    (blocked := package / "__pycache__").touch()  # a file stops even the superuser
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(blocked / "home"))
    assert answer(package, **nowhere) == "21 compiled"
    assert not list(package.rglob("*.nbi"))


def test_compiling_is_announced_once_by_all_processes():
    script = """import os, numba, netsim.kernel_cache
from scenarios.commands.compiling import announce_compiling
announce_compiling()
child = os.fork()
numba.njit(lambda: 1)()
os.wait() if child else os._exit(0)"""
    ended = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert (ended.returncode, ended.stderr.count("note: compiling")) == (0, 1)
