"""Frame-size traces: published formats, the logs of encoders and probes, and any other table."""

import math
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from netsim.files.columns import BITS, SECOND_PS, ColumnNames, frozen
from netsim.files.frame_rate import (
    Times,
    come_in_bursts,
    frame_period,
    frames_of_packets,
    usual_fps,
)
from netsim.files.memo import until_changed
from netsim.files.table import Row, read_table
from netsim.files.trace_layout import FRAME_TYPE, MEDIA, TraceLayout, find_layout
from netsim.settings import InputFile, NetworkInputError, Settings

MAX_FRAME_BYTES = 100_000_000
MAX_FRAMES_OF_PACKETS = 10**7
DEFAULT_FPS = Fraction(30)

_MIN_FPS, _MAX_FPS = 0.01, 1000
_LIKELY_FPS = (1.001, 240)
"""Times without a unit are in seconds or milliseconds, whichever gives a rate in this range."""


class TraceFile(Settings):
    """A file of frame sizes."""

    file: InputFile
    """The trace."""
    format: Literal["auto", "asu_verbose", "asu_terse", "evalvid", "sizes"] = "auto"
    """Its layout, if it has no header; sizes is one number a line. auto tells, or asks."""
    columns: ColumnNames = None
    """For any other layout: `[frame, type, time_ms, size_bytes]`, or `{size_bytes: 6}`."""
    unit: Literal["bits", "bytes", "cells"] | None = None
    """What the sizes count, if no header says. ASU has bits and EvalVid bytes."""
    fps: float | None = Field(None, ge=_MIN_FPS, le=_MAX_FPS)
    """Frames a second. By default that of the file's time stamps, or 30 if it has none."""


@dataclass(frozen=True)
class Trace:
    """The size of each frame, in sending order."""

    frame_bytes: NDArray[np.int64]
    fps: Fraction


def read_trace(settings: TraceFile) -> Trace:
    """Read a trace. Bits are rounded up to whole bytes."""
    fps = None if settings.fps is None else Fraction(settings.fps).limit_denominator(1001)
    return _read_trace(settings.file, settings.format, frozen(settings.columns), settings.unit, fps)


@until_changed
def _read_trace(
    path: Path,
    format: str,
    named: tuple[tuple[str, int | str], ...],
    unit: str | None,
    fps: Fraction | None,
) -> Trace:
    table, layout = find_layout(read_table(path, "one line for each frame"), format, named)
    unit_bits = _unit_bits(path, layout, unit)
    frames = [_read_frame(row, layout, unit_bits) for row in table.rows if _is_video(row, layout)]
    frame_bytes = np.array([size for size, _ in frames], np.int64)
    if not frame_bytes.any():
        raise NetworkInputError(f"{path}: every frame is empty; check `format`, or the file")
    times = np.array([time for _, time in frames])
    if np.isfinite(times).sum() > 1:
        tick_ps = layout.columns["time"].unit
        if _holds_packets(layout, times, tick_ps):
            frame_bytes, fps = _summed(path, frame_bytes, times * (tick_ps or 0) / SECOND_PS, fps)
        fps = fps or _frame_rate(path, times[np.isfinite(times)], tick_ps)
    frame_bytes.flags.writeable = False
    return Trace(frame_bytes, fps or DEFAULT_FPS)


def _unit_bits(path: Path, layout: TraceLayout, unit: str | None) -> int:
    header = layout.header
    if unit and header and header.columns["size"].unit not in (None, BITS[unit]):
        name = header.names[header.columns["size"].place]
        raise header.row.refuse(
            f"the column {name!r} does not count {unit}, as `unit` says; "
            "leave `unit` out, or overrule the header with `columns`"
        )
    if bits := BITS.get(unit or "") or layout.columns["size"].unit:
        return bits
    raise NetworkInputError(
        f"{path}: does not say what its sizes count; set `unit` to bits, bytes or cells"
    )


def _is_video(row: Row, layout: TraceLayout) -> bool:
    media = layout.columns.get("media")
    other = media and media.place < len(row.fields) and row.fields[media.place] in MEDIA[1:]
    return not other and row.fields[0] != "side_data"


def _read_frame(row: Row, layout: TraceLayout, unit_bits: int) -> tuple[int, float]:
    """The size in bytes and the time stamp, once the whole line has been found in order."""
    _check_width(row, layout)
    size, time = 0, math.nan
    for meaning, (place, _) in layout.columns.items():
        field = row.fields[place]
        if meaning == "size":
            read = row.whole if unit_bits in BITS.values() else row.number  # as of kilobytes
            size = math.ceil(read(place, meaning) * unit_bits / 8)
        elif meaning == "time" and (layout.format or field != "N/A"):
            time = float(row.number(place, meaning, signed=not layout.format))
        elif meaning == "type" and layout.format and not FRAME_TYPE.fullmatch(field):
            raise row.refuse(
                f"{field[:40]!r} is not a frame type such as I, P, B, H or IDR; "
                "correct the line, or set `format` or `columns`"
            )
        elif meaning != "type" and layout.format and field.lower() != "inf":
            row.number(place, meaning)
    if size > MAX_FRAME_BYTES:
        raise row.refuse(
            f"a frame of {size:,} bytes is past the limit of {MAX_FRAME_BYTES:,}; "
            "correct the line, or set `unit`"
        )
    return size, time


def _check_width(row: Row, layout: TraceLayout) -> None:
    found, needed = len(row.fields), 1 + max(place for place, _ in layout.columns.values())
    if layout.format and (found < needed or (layout.format == "sizes" and found > 1)):
        raise row.refuse(
            f"found {found} columns where the {layout.format} format has {needed} "
            f"({', '.join(layout.columns)}); correct the line, or set `format` or `columns`"
        )
    if found < needed or (layout.widths and found not in layout.widths):
        usual = max(needed, layout.widths[-1] if layout.widths else 0)
        raise row.refuse(
            f"found {found} columns where {usual} belong; correct the line, "
            "or start it with # if it is a remark"
        )


def _holds_packets(layout: TraceLayout, times: Times, tick_ps: int | None) -> bool:
    if not tick_ps or not np.isfinite(times).all():
        return False
    if layout.header and layout.header.is_capture:
        return True
    says_frames = layout.columns.keys() & {"frame", "type"}
    return not says_frames and come_in_bursts(times * tick_ps / SECOND_PS)


def _summed(
    path: Path, packet_bytes: NDArray[np.int64], times_s: Times, fps: Fraction | None
) -> tuple[NDArray[np.int64], Fraction]:
    if np.ptp(times_s) * (fps or DEFAULT_FPS) > MAX_FRAMES_OF_PACKETS:
        raise NetworkInputError(
            f"{path}: its packets span over {MAX_FRAMES_OF_PACKETS:,} frame periods; "
            "check the unit of its times, or cut it"
        )
    frame, fps = frames_of_packets(times_s, fps)
    return np.bincount(frame, packet_bytes).astype(np.int64), fps


def _frame_rate(path: Path, times: Times, tick_ps: int | None) -> Fraction:
    period = frame_period(times)
    least, most = (_MIN_FPS, _MAX_FPS) if tick_ps else _LIKELY_FPS
    for tick_s in [tick_ps / SECOND_PS] if tick_ps else [1, 1e-3]:
        if 1 / most <= period * tick_s <= 1 / least:
            return usual_fps(period * tick_s)
    apart = f"{period * tick_ps / SECOND_PS:.3g} s" if tick_ps else f"{period:.3g}"
    raise NetworkInputError(
        f"{path}: its time stamps are {apart} apart, which is no frame rate; set `fps`, "
        "or give their unit with `columns`"
    )
