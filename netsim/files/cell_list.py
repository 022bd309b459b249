"""Lists of cells or packets: on each line a sending time, and perhaps a CLP and a size."""

import re
from array import array
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from netsim.files.columns import (
    BITS,
    Column,
    ColumnNames,
    Header,
    frozen,
    headers,
    meaning_of,
    named_columns,
    plain,
)
from netsim.files.memo import until_changed
from netsim.files.table import Row, Table, read_table
from netsim.units import MAX_PACKET_BYTES, MAX_TIME_PS, PS_PER_SECOND, format_time

_EXAMPLE = "[time_ms, clp, size_bytes]"
_SENDING_TIME = re.compile(r"(?:time|sent)(?:s|ms|us|µs|μs|ns|ps)")
_BITS = {"0": 0, "1": 1, "false": 0, "true": 1}
_CALENDAR_PS = 10**8 * PS_PER_SECOND
"""A capture whose times are past this counts them from 1970."""


@dataclass(frozen=True)
class CellList:
    """Cells in sending order."""

    sent_ps: NDArray[np.int64]
    clp: NDArray[np.uint8]
    ends_pdu: NDArray[np.bool_]
    size_bytes: NDArray[np.int64] | None = None
    """Given for packets."""


def read_cell_list(path: Path, columns: ColumnNames = None) -> CellList:
    """Read ``time_ps`` (or ``time_s``, ``time_ms``, …), ``clp``, ``ends_pdu``, ``size_bytes``."""
    return _read_cell_list(path, frozen(columns))


@until_changed
def _read_cell_list(path: Path, named: tuple[tuple[str, int | str], ...]) -> CellList:
    table = read_table(path, "the columns time_ps and clp")
    columns, width, is_capture = _named(table, named) if named else _from_header(table)
    time, tick_ps = columns["time"].place, columns["time"].unit or 1
    needed, origin_ps = 1 + max(place for place, _ in columns.values()), 0
    sent_ps, sizes, flags = array("q"), array("q"), {"clp": array("B"), "ends_pdu": array("B")}
    for row in table.rows:
        if not needed <= len(row.fields) <= width:
            raise row.refuse(
                f"found {len(row.fields)} columns where {width} belong; correct the line, "
                "and use decimal commas only between semicolons or tabs"
            )
        if is_capture and not sent_ps and row.number(time, "time") * tick_ps > _CALENDAR_PS:
            origin_ps = round(row.number(time, "time") * tick_ps)
        sent_ps.append(_read_time(row, time, tick_ps, sent_ps[-1] if sent_ps else 0, origin_ps))
        for name, absent in (("clp", 0), ("ends_pdu", 1)):
            flags[name].append(
                _read_bit(row, columns[name].place, name) if name in columns else absent
            )
        if "size" in columns:
            sizes.append(_read_size(row, columns["size"]))
    return CellList(
        np.frombuffer(sent_ps.tobytes(), np.int64),
        np.frombuffer(flags["clp"].tobytes(), np.uint8),
        np.frombuffer(flags["ends_pdu"].tobytes(), np.bool_),
        np.frombuffer(sizes.tobytes(), np.int64) if sizes else None,
    )


def _named(
    table: Table, named: tuple[tuple[str, int | str], ...]
) -> tuple[dict[str, Column], int, bool]:
    columns = named_columns(table, named, _EXAMPLE)
    if not columns.get("time", Column(0)).unit:
        raise table.sample[0].refuse(f"`columns` needs a time with its unit, like {_EXAMPLE}")
    width = max(len(named), *(len(row.fields) for row in table.sample))
    return _used(columns), width, False


def _used(columns: dict[str, Column]) -> dict[str, Column]:
    return {m: c for m, c in columns.items() if m in ("time", "clp", "ends_pdu", "size")}


def _from_header(table: Table) -> tuple[dict[str, Column], int, bool]:
    """The columns, how many there are, and whether they are those of a capture."""
    first = table.sample[0]
    for header in headers(table):
        if columns := _understood(header):
            return columns, len(header.names), header.is_capture
    if table.headings and len(table.headings[-1].fields) == len(first.fields) > 1:
        raise table.headings[-1].refuse(
            "these are not the names of the columns; use time_ps,clp, or set `columns`"
        )
    if len(first.fields) != 2:
        raise first.refuse(
            f"the columns are not named; put a header such as time_ps,clp above them, "
            f"or set `columns` like {_EXAMPLE}"
        )
    return {"time": Column(0, 1), "clp": Column(1)}, 2, False


def _understood(header: Header) -> dict[str, Column]:
    columns, names = _used(header.columns), list(map(plain, header.names))
    times = [n for n, name in enumerate(names) if _SENDING_TIME.fullmatch(name)]
    if len(times) > 1 or names.count("clp") > 1:
        raise header.row.refuse("the header names the time or the clp twice; keep one of each")
    if times and (meaning := meaning_of(names[times[0]])):
        columns["time"] = Column(times[0], meaning[1])
    if "clp" in columns:  # beside it, only this very name makes packets of the cells
        columns.pop("size", None)
        if "sizebytes" in names:
            columns["size"] = Column(names.index("sizebytes"), BITS["bytes"])
    might_hide_clp = not columns.keys() & {"clp", "size"} and len(columns) < sum(map(bool, names))
    if columns.get("time", Column(0)).unit and not might_hide_clp:
        return columns
    if columns.keys() & {"time", "clp"}:
        raise header.row.refuse(
            "the header needs a time with its unit, and a clp or a size; name the columns time_ps "
            "(or time_ns, time_us, time_ms, time_s) and clp or size_bytes, or set `columns`"
        )
    return {}


def _read_size(row: Row, column: Column) -> int:
    size = -(-row.whole(column.place, "size") * (column.unit or BITS["bytes"]) // 8)
    if not 1 <= size <= MAX_PACKET_BYTES:
        raise row.refuse(f"the size is {size:,} bytes; it must be from 1 to {MAX_PACKET_BYTES:,}")
    return size


def _read_time(row: Row, column: int, tick_ps: int, previous_ps: int, origin_ps: int) -> int:
    if tick_ps == 1:
        time_ps = row.whole(column, "time in picoseconds")
    else:
        time_ps = round(row.number(column, "time") * tick_ps)
    if (time_ps := time_ps - origin_ps) > MAX_TIME_PS:
        raise row.refuse(
            f"the time is past the limit of {format_time(MAX_TIME_PS)}; check its unit"
        )
    if time_ps < previous_ps:
        if previous_ps > 10 * time_ps:  # as from 999 to 1,000
            row.refuse_if_ambiguous(column, "time")
        raise row.refuse("the time is earlier than on the line before; sort the cells by time")
    return time_ps


def _read_bit(row: Row, column: int, meaning: str) -> int:
    field = row.fields[column]
    bit = _BITS[field.lower()] if field.lower() in _BITS else row.whole(column, meaning)
    if bit > 1:
        raise row.refuse(f"the {meaning} is {field}; it must be 0 or 1")
    return bit
