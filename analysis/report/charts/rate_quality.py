"""Received quality against the rate that it took."""

from collections.abc import Iterator
from dataclasses import replace

from analysis.plots.chart import Chart, Curves, Scale, Series
from analysis.report import measures as m
from analysis.report.charts.layout import (
    coloured_dimension,
    facets_of,
    interval_note,
    interval_series,
    lines_of,
    varies,
)
from analysis.report.dimension import Dimension
from analysis.report.results import Rows, StudyResults


def rate_and_quality(study: StudyResults) -> Iterator[Chart]:
    movers = [d for d in (study.x_dimension, *study.dimensions) if varies(study, m.RATE, d)]
    along = next((d for d in movers if d.is_numeric or len(study.dimensions) == 1), None)
    if along is None:
        return
    facets, left_out = facets_of(study, along, coloured_dimension(study, along))
    panels = [
        Curves(Scale(m.RATE.title), m.PSNR.scale, _rate_curves(study, rows, along), title)
        for title, rows in facets.items()
    ]
    yield Chart(
        "rate-quality",
        "Rate against received quality",
        f"Up and to the left is better. The points of a colour differ in {along.name}. "
        f"{interval_note(study)}{left_out}",
        panels,
        columns=min(len(panels), 2),
        same_y=True,
    )


def _rate_curves(study: StudyResults, rows: Rows, along: Dimension) -> list[Series]:
    lines = list(lines_of(study, rows, along))
    curves = []
    for label, colour, line in lines:
        table = study.points.iloc[line]
        curve = interval_series(label, m.RATE.values(table), table, m.PSNR, colour)
        names = along.settings if len(lines) == 1 or not along.is_numeric else along.ticks
        on_the_axis = along.keys[0].endswith("control.rate")
        notes = [] if on_the_axis else [names[value] for value in along.index[line]]
        curves.append(
            replace(curve, stroke="measured" if along.is_numeric else "points", notes=notes)
        )
    return curves
