"""The shape of a study: what varies, what is compared, and which run stands for the rest."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.plots import COLOURS
from analysis.report.dimension import Dimension, make_dimension
from analysis.report.folder import ResultTables
from analysis.report.measures import ALLOWED_RATE, FROZEN, LOSS, PSNR, RETRANSMITTED, loss_measures
from analysis.report.saved_scenario import UNKNOWN
from analysis.report.terms import Terms
from netsim.rare.marks import MARKS
from netsim.units import PS_PER_SECOND, parse_time

Rows = NDArray[np.intp]
"""Places in the table of points."""

Item = TypeVar("Item")

_FLOW_NAME = re.compile(r"flows\.\d+\.name")


class StudyResults:
    """A result folder's points, arranged along the dimensions of the sweep."""

    def __init__(self, folder: ResultTables) -> None:
        self.folder = folder
        self.points = folder.points
        self.runs = folder.runs
        protocols = folder.setting("transport.protocol", "atm")
        self.terms = Terms({"rtp" if protocol == "rtp" else "atm" for protocol in protocols})
        self.dimensions = _find_dimensions(folder, self.terms)
        self.search = folder.table("search")
        self.loss = self.terms.measure(LOSS)
        self.losses = [self.terms.measure(loss) for loss in loss_measures(self.points)]
        self.main_measure = PSNR if folder.has_video else self.loss
        row_of_point = {point: row for row, point in enumerate(self.points["point"])}
        self._rows = dict(zip(self.runs["run"], self.runs["point"].map(row_of_point), strict=True))
        self._warmups: dict[str, list[Any]] = {}

    @cached_property
    def x_dimension(self) -> Dimension:
        """The x axis of the curves: the searched key, or else the amount with the most values."""
        searched = set(self.search.get("key", ()))
        return max(
            reversed(self.dimensions),
            key=lambda d: (bool(searched & set(d.keys)), d.is_numeric, len(d), d.is_environment),
        )

    @cached_property
    def compared(self) -> Dimension:
        """The choice that the study sets out to judge."""
        return max(
            self.dimensions,
            key=lambda d: (not d.is_environment, not d.is_numeric, d.is_senders),
        )

    def is_estimated(self) -> NDArray[np.bool_]:
        """For each point, whether its loss ratios are rare-event estimates and not counts."""
        return np.array(
            [mark in MARKS for mark in self.points.get("rare", [""] * len(self.points))]
        )

    def others(self, *taken: Dimension | None) -> list[Dimension]:
        return [dimension for dimension in self.dimensions if dimension not in taken]

    def groups(self, by: Sequence[Dimension], rows: Rows | None = None) -> list[Rows]:
        """The points split by their values in some dimensions, in the order of those values."""
        groups: dict[tuple[int, ...], list[int]] = {}
        for row in range(len(self.points)) if rows is None else rows:
            groups.setdefault(tuple(d.index[row] for d in by), []).append(row)
        return [np.array(groups[values]) for values in sorted(groups)]

    def through(self, row: int, dimension: Dimension) -> Rows:
        """The points that differ from this one in one dimension alone, itself included."""
        line = next(rows for rows in self.groups(self.others(dimension)) if row in rows)
        return line[np.argsort(dimension.index[line])]

    def describe(self, row: int, dimensions: Iterable[Dimension] | None = None) -> str:
        """A point's setting, for a label."""
        chosen = self.dimensions if dimensions is None else list(dimensions)
        return (
            self.name(row, chosen) if len(chosen) != 1 else chosen[0].settings[chosen[0].index[row]]
        )

    def name(self, row: int, dimensions: Iterable[Dimension] | None = None) -> str:
        """The same for a sentence, in which a value with a comma of its own is quoted."""
        chosen = self.dimensions if dimensions is None else dimensions
        settings = (d.settings[d.index[row]] for d in chosen)
        return ", ".join(f"“{text}”" if "," in text else text for text in settings)

    def at(self, row: int, dimensions: Sequence[Dimension] | None = None) -> str:
        """Words for a setting that can follow a figure: ' at leak 0.9', ' without priority'."""
        chosen = self.dimensions if dimensions is None else dimensions
        words, has_for = "", False
        for index, dimension in enumerate(chosen):
            setting = self.name(row, [dimension])
            if index and dimension.is_numeric and chosen[index - 1].is_numeric:
                words += " and"
            elif not setting.startswith(("with ", "without ")):
                words += " at" if dimension.is_numeric else " with" if has_for else " for"
                has_for |= not dimension.is_numeric
            words += f" {setting}"
        return words

    def row_of(self, run: int) -> int:
        return int(self._rows[run])

    def warmup_s(self, row: int, flow: str | None = None) -> float:
        """Frames captured before this count in no figure. Without ``flow``, of the main one."""
        names = {v: k for k, v in self.folder.scenario.settings.items() if _FLOW_NAME.fullmatch(k)}
        key = names.get(flow, "").removesuffix("name") + "video.warmup"
        if key not in self._warmups:
            self._warmups[key] = self.folder.setting(key, 0)
        return _seconds(self._warmups[key][row])

    @cached_property
    def flows(self) -> pd.DataFrame:
        """The table of video flows, with each run's place in the table of points as ``row``."""
        table = self.folder.table("flows")
        return table.assign(row=table["run"].map(self._rows)) if len(table) else table

    @cached_property
    def is_live(self) -> bool:
        """Whether timing is part of the question: there is feedback, or the picture freezes."""
        freezes = bool((FROZEN.values(self.points) > 0).any())
        return freezes or self.folder.has(RETRANSMITTED.column) or self.folder.has_table("rates")

    @cached_property
    def rates(self) -> tuple[int, pd.DataFrame]:
        """One run and its rates over time. Of the runs on show, one under rate control is best."""
        runs = [self.shown_run, *self.pictured, *self.compared_runs.values()]
        table = self.folder.table("rates", runs)
        if table.empty:
            return self.shown_run, table
        controlled = set(table["run"][np.isfinite(ALLOWED_RATE.values(table))])
        run = next(run for run in runs if run in (controlled or set(table["run"])))
        return run, table[table["run"] == run]

    @cached_property
    def main_flow(self) -> str:
        """Words for the flow that runs.csv describes."""
        return f"flow “{self.flows['flow'].iloc[0]}”" if len(self.flows) else "the video"

    def run(self, number: int) -> Any:
        return self.runs[self.runs["run"] == number].iloc[0]

    def runs_of(self, row: int) -> pd.DataFrame:
        return self.runs[self.runs["point"] == self.points["point"].iloc[row]]

    def describe_run(self, run: int) -> str:
        setting = self.describe(self.row_of(run))
        return f"run {run:.0f}" + (f" ({setting})" if setting else "")

    def describe_compared_runs(self) -> str:
        """What the compared runs have in common."""
        held = self.others(self.compared) if self.dimensions else []
        setting = self.describe(self.row_of(self.shown_run), held)
        replication = f"replication {self.run(self.shown_run)['replication']:.0f}"
        return f"{replication} ({setting})" if setting else replication

    @cached_property
    def samples(self) -> dict[int, dict[int, float]]:
        """The main result by point and replication."""
        samples: dict[int, dict[int, float]] = {}
        results = self.main_measure.values(self.runs)
        for point, replication, value in zip(
            self.runs["point"], self.runs["replication"], results, strict=True
        ):
            if np.isfinite(value):
                samples.setdefault(point, {})[replication] = float(value)
        return samples

    @cached_property
    def pictured(self) -> list[int]:
        finished = set(self.runs["run"])
        return [run for run in self.folder.manifest.get("pictures", []) if run in finished]

    @cached_property
    def shown_run(self) -> int:
        """The run shown in detail: the first with pictures, or else the one that lost the most."""
        if self.pictured:
            return self.pictured[0]
        return int(self.runs["run"].iloc[np.nan_to_num(LOSS.values(self.runs)).argmax()])

    @cached_property
    def compared_runs(self) -> dict[int, int]:
        """The runs, by point, that differ from the shown run only in the compared choice."""
        if not self.dimensions:
            return {0: self.shown_run}
        replication = self.run(self.shown_run)["replication"]
        line = self.through(self.row_of(self.shown_run), self.compared)
        found = {}
        for row in evenly(list(line), len(COLOURS)):
            runs = self.runs_of(row)
            if len(matching := runs[runs["replication"] == replication]):
                found[row] = int(matching["run"].iloc[0])
        return found

    @cached_property
    def frames(self) -> dict[int, pd.DataFrame]:
        """The first video flow's frames, for each run that is shown."""
        table = self.folder.table(
            "frames", {self.shown_run, *self.pictured, *self.compared_runs.values()}
        )
        if table.empty:
            return {}
        table = table[table["flow"] == table["flow"].iloc[0]]
        return {int(run): table[table["run"] == run] for run in table["run"].unique()}


