"""Keep markers, notes and tick labels from hiding one another."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox
from numpy.typing import NDArray

from analysis.plots.chart import Curves, Numbers, Series
from analysis.plots.style import DOTS_PER_INCH, WIDTH_IN, text_width_in

_MARKER_DOTS = 10
_NOTE_POINTS = 8
_NOTE_DOTS = 18
_MOST_DODGED = 40
_TICK_GAP_IN = 0.1


def dodge_markers(axes: Axes, panel: Curves) -> list[Series]:
    """The series, with markers that would coincide moved apart sideways by a marker's width."""
    series = list(panel.series)
    marked = [
        index
        for index, each in enumerate(series)
        if each.stroke in ("measured", "points") and len(each.x) <= _MOST_DODGED
    ]
    if len(marked) < 2:
        return series
    foot = axes.get_ylim()[0]
    points = np.concatenate([_marker_places(series[index], panel.y.log, foot) for index in marked])
    drawn = np.flatnonzero(np.isfinite(points).all(axis=1))
    axes.update_datalim(points[drawn], updatey=False)
    axes.autoscale_view(scaley=False)
    dots = axes.transData.transform(points[drawn])
    owners = np.repeat(marked, [len(series[index].x) for index in marked])[drawn]
    for group in _coinciding(dots, owners):
        dots[group, 0] += _MARKER_DOTS * (np.arange(len(group)) - (len(group) - 1) / 2)
        points[drawn[group], 0] = axes.transData.inverted().transform(dots[group])[:, 0]
    ends = np.cumsum([len(series[index].x) for index in marked])
    for index, x in zip(marked, np.split(points[:, 0], ends[:-1]), strict=True):
        series[index] = replace(series[index], x=x)
    return series


def _marker_places(series: Series, log: bool, foot: float) -> Numbers:
    y = series.y
    if log:
        zero = np.nan if series.upper is None else np.where(series.upper > 0, series.upper, foot)
        y = np.where(y == 0, zero, y)
    return np.column_stack([series.x, y]).astype(float)


def _coinciding(dots: Numbers, owners: NDArray[np.intp]) -> list[list[int]]:
    """Groups of markers that would touch. A curve has one at most in each, or it would zigzag."""
    groups: list[list[int]] = []
    for index, dot in enumerate(dots):
        near = (g for g in groups if (np.abs(dots[g] - dot).max(axis=1) < _MARKER_DOTS).any())
        if group := next((g for g in near if owners[index] not in owners[g]), None):
            group.append(index)
        else:
            groups.append([index])
    return [group for group in groups if len(group) > 1]


def place_notes(axes: Axes, panel: Curves) -> None:
    """Print each note beside its point, where it covers no marker, bar or other note."""
    if not any(series.notes for series in panel.series):
        return
    taken = [box for series in panel.series for box in _marker_boxes(axes, series)]
    for series in panel.series:
        for note, x, y in zip(series.notes, series.x, series.y, strict=False):
            dot_x, dot_y = axes.transData.transform((x, y))
            width = text_width_in([note]) * DOTS_PER_INCH * _NOTE_POINTS / 9
            boxes = [
                Bbox.from_bounds(dot_x + right, dot_y + up, width, _NOTE_DOTS)
                for up in (4, -4 - _NOTE_DOTS, -_NOTE_DOTS / 2)
                for right in (_MARKER_DOTS, -_MARKER_DOTS - width)
            ]
            inside = (b for b in boxes if axes.bbox.x0 < b.x0 and b.x1 < axes.bbox.x1 + 5)
            if box := next((box for box in inside if not box.count_overlaps(taken)), None):
                taken.append(box)
                left, foot = axes.transAxes.inverted().transform(box.p0)
                axes.text(
                    left, foot, note, transform=axes.transAxes, va="bottom", size=_NOTE_POINTS
                )


def _marker_boxes(axes: Axes, series: Series) -> list[Bbox]:
    """Around each marker and its interval."""
    lower = series.y if series.lower is None else np.fmin(series.lower, series.y)
    upper = series.y if series.upper is None else np.fmax(series.upper, series.y)
    feet, tops = (axes.transData.transform(np.column_stack([series.x, y])) for y in (lower, upper))
    return [
        Bbox([foot, top]).padded(_MARKER_DOTS / 2) for foot, top in zip(feet, tops, strict=True)
    ]


def thin_ticks(axes: Axes, labels: Sequence[str]) -> None:
    """Label only every n-th place along x, if they do not all fit."""
    room_in = axes.get_position().width * WIDTH_IN / len(labels)
    stride = int(np.ceil((text_width_in(labels) + _TICK_GAP_IN) / room_in))
    axes.set_xticks(range(0, len(labels), stride), labels[::stride])
