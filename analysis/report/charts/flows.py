"""Charts that tell the flows of a network apart."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from analysis.plots import COLOURS
from analysis.plots.chart import Chart, Curves, Scale, Series
from analysis.report import measures as m
from analysis.report.charts.layout import interval_note, interval_series, slug
from analysis.report.measures import Measure
from analysis.report.results import StudyResults, evenly
from analysis.statistics import estimate_loss_ratio, estimate_result

_MOST_POINTS = 25
_MOST_PANELS = 4
_MOST_PATHS = 24


def flow_charts(study: StudyResults) -> Iterator[Chart]:
    if study.dimensions:
        yield from _flows_along(study, "flows", m.PSNR)
        if not study.folder.has_video:
            yield from _flows_along(study, "paths", study.loss)
    yield from _loss_and_delay(study)


def _flows_along(study: StudyResults, table_name: str, measure: Measure) -> Iterator[Chart]:
    """A curve for each flow, and a panel for each value of the compared choice."""
    along, others = study.x_dimension, study.others(study.x_dimension)
    starts = (
        list(study.compared_runs) if study.compared in others else [study.row_of(study.shown_run)]
    )
    lines = [
        evenly(list(study.through(start, along)), _MOST_POINTS)
        for start in evenly(starts, _MOST_PANELS)
    ]
    row_of = {run: row for line in lines for row in line for run in study.runs_of(row)["run"]}
    counts = ["offered", "lost", "event_cells"] if measure.is_loss else []
    columns = ["flow", measure.column, *counts]
    table = study.folder.table(table_name, row_of, columns)
    if table.empty or table.groupby("run")["flow"].nunique().max() < 2:
        return
    if measure.is_loss:
        if not table["lost"].any():
            return
        table = table.assign(event_cells=table.get("event_cells", 1))
        sums = {"offered": "sum", "lost": "sum", "event_cells": "max"}
        table = table.groupby(["run", "flow"], sort=False, as_index=False).agg(sums)
        table[measure.column] = table["lost"] / table["offered"].clip(lower=1)
    table["row"] = table["run"].map(row_of)
    flows = list(dict.fromkeys(table["flow"]))[: len(COLOURS)]
    panels = []
    for line in lines:
        x = along.positions[along.index[line]]
        series = [
            interval_series(
                flow, x, _means(table[table["flow"] == flow], line, measure), measure, i
            )
            for i, flow in enumerate(flows)
        ]
        panels.append(Curves(along.scale, measure.scale, series, study.describe(line[0], others)))
    yield Chart(
        f"flow-{'loss' if measure.is_loss else 'psnr'}-vs-{slug(along.name)}",
        f"{m.sentence_case(measure.name)} of each flow",
        f"End to end. {interval_note(study)}",
        panels,
        columns=min(len(panels), 2),
        same_y=True,
    )


def _means(runs: pd.DataFrame, line: Sequence[int], measure: Measure) -> pd.DataFrame:
    """One flow's mean and interval at each point of a line."""
    rows, values = runs["row"].to_numpy(), measure.values(runs)
    estimates = []
    for row in line:
        sample = values[rows == row].tolist()
        if measure.is_loss:
            cells = int(runs["offered"].to_numpy()[rows == row].sum())
            event_cells = runs["event_cells"][rows == row].to_numpy().max(initial=1)
            estimates.append(estimate_loss_ratio(sample, cells, event_cells=event_cells))
        else:
            estimates.append(estimate_result(measure.column, sample))
    return pd.DataFrame(estimates, columns=[measure.column + e for e in ("", "_lower", "_upper")])


def _loss_and_delay(study: StudyResults) -> Iterator[Chart]:
    table = study.folder.table("network", [study.shown_run])
    if table.empty:
        return
    table = table[table["offered"] > 0].head(_MOST_PATHS)
    if table.empty:
        return
    several_hops = table["hop"].nunique() > 1
    names = [
        (f"Hop {hop}: " if several_hops else "") + f"{flow[:30]}, " + study.terms(f"CLP={clp}")
        for hop, flow, clp in zip(table["hop"], table["flow"], table["clp"], strict=True)
    ]
    rows, x = Scale(ticks=names, named=True), np.arange(len(names), dtype=float)
    marks = {"Median": "delay_p50_s", "99th percentile": "delay_p99_s", "Longest": "delay_max_s"}
    delays = [
        Series(label, x, 1e3 * table[column].to_numpy(float), "points", colour)
        for colour, (label, column) in enumerate(marks.items())
    ]
    panels = [Curves(rows, Scale("Delay (ms)", from_zero=True), delays)]
    note = "Nothing was lost."
    if table["lost"].any():
        losses = interval_series("", x, table, m.LOSS, None)
        panels.insert(0, Curves(rows, study.loss.scale, [losses]))
        note = "Bars are 95% intervals within the run."
    caption = f"{m.sentence_case(study.describe_run(study.shown_run))}. {note}"
    yield Chart("loss-and-delay", "Loss and delay of each flow", caption, panels, len(panels))
