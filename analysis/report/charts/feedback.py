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
_MOST_FLOWS = 3
_ROOMY = 4
"""A link that is always this many times as fast as the flows is left out of the plot."""


def feedback_charts(study: StudyResults) -> Iterator[Chart]:
    run, rates = study.rates
    hops, queue = (study.folder.table(name, [run]) for name in ("hops", "queue"))
    if hops.empty or queue.empty:
        return
    hop = hops.iloc[int(np.nan_to_num(hops["load"].to_numpy(float)).argmax())]
    queue = queue[queue["hop"] == hop["hop"]]
    kbps = m.Measure("capacity_bps", "", factor=1e-3).values(queue)
    if rates.empty and not np.ptp(kbps) > 0:
        return
    kbps[np.isnan(kbps)] = hop["rate_bps"] / 1e3
    roomy = len(rates) and kbps.min() > _ROOMY * rates[m.SENT_RATE.column].max()
    time_s = queue["time_s"].to_numpy(float)
    link = [] if roomy else [Series("Link capacity", time_s, kbps, "backdrop")]
    panels = [Curves(_TIME, _RATE, link + lines, title) for title, lines in _flows(rates)]
    which = f"The link and queue are those of hop {hop['hop']:.0f}, the busiest. " * (len(hops) > 1)
    ceiling = "The allowed rate is the ceiling that feedback gave the encoder."
    ceiling *= bool(np.isfinite(m.ALLOWED_RATE.values(rates)).any())
    yield Chart(
        "feedback-vs-time",
        "Rates and queue against time",
        f"{m.sentence_case(study.describe_run(run))}. {which}{ceiling}",
        [*panels, occupancy_panel(study, hop, queue)],
    )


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
        yield "Received by each flow" * bool(flows), lines
    for name, rows in list(flows.items())[:_MOST_FLOWS]:
        lines = [
            _line("Sent", rows, m.SENT_RATE, "line", 1),
            _line("Received", rows, m.RECEIVED_RATE, "line", 0),
            _line("Allowed", rows, m.ALLOWED_RATE, "dashed", None),
        ]
        yield name * (len(flows) > 1), [line for line in lines if np.isfinite(line.y).any()]


def _line(
    label: str, rows: pd.DataFrame, rate: m.Measure, stroke: Stroke, colour: int | None
) -> Series:
    return Series(label, rows["time_s"].to_numpy(float), rate.values(rows), stroke, colour)
