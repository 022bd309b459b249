"""Draw a panel of curves: intervals, upper bounds, reference levels and the scales."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, NullLocator

from analysis.plots.chart import Curves, Numbers, Scale, Series
from analysis.plots.limits import axis_limits
from analysis.plots.overlap import dodge_markers
from analysis.plots.style import COLOURS, GREY, INK, MARKERS, label_log_axis

BOUND_LABEL = "No loss seen: upper bound"
NO_LOSS_LABEL = "No loss (on the axis)"
_STROKES: dict[str, dict[str, Any]] = {
    "measured": {"zorder": 3},
    "points": {"ls": "", "zorder": 3},
    "line": {"lw": 1.3},
    "steps": {"drawstyle": "steps-pre"},
    "dashed": {"ls": (0, (4, 2)), "lw": 1.0},
    "model": {"ls": (0, (1, 1.3)), "lw": 1.8, "zorder": 4},
    "ticks": {"ls": "", "marker": "|", "markersize": 9, "markeredgewidth": 1.3},
    "crosses": {"ls": "", "marker": "x", "markersize": 4, "markeredgewidth": 1.0, "zorder": 4},
}
_SHADE = "#dcdcdc"
_MOST_MARKERS = 40
_MOST_TICKS = 7
"""Ticks are most of what a plot costs to draw."""
_HOLLOW: dict[str, Any] = {"ms": 6.5, "markerfacecolor": "white", "ls": "", "zorder": 3}


def draw_curves(axes: Axes, panel: Curves, covered: Numbers) -> None:
    """``covered`` holds the values that the y scale must cover."""
    sideways = panel.x.named
    x_name, y_name = "yx" if sideways else "xy"
    if panel.x.log:
        axes.set_xscale("log")
    if panel.y.log:
        axes.set(**{f"{y_name}scale": "log"})
    low, high = axis_limits(panel.y, covered)
    axes.set(**{f"{y_name}lim": (low, high)})
    for series in _in_lanes(panel) if sideways else dodge_markers(axes, panel):
        _draw_series(axes, series, sideways, floor=low if panel.y.log else -np.inf)
    for label, value in panel.levels.items():
        _draw_level(axes, label, value, sideways)
    for start, end in panel.spans.values():
        axes.axvspan(start, end, color=_SHADE, lw=0, zorder=0)
    _mark_scale(getattr(axes, f"{x_name}axis"), panel.x)
    _mark_scale(getattr(axes, f"{y_name}axis"), panel.y)
    if sideways:
        axes.set_ylim(len(panel.x.ticks) - 0.5, -0.5)


def legend_entries(panels: list[Curves]) -> dict[str, Any]:
    """A handle for each label. A label that several colours share is shown in grey."""
    by_label: dict[str, list[Series]] = {}
    for panel in panels:
        for series in panel.series:
            by_label.setdefault(series.label, []).append(
                _without_lines(series) if panel.x.named else series
            )
    by_label.pop("", None)
    entries: dict[str, Any] = {}
    for label, alike in sorted(by_label.items(), key=lambda item: _is_guide(item[1][0])):
        look = _look(alike[0])
        if len({series.colour for series in alike}) > 1:
            look["color"] = GREY
        area = alike[0].stroke in ("area", "backdrop")
        entries[label] = Patch(color=look["color"]) if area else Line2D([], [], **look)
    entries |= {label: Patch(color=_SHADE) for panel in panels for label in panel.spans}
    for panel in panels:
        for series in panel.series if panel.y.log else ():
            bounded, unbounded = _zeros(series)
            if bounded.any():
                entries[BOUND_LABEL] = Line2D([], [], color=GREY, **_bound_look(panel.x.named))
            if unbounded.any():
                entries[NO_LOSS_LABEL] = Line2D([], [], color=GREY, marker="o", **_HOLLOW)
    return entries


def _is_guide(series: Series) -> bool:
    return series.stroke in ("dashed", "model", "ticks", "crosses")


def _zeros(series: Series) -> tuple[Any, Any]:
    """Which estimates are zero with an upper bound, and which without."""
    zero = (series.y == 0) & (series.upper is not None)
    bounded = zero & (series.upper is not None and series.upper > 0)
    return bounded, zero & ~bounded


def _bound_look(sideways: bool) -> dict[str, Any]:
    """A hollow arrowhead that points to where the true value lies."""
    return {"marker": "<" if sideways else "v", **_HOLLOW}


def _look(series: Series) -> dict[str, Any]:
    if series.stroke == "backdrop":
        return {"color": _SHADE}
    index = (series.colour or 0) % len(COLOURS)
    look = {"color": INK if series.colour is None else COLOURS[index]}
    look |= _STROKES.get(series.stroke, {})
    if series.stroke == "points" or (
        series.stroke == "measured" and len(series.x) <= _MOST_MARKERS
    ):
        look["marker"] = MARKERS[index]
    return look


def _without_lines(series: Series) -> Series:
    """Nothing lies between two names, so no line may join them."""
    if series.stroke == "dashed":
        return replace(series, stroke="ticks")
    return replace(series, stroke="crosses" if _is_guide(series) else "points")


def _in_lanes(panel: Curves) -> list[Series]:
    """Give each colour its own lane within a name's row."""
    lanes = list(dict.fromkeys(s.colour for s in panel.series if s.colour is not None))
    gap = min(0.2, 0.7 / max(len(lanes), 1))
    shift = {colour: gap * (i - (len(lanes) - 1) / 2) for i, colour in enumerate(lanes)}
    return [_without_lines(replace(s, x=s.x + shift.get(s.colour or 0, 0))) for s in panel.series]


