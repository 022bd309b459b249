"""Lay a chart's panels out on a figure and draw them.

The margins are worked out here in inches. matplotlib's own layout would draw everything twice.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from PIL import Image

from analysis.plots.chart import Chart, Curves, HeatMap, Numbers, Panel, Picture
from analysis.plots.curves import draw_curves, legend_entries, values_shown
from analysis.plots.style import (
    INK,
    WIDTH_IN,
    label_log_axis,
    legend_columns,
    styled_figure,
    text_width_in,
)

_LEGEND_ROW_IN = 0.2
_TITLE_IN = 0.26
_X_AXIS_IN = 0.52
_Y_AXIS_IN = 0.72
_COLOUR_BAR_IN = 1.05
_GAP_IN = 0.14
_MOST_TICKS = 16


def draw_chart(folder: Path, formats: Sequence[str], chart: Chart) -> None:
    """Write the chart into the folder, once in each format."""
    entries = legend_entries([panel for panel in chart.panels if isinstance(panel, Curves)])
    across = legend_columns(list(entries)) if entries else 1
    legend_in = _LEGEND_ROW_IN * -(-len(entries) // across) + (0.08 if entries else 0)
    boxes, height_in = _arrange(chart, top_in=legend_in + 0.06)
    with styled_figure(folder / chart.name, formats, figsize=(WIDTH_IN, height_in)) as figure:
        first = None
        for index, (panel, box) in enumerate(zip(chart.panels, boxes, strict=True)):
            axes = figure.add_axes(tuple(box / (2 * [WIDTH_IN, height_in])))
            if isinstance(panel, Curves):
                draw_curves(axes, panel, _reach(chart, panel))
                if _is_stack(chart):
                    first = first or axes
                    axes.set_xlim(first.get_xlim())
                if panel.x.named and index % chart.columns:
                    axes.tick_params(labelleft=False)
            elif isinstance(panel, HeatMap):
                _draw_heat_map(axes, panel, chart)
            else:
                _draw_picture(axes, panel)
            axes.set_title(panel.title)
        if entries:
            figure.legend(entries.values(), entries, loc="upper center", ncols=across)


def _is_stack(chart: Chart) -> bool:
    """Panels one above the other that share their x axis."""
    scales = [panel.x for panel in chart.panels if isinstance(panel, Curves)]
    return chart.columns == 1 and len(scales) > 1 and all(x == scales[0] for x in scales)


def _reach(chart: Chart, panel: Curves) -> Numbers:
    quantity = panel.y.quantity or panel.y.label
    curves = [other for other in chart.panels if isinstance(other, Curves)]
    alike = [other for other in curves if quantity in (other.y.quantity, other.y.label)]
    return np.concatenate([values_shown(p) for p in (alike if chart.same_y else [panel])])


def _arrange(chart: Chart, top_in: float) -> tuple[list[Numbers], float]:
    """Each panel's left, bottom, width and height, and the height of the figure."""
    rows = [chart.panels[i : i + chart.columns] for i in range(0, len(chart.panels), chart.columns)]
    lefts = [_left_in(panel, column) for column, panel in enumerate(rows[0])]
    right_in = max(map(_right_in, chart.panels))
    width_in = (WIDTH_IN - sum(lefts)) / len(lefts) - right_in
    boxes, depth_in = [], top_in
    for index, row in enumerate(rows):
        height_in = _height_in(row[0], width_in)
        if _is_stack(chart):
            height_in *= 0.45 if index else 0.8
        depth_in += height_in + (_TITLE_IN if any(panel.title for panel in row) else 0.06)
        for column in range(len(row)):
            left_in = sum(lefts[: column + 1]) + column * (width_in + right_in)
            boxes.append((left_in, depth_in, width_in, height_in))
        depth_in += 0.06 if isinstance(row[0], Picture) else _X_AXIS_IN
    return [np.array([x, depth_in - y, w, h]) for x, y, w, h in boxes], depth_in


def _left_in(panel: Panel, column: int) -> float:
    if isinstance(panel, Picture):
        return 0.03
    if isinstance(panel, HeatMap):
        return 0.42 + text_width_in(panel.y.ticks)
    if panel.x.named:
        return _GAP_IN if column else 0.2 + text_width_in(panel.x.ticks)
    return _Y_AXIS_IN + (0.08 if panel.y.log else 0)


def _right_in(panel: Panel) -> float:
    if isinstance(panel, Picture):
        return 0.03
    if isinstance(panel, HeatMap):
        return _COLOUR_BAR_IN
    return _GAP_IN + (0 if panel.x.named else text_width_in(list(panel.levels)))


def _height_in(panel: Panel, width_in: float) -> float:
    if isinstance(panel, Picture):
        return min(width_in * panel.aspect, 4.0)
    if isinstance(panel, HeatMap):
        return min(max(0.4 * len(panel.y.ticks), 1.5), 3.6)
    if panel.x.named:
        lanes = len({series.colour for series in panel.series})
        return min(0.3 + len(panel.x.ticks) * (0.2 + 0.07 * lanes), 8.0)
    return min(0.85 * width_in, 2.7)


def _shaded(panel: HeatMap) -> np.ma.MaskedArray:
    shown = np.isfinite(panel.values) & ((panel.values > 0) | (not panel.shade.log))
    return np.ma.masked_array(panel.values, ~shown)


def _draw_heat_map(axes: Axes, panel: HeatMap, chart: Chart) -> None:
    """All the chart's maps share one scale of colours."""
    values = _shaded(panel)
    every = np.concatenate(
        [_shaded(p).compressed() for p in chart.panels if isinstance(p, HeatMap)]
    )
    low, high = every.min(), every.max()
    if panel.shade.log:
        norm: Any = LogNorm(min(low, high / 3), high)
    else:
        norm = Normalize(min(low, high - panel.shade.least_span), high)
    rows, columns = values.shape
    edges = np.arange(columns + 1) - 0.5, np.arange(rows + 1) - 0.5
    mesh = axes.pcolormesh(*edges, values, norm=norm, cmap="viridis_r" if panel.shade.log else None)
    axes.grid(False)
    if panel.y.named:  # names read from the top, as in a legend
        axes.invert_yaxis()
    for axis, scale in ((axes.xaxis, panel.x), (axes.yaxis, panel.y)):
        stride = -(-len(scale.ticks) // _MOST_TICKS)
        axis.set_ticks(range(0, len(scale.ticks), stride), scale.ticks[::stride])
        axis.set_label_text(scale.label)
    cell_in = axes.get_position().width * WIDTH_IN / columns
    if rows <= _MOST_TICKS and max(map(text_width_in, panel.texts)) < 1.05 * cell_in:
        dark = (mesh.to_rgba(values)[..., 1] < 0.6) & ~np.ma.getmaskarray(values)
        for (row, column), is_dark in np.ndenumerate(dark):
            text, ink = panel.texts[row][column], "white" if is_dark else INK
            axes.text(column, row, text, color=ink, ha="center", va="center", fontsize=8)
    bar = axes.figure.colorbar(mesh, cax=axes.inset_axes((1.025, 0, 0.028, 1)))
    bar.set_label(panel.shade.label)
    label_log_axis(bar.ax.yaxis)
    bar.minorticks_off()


def _draw_picture(axes: Axes, panel: Picture) -> None:
    with Image.open(panel.path) as image:
        axes.imshow(np.asarray(image.convert("RGB")))
    axes.set_axis_off()
