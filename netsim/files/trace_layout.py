"""Which column of a trace is which: as the user says, as its header says, or by its look."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from netsim.files.columns import (
    BITS,
    MILLISECOND_PS,
    SECOND_PS,
    Column,
    Header,
    headers,
    named_columns,
    stated_unit,
)
from netsim.files.table import Table, is_number

FRAME_TYPE = re.compile(r"(IDR|S?[IP]|[BHSD]|PB|BREF|\?)([-_ ]?(SLICE|FRAME))?", re.IGNORECASE)
MEDIA = ("video", "audio", "subtitle", "data")

_EXAMPLE = "[frame, type, time_ms, size_bytes]"
_FFPROBE_SECTION = re.compile("frame|packet")
_FFPROBE_TIME = re.compile(r"-?\d+\.\d{6}|N/A")
_FFPROBE_FLAGS = re.compile("[K_][D_][C_]?")


class TraceLayout(NamedTuple):
    """The columns by their meaning, and what a row must look like."""

    columns: dict[str, Column]
    widths: range | None = None
    """How many fields a row may have. None for any number that reaches all the columns."""
    format: str | None = None
    """The published format, if that is all that is known."""
    header: Header | None = None


FORMATS = {
    "asu_verbose": {
        "frame": Column(0),
        "time": Column(1, MILLISECOND_PS),
        "type": Column(2),
        "size": Column(3, BITS["bits"]),
    },
    "asu_terse": {"size": Column(0, BITS["bits"]), "PSNR": Column(1)},
    "evalvid": {
        "frame": Column(0),
        "type": Column(1),
        "size": Column(2, BITS["bytes"]),
        "packets": Column(3),
        "time": Column(4, SECOND_PS),
    },
    "sizes": {"size": Column(0)},
}


def find_layout(
    table: Table, format: str, named: Sequence[tuple[str, int | str]]
) -> tuple[Table, TraceLayout]:
    """The layout, and the table with its fields where that expects them."""
    if table.delimiter == "\t" and not _gaps_are_empty_cells(table):
        table = table.without_gaps()
    header = next((h for h in headers(table) if _names_a_size(h, table)), None)
    if named:
        columns = named_columns(table, named, _EXAMPLE)
        if "size" not in columns:
            raise table.sample[0].refuse(f"`columns` names no size; write it like {_EXAMPLE}")
        return table, TraceLayout(_with_media(columns, table), _widths(table, len(named)))
    published = _published_format(table.without_gaps()) if format == "auto" else format
    if header:
        columns = _completed(header, FORMATS.get(published or "", {}))
        return table, TraceLayout(columns, _widths(table, len(header.names)), header=header)
    if format == "auto" and (columns := _ffprobe_columns(table)):
        return table, TraceLayout(_with_media(columns, table))
    table = table.without_gaps()
    exactly = range(table.width, table.width + 1)
    if published:
        columns, header = FORMATS[published], next(headers(table), None)
        columns = _with_stated_units(columns, header) if header else columns
        return table, TraceLayout(columns, exactly, published)
    if columns := _plain_columns(table):
        return table, TraceLayout(columns, exactly)
    raise table.sample[0].refuse(
        f"these {table.width} columns do not tell which is the size; name them, like "
        f"`columns: {_EXAMPLE}`, or set `format` to one of: "
        + "; ".join(f"{name} ({', '.join(columns)})" for name, columns in FORMATS.items())
    )


def _gaps_are_empty_cells(table: Table) -> bool:
    """Whether empty fields are a spreadsheet's, rather than left by aligning with tabs."""
    filled = {sum(map(bool, row.fields)) for row in table.sample}
    names = [sum(map(bool, row.fields)) for row in table.headings[-1:] if len(row.fields) > 1]
    return len(filled | set(names)) > 1


