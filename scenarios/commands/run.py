"""``atmvideo run`` and ``atmvideo check``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scenarios.catalogue import DEFAULT
from scenarios.commands.arguments import Changes, Source, read_plan
from scenarios.commands.terminal import say, show_results
from scenarios.errors import StudyError

if TYPE_CHECKING:
    from scenarios.language.plan import Plan

MAX_JOBS = 512
FAILURES_SHOWN = 5


def run(
    scenario: Source = DEFAULT,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The result folder; results/NAME by default.")
    ] = None,
    settings: Changes = None,
    jobs: Annotated[
        int | None,
        typer.Option(min=1, max=MAX_JOBS, metavar="N", help="Processes; one a core by default."),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check, and count the runs.")] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the results that the folder holds.")
    ] = False,
    extend: Annotated[
        bool, typer.Option("--extend", help="Keep the folder's runs, and add the missing ones.")
    ] = False,
) -> None:
    """Run a scenario and write its tables and report. Run it again to resume it."""
    plan = read_plan(scenario, settings)
    if dry_run:
        print(_size(plan))
        return

    from scenarios.results.reading import Results
    from scenarios.study.runner import Options, run_study
    from scenarios.study.workers import available_cores

    say(f"{plan.study.name}: {_size(plan)}", *plan.notes)
    options = Options(
        jobs or available_cores(), scheduler, overwrite, progress=True, extend=extend, tell=say
    )
    completion = run_study(plan, out, options)
    if completion.was_done_before:
        say(f"{completion.folder} already holds these results; --overwrite makes them again.")
    show_results(Results(completion.folder))
    if failures := completion.failures:
        heading = (
            f"{len(failures)} failed; the rest is in {completion.folder}, and a rerun retries them"
        )
        raise StudyError("\n".join([heading, *failures[:FAILURES_SHOWN]]))


def check(scenario: Source, settings: Changes = None) -> None:
    """Check a scenario and its input files, without running it."""
    plan = read_plan(scenario, settings)
    say(*plan.notes)
    print(f"{scenario} is valid: {_size(plan)}")


def _size(plan: "Plan") -> str:
    from scenarios.study.procedures import count_runs

    least, most = count_runs(plan)
    runs = f"{most} run{'s' * (most != 1)}" if least == most else f"{least} to {most} runs"
    noun, ending = ("search", "es") if plan.grid else ("point", "s")
    return f"{len(plan.points)} {noun}{ending * (len(plan.points) != 1)}, {runs}"
