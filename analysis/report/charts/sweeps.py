"""Curves across the points of a sweep."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.plots import COLOURS
from analysis.plots.chart import Chart, Curves, Numbers, Scale, Series
from analysis.report import measures as m
from analysis.report.charts.heat_maps import heat_maps
from analysis.report.charts.layout import (
    coloured_dimension,
    facets_of,
    interval_note,
    interval_series,
    lines_of,
    slug,
    varies,
)
from analysis.report.charts.rate_quality import rate_and_quality
from analysis.report.dimension import Dimension
from analysis.report.findings.losses import unlike_payload_loss
from analysis.report.measures import Measure
from analysis.report.results import Rows, StudyResults
from analysis.report.search import condition_of

_MOST_GUIDES = 4
_SUBJECTS = {"psnr": "PSNR", "loss": "Cell loss", "delay": "Delay", "timing": "Freezes and delay"}


def sweep_charts(study: StudyResults) -> Iterator[Chart]:
    along, losses = study.x_dimension, study.losses
    if (condition := condition_of(study)) and condition.measure not in (m.PSNR, *losses):
        yield _against(study, along, "search", [condition.measure])
    if study.folder.has_video:
        with_rate = varies(study, m.RATE, along) or along.name == "leak"
        yield _against(study, along, "psnr", [m.PSNR, m.RATE] if with_rate else [m.PSNR])
        faceted = study.others(along, coloured_dimension(study, along))
        if second := next((d for d in faceted if d.is_numeric and len(d) > 2), None):
            yield _against(study, second, "psnr", [m.PSNR])
        shown = [t for t in (m.FROZEN, m.FRAME_DELAY) if (t.values(study.points) > 0).any()]
        if shown and study.is_live:
            yield _against(study, along, "timing", shown)
        if study.folder.has(m.VMAF.column):
            yield _against(study, along, "vmaf", [m.VMAF])
    # Where nothing was lost, a plot of upper bounds would only look like a plot of losses.
    lossy = [loss for loss in losses if (loss.values(study.points) > 0).any()]
    if lossy:
        yield _against(study, along, "loss", lossy if coloured_dimension(study, along) else losses)
    if unlike_payload_loss(study) and (m.PAYLOAD_LOSS.values(study.points) > 0).any():
        yield _against(study, along, "payload-loss", [m.PAYLOAD_LOSS])
    if not study.folder.has_video and study.folder.has(m.MEAN_DELAY.column):
        yield _against(study, along, "delay", [m.MEAN_DELAY, m.TAIL_DELAY])
    yield from heat_maps(study)
    if study.folder.has_video:
        yield from rate_and_quality(study)
        yield from _against_load(study)
        yield from _loss_by_frame_type(study)


def _against(
    study: StudyResults, along: Dimension, topic: str, measures: Sequence[Measure]
) -> Chart:
    coloured = coloured_dimension(study, along)
    facets, left_out = facets_of(study, along, coloured)
    if coloured and len(coloured) > len(COLOURS):
        left_out += f" The curves show {len(COLOURS)} of {len(coloured)} values of {coloured.name}."
    together = not coloured and len({measure.unit for measure in measures}) == 1
    panels = []
    for title, rows in facets.items():
        if together:
            panels.append(_measures_together(study, along, rows, measures))
        else:
            panels += [replace(_panel(study, along, rows, each), title=title) for each in measures]
    if topic == "loss":
        spared = [
            loss.name.removesuffix(" loss ratio") for loss in study.losses if loss not in measures
        ]
        left_out += "".join(study.terms(f" No {priority} cell was lost.") for priority in spared)
    subject = study.terms(_SUBJECTS.get(topic, measures[0].name))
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
    y = study.loss.scale if measures[0].is_loss else Scale("Delay (ms)", from_zero=True)
    return Curves(along.scale, y, series, levels=levels)


def _panel(study: StudyResults, along: Dimension, rows: Rows, measure: Measure) -> Curves:
    lines = list(lines_of(study, rows, along))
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
        y = replace(y, quantity=study.loss.name)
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


def _against_load(study: StudyResults) -> Iterator[Chart]:
    """For a sweep that moves the load by another name, such as a count of streams."""
    along = study.x_dimension
    if not along.keys[0].startswith("network.") or along.keys[0].endswith(".load"):
        return
    if not (m.LOSS.values(study.points) > 0).any():
        return
    if len(study.dimensions) > 2 or not along.is_numeric or not varies(study, m.LOAD, along):
        return
    lines = list(lines_of(study, np.arange(len(study.points)), along))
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
            for i, loss in enumerate(study.losses)
            if (loss.values(study.points) > 0).any()
        ]
    x = Scale("Offered load at the busiest hop")
    panels = [Curves(x, m.PSNR.scale, curves(m.PSNR)), Curves(x, study.loss.scale, losses)]
    yield Chart("offered-load", "PSNR and loss against load", interval_note(study), panels, 2)


def _loss_by_frame_type(study: StudyResults) -> Iterator[Chart]:
    kinds = [kind for kind in m.FRAME_TYPE_LOSS if (kind.values(study.points) >= 0).any()]
    if len(kinds) < 2 or not any((kind.values(study.points) > 0).any() for kind in kinds):
        return
    known = np.flatnonzero(np.isfinite(kinds[0].values(study.points)))
    row = known[np.nan_to_num(m.LOSS.values(study.points))[known].argmax()]
    along, line = study.x_dimension, study.through(row, study.x_dimension)
    x, table = along.positions[along.index[line]], study.points.iloc[line]
    series = [interval_series(kind.name, x, table, kind, i) for i, kind in enumerate(kinds)]
    title = study.describe(row, study.others(along))
    panels = [Curves(along.scale, study.loss.scale, series, title)]
    yield Chart(
        "loss-by-frame-type", study.terms("Cell loss by frame type"), interval_note(study), panels
    )
