"""A whole study: from a checked plan to a finished result folder."""

import tempfile
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from analysis.report import write_report
from scenarios.errors import ScenarioError, StudyError
from scenarios.language.defaults import as_yaml
from scenarios.language.plan import Plan
from scenarios.pipeline.encoding import Encoded
from scenarios.pipeline.precompiling import precompiling_jobs
from scenarios.pipeline.previews import MOST_RECORDED_RUNS
from scenarios.results.exact_runs import restore_runs, write_exact_runs
from scenarios.results.folder import (
    Manifest,
    Mode,
    ResultFolder,
    default_folders,
    obstacle,
    write_manifest,
)
from scenarios.results.journal import Journal
from scenarios.results.manifest import Identity
from scenarios.study.cost import Cost
from scenarios.study.dispatch import Dispatcher, Encodings
from scenarios.study.outputs import exports_wanted, runs_to_show, worst_frame, write_exports
from scenarios.study.procedures import count_runs
from scenarios.study.progress import progress_bar
from scenarios.study.rounds import StudyRuns, run_rounds
from scenarios.study.tables import write_tables
from scenarios.study.workers import Failure, Workers, attempt, local_workers

DEFAULT_PARENT = Path("results")


@dataclass(frozen=True)
class Options:
    """How to go about a study. None of this changes its tables."""

    jobs: int = 1
    scheduler: str | None = None
    overwrite: bool = False
    report: bool = True
    progress: bool = False
    extend: bool = False
    tell: Callable[[str], None] = lambda message: None
    """Is given what the user should know while the study runs."""
    encoded: Mapping[str, Encoded] = field(default_factory=dict)
    """Clips that are coded already, by the key of their coding."""

    @property
    def mode(self) -> Mode:
        if self.extend and self.overwrite:
            raise ScenarioError("--extend keeps the runs that --overwrite deletes; give only one")
        return "extend" if self.extend else "overwrite" if self.overwrite else "resume"


@dataclass(frozen=True)
class Completion:
    """Where a study's results are, and how it went."""

    folder: Path
    failures: tuple[str, ...] = ()
    was_done_before: bool = False


def run_study(plan: Plan, out: Path | None, options: Options) -> Completion:
    """Make the runs that the folder lacks, then write its tables, exports and report."""
    identity, most_runs = Identity(plan), count_runs(plan)[1]
    jobs = _jobs(plan, min(options.jobs, most_runs), options)
    manifest = identity.manifest()
    out = out or _default_folder(manifest, options)
    with ExitStack() as stack, tempfile.TemporaryFile() as cache:
        enter = stack.enter_context
        # Forked first, so that the workers inherit neither the lock nor any thread.
        local = enter(closing(local_workers(jobs)))
        folder = enter(ResultFolder.claim(out, manifest, options.mode, plan.inputs.found))
        if folder.is_complete:
            return Completion(out, was_done_before=True)
        journal = Journal(folder.journal)
        kept = _keep_runs(folder, manifest, journal, options)
        workers = enter(closing(_cluster(plan, options))) if options.scheduler else local
        if workers is local:
            local.prepare(*precompiling_jobs(plan.points[0].experiment))
        progress = enter(progress_bar(most_runs, options.progress))
        encodings = Encodings(cache)
        for key, encoded in options.encoded.items():
            encodings[key] = encoded
        records = options.report and workers is local and most_runs <= MOST_RECORDED_RUNS
        previews = Path(enter(tempfile.TemporaryDirectory())) if records else None
        dispatcher = Dispatcher(plan, identity, journal, workers, encodings, progress, previews)

        made = run_rounds(plan, dispatcher)
        if unused := len(kept - journal.registered()):
            options.tell(f"{unused} of the kept runs are not part of this study, and are left out.")
        _refuse_total_failure(made)
        progress.doing("writing")
        with dispatcher.watch.stage("report"):
            shown = runs_to_show(made) if options.report else []
            frames = {run.number: worst_frame(run, journal) for run in shown}
            wanted = exports_wanted(folder.stage, plan.study.output, made, frames)
            errors = write_exports(wanted, dispatcher, local)
            if options.report:
                local.prepare(_load_plotting)
            (folder.stage / "scenario.yaml").write_text(as_yaml(plan), encoding="utf-8")
            write_tables(folder.stage, plan, made, journal)
            rows = ((run.number, run.request.name, run.row) for run in made.runs)
            write_exact_runs(folder.stage, rows, journal)
            manifest |= {"pictures": [] if errors else list(frames)}
            manifest |= {"seconds": dispatcher.watch.seconds}
            write_manifest(folder.stage, manifest)
            if options.report:
                errors += _draw_report(folder.stage, plan.study.output.plots, local)

        failures = [f"run {number}: {failure.message}" for number, _, failure in made.failures]
        failures += [f"writing the report and exports: {error.message}" for error in errors]
        folder.publish(manifest, complete=not failures)
        progress.finish()
    return Completion(out, tuple(failures))


