"""One job, many jobs and a real Dask cluster on loopback give the same bytes."""

import json
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

import codec
import scenarios
from scenarios.study import runner

pytest.importorskip("distributed")


@pytest.fixture
def cluster(tmp_path):
    """The scheduler's address, and the processes of its two workers."""
    folder = tmp_path / "cluster"
    folder.mkdir()
    dask = Path(sys.executable).with_name("dask")
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    address_file = folder / "scheduler.json"
    with ExitStack() as processes:

        def start(*arguments):
            command = [dask, *arguments, *loopback, "--scheduler-file", address_file]
            process = subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
            processes.enter_context(process)
            processes.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", "0")
        options = ["--nthreads", "1", "--no-nanny", "--local-directory", folder]
        workers = [start("worker", *options) for _ in range(2)]
        while not address_file.exists() or not address_file.read_text().endswith("}"):
            assert scheduler.poll() is None
            time.sleep(0.05)
        yield json.loads(address_file.read_text())["address"], workers


def test_a_cluster_that_loses_a_worker_gives_the_same_tables(
    cluster, small, tables, tmp_path, monkeypatch
):
    address, workers = cluster
    inputs = tmp_path / "inputs"
    inputs.mkdir()
    codec.write_y4m(inputs / "clip.y4m", codec.read_video(codec.VideoSettings(**small["video"])))
    (inputs / "probe.csv").write_text("time_ps,clp\n0,0\n1000,1\n")
    probe = {"kind": "cells", "file": inputs / "probe.csv"}
    scenario = scenarios.load(small | {"replications": 15, "sweep": {"codec.leak": [0.5, 1]}}).set(
        {"video": {"source": inputs / "clip.y4m"}, "network.hops.0.traffic": [probe]}
    )
    one, many = scenario.run(), scenario.run(jobs=2)

    real_pursue, real_add, added = runner.run_rounds, runner.Journal.add, []

    def run_rounds_without_shared_files(*arguments):
        inputs.rename(tmp_path / "out of reach")
        return real_pursue(*arguments)

    def add_and_kill(*arguments):
        real_add(*arguments)
        added.append(arguments)
        if len(added) == 10:
            workers[0].kill()

    monkeypatch.setattr(runner, "run_rounds", run_rounds_without_shared_files)
    monkeypatch.setattr(runner.Journal, "add", add_and_kill)
    spread = scenario.run(scheduler=address)
    assert workers[0].wait(timeout=10) < 0
    assert tables(one.folder) == tables(many.folder) == tables(spread.folder)
    assert one.runs.psnr.nunique() == 30
