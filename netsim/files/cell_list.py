"""Lists of cells: a sending time and a CLP on each line."""

import re
from array import array
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from netsim.files.memo import until_changed
from netsim.files.table import Row, Table, read_table
from netsim.units import MAX_TIME_PS, format_time, parse_time

_TIME_HEADING = re.compile(r"(?:time|sent)(s|ms|us|µs|μs|ns|ps)")
_BITS = {"0": 0, "1": 1, "false": 0, "true": 1}


@dataclass(frozen=True)
class CellList:
    """Cells in sending order."""

    sent_ps: NDArray[np.int64]
    clp: NDArray[np.uint8]
    ends_pdu: NDArray[np.bool_]


@until_changed
def read_cell_list(path: Path) -> CellList:
    """Read the columns ``time_ps`` (or ``time_s``, ``time_ms``, …), ``clp`` and ``ends_pdu``."""
    table = read_table(path, "the columns time_ps and clp")
    columns, tick_ps, width = _read_header(table)
    sent_ps, clp, ends_pdu = array("q"), array("B"), array("B")
    for row in table.rows:
        if not max(columns.values()) < len(row.fields) <= width:
            raise row.refuse(
                f"found {len(row.fields)} columns where {width} belong; correct the line, "
                "and use decimal commas only between semicolons or tabs"
            )
        sent_ps.append(_read_time(row, columns["time"], tick_ps, sent_ps[-1] if sent_ps else 0))
        clp.append(_read_bit(row, columns["clp"], "clp") if "clp" in columns else 0)
        ends_pdu.append(
            _read_bit(row, columns["endspdu"], "ends_pdu") if "endspdu" in columns else 1
        )
    return CellList(
        np.frombuffer(sent_ps.tobytes(), np.int64),
        np.frombuffer(clp.tobytes(), np.uint8),
        np.frombuffer(ends_pdu.tobytes(), np.bool_),
    )


def _read_header(table: Table) -> tuple[dict[str, int], int, int]:
    """Where each column is, the unit of time in picoseconds, and how many columns there are."""
    first = table.sample[0]
    for heading in reversed(table.headings):
        names = [re.sub(r"[\W_]", "", field.lower()) for field in heading.fields]
        names = names[1:] if heading.fields[0] == "#" else names
        times = [
            (n, match[1])
            for n, name in enumerate(names)
            if (match := _TIME_HEADING.fullmatch(name))
        ]
        if len(times) > 1 or names.count("clp") > 1:
            raise heading.refuse("the header names the time or the clp twice; keep one of each")
        if times and ("clp" in names or set(names) <= {names[times[0][0]], "endspdu", ""}):
            columns: dict[str, int] = {
                name: names.index(name) for name in ("clp", "endspdu") if name in names
            }
            return {"time": times[0][0], **columns}, parse_time(f"1 {times[0][1]}"), len(names)
        if times or "clp" in names or "time" in names:
            raise heading.refuse(
                "the header needs a time with its unit, and a clp; "
                "name the columns time_ps (or time_ns, time_us, time_ms, time_s) and clp"
            )
    if table.headings and len(table.headings[-1].fields) == len(first.fields) > 1:
        raise table.headings[-1].refuse("these are not the names of the columns; use time_ps,clp")
    if len(first.fields) != 2:
        raise first.refuse("the columns are not named; put a header such as time_ps,clp above them")
    return {"time": 0, "clp": 1}, 1, 2


def _read_time(row: Row, column: int, tick_ps: int, previous_ps: int) -> int:
    if tick_ps == 1:
        time_ps = row.whole(column, "time in picoseconds")
    else:
        time_ps = round(row.number(column, "time") * tick_ps)
    if time_ps > MAX_TIME_PS:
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