def _draw_series(axes: Axes, series: Series, sideways: bool, floor: float) -> None:
    look = _look(series)
    if series.stroke in ("area", "backdrop"):
        _draw_area(axes, series, look["color"])
        return

    def place(x: Any, y: Any) -> tuple[Any, Any]:
        return (y, x) if sideways else (x, y)

    log = floor > 0
    y = np.where(series.y > 0, series.y, np.nan) if log else series.y
    axes.plot(*place(series.x, y), **look)
    if series.lower is not None and series.upper is not None:
        seen = np.isfinite(y + series.lower + series.upper)
        bars = axes.hlines if sideways else axes.vlines
        lower = np.maximum(series.lower[seen], floor)
        bars(series.x[seen], lower, series.upper[seen], color=look["color"], lw=1.1)
        bounded, unbounded = _zeros(series)
        if log and bounded.any():
            bound = _bound_look(sideways)
            axes.plot(*place(series.x[bounded], series.upper[bounded]), c=look["color"], **bound)
        if log and unbounded.any():
            feet = place(series.x[unbounded], np.full(unbounded.sum(), floor))
            axes.plot(*feet, c=look["color"], marker="o", clip_on=False, in_layout=False, **_HOLLOW)


def _draw_area(axes: Axes, series: Series, colour: str) -> None:
    """A step centred on each x."""
    x = series.x
    half_step = (x[-1] - x[0]) / (2 * len(x) - 2) if len(x) > 1 else 0.5
    edges = np.r_[x[0] - half_step, (x[1:] + x[:-1]) / 2, x[-1] + half_step]
    floor = np.zeros(len(x)) if series.lower is None else series.lower
    floor, top = (np.append(level, level[-1]) for level in (floor, series.y))
    depth = 0 if series.stroke == "backdrop" else 1
    axes.fill_between(edges, floor, top, step="post", lw=0, color=colour, zorder=depth)


def _draw_level(axes: Axes, label: str, value: float, sideways: bool) -> None:
    (axes.axvline if sideways else axes.axhline)(value, color=INK, lw=0.8, ls=(0, (6, 3)))
    if not sideways:
        edge = axes.get_yaxis_transform()
        axes.text(1.01, value, label, transform=edge, va="center", fontsize=8)


def _mark_scale(axis: Any, scale: Scale) -> None:
    if not scale.named:
        axis.set_label_text(scale.label)
    if scale.ticks:
        axis.set_ticks(range(len(scale.ticks)), scale.ticks)
    elif scale.log:
        label_log_axis(axis)
        axis.set_minor_locator(NullLocator())  # they would take longer to draw than all the rest
    else:
        axis.set_major_locator(MaxNLocator(_MOST_TICKS, steps=[1, 2, 5, 10], integer=scale.whole))
