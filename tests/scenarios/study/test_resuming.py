"""However a study is stopped, the same command ends it with the same bytes."""

import errno
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import scenarios
from scenarios.pipeline import rows
from scenarios.results import journal

RUNS = 24


@pytest.fixture
def study(queue, write):
    sweep = {"sweep": {"network.hops.0.buffer": [3, 6]}, "replications": RUNS // 2}
    queue["network"]["duration"] = "30 s"
    return write(json.dumps(queue | sweep))


@pytest.fixture
def expected(study, tables):
    results = scenarios.load(study).run()
    return tables(results.folder)


def journalled(folder):
    return list(folder.glob(".unfinished/*/[0-9]*.zip"))


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_after_a_signal(study, expected, tables, atmvideo, tmp_path, stop):
    out, script = tmp_path / "out", Path(__file__).parents[3] / "run_scenario.py"
    arguments = [study, "--out", out, "--jobs", "2"]
    with subprocess.Popen(
        [sys.executable, script, *arguments],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while len(journalled(out)) < 2 and process.poll() is None:
            time.sleep(0.002)
        process.send_signal(signal.SIGSTOP)
        rival = atmvideo("run", *arguments)
        process.send_signal(stop)
        process.send_signal(signal.SIGCONT)
        said = process.communicate(timeout=60)[1]  # returns only when the workers are gone too
    assert (rival.status, "another atmvideo command" in rival.err) == (2, True)
    assert "Traceback" not in said
    assert process.returncode == (1 if stop == signal.SIGINT else -signal.SIGKILL)
    assert not (out / "runs.csv").exists()
    journalled(out)[0].write_bytes(b"")  # as a power cut may leave it
    assert atmvideo("run", *arguments).status == 0
    assert tables(out) == expected
    assert not (out / ".unfinished").exists()


def test_after_a_full_disk_only_the_missing_runs_are_made(
    study, expected, tables, atmvideo, tmp_path, monkeypatch
):
    out, real_write, real_transmit = tmp_path / "out", journal.write_atomically, rows.transmit

    def fill_up(path, content):
        if len(journalled(out)) == 10:
            path.with_name(f".{path.name}.tmp").write_bytes(content[:100])
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(path))
        real_write(path, content)

    with monkeypatch.context() as patch:
        patch.setattr(journal, "write_atomically", fill_up)
        ended = atmvideo("run", study, "--out", out, "--jobs", 1)
    assert (ended.status, "No space left" in ended.err) == (1, True)
    made = []
    monkeypatch.setattr(rows, "transmit", lambda run, _: made.append(run) or real_transmit(run))
    assert "10 runs kept" in atmvideo("run", study, "--out", out, "--jobs", 1).err
    assert len(made) == RUNS - 10
    assert tables(out) == expected


@pytest.mark.skipif(sys.platform != "linux", reason="the workers must inherit the fault")
def test_a_run_that_fails_or_crashes_sinks_no_other(
    study, expected, tables, atmvideo, tmp_path, monkeypatch
):
    real = rows.transmit

    def faulty(run, watch):
        if run.name == "0-1":
            raise ZeroDivisionError("a fault")
        if run.name == "1-2":
            os.kill(os.getpid(), signal.SIGKILL)
        return real(run)

    arguments = ["run", study, "--out", tmp_path / "out", "--jobs", 2]
    with monkeypatch.context() as patch:
        patch.setattr(rows, "transmit", faulty)
        ended = atmvideo(*arguments)
    assert ended.status == 1
    assert "run 1: ZeroDivisionError: a fault" in ended.err
    assert "run 14: its process died" in ended.err
    results = scenarios.Results(tmp_path / "out")
    assert len(results.runs) == RUNS - 2
    assert results.table("failures").run.tolist() == [1, 14]
    assert atmvideo(*arguments).status == 0
    assert tables(tmp_path / "out") == expected
