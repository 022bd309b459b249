"""A live call against time: the rates allowed, sent and received, the link, and its queue."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis.plots import COLOURS
from analysis.plots.chart import Chart, Curves, Scale, Series, Stroke
from analysis.report import measures as m
from analysis.report.charts.queues import occupancy_panel
from analysis.report.results import StudyResults

_TIME = Scale("Time (s)")
_RATE = Scale("Rate (kbit/s)", from_zero=True)
_MOST_FLOWS, _MOST_POINTS = 3, 6
_LAST_BINS, _LAST_BIN_S = 2.5, 0.5
"""Flows that end together may have their last times so many bins apart, and at most so long."""
_ROOMY = 4
"""A link that is always this many times as fast as the flows is left out of the plot."""


def feedback_charts(study: StudyResults) -> Iterator[Chart]:
    run, rates = study.rates
    hops, queue = (study.folder.table(name, [run]) for name in ("hops", "queue"))
    if hops.empty or queue.empty:
        return
    hop, queue = _busiest(hops, queue)
    link = _link(hop, queue, rates)
    if rates.empty and not np.ptp(link[0].y) > 0:
        return
    panels = [Curves(_TIME, _RATE, link + lines, title) for title, lines in _flows(rates)]
    which = f"The link and queue are those of hop {hop['hop']:.0f}, the busiest. " * (len(hops) > 1)
    ceiling = "The allowed rate is the ceiling that feedback gave the sender."
    ceiling *= (is_controlled := bool(np.isfinite(m.ALLOWED_RATE.values(rates)).any()))
    yield Chart(
        "feedback-vs-time",
        "Rates and queue against time",
        f"{m.sentence_case(study.describe_run(run))}. {which}{ceiling}",
        [*panels, occupancy_panel(study, hop, queue)],
    )
    if is_controlled and len(compared := list(_compared_panels(study))) > 1:
        caption = "One run of each. Of several flows, only what each received is drawn."
        yield Chart("rates-compared", "Rates against time, point by point", caption, compared)


def _busiest(hops: pd.DataFrame, queue: pd.DataFrame) -> tuple[pd.Series, pd.DataFrame]:
    """One run's busiest hop, and its rows of the queue's table."""
    hop = hops.iloc[int(np.nan_to_num(hops["load"].to_numpy(float)).argmax())]
    return hop, queue[queue["hop"] == hop["hop"]]


def _link(hop: pd.Series, queue: pd.DataFrame, rates: pd.DataFrame) -> list[Series]:
    kbps = m.Measure("capacity_bps", "", factor=1e-3).values(queue)
    kbps[np.isnan(kbps)] = hop["rate_bps"] / 1e3
    if len(rates) and kbps.min() > _ROOMY * rates[m.SENT_RATE.column].max():
        return []
    return [Series("Link capacity", queue["time_s"].to_numpy(float), kbps, "backdrop")]


def _compared_panels(study: StudyResults) -> Iterator[Curves]:
    """A panel for each point of a small study, or else for each that is compared."""
    runs = study.compared_runs
    if len(study.points) <= _MOST_POINTS:
        runs = {study.row_of(run): run for run in reversed(study.runs["run"].tolist())}
    tables = [study.folder.table(name, runs.values()) for name in ("rates", "hops", "queue")]
    for row, run in sorted(runs.items()):
        rates, hops, queue = (table[table["run"] == run] for table in tables)
        if len(rates) and len(queue):
            _, lines = next(_flows(rates))
            link = _link(*_busiest(hops, queue), rates)
            yield Curves(_TIME, _RATE, link + lines, study.describe(row))


def _flows(rates: pd.DataFrame) -> Iterator[tuple[str, list[Series]]]:
    """A panel for each of the first flows, after one that sets all of them side by side."""
    flows = (
        {str(name): rows for name, rows in rates.groupby("flow", sort=False)} if len(rates) else {}
    )
    if len(flows) != 1:
        shown = zip(range(len(COLOURS)), flows.items(), strict=False)
        lines = [
            _line(name, rows, m.RECEIVED_RATE, "line", (3 + i) % len(COLOURS))
            for i, (name, rows) in shown
        ]
        yield "Received by each flow" * bool(flows), lines + _total(list(flows.values()))
    for name, rows in list(flows.items())[:_MOST_FLOWS]:
        lines = [
            _line("Sent", rows, m.SENT_RATE, "line", 1),
            _line("Received", rows, m.RECEIVED_RATE, "line", 0),
            _line("Allowed", rows, m.ALLOWED_RATE, "dashed", None),
        ]
        yield name * (len(flows) > 1), [line for line in lines if np.isfinite(line.y).any()]


def _total(flows: list[pd.DataFrame]) -> list[Series]:
    """What all flows received, at the times of the one that lasts longest."""
    if not flows:
        return []
    time_s = max(flows, key=len)["time_s"].to_numpy(float)
    each = [np.interp(time_s, f["time_s"], m.RECEIVED_RATE.values(f), 0, 0) for f in flows]
    bin_s = max(np.diff(f["time_s"]).max(initial=0) for f in flows)
    within = time_s <= max(f["time_s"].max() for f in flows) - min(_LAST_BINS * bin_s, _LAST_BIN_S)
    return [Series("All flows", time_s[within], np.sum(each, axis=0)[within], "line", None)]


def _line(
    label: str, rows: pd.DataFrame, rate: m.Measure, stroke: Stroke, colour: int | None
) -> Series:
    return Series(label, rows["time_s"].to_numpy(float), rate.values(rows), stroke, colour)
