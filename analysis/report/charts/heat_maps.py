"""The main result over two swept keys, as coloured cells."""

from collections.abc import Iterator

import numpy as np

from analysis.plots.chart import Chart, HeatMap, Scale
from analysis.report import measures as m
from analysis.report.charts.layout import coloured_dimension, facets_of
from analysis.report.dimension import Dimension
from analysis.report.measures import Measure
from analysis.report.results import Rows, StudyResults

_MOST_NAMES = 40


def heat_maps(study: StudyResults) -> Iterator[Chart]:
    along, across = study.x_dimension, coloured_dimension(study, study.x_dimension)
    if not across or len(study.search) or (len(across) > _MOST_NAMES and not across.is_numeric):
        return
    facets, left_out = facets_of(study, along, across)
    measure = study.main_measure
    panels = [_heat_map(study, rows, across, measure, title) for title, rows in facets.items()]
    panels = [panel for panel in panels if (panel.values > 0).any()]
    if panels:
        yield Chart(
            "heat-map",
            f"{m.sentence_case(measure.name)} over {along.name} and {across.name}",
            "Means over the replications."
            + (" White marks no loss." if measure.is_loss else "")
            + left_out,
            panels,
        )


def _heat_map(
    study: StudyResults, rows: Rows, across: Dimension, measure: Measure, title: str
) -> HeatMap:
    along = study.x_dimension
    values = np.full((len(across), len(along)), np.nan)
    texts = [[""] * len(along) for _ in across.ticks]
    table = study.points.iloc[rows]
    for row, mean in zip(rows, measure.values(table), strict=True):
        text = f"{mean:.1f}" if measure == m.PSNR else measure.digits(mean) if mean else "no loss"
        values[across.index[row], along.index[row]] = mean
        texts[across.index[row]][along.index[row]] = text if np.isfinite(mean) else ""
    x, y = (Scale(d.scale.label, ticks=d.ticks, named=not d.is_numeric) for d in (along, across))
    return HeatMap(x, y, measure.scale, values, texts, title)
