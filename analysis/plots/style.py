"""The look that every plot shares, and the one way a plot becomes files."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#882255", "#332288")
"""Six of Okabe and Ito's colours and two of Tol's: all stay apart for colour-blind readers."""
MARKERS = ("o", "s", "^", "D", "P", "X", "p", "h")
"""One for each colour, for printing in grey. The downward triangle is kept for upper bounds."""
INK, GREY = "#222222", "#777777"
FORMATS = ("png", "pdf", "svg")

WIDTH_IN = 7.2
DOTS_PER_INCH = 160

_STYLE: dict[Any, Any] = {
    "font.family": "DejaVu Sans",
    "font.size": 9,
    "text.parse_math": False,  # a dollar sign in a user's name stays a dollar sign
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # spares matplotlib the search for a place
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": f"cycler(color={COLOURS})",
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "lines.linewidth": 1.5,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "legend.columnspacing": 1.4,
    "legend.handletextpad": 0.5,
    "figure.titlesize": 10.5,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "atmvideo",
}
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@contextmanager
def plot(
    path: Path,
    rows: int = 1,
    columns: int = 1,
    *,
    title: str = "",
    formats: Sequence[str] = ("png",),
    height_in: float | None = None,
    **sharing: Any,
) -> Iterator[list["Axes"]]:
    """Panels to draw on, in reading order, saved on leaving as ``path`` in each format.

    Unless the figure has been given a legend, the labelled lines get one below the panels.
    ``sharing`` goes to `Figure.subplots`. The caller's own matplotlib settings neither reach the
    figure nor are changed by it.
    """
    import matplotlib as mpl
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    size = (WIDTH_IN, height_in or 1.3 + rows * (2.9 if columns == 1 else 2.3))
    with mpl.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        mpl.rcdefaults()
        mpl.rcParams.update(_STYLE)
        figure = Figure(size, DOTS_PER_INCH, layout="constrained")
        FigureCanvasAgg(figure)
        panels = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
        if title:
            figure.suptitle(title)
        yield panels
        labelled: dict[str, Any] = {}
        for panel in panels:
            handles, labels = panel.get_legend_handles_labels()
            labelled.update(zip(labels, handles, strict=True))
            for axis in (panel.xaxis, panel.yaxis):
                label_log_axis(axis)
        if not figure.legends:
            add_legend(figure, labelled)
        path.parent.mkdir(parents=True, exist_ok=True)
        for format in formats:
            _save(figure, path.with_suffix(f".{format}"), format)


def add_legend(figure: "Figure", entries: Mapping[str, Any]) -> None:
    if entries:
        across = legend_columns(list(entries))
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=across)


def _save(figure: "Figure", path: Path, format: str) -> None:
    from PIL import Image

    if format != "png":
        figure.savefig(path, metadata=_UNDATED[format])
        return
    # Twice as fast as savefig, which packs an alpha channel at zlib's slow default level.
    canvas: Any = figure.canvas
    canvas.draw()
    picture = Image.frombuffer("RGBA", canvas.get_width_height(), canvas.buffer_rgba())
    picture.convert("RGB").save(path, compress_level=2, dpi=(DOTS_PER_INCH, DOTS_PER_INCH))


def legend_columns(labels: Sequence[str]) -> int:
    """As many columns as fit across a figure, evened out over the rows that they need."""
    for rows in range(1, len(labels)):
        columns = np.array_split(np.array(labels, object), -(-len(labels) // rows))
        if sum(0.5 + text_width_in(list(column)) for column in columns) <= WIDTH_IN:
            return len(columns)
    return 1


def text_width_in(texts: Sequence[str]) -> float:
    """The width of the widest text, in the style's font."""
    from matplotlib.font_manager import FontProperties, findfont, get_font

    font = get_font(findfont(FontProperties(family=_STYLE["font.family"])))
    font.set_size(_STYLE["font.size"], DOTS_PER_INCH)
    widths = [0]
    with warnings.catch_warnings(action="ignore"):  # of missing glyphs
        for text in texts:
            font.set_text(text)
            widths.append(font.get_width_height()[0])
    return max(widths) / 64 / DOTS_PER_INCH  # FreeType counts 64ths of a dot


def label_log_axis(axis: Any) -> None:
    """Replace matplotlib's labels on a log axis, which need the maths parser that is off here."""
    from matplotlib.ticker import FuncFormatter, LogFormatter, LogLocator, NullFormatter

    if not isinstance(axis.get_major_formatter(), LogFormatter):
        return
    low, high = sorted(axis.get_view_interval())
    if high < 60 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    plain = low >= 0.005 and high <= 1e5
    axis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:g}" if plain else scientific(x)))
    axis.set_minor_formatter(NullFormatter())


def scientific(value: float, digits: int = 2) -> str:
    """Write 0.0032 as 3.2×10⁻³, and 0.001 as 10⁻³."""
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    factor = f"{float(mantissa):g}"
    if int(exponent) == 0:
        return factor
    power = "10" + str(int(exponent)).translate(_SUPERSCRIPTS)
    return power if factor == "1" else f"{factor}×{power}"
