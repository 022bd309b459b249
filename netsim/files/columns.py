"""What each column of a table holds, and in which unit: by its header, or as the user names it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, NamedTuple

from pydantic import Field

from netsim.files.table import Row, Table
from netsim.units import PAYLOAD_BYTES

MAX_COLUMNS = 1000
ColumnNames = (
    Annotated[tuple[str, ...], Field(min_length=1, max_length=MAX_COLUMNS)]
    | dict[str, Annotated[int, Field(ge=1, le=MAX_COLUMNS)] | str]
    | None
)

BITS = {"bits": 1, "bytes": 8, "cells": 8 * PAYLOAD_BYTES}
SECOND_PS, MILLISECOND_PS = 10**12, 10**9

_UNITS = {
    "time": {
        "s|secs?|seconds?": SECOND_PS,
        "ms|msecs?|milliseconds?": MILLISECOND_PS,
        "[uµμ]s|usecs?|microseconds?": 10**6,
        "ns|nanoseconds?": 10**3,
        "ps|picoseconds?": 1,
    },
    "size": {
        "bits?": 1,
        "bytes?|octets?": 8,
        "kbits?|kilobits?": 1000,
        "kbytes?|kilobytes?": 8000,
        "kib": 8 * 1024,
        "cells?": BITS["cells"],
    },
    "rate": {
        **{f"{k}bps": 1000**n for n, k in enumerate(("", "k", "m", "g"))},
        **{f"{k}bytes?s": 8 * 1000**n for n, k in enumerate(("", "k", "m"))},
    },
}
"""In picoseconds, bits and bit/s."""

_NAMES = {
    "time": "time|sent|t|timestamp|(?:send|sending|frame|display|capture|arrival)time|pts|dts",
    "size": "(?:frame|packet|pkt)?(?:size|length|len)|frame(?=bit|byte|cell)",
    "rate": "rate|bandwidth|bw|capacity|throughput|bitrate",
    "type": "(?:frame|pict|picture|slice)?type",
    "frame": "frame(?:no|nr|num|number|id|index)?|no|id|index|number|encodeorder",
    "media": "mediatype|codectype",
    "clp": "clp",
    "ends_pdu": "endspdu",
    "other": "|skip|psnr.*|ssim.*|vqm.*|packets|qp|poc|flags|note",
}
_BY_PROGRAM = {
    "(?:pkt)?[pd]tstime|besteffort(?:timestamp)?time": ("time", SECOND_PS),  # ffprobe
    "frametime(?:relative|epoch)|wscol(?:cls)?time": ("time", SECOND_PS),  # tshark
    "pktsize|framelen|framecaplen|iplen|wscol(?:packet)?length": ("size", 8),
}
_CAPTURE = re.compile("protocol|framelen|framecaplen|iplen|wscol.*")
_IN_BYTES_AND_SECONDS = re.compile(f"{_CAPTURE.pattern}|[pd]tstime|encodeorder|flags")
"""Names that mark the tables of Wireshark, ffprobe and x264, which state no units."""

_WORD = re.compile(
    r"(?:(?:frame|packet) )?\S+(?: ?[\[(][^\])]*[\])]| (?:in )?(?:bits?|bytes?|m?s)\b)*",
    re.IGNORECASE,
)


class Column(NamedTuple):
    """Where a column stands, and its unit if that is known."""

    place: int
    unit: int | None = None


class Header(NamedTuple):
    """A line of names, and the columns that it names by their meaning."""

    row: Row
    names: list[str]
    columns: dict[str, Column]

    @property
    def is_capture(self) -> bool:
        """Whether Wireshark wrote it, so that each row is a packet."""
        return any(_CAPTURE.fullmatch(plain(name)) for name in self.names)


def plain(name: str) -> str:
    """A name in lower case without punctuation, once B has been spelt out."""
    name = re.sub(r"(?<![A-Za-z])([kKM]?)B(?:(/s|ps)\W*|\W*)$", _spelt_bytes, name)
    name = re.sub(r"(?i)b(?:its?)?/s(?:ec)?", "bps", name)
    return re.sub(r"[\W_]", "", name.lower())


def _spelt_bytes(unit: re.Match[str]) -> str:
    return f"{unit[1]}bytes{'s' if unit[2] else ''}"


def meaning_of(name: str) -> tuple[str, int | None] | None:
    """What a column of this name holds, and in which unit."""
    name = plain(name)
    for pattern, known in _BY_PROGRAM.items():
        if re.fullmatch(pattern, name):
            return known
    for meaning, pattern in _NAMES.items():
        if re.fullmatch(pattern, name):
            return meaning, None
        for units, unit in _UNITS.get(meaning, {}).items():
            if re.fullmatch(f"(?:{pattern})?(?:in)?(?:{units})", name):
                return meaning, unit
    return None


def stated_unit(name: str, meaning: str) -> int | None:
    """The unit at the end of any name, such as ``Größe [Byte]``."""
    last = plain(re.split(r"[\s_\[(]+", name.strip(" ])"))[-1])
    return next(
        (unit for units, unit in _UNITS[meaning].items() if re.fullmatch(units, last)), None
    )


def headers(table: Table) -> Iterator[Header]:
    """Each line above the rows that could name their columns, the nearest first."""
    for row in reversed(table.headings):
        if names := _names_in(row, table):
            yield Header(row, names, _by_meaning(names))


def _names_in(row: Row, table: Table) -> list[str] | None:
    """Split a heading so that it fits the rows, though its names may hold spaces."""
    fields = [row.fields[0].lstrip("#%/ "), *row.fields[1:]]
    if table.delimiter != " " and len(fields) > 1:
        return fields[1:] if row.fields[0] == "#" and len(fields) > table.width else fields
    text = re.split(r"\s#", row.text.lstrip("#%/ \t"))[0].strip().replace('"', "")
    text = text or " ".join(fields)
    aligned = re.split(r"\s{2,}|\s*[\t,;|]\s*", text)
    words = re.findall(r"[^\s\[(]+(?: ?[\[(][^\])]*[\])])*", text)
    for names in (aligned, words, _WORD.findall(text), [text]):
        understood = sum(meaning_of(name) is not None for name in names)
        if len(names) == table.width and (names is aligned or 2 * understood >= len(names)):
            return names
    return aligned if len(aligned) > table.width > 1 else None


def _by_meaning(names: Sequence[str]) -> dict[str, Column]:
    """Of several columns with one meaning, the first that states its unit counts."""
    by_program = any(_IN_BYTES_AND_SECONDS.fullmatch(plain(name)) for name in names)
    meanings = [(n, *found) for n, name in enumerate(names) if (found := meaning_of(name))]
    columns: dict[str, Column] = {}
    for place, meaning, unit in sorted(meanings, key=lambda found: found[2] is None):
        implied = {"time": SECOND_PS, "size": 8}.get(meaning) if by_program else None
        is_ticks = plain(names[place]) in ("pts", "dts") and by_program
        if meaning != "other" and not is_ticks:
            columns.setdefault(meaning, Column(place, unit or implied))
    return columns


def frozen(names: ColumnNames) -> tuple[tuple[str, int | str], ...]:
    """The setting `columns` as pairs of a name and a place, which a cache can hold."""
    if isinstance(names, Mapping):
        return tuple(names.items())
    return tuple((name, number) for number, name in enumerate(names or (), start=1))


def named_columns(
    table: Table, named: Sequence[tuple[str, int | str]], example: str
) -> dict[str, Column]:
    """The columns as the user names them. A place is a number from 1, or a header's text."""
    columns: dict[str, Column] = {}
    first = table.sample[0]
    for name, place in named:
        meaning, unit = meaning_of(name) or (None, None)
        if meaning is None or meaning in columns:
            fault = f"names a second {meaning}" if meaning else "is no name of a column"
            raise first.refuse(
                f"in `columns`, {name!r} {fault}; use names such as {example}, "
                "and skip for any other column"
            )
        if meaning != "other":
            index = place - 1 if isinstance(place, int) else _place_of(place, table)
            columns[meaning] = Column(index, unit)
    return columns


def _place_of(heading: str, table: Table) -> int:
    for header in headers(table):
        if plain(heading) in (names := list(map(plain, header.names))):
            return names.index(plain(heading))
    raise table.sample[0].refuse(
        f"no header above this line has {heading!r}; in `columns`, give that column's number"
    )
