"""Draw a chart's panels on the axes of a `plot`."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from PIL import Image

from analysis.plots.chart import Chart, Curves, HeatMap, Numbers, Panel, Picture
from analysis.plots.curves import draw_curves, legend_entries
from analysis.plots.limits import values_covered
from analysis.plots.overlap import place_notes, thin_ticks
from analysis.plots.style import (
    INK,
    WIDTH_IN,
    add_legend,
    label_log_axis,
    legend_columns,
    plot,
    text_width_in,
)

_LEGEND_ROW_IN = 0.2
_TITLE_IN = 0.26
_X_AXIS_IN = 0.52
_Y_AXIS_IN = 0.8
_MOST_TICKS = 16


def draw_chart(folder: Path, formats: Sequence[str], chart: Chart) -> None:
    """Write the chart into the folder, once in each format."""
    legend = legend_entries([panel for panel in chart.panels if isinstance(panel, Curves)])
    rows = [chart.panels[i : i + chart.columns] for i in range(0, len(chart.panels), chart.columns)]
    heights_in = [max(_height_in(panel, chart.columns) for panel in row) for row in rows]
    if stacked := _is_stack(chart):
        heights_in = [height * (0.5 if row else 0.8) for row, height in enumerate(heights_in)]
    legend_in = _LEGEND_ROW_IN * (0.6 + len(legend) / legend_columns(list(legend))) * bool(legend)
    with plot(
        folder / chart.name,
        len(rows),
        chart.columns,
        formats=formats,
        height_in=sum(heights_in) + sum(map(_margins_in, rows)) + legend_in,
        height_ratios=heights_in,
        sharex=stacked,
    ) as grid:
        for index, (axes, panel) in enumerate(zip(grid, chart.panels, strict=False)):
            _draw_panel(axes, panel, chart, beside_another=index % chart.columns > 0)
        for spare in grid[len(chart.panels) :]:
            spare.set_axis_off()
        figure: Any = grid[0].figure
        add_legend(figure, legend)
        # Text is fitted to the panels' final size. Fixing the layout spares doing it again.
        figure.get_layout_engine().execute(figure)
        figure.set_layout_engine("none")
        for axes, panel in zip(grid, chart.panels, strict=False):
            if isinstance(panel, Curves):
                place_notes(axes, panel)
            elif isinstance(panel, HeatMap):
                _print_values(axes, panel)
            if not isinstance(panel, Picture) and panel.x.ticks and not _is_sideways(panel):
                thin_ticks(axes, panel.x.ticks)


def _draw_panel(axes: Axes, panel: Panel, chart: Chart, beside_another: bool) -> None:
    if isinstance(panel, Curves):
        draw_curves(axes, panel, _covered(chart, panel))
        if panel.x.named:
            axes.tick_params(labelleft=not beside_another)
        elif _is_stack(chart) and panel is not chart.panels[-1]:
            axes.set_xlabel("")
    elif isinstance(panel, HeatMap):
        _draw_heat_map(axes, panel, chart)
    else:
        _draw_picture(axes, panel)
    axes.set_title(_wrapped(panel.title, WIDTH_IN / chart.columns - _Y_AXIS_IN * _has_axes(panel)))


def _has_axes(panel: Panel) -> bool:
    return not isinstance(panel, Picture)


def _is_sideways(panel: Panel) -> bool:
    return isinstance(panel, Curves) and panel.x.named


def _wrapped(title: str, width_in: float) -> str:
    """Break a title that would run into its neighbour's."""
    needed_in = 1.06 * text_width_in([title])
    if needed_in <= width_in:
        return title
    return textwrap.fill(title, int(len(title) * width_in / needed_in))


def _is_stack(chart: Chart) -> bool:
    """Panels one above the other that share their x axis."""
    scales = [p.x for p in chart.panels if isinstance(p, Curves) and not p.x.named]
    return chart.columns == 1 and len(scales) > 1 and all(x == scales[0] for x in scales)


def _covered(chart: Chart, panel: Curves) -> Numbers:
    quantity = panel.y.quantity or panel.y.label
    curves = [other for other in chart.panels if isinstance(other, Curves)]
    alike = [other for other in curves if quantity in (other.y.quantity, other.y.label)]
    return values_covered(alike if chart.same_y else [panel])


def _margins_in(row: Sequence[Panel]) -> float:
    return _TITLE_IN * any(panel.title for panel in row) + 0.06 + _X_AXIS_IN * _has_axes(row[0])


def _height_in(panel: Panel, columns: int) -> float:
    if isinstance(panel, Picture):
        return min(WIDTH_IN / columns * panel.aspect, 4.0)
    if isinstance(panel, HeatMap):
        return min(max(0.4 * len(panel.y.ticks), 1.5), 3.6)
    if panel.x.named:
        lanes = len({series.colour for series in panel.series})
        return min(0.3 + len(panel.x.ticks) * (0.2 + 0.07 * lanes), 8.0)
    return min(0.85 * (WIDTH_IN / columns - _Y_AXIS_IN), 2.7)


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
    bar = axes.figure.colorbar(mesh, cax=axes.inset_axes((1.025, 0, 0.028, 1)))
    bar.set_label(panel.shade.label)
    label_log_axis(bar.ax.yaxis)
    bar.minorticks_off()


def _print_values(axes: Axes, panel: HeatMap) -> None:
    """Write each value in its cell, if all of them fit."""
    values = _shaded(panel)
    cell_in = axes.get_position().width * WIDTH_IN / values.shape[1]
    if len(values) <= _MOST_TICKS and max(map(text_width_in, panel.texts)) < 1.05 * cell_in:
        dark = (axes.collections[0].to_rgba(values)[..., 1] < 0.6) & ~np.ma.getmaskarray(values)
        for (row, column), is_dark in np.ndenumerate(dark):
            text, ink = panel.texts[row][column], "white" if is_dark else INK
            axes.text(column, row, text, color=ink, ha="center", va="center", fontsize=8)


def _draw_picture(axes: Axes, panel: Picture) -> None:
    with Image.open(panel.path) as image:
        axes.imshow(np.asarray(image.convert("RGB")))
    axes.set_axis_off()
