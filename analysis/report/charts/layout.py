"""How a sweep's points are dealt out to curves, colours and panels."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis.plots import COLOURS
from analysis.plots.chart import Numbers, Series
from analysis.report import measures as m
from analysis.report.dimension import Dimension
from analysis.report.measures import Measure
from analysis.report.results import Rows, StudyResults, evenly

_MOST_FACETS = 6
_WORTH_A_PLOT = 1.05
"""A rate or load that varies by a smaller factor is taken as held fixed."""


def interval_series(
    label: str, x: Numbers, table: pd.DataFrame, measure: Measure, colour: int | None
) -> Series:
    lower, upper = measure.values(table, "_lower"), measure.values(table, "_upper")
    mean = measure.values(table)
    if measure.is_loss:
        upper[(mean == 0) & (upper >= m.USEFUL_BOUND)] = np.nan
    return Series(label, x, mean, "measured", colour, lower, upper)


def slug(text: str) -> str:
    """Letters and digits only, so that no name can steer a file elsewhere."""
    return "-".join(re.findall("[a-z0-9]+", text.lower()))[:60] or "key"


def interval_note(study: StudyResults) -> str:
    counts = study.points["replications"]
    if counts.max() < 2:
        return "Each point is one run."
    runs = f"{counts.min()} to {counts.max()}" if counts.min() < counts.max() else counts.max()
    return f"Bars are 95% intervals over {runs} replications; a wide one runs off the plot."


def varies(study: StudyResults, measure: Measure, dimension: Dimension) -> bool:
    values = measure.values(study.points)
    lines = study.groups(study.others(dimension))
    return any(values[rows].max() > _WORTH_A_PLOT * values[rows].min() for rows in lines)


def coloured_dimension(study: StudyResults, along: Dimension) -> Dimension | None:
    """The dimension that gets the colours. Any further ones get a panel for each value."""
    others = study.others(along)
    return study.compared if study.compared in others else next(iter(others), None)


def lines_of(study: StudyResults, rows: Rows, along: Dimension) -> Iterator[tuple[str, int, Rows]]:
    """The label, colour and points of each curve in one panel."""
    coloured = coloured_dimension(study, along)
    shown = evenly(range(len(coloured)), len(COLOURS)) if coloured else [0]
    for colour, value in enumerate(shown):
        line = rows[coloured.index[rows] == value] if coloured else rows
        if len(line):
            label = coloured.settings[value] if coloured else ""
            yield label, colour, line[np.argsort(along.index[line])]


def facets_of(study: StudyResults, *taken: Dimension | None) -> tuple[dict[str, Rows], str]:
    """The points of each panel by its title, and a sentence on what had to be left out."""
    others = study.others(*taken)
    groups = study.groups(others)
    facets = {study.describe(rows[0], others): rows for rows in evenly(groups, _MOST_FACETS)}
    if len(facets) == len(groups):
        return facets, ""
    names = m.listed([dimension.name for dimension in others])
    return facets, f" The panels show {len(facets)} of {len(groups)} settings of {names}."
