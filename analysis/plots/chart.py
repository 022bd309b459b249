"""What a plot shows, as plain values: easy to test, and to send to another process to draw."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.float64]

Stroke = Literal[
    "measured", "points", "line", "steps", "dashed", "model", "ticks", "crosses", "area", "backdrop"
]
"""Markers with and without a line; four kinds of line; two kinds of mark; filled steps,
in colour or in pale grey behind the rest."""


@dataclass(frozen=True)
class Series:
    """One curve. Series with the same label share a legend entry; one without a label has none."""

    label: str
    x: Numbers
    y: Numbers
    stroke: Stroke = "measured"
    colour: int | None = 0
    """A place in the palette, or None for black."""
    lower: Numbers | None = None
    """The foot of each interval, or the floor of an area."""
    upper: Numbers | None = None
    """The top of each interval. On a log axis, y = 0 is drawn at this bound, or at the foot."""
    notes: Sequence[str] = ()
    """A word to print beside each point."""


@dataclass(frozen=True)
class Scale:
    """One axis."""

    label: str = ""
    quantity: str = ""
    """What differently labelled scales have in common, so that they can share a range."""
    log: bool = False
    from_zero: bool = False
    whole: bool = False
    """Tick whole numbers only."""
    least_span: float = 0.0
    """Keeps a trifling difference from filling the panel."""
    ticks: Sequence[str] = ()
    """Labels for the positions 0, 1, 2 and so on."""
    named: bool = False
    """The ticks are names, not amounts. The panel lies on its side to give them room."""


@dataclass(frozen=True)
class Curves:
    """A panel of series."""

    x: Scale
    y: Scale
    series: Sequence[Series]
    title: str = ""
    levels: dict[str, float] = field(default_factory=dict)
    """Labelled values of y to rule across the panel."""
    spans: dict[str, tuple[float, float]] = field(default_factory=dict)
    """Labelled stretches of x to shade."""


@dataclass(frozen=True)
class HeatMap:
    """A panel of coloured cells: ``values[row, column]``, with row 0 at the bottom unless named."""

    x: Scale
    y: Scale
    shade: Scale
    values: Numbers
    texts: Sequence[Sequence[str]]
    title: str = ""


@dataclass(frozen=True)
class Picture:
    """A panel that shows an image file."""

    path: Path
    title: str
    aspect: float
    """Height over width."""


Panel = Curves | HeatMap | Picture


@dataclass(frozen=True)
class Chart:
    """One figure: panels in reading order."""

    name: str
    """The stem of its files."""
    heading: str
    caption: str
    panels: Sequence[Panel]
    columns: int = 1
    same_y: bool = False
    """Give panels that show the same quantity the same range."""
