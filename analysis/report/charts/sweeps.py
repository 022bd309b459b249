"""Charts across the points of a sweep: curves, heat maps, and rate against quality."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.plots import COLOURS
from analysis.plots.chart import Chart, Curves, HeatMap, Numbers, Scale, Series
from analysis.report import measures as m
from analysis.report.dimension import Dimension
from analysis.report.measures import Measure
from analysis.report.results import Rows, StudyResults, evenly
from analysis.report.search import condition_of

_MOST_FACETS = 6
_MOST_NAMES = 40
_MOST_GUIDES = 4
_WORTH_A_PLOT = 1.05
"""A rate or load that varies by a smaller factor is taken as held fixed."""
_MENDED = 0.8
"""Payloads lost less often than this share of the cells show that an erasure code is at work."""


def sweep_charts(study: StudyResults) -> Iterator[Chart]:
    along, losses = study.x_dimension, m.loss_measures(study.points)
    if (condition := condition_of(study)) and condition.measure not in (m.PSNR, *losses):
        yield _against(study, along, "search", [condition.measure])
    if study.folder.has_video:
        with_rate = _varies(study, m.RATE, along) or along.name == "leak"
        yield _against(study, along, "psnr", [m.PSNR, m.RATE] if with_rate else [m.PSNR])
        faceted = study.others(along, _coloured(study, along))
        if second := next((d for d in faceted if d.is_numeric and len(d) > 2), None):
            yield _against(study, second, "psnr", [m.PSNR])
    yield _against(study, along, "loss", losses)
    if (m.PAYLOAD_LOSS.values(study.points) < _MENDED * m.LOSS.values(study.points)).any():
        yield _against(study, along, "payload-loss", [m.PAYLOAD_LOSS])
    if not study.folder.has_video and study.folder.has(m.MEAN_DELAY.column):
        yield _against(study, along, "delay", [m.MEAN_DELAY, m.TAIL_DELAY])
    yield from _heat_maps(study)
    if study.folder.has_video:
        yield from _rate_and_quality(study)
        yield from _against_load(study)
        yield from _loss_by_frame_type(study)


def interval_series(
    label: str, x: Numbers, table: pd.DataFrame, measure: Measure, colour: int | None
) -> Series:
    lower, upper = measure.values(table, "_lower"), measure.values(table, "_upper")
    return Series(label, x, measure.values(table), "measured", colour, lower, upper)


def slug(text: str) -> str:
    """Letters and digits only, so that no name can steer a file elsewhere."""
    return "-".join(re.findall("[a-z0-9]+", text.lower()))[:60] or "key"


def interval_note(study: StudyResults) -> str:
    counts = study.points["replications"]
    if counts.max() < 2:
        return "Each point is one run."
    runs = f"{counts.min()} to {counts.max()}" if counts.min() < counts.max() else counts.max()
    return f"Bars are 95% intervals over {runs} replications."


def _varies(study: StudyResults, measure: Measure, dimension: Dimension) -> bool:
    values = measure.values(study.points)
    lines = study.groups(study.others(dimension))
    return any(values[rows].max() > _WORTH_A_PLOT * values[rows].min() for rows in lines)


def _coloured(study: StudyResults, along: Dimension) -> Dimension | None:
    """The dimension that gets the colours. Any further ones get a panel for each value."""
    others = study.others(along)
    return study.compared if study.compared in others else next(iter(others), None)


def _lines(study: StudyResults, rows: Rows, along: Dimension) -> Iterator[tuple[str, int, Rows]]:
    """The label, colour and points of each curve in one panel."""
    coloured = _coloured(study, along)
    shown = evenly(range(len(coloured)), len(COLOURS)) if coloured else [0]
    for colour, value in enumerate(shown):
        line = rows[coloured.index[rows] == value] if coloured else rows
        if len(line):
            label = coloured.settings[value] if coloured else ""
            yield label, colour, line[np.argsort(along.index[line])]


def _facets(study: StudyResults, *taken: Dimension | None) -> tuple[dict[str, Rows], str]:
    """The points of each panel by its title, and a sentence on what had to be left out."""
    others = study.others(*taken)
    groups = study.groups(others)
    facets = {study.describe(rows[0], others): rows for rows in evenly(groups, _MOST_FACETS)}
    if len(facets) == len(groups):
        return facets, ""
    names = m.listed([dimension.name for dimension in others])
    return facets, f" The panels show {len(facets)} of {len(groups)} settings of {names}."


def _against(
    study: StudyResults, along: Dimension, topic: str, measures: Sequence[Measure]
) -> Chart:
    coloured = _coloured(study, along)
    facets, left_out = _facets(study, along, coloured)
    if coloured and len(coloured) > len(COLOURS):
        left_out += f" The curves show {len(COLOURS)} of {len(coloured)} values of {coloured.name}."
    together = not coloured and len({measure.unit for measure in measures}) == 1
    panels = []
    for title, rows in facets.items():
        if together:
            panels.append(_measures_together(study, along, rows, measures))
        else:
            panels += [replace(_panel(study, along, rows, each), title=title) for each in measures]
    subject = {"psnr": "PSNR", "loss": "Cell loss", "delay": "Delay"}.get(topic, measures[0].name)
    subject = m.sentence_case(subject) + (" and rate" if m.RATE in measures[1:] else "")
    return Chart(
        f"{topic}-vs-{slug(along.name)}",
        f"{subject} {'against' if along.is_numeric else 'by'} {along.name}",
        f"Swept: {', '.join(along.keys)}. {interval_note(study)}{left_out}",
        panels,
        columns=min(len(panels), 2),
        same_y=True,
    )


def _measures_together(
    study: StudyResults, along: Dimension, rows: Rows, measures: Sequence[Measure]
) -> Curves:
    """With no second key to take the colours, related results share a panel."""
    if len(measures) == 1:
        return _panel(study, along, rows, measures[0])
    series: list[Series] = []
    levels: dict[str, float] = {}
    for colour, measure in enumerate(measures):
        panel = _panel(study, along, rows, measure)
        measured, *guides = panel.series
        name = m.sentence_case(measure.name.removesuffix(" loss ratio"))
        series += [replace(measured, label=name, colour=colour), *guides]
        levels |= panel.levels
    y = m.LOSS.scale if measures[0].is_loss else Scale("Delay (ms)", from_zero=True)
    return Curves(along.scale, y, series, levels=levels)


def _panel(study: StudyResults, along: Dimension, rows: Rows, measure: Measure) -> Curves:
    lines = list(_lines(study, rows, along))
    series, guides = [], []
    for label, colour, line in lines:
        x, table = along.positions[along.index[line]], study.points.iloc[line]
        found = _guides(x, table, measure, colour if len(lines) > 1 else None)
        plain = ("Received" if measure == m.PSNR else "Simulated") if found else ""
        series.append(interval_series(label or plain, x, table, measure, colour))
        guides += found
    condition = condition_of(study)
    levels = condition.level if condition and condition.measure == measure else {}
    y = replace(measure.scale, label="Luma PSNR (dB)") if measure == m.PSNR else measure.scale
    if measure in (m.HIGH_LOSS, m.LOW_LOSS):
        y = replace(y, quantity=m.LOSS.name)
    return Curves(along.scale, y, series + _thinned(guides), levels=levels)


def _guides(x: Numbers, table: pd.DataFrame, measure: Measure, colour: int | None) -> list[Series]:
    """What to set a measured curve against: the quality before the network, and the models."""
    guides = []
    if measure == m.PSNR:
        guides = [
            Series("Coded, before the network", x, m.CODED_PSNR.values(table), "dashed", colour),
            Series("Drift model", x, m.MODEL_PSNR.values(table), "model", colour),
        ]
    elif measure.is_loss and "theory" in table:
        label = "Theory: " + ", ".join(sorted(set(table["theory"]) - {""}))
        guides = [Series(label, x, m.theory_of(measure).values(table), "model", colour)]
    return [guide for guide in guides if np.isfinite(guide.y).any()]


def _thinned(guides: list[Series]) -> list[Series]:
    """Draw coded curves that coincide once, and none if they would hide the results."""
    coded = [guide for guide in guides if guide.stroke == "dashed"]
    models = [guide for guide in guides if guide.stroke != "dashed"]
    if coded and all(np.array_equal(coded[0].y, guide.y) for guide in coded):
        return [replace(coded[0], colour=None), *models]
    return guides if len(coded) <= _MOST_GUIDES else models


def _heat_maps(study: StudyResults) -> Iterator[Chart]:
    along, across = study.x_dimension, _coloured(study, study.x_dimension)
    if not across or len(study.search) or (len(across) > _MOST_NAMES and not across.is_numeric):
        return
    facets, left_out = _facets(study, along, across)
    measure = study.main_measure
    panels = [_heat_map(study, rows, across, measure, title) for title, rows in facets.items()]
    panels = [panel for panel in panels if (panel.values > 0).any()]
    if panels:
        yield Chart(
            "heat-map",
            f"{m.sentence_case(measure.name)} over {along.name} and {across.name}",
            "Means over the replications."
            + (" A white cell saw no loss." if measure.is_loss else "")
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
    for row, mean, upper in zip(
        rows, measure.values(table), measure.values(table, "_upper"), strict=True
    ):
        text = f"{mean:.1f}" if measure == m.PSNR else measure.digits(mean)
        if measure.is_loss and mean == 0 and upper > 0:
            text = f"<{measure.digits(upper)}"
        values[across.index[row], along.index[row]] = mean
        texts[across.index[row]][along.index[row]] = text if np.isfinite(mean) else ""
    x, y = (Scale(d.scale.label, ticks=d.ticks, named=not d.is_numeric) for d in (along, across))
    return HeatMap(x, y, measure.scale, values, texts, title)


def _rate_and_quality(study: StudyResults) -> Iterator[Chart]:
    movers = [d for d in (study.x_dimension, *study.dimensions) if _varies(study, m.RATE, d)]
    along = next((d for d in movers if d.is_numeric or len(study.dimensions) == 1), None)
    if along is None:
        return
    facets, left_out = _facets(study, along, _coloured(study, along))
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
    lines = list(_lines(study, rows, along))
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


def _against_load(study: StudyResults) -> Iterator[Chart]:
    """For a sweep that moves the load by another name, such as a count of streams."""
    along = study.x_dimension
    if not along.keys[0].startswith("network.") or along.keys[0].endswith(".load"):
        return
    if len(study.dimensions) > 2 or not along.is_numeric or not _varies(study, m.LOAD, along):
        return
    lines = list(_lines(study, np.arange(len(study.points)), along))
    tables = [(label, colour, study.points.iloc[line]) for label, colour, line in lines]

    def curves(measure: Measure) -> list[Series]:
        return [
            interval_series(label, m.LOAD.values(table), table, measure, colour)
            for label, colour, table in tables
        ]

    losses = curves(m.LOSS)
    if len(lines) == 1:
        losses = [
            replace(curves(loss)[0], label=loss.name.removesuffix(" loss ratio"), colour=1 + i)
            for i, loss in enumerate(m.loss_measures(study.points))
        ]
    x = Scale("Offered load at the busiest hop")
    panels = [Curves(x, m.PSNR.scale, curves(m.PSNR)), Curves(x, m.LOSS.scale, losses)]
    yield Chart("offered-load", "PSNR and loss against load", interval_note(study), panels, 2)


def _loss_by_frame_type(study: StudyResults) -> Iterator[Chart]:
    kinds = [kind for kind in m.FRAME_TYPE_LOSS if (kind.values(study.points) >= 0).any()]
    if len(kinds) < 2:
        return
    known = np.flatnonzero(np.isfinite(kinds[0].values(study.points)))
    row = known[np.nan_to_num(m.LOSS.values(study.points))[known].argmax()]
    along, line = study.x_dimension, study.through(row, study.x_dimension)
    x, table = along.positions[along.index[line]], study.points.iloc[line]
    series = [interval_series(kind.name, x, table, kind, i) for i, kind in enumerate(kinds)]
    title = study.describe(row, study.others(along))
    panels = [Curves(along.scale, m.LOSS.scale, series, title)]
    yield Chart("loss-by-frame-type", "Cell loss by frame type", interval_note(study), panels)