def _widths(table: Table, names: int) -> range | None:
    """A row may lack text at its end, but a number too few or too many shifts the others."""
    first = table.sample[len(table.sample) // 2].fields
    if _FFPROBE_SECTION.fullmatch(first[0]) or set(first) & set(MEDIA):
        return None
    if table.delimiter == " ":
        return range(table.width, table.width + 1)
    return range(1, max(names, table.width) + 1)


def _names_a_size(header: Header, table: Table) -> bool:
    size = header.columns.get("size")
    return size is not None and size.place < max(len(row.fields) for row in table.sample)


def _completed(header: Header, published: dict[str, Column]) -> dict[str, Column]:
    """What the header leaves unsaid is as in the published format, if the two agree."""
    columns = dict(header.columns)
    places = {column.place for column in columns.values()}
    if published and all(published.get(m, c).place == c.place for m, c in columns.items()):
        for meaning, column in _with_stated_units(published, header).items():
            if meaning in columns:
                columns[meaning] = Column(column.place, columns[meaning].unit or column.unit)
            elif meaning == "time" and column.place not in places:
                columns[meaning] = column
    return columns


def _with_stated_units(columns: dict[str, Column], header: Header) -> dict[str, Column]:
    """Names in any language may end in a unit."""
    stated = {
        meaning: Column(
            column.place, stated_unit(header.names[column.place], meaning) or column.unit
        )
        for meaning, column in columns.items()
        if meaning in ("time", "size") and column.place < len(header.names)
    }
    return columns | stated


def _by_column(table: Table) -> list[tuple[str, ...]]:
    """The sample's columns, without the rows of other media."""
    rows = [row.fields for row in table.sample if not set(row.fields[:2]) & set(MEDIA[1:])]
    rows = [row[: row.index("side_data")] if "side_data" in row else row for row in rows]
    width = max(map(len, rows), key=[len(row) for row in rows].count, default=0)
    return list(zip(*(row for row in rows if len(row) >= width), strict=False))


def _places(table: Table, pattern: re.Pattern[str]) -> list[int]:
    return [n for n, fields in enumerate(_by_column(table)) if all(map(pattern.fullmatch, fields))]


def _with_media(columns: dict[str, Column], table: Table) -> dict[str, Column]:
    media = _places(table, re.compile("video"))
    return {"media": Column(media[0])} | columns if media else columns


def _published_format(table: Table) -> str | None:
    rows = [row.fields for row in table.sample if len(row.fields) == table.width]
    if table.width == 1:
        return "sizes"
    for format in ("asu_verbose", "evalvid"):
        type_, wide_enough = FORMATS[format]["type"].place, table.width >= len(FORMATS[format])
        if wide_enough and any(FRAME_TYPE.fullmatch(row[type_]) for row in rows):
            return format
    return "asu_terse" if table.width == 2 and _look_terse(rows) else None


def _look_terse(rows: list[list[str]]) -> bool:
    """Sizes beside fractional decibels, rather than frame numbers or times beside sizes."""
    pairs = [[float(f.replace(",", ".")) for f in row] for row in rows if all(map(is_number, row))]
    counts_up = all(a[0] < b[0] for a, b in pairwise(pairs))
    return (
        any(psnr % 1 for _, psnr in pairs)
        and 2 * sum(10 <= psnr <= 100 for _, psnr in pairs) > len(pairs)
        and not counts_up
    )


def _ffprobe_columns(table: Table) -> dict[str, Column]:
    """ffprobe writes no header, but its columns have a fixed order and look."""
    fields, times = _by_column(table), _places(table, _FFPROBE_TIME)
    types = _places(table, FRAME_TYPE)
    marked = _places(table, _FFPROBE_SECTION) or _places(table, _FFPROBE_FLAGS)
    whole = _places(table, re.compile(r"\d+"))
    if not marked and not (table.delimiter == "," and times and types and types[0] > times[0]):
        return {}
    if len(whole) > 1 and len(fields) > 10 and times:  # all entries: pos and size end the times
        after = [n for n in whole if n > max(n for n in times if n < (types or [len(fields)])[0])]
        whole = after[1:2] if types else after[:1]
    elif len(whole) > 1:  # the stream's number, or the key frame flag
        whole = [n for n in whole if max(map(int, fields[n])) > 9]
    if len(whole) != 1 or (types and types[0] < whole[0]):
        return {}
    columns = {"size": Column(whole[0], BITS["bytes"])}
    if varying := [n for n in times if len(set(fields[n]) - {"N/A"}) > len(fields[n]) / 2]:
        columns["time"] = Column(varying[0], SECOND_PS)
    return columns | ({"type": Column(types[0])} if types else {})


def _plain_columns(table: Table) -> dict[str, Column]:
    """One column of whole numbers is the size, if the only other numbers are rising times."""
    fields = _by_column(table)
    numeric = [n for n, column in enumerate(fields) if all(map(is_number, column))]
    values = {n: [float(field.replace(",", ".")) for field in fields[n]] for n in numeric}
    sizes = [n for n in numeric if not any(value % 1 for value in values[n])]
    times = [n for n in numeric if n not in sizes and values[n] == sorted(values[n])]
    if len(sizes) != 1 or len(times) > 1 or len(numeric) > 1 + len(times):
        return {}
    if values[sizes[0]] == [values[sizes[0]][0] + n for n in range(len(fields[0]))]:
        return {}  # it numbers the frames
    found = {"size": sizes, "time": times, "type": _places(table, FRAME_TYPE)}
    return {meaning: Column(places[0]) for meaning, places in found.items() if places}
