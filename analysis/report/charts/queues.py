"""Charts of what happened inside the multiplexers: occupancy and bursts of loss."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.plots import COLOURS
from analysis.plots.chart import Chart, Curves, Scale, Series, Stroke
from analysis.report.measures import sentence_case
from analysis.report.results import StudyResults, evenly

_CELLS_HELD = "Cells in the buffer"
_FEW_CELLS = 12


def queue_charts(study: StudyResults) -> Iterator[Chart]:
    hops = study.folder.table("hops", [study.shown_run])
    if hops.empty:
        return
    busiest = hops.iloc[int(hops["load"].to_numpy(float).argmax())]
    held = study.folder.table("occupancy", [study.shown_run])
    if not held.empty and held["cells"].max() > 1:  # else no cell ever waited
        yield from _occupancy_in_time(study, busiest, several_hops=len(hops) > 1)
        yield from _occupancy_distribution(study, several_hops=len(hops) > 1)
    yield from _bursts(study)


def _occupancy_in_time(study: StudyResults, hop: pd.Series, several_hops: bool) -> Iterator[Chart]:
    queue = study.folder.table("queue", [study.shown_run])
    if queue.empty:
        return
    panel = occupancy_panel(study, hop, queue[queue["hop"] == hop["hop"]])
    yield Chart(
        "occupancy-vs-time",
        "Buffer occupancy against time",
        f"{sentence_case(study.describe_run(study.shown_run))}. "
        + study.terms("The mean and the peak in each short interval. The cell being sent counts."),
        [replace(panel, title=f"Hop {hop['hop']:.0f}, the busiest" if several_hops else "")],
    )


def occupancy_panel(study: StudyResults, hop: pd.Series, queue: pd.DataFrame) -> Curves:
    time_s = queue["time_s"].to_numpy(float)
    series = [
        Series("Peak queue", time_s, queue["cells_max"].to_numpy(float), "area", 5),
        Series("Mean queue", time_s, queue["cells_mean"].to_numpy(float), "line", None),
    ]
    peak = queue["cells_max"].max()
    # A limit far above anything reached would only flatten the curve.
    limits = {name: float(hop[name]) for name in ("buffer", "threshold") if hop[name] <= 4 * peak}
    if len(limits) == 2 and limits["threshold"] > 0.92 * limits["buffer"]:
        limits = {"buffer and\nthreshold": limits["buffer"], "": limits["threshold"]}
    held = Scale(study.terms(_CELLS_HELD), from_zero=True, whole=True)
    return Curves(Scale("Time (s)"), held, series, levels=limits)


def _occupancy_distribution(study: StudyResults, several_hops: bool) -> Iterator[Chart]:
    """A curve for each hop of the shown run or, with one hop, for each compared run."""
    alone = several_hops or len(study.compared_runs) < 2
    table = study.folder.table(
        "occupancy", [study.shown_run] if alone else study.compared_runs.values()
    )
    if alone:
        hops = evenly(sorted(table["hop"].unique()), len(COLOURS))
        curves = {f"Hop {hop}" * several_hops: table[table["hop"] == hop] for hop in hops}
        caption = f"{sentence_case(study.describe_run(study.shown_run))}."
    else:
        curves = {
            study.describe(row, [study.compared]): table[
                (table["run"] == run) & (table["hop"] == 0)
            ]
            for row, run in study.compared_runs.items()
        }
        caption = f"All from {study.describe_compared_runs()}."
    stroke: Stroke = "line" if table["cells"].max() > _FEW_CELLS else "measured"
    series = [
        Series(label, rows["cells"].to_numpy(float), rows["probability"].to_numpy(), stroke, colour)
        for colour, (label, rows) in enumerate(curves.items())
    ]
    panel = Curves(
        Scale(study.terms(_CELLS_HELD), whole=True), Scale("Probability", log=True), series
    )
    yield Chart("occupancy", "Distribution of buffer occupancy", caption, [panel])


def _bursts(study: StudyResults) -> Iterator[Chart]:
    bursts = study.folder.table("bursts", [study.shown_run])
    if bursts.empty or bursts["length"].nunique() < 2:
        return
    flows = bursts.groupby(["flow", "clp"], sort=False)
    series = []
    for colour, (_, rows) in zip(range(len(COLOURS)), flows, strict=False):
        counts = rows.groupby("length")["count"].sum()
        at_least = np.cumsum(counts.to_numpy(float)[::-1])[::-1]
        label = f"{rows['flow'].iloc[0]}, " + study.terms(f"CLP={rows['clp'].iloc[0]}")
        lengths = counts.index.to_numpy(float)
        stroke: Stroke = "steps" if lengths[-1] > 1 else "points"
        series.append(
            Series(label, np.r_[1, lengths], np.r_[at_least[0], at_least], stroke, colour)
        )
    length = Scale(
        study.terms("Length of burst (cells lost in a row)"),
        log=bursts["length"].max() > 50,
        whole=True,
    )
    yield Chart(
        "bursts",
        "Bursts of loss",
        f"{sentence_case(study.describe_run(study.shown_run))}. A burst is an unbroken "
        "series of losses within one flow and priority at one hop; the hops' counts are added.",
        [Curves(length, Scale("Bursts at least this long", log=True), series)],
    )
