"""Choosing the runs to export, and those whose pictures the report shows."""

from collections.abc import Iterable, Iterator
from csv import DictReader
from itertools import takewhile
from pathlib import Path
from statistics import fmean

from scenarios.language.experiment import MAIN_FLOW
from scenarios.language.study import Output
from scenarios.pipeline.exports import Wanted, export
from scenarios.results.journal import Journal
from scenarios.study.dispatch import Dispatcher
from scenarios.study.rounds import FinishedRun, StudyRuns
from scenarios.study.workers import Failure, Workers


def runs_to_show(made: StudyRuns) -> list[FinishedRun]:
    """The worst, best and middle points, each in the worst point's worst replication."""
    points = [runs for runs in made.points.values() if runs and "psnr" in runs[0].row]
    if not points:
        return []
    points.sort(key=lambda runs: fmean(run.row["psnr"] for run in runs))
    damaged = [runs for runs in points if any(run.row["cells_lost"] for run in runs)] or points
    unlucky = min(damaged[0], key=lambda run: run.row["psnr"]).request.replication
    chosen = [
        next((run for run in runs if run.request.replication == unlucky), runs[0])
        for runs in (damaged[0], damaged[-1], damaged[len(damaged) // 2])
    ]
    return list({run.number: run for run in chosen}.values())


def worst_frame(run: FinishedRun, journal: Journal) -> int:
    """The main flow's most damaged frame after its warm-up, or without damage its poorest."""
    tables = journal.tables(run.request.name)
    rows = next(DictReader(lines, header) for name, header, lines in tables if name == "frames.csv")
    frames = [
        (float(row["psnr"]) - float(row["psnr_coded"]), float(row["psnr"]))
        for row in takewhile(lambda row: row["flow"] == MAIN_FLOW, rows)
    ]
    return min(range(len(frames) - run.row["frames"], len(frames)), key=frames.__getitem__)


def exports_wanted(
    folder: Path, output: Output, made: StudyRuns, worst_frames: dict[int, int]
) -> Iterator[tuple[FinishedRun, Wanted]]:
    sources: set[str] = set()
    for run in made.runs:
        flows = run.request.point.experiment.video_flows
        source_name = None
        shown = repr([(flow.video, getattr(flow.codec, "resolution", "full")) for flow in flows])
        if output.video and shown not in sources:
            source_name = f"source-{run.number:04d}" if sources else "source"
            sources.add(shown)
        traces = output.traces and run.request.replication == 0
        frame = worst_frames.get(run.number)
        stills = run.number == next(iter(worst_frames), None)
        wanted = Wanted(
            folder, run.number, source_name, output.video, output.pcap, traces, frame, stills
        )
        if wanted.pcap or (flows and wanted):
            yield run, wanted


def write_exports(
    wanted_runs: Iterable[tuple[FinishedRun, Wanted]], dispatcher: Dispatcher, workers: Workers
) -> list[Failure]:
    wanted = {run.request: files for run, files in wanted_runs}
    by_name = {request.name: files for request, files in wanted.items()}
    failures = []
    for chunk in dispatcher.encoded_chunks(list(wanted)):
        tasks = ((run, by_name[run.name]) for run in dispatcher.runs(chunk))
        failures += [result for _, result in workers.each(export, tasks) if result]
    return failures