def _jobs(plan: Plan, wanted: int, options: Options) -> int:
    cost = Cost(plan)
    if not options.scheduler:
        cost.check_memory()
    if (jobs := cost.jobs_that_fit(wanted)) < wanted:
        options.tell(f"Only {jobs} of {wanted} jobs fit in memory at once.")
    return jobs


def _default_folder(manifest: Manifest, options: Options) -> Path:
    """The first of results/NAME, NAME-2 and so on that has nothing in the way."""
    passed_over = ""
    for folder in default_folders(DEFAULT_PARENT, manifest["name"]):
        if not (held := obstacle(folder, manifest, options.mode)):
            break
        passed_over = f"{folder} holds {held.partition(';')[0]}"
    if passed_over and not folder.exists():
        options.tell(f"{passed_over}, so this study goes to {folder}.")
    return folder


def _keep_runs(
    folder: ResultFolder, manifest: Manifest, journal: Journal, options: Options
) -> set[str]:
    """Gather the runs that the folder has, finished or not, and say how many they are."""
    if folder.manifest["journal"] == manifest["journal"]:
        restore_runs(folder.path, journal)
    else:
        options.tell(f"The runs in {folder.path} recorded other outputs, so they are made again.")
    if kept := journal.stored():
        verb = (
            "Resuming" if folder.manifest["fingerprint"] == manifest["fingerprint"] else "Extending"
        )
        options.tell(f"{verb} {folder.path}: {len(kept)} run{'s' * (len(kept) != 1)} kept.")
    return kept


def _cluster(plan: Plan, options: Options) -> Workers:
    try:
        from scenarios.study.cluster import Cluster
    except ImportError:
        raise ScenarioError(
            "--scheduler needs Dask; install atmvideo with its extra: pip install '.[cluster]'"
        ) from None
    return Cluster(str(options.scheduler), plan.inputs.found, options.tell)


def _refuse_total_failure(made: StudyRuns) -> None:
    if not made.runs:
        failure = made.failures[0][-1]
        if failure.bad_input:
            raise ScenarioError(failure.message)
        raise StudyError(f"every run failed: {failure.message}")


def _load_plotting() -> None:
    import_module("analysis.plots.drawing")


def _draw_report(folder: Path, formats: tuple[str, ...], workers: Workers) -> list[Failure]:
    def draw_all(draw: Callable[[Any], Any], plots: Iterable[Any]) -> list[Any]:
        tasks = workers.each(partial(_numbered, draw), enumerate(plots))
        drawn = {number: result for (number, _), result in tasks}
        if failures := [result for result in drawn.values() if isinstance(result, Failure)]:
            raise StudyError(failures[0].message)
        return [drawn[number] for number in sorted(drawn)]

    result = attempt(partial(write_report, formats=formats, map=draw_all), folder)
    return [result] if isinstance(result, Failure) else []


def _numbered(function: Callable[[Any], Any], task: tuple[int, Any]) -> Any:
    return function(task[1])
