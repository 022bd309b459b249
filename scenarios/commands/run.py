"""``atmvideo run`` and ``atmvideo check``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scenarios.catalogue import DEFAULT
from scenarios.commands.arguments import Changes, Jobs, Out, Overwrite, Source, read_plan
from scenarios.commands.terminal import say, show_results
from scenarios.errors import StudyError

if TYPE_CHECKING:
    from scenarios.language.plan import Plan
    from scenarios.study.cost import Cost
    from scenarios.study.runner import Options

FAILURES_SHOWN = 5


def run(
    scenario: Source = DEFAULT,
    out: Out = None,
    settings: Changes = None,
    jobs: Jobs = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check, count the runs and estimate their time.")
    ] = False,
    overwrite: Overwrite = False,
    extend: Annotated[
        bool, typer.Option("--extend", help="Keep the folder's runs, and add the missing ones.")
    ] = False,
) -> None:
    """Run a scenario and write its tables and report. Run it again to resume it."""
    from scenarios.study.cost import Cost
    from scenarios.study.runner import Options
    from scenarios.study.workers import available_cores

    plan, jobs = read_plan(scenario, settings), jobs or available_cores()
    if dry_run:
        cost = Cost(plan)
        if not scheduler:
            cost.check_memory()
        print(_size(plan))
        say(*plan.notes, describe_time(cost, jobs))
        return
    options = Options(jobs, scheduler, overwrite, progress=True, extend=extend, tell=say)
    run_and_show(plan, out, options)


def describe_time(cost: "Cost", jobs: int) -> str:
    from scenarios.study.cost import format_seconds

    jobs = cost.jobs_that_fit(jobs)
    time = " to ".join(dict.fromkeys(map(format_seconds, cost.seconds(jobs))))
    return (
        f"Estimated time: about {time} with {jobs} job{'s' * (jobs != 1)}, "
        f"in {cost.process_bytes / 1e9:.1f} GB each."
    )


def run_and_show(plan: "Plan", out: Path | None, options: "Options") -> None:
    from scenarios.results.reading import Results
    from scenarios.study.runner import run_study

    say(f"{plan.study.name}: {_size(plan)}", *plan.notes)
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
    from scenarios.study.cost import Cost

    plan = read_plan(scenario, settings)
    Cost(plan).check_memory()
    say(*plan.notes)
    print(f"{scenario} is valid: {_size(plan)}")


def _size(plan: "Plan") -> str:
    from scenarios.study.procedures import count_runs

    least, most = count_runs(plan)
    runs = f"{most} run{'s' * (most != 1)}" if least == most else f"{least} to {most} runs"
    noun, ending = ("search", "es") if plan.grid else ("point", "s")
    return f"{len(plan.points)} {noun}{ending * (len(plan.points) != 1)}, {runs}"
