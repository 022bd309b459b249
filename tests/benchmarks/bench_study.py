"""Whole commands: how a study scales with cores and runs, and how long a newcomer waits."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.benchmarks.timing import report

ATMVIDEO = Path(sys.executable).with_name("atmvideo")
WORK = ("encode", "network", "decode", "measure")
CIF = ["video.size=cif", "network.hops.0.rate=4 Mbit/s"]


def command(*arguments, **environment):
    """Wall-clock seconds, and the peak memory in MB of the largest process."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [ATMVIDEO, *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | environment,
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"atmvideo {arguments} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def study(out, jobs, runs, *settings):
    """The bundled leak sweep, on five leaks and the clip's own length."""
    settings = ["video.duration=null", "video.warmup=0 s", *settings]
    settings = ["sweep.codec.leak=[0,0.7,0.8,0.9,1]", f"replications={runs // 5}", *settings]
    options = [f"--set={setting}" for setting in settings]
    return command("run", "leak-sweep", "--out", out, "--overwrite", "--jobs", jobs, *options)


def newcomer(scratch):
    seconds = min(command("--help")[0] for _ in range(5))
    report("`atmvideo --help`, seconds", seconds, at_most=1)
    empty = {"NUMBA_CACHE_DIR": str(scratch / "numba"), "MPLCONFIGDIR": str(scratch / "fonts")}
    cold, _ = command("run", "leak-sweep", "--out", scratch / "cold", **empty)
    warm, _ = command("run", "leak-sweep", "--out", scratch / "warm", **empty)
    report("`make demo` with empty caches, seconds", cold, at_most=60, detail=f"{warm:.1f} s after")


def scaling(out):
    study(out, 2, 5)
    for size, settings in {"QCIF": [], "CIF": CIF}.items():
        rounds = [[study(out, jobs, 200, *settings)[0] for jobs in (2, 1)] for _ in range(3)]
        two, one = map(min, zip(*rounds, strict=True))
        seconds = json.loads((out / "manifest.json").read_text())["seconds"]
        name, detail = f"200 {size} runs", f"{one:.1f} s against {two:.1f}"
        report(f"{name}, two cores over one", one / two, at_least=1.7, detail=detail)
        last = rounds[-1][1]
        outside = last - sum(seconds[stage] for stage in WORK)
        detail = f"{outside:.1f} s, of which {seconds['report']:.1f} write the tables and report"
        report(
            f"{name}, % outside the four stages", 100 * outside / last, at_most=15, detail=detail
        )


def memory(out):
    few, many = (study(out, 1, runs, "video.frames=30")[1] for runs in (200, 2000))
    report("Memory, 2,000 runs over 200", many / few, at_most=2, detail=f"{many:.0f}, {few:.0f} MB")


def clip_length(out):
    scenario = out.with_suffix(".yaml")
    loss = "network: {hops: [{rate: oc3, loss: {kind: bernoulli, rate: 1%}}]}"
    for size, frames in (("cif", 300), ("cif", 3000), ("1920x1080", 30)):
        video = f"video: {{source: 'synthetic:scene', size: {size}, frames: {frames}}}"
        scenario.write_text(f"{video}\n{loss}")
        seconds, megabytes = command("run", scenario, "--out", out, "--overwrite", "--jobs", 1)
        header, row = (line.split(",") for line in (out / "runs.csv").read_text().splitlines())
        coded = int(row[header.index("cells_sent")]) * 48 / 2**20
        detail = f"{coded:.1f} MB coded, {seconds:.0f} s"
        report(f"Peak MB, {frames} frames of {size}", megabytes, detail=detail)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        newcomer(Path(folder))
        for benchmark in (scaling, memory, clip_length):
            benchmark(Path(folder) / "study")
