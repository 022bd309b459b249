"""Draw a panel of curves: intervals, upper bounds, reference levels and the scales."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, NullLocator
from matplotlib.transforms import Bbox

from analysis.plots.chart import Curves, Numbers, Scale, Series
from analysis.plots.style import (
    COLOURS,
    DOTS_PER_INCH,
    GREY,
    INK,
    MARKERS,
    label_log_axis,
    text_width_in,
)

BOUND_LABEL = "No loss seen: upper bound"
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
_MODEL_REACH = 100
_NOTE_POINTS = 8


def draw_curves(axes: Axes, panel: Curves, reach: Numbers) -> None:
    """``reach`` holds the values that the y scale must cover."""
    sideways = panel.x.named
    x_name, y_name = "yx" if sideways else "xy"
    if panel.x.log:
        axes.set_xscale("log")
    if panel.y.log:
        axes.set(**{f"{y_name}scale": "log"})
    low, high = _limits(panel.y, reach)
    axes.set(**{f"{y_name}lim": (low, high)})
    for series in _spread(panel) if sideways else panel.series:
        _draw_series(axes, series, sideways, floor=low if panel.y.log else -np.inf)
    for label, value in panel.levels.items():
        _draw_level(axes, label, value, sideways)
    for start, end in panel.spans.values():
        axes.axvspan(start, end, color=_SHADE, lw=0, zorder=0)
    _mark_scale(getattr(axes, f"{x_name}axis"), panel.x)
    _mark_scale(getattr(axes, f"{y_name}axis"), panel.y)
    if sideways:
        axes.set_ylim(len(panel.x.ticks) - 0.5, -0.5)
    _draw_notes(axes, panel)


def values_shown(panel: Curves) -> Numbers:
    """Every value that the panel's y scale has to cover."""
    parts = [np.array(list(panel.levels.values()), float)]
    models: list[Numbers] = []
    for series in panel.series:
        (models if series.stroke == "model" else parts).append(series.y)
        if series.upper is not None:
            parts.append(series.upper)
        if series.lower is not None:
            # On a log axis, an interval that nearly reaches zero just runs off the foot.
            parts.append(series.lower[(series.lower > series.y / 10) | (not panel.y.log)])
    values = np.concatenate(parts)
    values = values[np.isfinite(values) & ((values > 0) | (not panel.y.log))]
    # So does a model that predicts far less than could be measured.
    least = values.min(initial=np.inf) / _MODEL_REACH if panel.y.log else -np.inf
    return np.concatenate([values, *(model[model > least] for model in models)])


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
        area = alike[0].stroke == "area"
        entries[label] = Patch(color=look["color"]) if area else Line2D([], [], **look)
    entries |= {label: Patch(color=_SHADE) for panel in panels for label in panel.spans}
    if any(_bounded(series).any() for panel in panels if panel.y.log for series in panel.series):
        entries[BOUND_LABEL] = Line2D([], [], color=GREY, **_bound_look(panels[0].x.named))
    return entries


def _is_guide(series: Series) -> bool:
    return series.stroke in ("dashed", "model", "ticks", "crosses")


def _bounded(series: Series) -> Any:
    return (series.y == 0) & (series.upper is not None and series.upper > 0)


def _bound_look(sideways: bool) -> dict[str, Any]:
    """A hollow arrowhead that points to where the true value lies."""
    return {"marker": "<" if sideways else "v", "ms": 6.5, "markerfacecolor": "white", "ls": ""}


def _look(series: Series) -> dict[str, Any]:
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


def _spread(panel: Curves) -> list[Series]:
    """Give each colour its own lane within a name's row."""
    lanes = list(dict.fromkeys(s.colour for s in panel.series if s.colour is not None))
    gap = min(0.2, 0.7 / max(len(lanes), 1))
    shift = {colour: gap * (i - (len(lanes) - 1) / 2) for i, colour in enumerate(lanes)}
    return [_without_lines(replace(s, x=s.x + shift.get(s.colour or 0, 0))) for s in panel.series]


def _draw_series(axes: Axes, series: Series, sideways: bool, floor: float) -> None:
    look = _look(series)
    if series.stroke == "area":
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
        if log and (bounded := _bounded(series)).any():
            bound = _bound_look(sideways)
            axes.plot(*place(series.x[bounded], series.upper[bounded]), c=look["color"], **bound)


def _draw_area(axes: Axes, series: Series, colour: str) -> None:
    """A step centred on each x."""
    x = series.x
    half_step = (x[-1] - x[0]) / (2 * len(x) - 2) if len(x) > 1 else 0.5
    edges = np.append(x - half_step, x[-1] + half_step)
    floor = np.zeros(len(x)) if series.lower is None else series.lower
    floor, top = (np.append(level, level[-1]) for level in (floor, series.y))
    axes.fill_between(edges, floor, top, step="post", lw=0, color=colour)


def _draw_notes(axes: Axes, panel: Curves) -> None:
    """Print each note beside its point, unless it would cover an earlier one."""
    axes.get_xlim()  # settles the automatic limits
    taken: list[Bbox] = []
    for series in panel.series:
        for note, x, y in zip(series.notes, series.x, series.y, strict=False):
            dot_x, dot_y = axes.transData.transform((x, y))
            width = text_width_in([note]) * DOTS_PER_INCH * _NOTE_POINTS / 9
            corners = [(6, 5), (6, -22), (-6 - width, 5), (-6 - width, -22)]
            boxes = [Bbox.from_bounds(dot_x + dx, dot_y + dy, width, 18) for dx, dy in corners]
            free = (box for box in boxes if box.x1 < axes.bbox.x1 + 15 and box.x0 > axes.bbox.x0)
            if box := next((box for box in free if not box.count_overlaps(taken)), None):
                taken.append(box)
                left, foot = axes.transAxes.inverted().transform(box.p0)
                axes.text(
                    left, foot, note, transform=axes.transAxes, va="bottom", size=_NOTE_POINTS
                )


def _draw_level(axes: Axes, label: str, value: float, sideways: bool) -> None:
    (axes.axvline if sideways else axes.axhline)(value, color=INK, lw=0.8, ls=(0, (6, 3)))
    if not sideways:
        edge = axes.get_yaxis_transform()
        axes.text(1.01, value, label, transform=edge, va="center", fontsize=8)


def _limits(scale: Scale, values: Numbers) -> tuple[float, float]:
    if not len(values):
        return (1e-6, 1.0) if scale.log else (0.0, 1.0)
    low, high = float(values.min()), float(values.max())
    if scale.log:
        margin = max((high / low) ** 0.06, (10 * low / high) ** 0.5)
        return low / margin, high * margin
    if scale.from_zero:
        return 0.0, max(1.06 * high, scale.least_span) or 1.0
    margin = max(0.06 * (high - low), (scale.least_span - high + low) / 2) or 0.5
    return low - margin, high + margin


def _mark_scale(axis: Any, scale: Scale) -> None:
    if not scale.named:
        axis.set_label_text(scale.label)
    if scale.ticks:
        axis.set_ticks(range(len(scale.ticks)), scale.ticks)
    elif scale.log:
        label_log_axis(axis)
        axis.set_minor_locator(NullLocator())  # they would take longer to draw than all the rest
    else:
        axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=scale.whole))
