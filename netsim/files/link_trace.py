"""Traces of a link whose rate varies: mahimahi's delivery times, or seconds and Mbit/s."""

import re
from array import array
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from netsim.files.columns import MILLISECOND_PS, SECOND_PS, Column, Header, headers, stated_unit
from netsim.files.memo import until_changed
from netsim.files.table import Row, Table, read_table
from netsim.settings import NetworkInputError
from netsim.units import MAX_RATE_BPS, MAX_TIME_PS, format_time

_MBPS = 10**6
_EXPECTED = "a time in milliseconds on each line (mahimahi), or seconds and Mbit/s"


@dataclass(frozen=True)
class LinkTrace:
    """One pass of a trace, which repeats after its last time."""

    times_ps: NDArray[np.int64]
    rates_bps: NDArray[np.float64] | None = None
    """Rate i holds from time i − 1 to time i. Without rates, each time lets 1,500 bytes out."""


@until_changed
def read_link_trace(path: Path) -> LinkTrace:
    """Read one column of milliseconds, or two of seconds and Mbit/s. A header may say otherwise."""
    table = read_table(path, _EXPECTED).without_gaps()
    time, rate = _columns(table)
    width, times_ps, rates_bps = table.width, array("q"), array("d")
    origin: Decimal | int | None = None if rate else 0
    for row in table.rows:
        if len(row.fields) != width:
            raise row.refuse(
                f"found {len(row.fields)} columns where other lines have {width}; correct the line"
            )
        is_whole = not rate and time.unit == MILLISECOND_PS
        ticks = (row.whole if is_whole else row.number)(time.place, "time")
        origin = ticks if origin is None else origin
        time_ps = round((ticks - origin) * (time.unit or 1))
        _check_time(row, time_ps, times_ps[-1] if times_ps else 0)
        times_ps.append(time_ps)
        if rate:
            rates_bps.append(_read_rate(row, rate))
    trace = LinkTrace(np.array(times_ps, np.int64), np.array(rates_bps) if rate else None)
    if not trace.times_ps[-1]:
        raise NetworkInputError(f"{path}: covers no time; add a line with a later time")
    if trace.rates_bps is not None and not trace.rates_bps[1:] @ np.diff(trace.times_ps):
        raise NetworkInputError(
            f"{path}: the link never sends, as each rate holds up to the time on its own line; "
            "give a line after the first a rate above 0"
        )
    return trace


def _columns(table: Table) -> tuple[Column, Column | None]:
    header = next((h for h in headers(table) if h.columns.keys() & {"time", "rate"}), None)
    named = header.columns if header else {}
    if table.width == 1 and "rate" not in named:
        return Column(0, named.get("time", Column(0)).unit or MILLISECOND_PS), None
    if table.width == 2 and len(named.keys() & {"time", "rate"}) < 2 and "size" not in named:
        time_first = named.get("time", Column(0)).place == 0 != named.get("rate", Column(1)).place
        named = {"time": Column(int(not time_first)), "rate": Column(int(time_first))} | named
    if not all(name in named and named[name].place < table.width for name in ("time", "rate")):
        raise (header.row if header else table.sample[0]).refuse(
            f"a link's trace has {_EXPECTED}; keep those columns, or name them time_s and rate_mbps"
        )
    time, rate = named["time"], named["rate"]
    if header:
        time, rate = _with_unit(time, "time", header), _with_unit(rate, "rate", header)
    return Column(time.place, time.unit or SECOND_PS), Column(rate.place, rate.unit or _MBPS)


def _with_unit(column: Column, meaning: str, header: Header) -> Column:
    name = header.names[column.place] if column.place < len(header.names) else ""
    unit = column.unit or stated_unit(name, meaning)
    if not unit and re.search(r"[\[(]", name):
        raise header.row.refuse(
            f"the unit of {name!r} is not known; use s or ms, and bit/s, kbit/s or Mbit/s"
        )
    return Column(column.place, unit)


def _check_time(row: Row, time_ps: int, previous_ps: int) -> None:
    if time_ps < previous_ps:
        raise row.refuse("the time is earlier than on the line before; sort the lines by time")
    if time_ps > MAX_TIME_PS:
        raise row.refuse(
            f"the time is past the limit of {format_time(MAX_TIME_PS)}; check its unit"
        )


def _read_rate(row: Row, rate: Column) -> float:
    rate_bps = float(row.number(rate.place, "rate") * (rate.unit or _MBPS))
    if rate_bps > MAX_RATE_BPS:
        raise row.refuse(
            "the rate is past the limit of 1 Tbit/s; give it in Mbit/s, "
            "or under a header such as time_s,rate_bps"
        )
    return rate_bps
