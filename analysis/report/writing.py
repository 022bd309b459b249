"""From a result folder to its plots and its page."""

import os
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from analysis.plots import FORMATS
from analysis.plots.chart import Chart
from analysis.report.errors import ReportInputError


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
    from analysis.report.page import render_page
    from analysis.report.results import StudyResults

    if unknown := [format for format in formats if format not in FORMATS]:
        raise ReportInputError(f"{unknown[0]!r} is not a plot format; use {', '.join(FORMATS)}")
    path = Path(folder)
    study = StudyResults(ResultTables.open(path))
    charts = choose_charts(study)
    draw = partial(_draw, path.resolve() / "plots", sorted({"png", *formats}))
    list(map(draw, [chart for section in charts.values() for chart in section]))
    draft = path / "report.html.part"
    draft.write_text(render_page(study, charts), "utf-8")
    return draft.replace(path / "report.html")


def _draw(folder: Path, formats: Sequence[str], chart: Chart) -> None:
    """Only a process that draws loads matplotlib."""
    from analysis.plots.drawing import draw_chart

    draw_chart(folder, formats, chart)