def evenly(items: Sequence[Item], most: int) -> list[Item]:
    """At most so many items, from the first to the last."""
    places = np.linspace(0, len(items) - 1, min(most, len(items))).round()
    return [items[int(place)] for place in places]


def _seconds(time: object) -> float:
    """A scenario gives a time with its unit, and the tables give it in seconds."""
    if time is UNKNOWN:
        return 0.0
    try:
        return float(str(time))
    except ValueError:
        return parse_time(time) / PS_PER_SECOND


def _find_dimensions(folder: ResultTables, terms: Terms) -> list[Dimension]:
    found: list[Dimension] = []
    for key in folder.swept:
        unit = folder.manifest.get("units", {}).get(key, "")
        new = make_dimension(key, list(folder.points[key]), unit, folder.swept, terms("cells"))
        if len(new) < 2:
            continue
        twin = next((i for i, old in enumerate(found) if _vary_together(old, new)), None)
        if twin is None:
            found.append(new)
        else:
            found[twin] = _merged(found[twin], new)
    return found


def _vary_together(one: Dimension, other: Dimension) -> bool:
    return len(one) == len(other) == len(set(zip(one.index, other.index, strict=True)))


def _merged(first: Dimension, second: Dimension) -> Dimension:
    partner = dict(zip(first.index, second.index, strict=True))
    settings = [
        f"{text} and {second.settings[partner[i]]}" for i, text in enumerate(first.settings)
    ]
    scale = replace(first.scale, ticks=settings) if first.scale.named else first.scale
    return replace(first, keys=first.keys + second.keys, settings=settings, scale=scale)
