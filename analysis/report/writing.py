"""From a result folder to its plots and its page."""

import gc
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from analysis.plots import FORMATS
from analysis.plots.chart import Chart
from analysis.report.errors import ReportInputError


@contextmanager
def _collecting_seldom() -> Iterator[None]:
    """pandas and matplotlib make many lasting objects. Collecting took a sixth of a report."""
    thresholds = gc.get_threshold()
    gc.set_threshold(thresholds[0] and 20_000, 10, 100)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


@_collecting_seldom()
def write_report(
    folder: str | os.PathLike[str],
    formats: Sequence[str] = ("png",),
    map: Callable[..., Iterable[Any]] = map,
) -> Path:
    """Draw ``plots/`` and write ``report.html`` from the folder alone. Returns the page's path.

    Plots are always written as PNG, and also as ``pdf`` or ``svg`` if ``formats`` names them.
    Pass a process pool's ``map`` to draw them in parallel.
    """
    # pandas is slow to load, and a worker that saves pictures or draws has no use for it.
    from analysis.report.charts import choose_charts
    from analysis.report.folder import ResultTables
    from analysis.report.page import render_report, write_page
    from analysis.report.results import StudyResults

    if unknown := [format for format in formats if format not in FORMATS]:
        raise ReportInputError(f"{unknown[0]!r} is not a plot format; use {', '.join(FORMATS)}")
    path = Path(folder)
    study = StudyResults(ResultTables.open(path))
    charts = choose_charts(study)
    draw = partial(_draw, path.resolve() / "plots", sorted({"png", *formats}))
    list(map(draw, [chart for section in charts.values() for chart in section]))
    return write_page(path, render_report(study, charts))


def render_summary(folder: Path) -> str:
    """The findings and the main plot as a piece of HTML. Nothing is written into the folder."""
    from analysis.report.charts import choose_charts
    from analysis.report.findings import findings
    from analysis.report.folder import ResultTables
    from analysis.report.page import render
    from analysis.report.results import StudyResults

    study = StudyResults(ResultTables.open(folder))
    main = [chart for section in choose_charts(study).values() for chart in section][:1]
    failed = len(study.folder.table("failures"))
    with tempfile.TemporaryDirectory() as scratch:
        for chart in main:
            _draw(Path(scratch) / "plots", ["png"], chart)
        values = {"name": study.folder.name, "findings": findings(study), "charts": main}
        return render("summary.html", Path(scratch), failed=failed, **values)


def _draw(folder: Path, formats: Sequence[str], chart: Chart) -> None:
    """Only a process that draws loads matplotlib."""
    from analysis.plots.drawing import draw_chart

    draw_chart(folder, formats, chart)
