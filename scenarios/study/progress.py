"""A progress bar on standard error."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress
from rich.console import Console


class Progress:
    """Counts finished runs."""

    def __init__(self, bar: progress.Progress, most_runs: int) -> None:
        self._bar = bar
        self._task = bar.add_task("starting", total=most_runs)

    def doing(self, activity: str) -> None:
        self._bar.update(self._task, description=activity)

    def advance(self) -> None:
        self._bar.advance(self._task)

    def finish(self) -> None:
        """Searches and stopping rules seldom need all the runs that they may take."""
        self._bar.update(self._task, total=self._bar.tasks[0].completed, description="done")


@contextmanager
def progress_bar(most_runs: int, shown: bool) -> Iterator[Progress]:
    columns = (
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description:<9}"),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TextColumn("runs"),
        progress.TimeElapsedColumn(),
    )
    console = Console(stderr=True)
    with progress.Progress(
        *columns, console=console, disable=not shown, refresh_per_second=4
    ) as bar:
        yield Progress(bar, most_runs)
