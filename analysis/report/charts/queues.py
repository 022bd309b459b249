"""Charts of what happened inside the multiplexers: occupancy and bursts of loss."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis.plots import COLOURS
from analysis.plots.chart import Chart, Curves, Scale, Series
from analysis.report.measures import sentence_case
from analysis.report.study import Study, evenly

_CELLS_HELD = "Cells in the buffer"


def queue_charts(study: Study) -> Iterator[Chart]:
    hops = study.folder.table("hops", [study.featured])
    if hops.empty:
        return
    busiest = hops.iloc[int(hops["load"].to_numpy(float).argmax())]
    yield from _occupancy(study, busiest, several_hops=len(hops) > 1)
    yield from _bursts(study)


def _occupancy(study: Study, hop: pd.Series, several_hops: bool) -> Iterator[Chart]:
    queue = study.folder.table("queue", [study.featured])
    shares = study.folder.table("occupancy", [study.featured])
    if queue.empty or shares.empty:
        return
    queue = queue[queue["hop"] == hop["hop"]]
    time_s = queue["time_s"].to_numpy(float)
    course = [
        Series("Peak", time_s, queue["cells_max"].to_numpy(float), "area", 5),
        Series("Mean", time_s, queue["cells_mean"].to_numpy(float), "line", None),
    ]
    peak = queue["cells_max"].max()
    # A limit far above anything reached would only flatten the curve.
    limits = {name: float(hop[name]) for name in ("buffer", "threshold") if hop[name] <= 4 * peak}
    numbers = evenly(sorted(shares["hop"].unique()), len(COLOURS) - 3)
    spread = []
    for colour, number in enumerate(numbers):
        rows = shares[shares["hop"] == number]
        cells, share = rows["cells"].to_numpy(float), rows["probability"].to_numpy(float)
        label = f"Hop {number}" if several_hops else ""
        spread.append(Series(label, cells, share, "line" if len(rows) > 2 else "points", colour))
    held = Scale(_CELLS_HELD, from_zero=True, whole=True)
    title = f"Hop {hop['hop']:.0f}, the busiest" if several_hops else ""
    yield Chart(
        "occupancy",
        "Buffer occupancy",
        f"{sentence_case(study.describe_run(study.featured))}. Left, the mean and peak in each "
        "short interval; right, the distribution. The cell being sent counts.",
        [
            Curves(Scale("Time (s)"), held, course, title, limits),
            Curves(Scale(_CELLS_HELD, whole=True), Scale("Probability", log=True), spread),
        ],
        columns=2,
    )


def _bursts(study: Study) -> Iterator[Chart]:
    bursts = study.folder.table("bursts", [study.featured])
    if bursts.empty or bursts["length"].max() < 2:
        return
    flows = bursts.groupby(["flow", "clp"], sort=False)
    series = []
    for colour, (_, rows) in zip(range(len(COLOURS)), flows, strict=False):
        counts = rows.groupby("length")["count"].sum()
        at_least = np.cumsum(counts.to_numpy(float)[::-1])[::-1]
        label = f"{rows['flow'].iloc[0]}, CLP={rows['clp'].iloc[0]}"
        series.append(Series(label, counts.index.to_numpy(float), at_least, "measured", colour))
    length = Scale("Cells lost in a row", log=bursts["length"].max() > 50, whole=True)
    yield Chart(
        "bursts",
        "Bursts of loss",
        f"{sentence_case(study.describe_run(study.featured))}. A burst is a run of lost cells "
        "within one flow and priority at one hop.",
        [Curves(length, Scale("Bursts at least this long", log=True), series)],
    )
