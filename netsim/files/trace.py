"""Frame-size traces: ASU verbose and terse, EvalVid, and one number a line."""

import re
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from netsim.files.memo import until_changed
from netsim.files.table import Row, Table, is_number, read_table
from netsim.settings import InputFile, NetworkInputError, Settings
from netsim.units import PAYLOAD_BYTES

MAX_FRAME_BYTES = 100_000_000
DEFAULT_FPS = Fraction(30)

_MIN_FPS, _MAX_FPS = 0.01, 1000
_UNIT_BITS = {"bits": 1, "bytes": 8, "cells": 8 * PAYLOAD_BYTES}
_FRAME_TYPE = re.compile(r"IDR|S?[IP]|[BHSD]|PB", re.IGNORECASE)
_USUAL_FPS = (*map(Fraction, range(1, 121)), *(Fraction(n * 1000, 1001) for n in (24, 30, 60)))


class TraceFile(Settings):
    """A file of frame sizes."""

    file: InputFile
    """The trace."""
    format: Literal["auto", "asu_verbose", "asu_terse", "evalvid", "sizes"] = "auto"
    """Its layout; sizes is one number a line. auto tells them apart, or asks."""
    unit: Literal["bits", "bytes", "cells"] | None = None
    """What the sizes count. One number a line needs it; ASU has bits and EvalVid bytes."""
    fps: float | None = Field(None, ge=_MIN_FPS, le=_MAX_FPS)
    """Frames a second. By default that of the file's time stamps, or 30 if it has none."""


@dataclass(frozen=True)
class Trace:
    """The size of each frame, in sending order."""

    frame_bytes: NDArray[np.int64]
    fps: Fraction


class _Layout(NamedTuple):
    columns: tuple[str, ...]
    unit: str | None
    seconds_per_tick: float = 1.0


_LAYOUTS = {
    "asu_verbose": _Layout(("frame", "time", "type", "size"), "bits", seconds_per_tick=1e-3),
    "asu_terse": _Layout(("size", "PSNR"), "bits"),
    "evalvid": _Layout(("frame", "type", "size", "packets", "time"), "bytes"),
    "sizes": _Layout(("size",), None),
}


def read_trace(settings: TraceFile) -> Trace:
    """Read a trace. Bits are rounded up to whole bytes."""
    return _read_trace(settings.file, settings.format, settings.unit, settings.fps)


@until_changed
def _read_trace(path: Path, format: str, unit: str | None, fps: float | None) -> Trace:
    table = read_table(path, "one line for each frame")
    width = Counter(len(_fields(row)) for row in table.sample).most_common(1)[0][0]
    format = _detect(table, width) if format == "auto" else format
    layout = _LAYOUTS[format]
    if not (unit := unit or layout.unit):
        raise NetworkInputError(
            f"{path}: one number a line does not say what it counts; "
            "set `unit` to bits, bytes or cells"
        )
    frames = [_read_frame(row, format, width, _UNIT_BITS[unit]) for row in table.rows]
    frame_bytes = np.array([size for size, _ in frames], np.int64)
    frame_bytes.flags.writeable = False
    if not frame_bytes.any():
        raise NetworkInputError(f"{path}: every frame is empty; check `format`, or the file")
    if fps is not None:
        return Trace(frame_bytes, Fraction(fps).limit_denominator(1001))
    if "time" not in layout.columns or len(frames) == 1:
        return Trace(frame_bytes, DEFAULT_FPS)
    times_s = np.array([time for _, time in frames]) * layout.seconds_per_tick
    return Trace(frame_bytes, _frame_rate(path, np.sort(times_s)))


def _fields(row: Row) -> list[str]:
    """Without the empty ones that aligning with tabs leaves."""
    return [field for field in row.fields if field]


def _detect(table: Table, width: int) -> str:
    rows = [fields for row in table.sample if len(fields := _fields(row)) == width]
    if width == 1:
        return "sizes"
    for format in ("asu_verbose", "evalvid"):
        column = _LAYOUTS[format].columns.index("type")
        if width > column and any(_FRAME_TYPE.fullmatch(row[column]) for row in rows):
            return format
    if width == 2 and _look_terse(rows):
        return "asu_terse"
    choices = "; ".join(f"{name} ({', '.join(kind.columns)})" for name, kind in _LAYOUTS.items())
    raise table.sample[0].refuse(
        f"these {width} columns do not tell which is the size; set `format` to one of: {choices}"
    )


def _look_terse(rows: list[list[str]]) -> bool:
    """Sizes beside fractional decibels, rather than frame numbers or times beside sizes."""
    pairs = [[float(f.replace(",", ".")) for f in row] for row in rows if all(map(is_number, row))]
    counts_up = all(a[0] < b[0] for a, b in pairwise(pairs))
    return (
        any(psnr % 1 for _, psnr in pairs)
        and 2 * sum(10 <= psnr <= 100 for _, psnr in pairs) > len(pairs)
        and not counts_up
    )


def _read_frame(row: Row, format: str, width: int, unit_bits: int) -> tuple[int, float]:
    """The size in bytes and the time stamp, once the whole line has been found in order."""
    row, columns = row._replace(fields=_fields(row)), _LAYOUTS[format].columns
    found = len(row.fields)
    if found < len(columns) or (format == "sizes" and found > 1):
        raise row.refuse(
            f"found {found} columns where the {format} format has {len(columns)} "
            f"({', '.join(columns)}); correct the line, or set `format`"
        )
    if found != width:
        raise row.refuse(f"found {found} columns where other lines have {width}; correct the line")
    size = time = 0.0
    for column, meaning in enumerate(columns):
        if meaning == "size":
            size = -(-row.whole(column, meaning) * unit_bits // 8)
        elif meaning == "time":
            time = float(row.number(column, meaning))
        elif meaning == "type":
            _check_type(row, column)
        elif row.fields[column].lower() != "inf":
            row.number(column, meaning)
    if size > MAX_FRAME_BYTES:
        raise row.refuse(
            f"a frame of {size:,} bytes is past the limit of {MAX_FRAME_BYTES:,}; "
            "correct the line, or set `unit`"
        )
    return int(size), time


def _check_type(row: Row, column: int) -> None:
    if not _FRAME_TYPE.fullmatch(row.fields[column]):
        raise row.refuse(
            f"{row.fields[column][:40]!r} is not a frame type such as I, P, B, H or IDR; "
            "correct the line, or set `format`"
        )


def _frame_rate(path: Path, times_s: NDArray[np.float64]) -> Fraction:
    """The slope of the time stamps, which jitter in a sender's trace, or a usual rate near it."""
    period_s = float(np.polyfit(np.arange(len(times_s)), times_s - times_s[0], 1)[0])
    if not 1 / _MAX_FPS <= period_s <= 1 / _MIN_FPS:
        raise NetworkInputError(
            f"{path}: its time stamps are {abs(period_s):.3g} s apart, which is no frame rate; "
            "set `fps`"
        )
    usual = min(_USUAL_FPS, key=lambda fps: abs(fps * period_s - 1))
    if abs(usual * period_s - 1) < 0.005:
        return usual
    return Fraction(1 / period_s).limit_denominator(1001)
