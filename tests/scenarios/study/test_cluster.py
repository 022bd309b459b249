"""One job, many jobs and a real Dask cluster on loopback give the same bytes."""

import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

import codec
import scenarios
from scenarios.installation import PACKAGES
from scenarios.study import runner

pytest.importorskip("distributed")


class LocalCluster:
    """A scheduler on loopback, and workers as they are asked for."""

    def __init__(self, folder, processes):
        self.folder, self.processes = folder, processes
        self.address_file = folder / "scheduler.json"
        scheduler = self._start(["scheduler", "--port", "0"], {})
        while not self.address_file.exists() or not self.address_file.read_text().endswith("}"):
            assert scheduler.poll() is None
            time.sleep(0.05)
        self.address = json.loads(self.address_file.read_text())["address"]

    def _start(self, arguments, environment):
        loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        dask = Path(sys.executable).with_name("dask")
        process = subprocess.Popen(
            [dask, *arguments, *loopback, "--scheduler-file", self.address_file],
            cwd=self.folder,
            stderr=subprocess.DEVNULL,
            env=os.environ | environment,
        )
        self.processes.enter_context(process)
        self.processes.callback(process.kill)
        return process

    def worker(self, **environment):
        options = ["--nthreads", "1", "--no-nanny", "--local-directory", self.folder]
        return self._start(["worker", *options], environment)


@pytest.fixture
def cluster(tmp_path):
    (tmp_path / "cluster").mkdir()
    with ExitStack() as processes:
        yield LocalCluster(tmp_path / "cluster", processes)


def test_a_cluster_that_loses_a_worker_gives_the_same_tables(
    cluster, small, tables, tmp_path, monkeypatch
):
    address, workers = cluster.address, [cluster.worker(), cluster.worker()]
    inputs = tmp_path / "inputs"
    inputs.mkdir()
    codec.write_y4m(inputs / "clip.y4m", codec.read_video(codec.VideoSettings(**small["video"])))
    (inputs / "probe.csv").write_text("time_ps,clp\n0,0\n1000,1\n")
    probe = {"kind": "cells", "file": inputs / "probe.csv"}
    variants = {"leak": {"codec.leak": 0.5}, "tracking": {"feedback": {"repair": "track"}}}
    scenario = scenarios.load(small | {"replications": 15, "variants": variants}).set(
        {"video": {"source": inputs / "clip.y4m"}, "network.hops.0.traffic": [probe]}
    )
    one, many = scenario.run(), scenario.run(jobs=2)

    real_rounds, real_add, added = runner.run_rounds, runner.Journal.add, []

    def run_rounds_without_shared_files(*arguments):
        inputs.rename(tmp_path / "out of reach")
        return real_rounds(*arguments)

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


def test_lost_workers_and_those_with_other_code_stop_the_study(
    cluster, queue, atmvideo, write, tmp_path, monkeypatch
):
    other = tmp_path / "other"
    for package in PACKAGES:
        source = Path(scenarios.__file__).parents[1] / package
        shutil.copytree(source, other / package, ignore=shutil.ignore_patterns("__pycache__"))
    with (other / "netsim/units.py").open("a") as file:
        file.write("CELL_BITS = 8\n")
    good, real_rounds = cluster.worker(), runner.run_rounds
    command = ["run", write(json.dumps(queue)), "--jobs", 1, "--scheduler", cluster.address]

    def lose_the_worker(plan, dispatcher):
        good.kill()
        with monkeypatch.context() as patch:
            patch.setattr("scenarios.study.cluster.WORKER_WAIT_SECONDS", 0)
            patch.setattr("scenarios.study.cluster.POLL_SECONDS", 0.1)
            with pytest.raises(scenarios.StudyError, match=r"lost all its workers.*resume"):
                real_rounds(plan, dispatcher)
        cluster.worker(PYTHONPATH=str(other))
        return real_rounds(plan, dispatcher)

    monkeypatch.setattr(runner, "run_rounds", lose_the_worker)
    joined_later, there_before = atmvideo(*command), atmvideo(*command)
    assert "lost all its workers; waiting" in joined_later.err
    for ended in (joined_later, there_before):
        assert ended.status == 1
        assert "has other atmvideo code" in ended.err
    assert list(tmp_path.glob("results/*/.unfinished/*/*.zip")) == []
