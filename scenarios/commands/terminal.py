"""What the commands print. Users' text is never read as markup or as a control code."""

import csv
import sys
from contextlib import suppress
from pathlib import Path
from typing import Literal

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from scenarios.results.reading import Results

ROWS_SHOWN = 40
WIDTH_OFF_A_TERMINAL = 160

_VIDEO_COLUMNS = {
    "wire_kbps": ("wire kbit/s", ".1f"),
    "clr": ("loss ratio", ".2e"),
    "psnr_coded": ("coded dB", ".2f"),
    "psnr": ("received dB", ".2f"),
    "psnr_min": ("worst dB", ".2f"),
    "vmaf": ("VMAF", ".1f"),
    "frozen_share": ("frozen", ".1%"),
    "frame_delay_p95_s": ("95% delay s", ".3f"),
}
_LIVE_COLUMNS = ("frozen_share", "frame_delay_p95_s")
"""Shown only with feedback, or where the picture froze."""
_NETWORK_COLUMNS = {
    "load": ("load", ".3f"),
    "clr": ("loss ratio", ".2e"),
    "clr_high": ("CLP=0", ".2e"),
    "clr_low": ("CLP=1", ".2e"),
    "theory_clr": ("theory", ".2e"),
}


def printable(text: str) -> str:
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def say(*lines: str) -> None:
    """Messages go to standard error."""
    for line in lines:
        print(printable(line), file=sys.stderr)


def show_table(headings: list[str], rows: list[list[str]], left_columns: int) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, heading in enumerate(headings):
        side: Literal["left", "right"] = "left" if index < left_columns else "right"
        table.add_column(Text(printable(heading)), justify=side, overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(value)) for value in row))
    Console(width=None if sys.stdout.isatty() else WIDTH_OFF_A_TERMINAL).print(table)


def show_results(results: Results) -> None:
    """A short table, and where the rest is."""
    from analysis.condition import in_words
    from analysis.report.saved_scenario import SavedScenario

    scenario, swept = SavedScenario.of(results.folder), results.manifest["swept"]
    units = results.manifest["units"] | dict.fromkeys(scenario.percentages(), "%")
    if (search := results.folder / "search.csv").is_file():
        answers = _rows(search, units | {"value": units.get(swept[-1])})
        answers = [row | {"value": in_words(row, row["value"]) or "none"} for row in answers]
        headings = [*swept[:-1], f"{answers[0]['find']} {swept[-1]}", "note"]
        keys = [*swept[:-1], "value", "note"]
        show_table(headings, [[row[key] for key in keys] for row in answers], len(keys))
    else:
        points = _rows(results.folder / "points.csv", units)
        packets = all(scenario.value("transport.protocol", point) == "rtp" for point in points)
        _show_points(points, swept, packets)
    if (report := results.folder / "report.html").is_file():
        print(printable(f"\nReport: {report}"))


def _rows(path: Path, units: dict[str, str | None]) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    return [{key: _as_typed(text, units.get(key)) for key, text in row.items()} for row in rows]


def _as_typed(text: str, unit: str | None) -> str:
    """A rate, time or share of the tables, as a scenario would give it."""
    from netsim.units import PS_PER_SECOND, format_rate, format_time

    with suppress(ValueError):  # such as `none`
        if unit == "%":
            return f"{100 * float(text):.10g}%"
        if unit == "bit/s":
            return format_rate(float(text))
        if unit == "s":
            return format_time(round(float(text) * PS_PER_SECOND))
    return text


def _show_points(points: list[dict[str, str]], swept: list[str], packets: bool) -> None:
    columns = _VIDEO_COLUMNS if "psnr" in points[0] else _NETWORK_COLUMNS
    columns = columns | ({"clr": ("packets lost", columns["clr"][1])} if packets else {})
    columns = {name: look for name, look in columns.items() if any(p.get(name) for p in points)}
    if not any(p.get("retransmitted") or float(p.get("frozen_share") or 0) for p in points):
        columns = {name: look for name, look in columns.items() if name not in _LIVE_COLUMNS}
    rows = [
        [point[key] for key in swept] + [_mean(point, name, columns[name][1]) for name in columns]
        for point in points[:ROWS_SHOWN]
    ]
    headings = [*swept, *(heading for heading, _ in columns.values())]
    if "rare" in points[0]:
        headings.append("rare-event estimate")
        rows = [[*row, point["rare"]] for row, point in zip(rows, points, strict=False)]
    show_table(headings, rows, len(swept))
    if len(points) > ROWS_SHOWN:
        print(f"... and {len(points) - ROWS_SHOWN} more points in points.csv")


def _mean(point: dict[str, str], name: str, style: str) -> str:
    from analysis.report.measures import USEFUL_BOUND

    if not point[name]:
        return ""
    mean, upper = float(point[name]), float(point.get(f"{name}_upper") or point[name])
    if name.startswith("clr") and point.get("rare"):
        return f"{mean:.2e}" if mean else f"< {upper:.0e}"
    if name.startswith("clr") and mean == 0:
        return "no loss" + (f" (< {upper:.1e})" if 0 < upper < USEFUL_BOUND else "")
    return f"{mean:{style}}" + (f" ± {upper - mean:.2f}" if name == "psnr" and upper > mean else "")
