"""The figure that chapter 3 of the thesis draws again and again: gain against levels."""

from collections.abc import Mapping, Sequence

from analysis.plots import MARKERS
from analysis.plots.style import GREY
from analysis.reproduce.recipe import Sheet

Curves = Mapping[str, Sequence[float]]


def draw_gains(
    sheet: Sheet,
    name: str,
    title: str,
    levels: Sequence[int],
    panels: Mapping[str, Curves],
    limits_db: Sequence[float],
) -> None:
    """Draw each panel's curves under its limit, and keep their values as a table."""
    with sheet.figure(name, columns=len(panels), title=title, sharey=True) as axes:
        for panel, (heading, curves), limit in zip(axes, panels.items(), limits_db, strict=True):
            for marker, (label, gains) in zip(MARKERS, curves.items(), strict=False):
                panel.plot(levels, gains, marker=marker, label=label)
            panel.plot(levels, [limit] * len(levels), color=GREY, linestyle=":", label="limit")
            panel.set(title=heading, xlabel="Levels", xticks=levels)
        axes[0].set_ylabel("Coding gain (dB)")
    rows = [
        {"panel": heading, "curve": label, "levels": level, "gain_db": gain}
        for heading, curves in panels.items()
        for label, gains in curves.items()
        for level, gain in zip(levels, gains, strict=True)
    ]
    sheet.table(name, rows)
