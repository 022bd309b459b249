"""Rows of numbers and text, as programs, editors and spreadsheets save them."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from itertools import chain, islice, takewhile
from pathlib import Path
from typing import NamedTuple

from netsim.files.text import read_text
from netsim.settings import NetworkInputError

_SAMPLE_LINES = 200
_MAX_LINE_CHARACTERS = 10_000
_COMMENT = re.compile("#|%|//")
SPOILT_NUMBER = re.compile(r"(?i:[+-]?(nan|inf(inity)?|n/?a|null|#n/a))|#[A-Z/0]+[!?]")
_KEYED = re.compile(r"([\w:.]+)=(.*)")
_NUMBER = re.compile(r"[+-]?(\d{1,30}([.,]\d{0,30})?|[.,]\d{1,30})([eE][+-]?\d{1,2})?")
_GROUPED = re.compile(
    r"(?P<whole>[1-9]\d{0,2}(?P<mark>[ \xa0\u202f'’_.,])\d{3}(?:(?P=mark)\d{3})*)"
    r"(?P<fraction>(?!(?P=mark))[.,]\d+)?"
)
_GROUPED_OR_DECIMAL = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_QUOTED = re.compile(r'"[^"]*"')
_SPACE_BETWEEN_FIELDS = re.compile(r"[^,\s] +[^,\s]")


class Row(NamedTuple):
    """The fields of one line, and where it stands."""

    path: Path
    line: int
    fields: list[str]
    text: str = ""

    def refuse(self, problem: str) -> NetworkInputError:
        return NetworkInputError(f"{self.path}:{self.line}: {problem}")

    def number(self, column: int, meaning: str, *, signed: bool = False) -> Decimal:
        """A field with a decimal point or comma."""
        field = self.fields[column]
        if not is_number(digits := _ungrouped(field)):
            raise self.refuse(
                f"the {meaning} {field[:40]!r} is not a number; "
                "correct the line, or start it with # if it is a remark"
            )
        if (number := Decimal(digits.replace(",", "."))) < 0 and not signed:
            raise self.refuse(f"the {meaning} {field} is negative; correct or remove the line")
        return number

    def whole(self, column: int, meaning: str) -> int:
        """A field that counts something."""
        field = self.fields[column]
        if field.isdecimal() and len(field) < 19:
            return int(field)
        self.refuse_if_ambiguous(column, meaning)
        if (number := self.number(column, meaning)) != int(number):
            raise self.refuse(f"the {meaning} {field} is not a whole number; round it")
        return int(number)

    def refuse_if_ambiguous(self, column: int, meaning: str) -> None:
        if _GROUPED_OR_DECIMAL.fullmatch(field := self.fields[column]):
            raise self.refuse(
                f"the {field[-4]!r} in the {meaning} {field} could mark decimals or thousands; "
                "save the file without thousands separators"
            )


class Table(NamedTuple):
    """A file, split where its numbers start."""

    headings: list[Row]
    """Titles, comments and the header: every line above the numbers."""
    sample: list[Row]
    """The first few rows, from which to tell the layout."""
    rows: Iterator[Row]
    """All the rows, in one pass."""
    delimiter: str

    @property
    def width(self) -> int:
        """How many fields most rows have."""
        return Counter(len(row.fields) for row in self.sample).most_common(1)[0][0]

    def without_gaps(self) -> "Table":
        """Without the empty fields that aligning with tabs leaves."""

        def closed(row: Row) -> Row:
            return row._replace(fields=[field for field in row.fields if field])

        headings, sample = list(map(closed, self.headings)), list(map(closed, self.sample))
        return Table(headings, sample, map(closed, self.rows), self.delimiter)


def is_number(field: str) -> bool:
    return _NUMBER.fullmatch(field) is not None


def _ungrouped(field: str) -> str:
    """Without thousands separators. A lone point or comma marks decimals."""
    if is_number(field) or not (match := _GROUPED.fullmatch(field)):
        return field
    return match["whole"].replace(match["mark"], "") + (match["fraction"] or "")


def read_table(path: Path, expected: str) -> Table:
    """Split at semicolons, tabs, bars, commas or spaces. Blank lines and comments are skipped."""
    text = read_text(path)
    delimiter = _delimiter(text)
    lines = (_split(path, number, line, delimiter) for number, line in numbered_lines(text))
    rows = _keys_as_header(row for row in lines if row.fields)
    head = list(islice(rows, 2 * _SAMPLE_LINES))
    while head and not any(map(_numeric_fields, head[-_SAMPLE_LINES:])):  # a very long preamble
        if not (more := list(islice(rows, _SAMPLE_LINES))):
            break
        head[_SAMPLE_LINES:] = [*head[-1:], *more]
    start = _first_data_row(head)
    if start is None:
        raise NetworkInputError(f"{path}: has no rows of numbers; it should hold {expected}")
    body = takewhile(_precedes_summary, chain(head[start:], rows))
    data = (row for row in body if not _is_comment(row))
    sample = list(islice(data, _SAMPLE_LINES))
    return Table(head[:start], sample, chain(sample, data), delimiter)


def _precedes_summary(row: Row) -> bool:
    """x264 and x265 end their logs with a second table."""
    return row.fields != ["Summary"]


def _keys_as_header(rows: Iterator[Row]) -> Iterator[Row]:
    """Turn rows of ``key=value``, as ffprobe writes them, into a header and rows of values."""
    head = list(islice(rows, _SAMPLE_LINES))
    keyed = [row for row in head if _values_by_key(row) and not _is_comment(row)]
    if 2 * len(keyed) <= len(head) or any(map(_numeric_fields, head)):
        yield from chain(head, rows)
        return
    keys = list(dict.fromkeys(key for row in keyed for key in _values_by_key(row)))
    yield keyed[0]._replace(fields=keys, text="")
    for row in chain(head, rows):
        values = _values_by_key(row)
        if values and not _is_comment(row):
            yield row._replace(fields=[values.get(key, "") for key in keys])
        elif row.fields[0] != "side_data":
            yield row


def _values_by_key(row: Row) -> dict[str, str]:
    fields = takewhile(lambda field: field != "side_data", row.fields)
    return {match[1]: match[2] for field in fields if (match := _KEYED.fullmatch(field))}


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line with its number, without a second copy of the whole text."""
    return enumerate((match[1] for match in re.finditer("(.*)\n?", text)), start=1)


def _delimiter(text: str) -> str:
    """The separator of most lines that start with a number."""
    lines = (line for _, line in islice(numbered_lines(text), _SAMPLE_LINES))
    votes = Counter(
        _line_delimiter(line[:_MAX_LINE_CHARACTERS])
        for line in lines
        if re.search(r"""(^|[;,|\t=])[\s"']?[+-]?\d""", line) or line.lstrip()[:1].isdigit()
    )
    return max(votes, key=lambda mark: (votes[mark], mark != " "), default=" ")


def _line_delimiter(line: str) -> str:
    bare = _QUOTED.sub("0", line).partition("#")[0].strip()
    for delimiter in ";\t|":
        if delimiter in bare:
            return delimiter
    spaced = _SPACE_BETWEEN_FIELDS.search(bare)
    has_lone_comma = re.search(r"(?<!\d),|,(?!\d)|,\d+[.,]", bare)
    return "," if "," in bare and (has_lone_comma or not spaced) else " "


def _split(path: Path, number: int, line: str, delimiter: str) -> Row:
    if len(line) > _MAX_LINE_CHARACTERS:
        raise Row(path, number, []).refuse("the line is too long; put each row on its own line")
    line = line.replace("\t", " ").strip() if delimiter == " " else line
    if '"' in line:
        fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        fields = re.split(" +", line) if delimiter == " " else line.split(delimiter)
    fields = [field.strip() for field in fields]
    if "#" in line:
        remarks = (n for n, field in enumerate(fields) if n and re.match(r"#(\s|$)", field))
        fields = [re.split(r"\s#", field)[0].strip() for field in fields[: next(remarks, None)]]
    while fields and not fields[-1]:
        fields.pop()
    return Row(path, number, fields, line)


def _is_comment(row: Row) -> bool:
    return bool(_COMMENT.match(row.fields[0])) and not SPOILT_NUMBER.fullmatch(row.fields[0])


def _numeric_fields(row: Row) -> frozenset[int]:
    if _is_comment(row):
        return frozenset()
    return frozenset(n for n, field in enumerate(row.fields) if is_number(_ungrouped(field)))


def _first_data_row(head: list[Row]) -> int | None:
    """Data begin with the first row that is mostly numbers, or has them where most rows do."""
    numeric = [_numeric_fields(row) for row in head]
    if not any(numeric):
        return None
    ends = (n for n in range(1, len(head)) if numeric[n - 1] and not _precedes_summary(head[n]))
    usual = Counter(filter(None, reversed(numeric[: next(ends, None)]))).most_common(1)[0][0]
    start = next(
        n
        for n, row in enumerate(head)
        if usual <= numeric[n] or 2 * len(numeric[n]) > sum(map(bool, row.fields))
    )
    width = len(head[start].fields)
    for n in reversed(range(start)):
        if _is_spoilt_row(head[n], usual, width):
            start = n
        elif not _is_comment(head[n]):
            break
    return start


def _is_spoilt_row(row: Row, numeric: frozenset[int], width: int) -> bool:
    """Whether what stands above the numbers is a row to refuse, rather than a title to skip."""
    if _is_comment(row):
        return False
    if len(row.fields) < width and is_number(row.fields[0]):
        return True
    fields = [field for n, field in enumerate(row.fields) if n in numeric]
    if len(row.fields) != width:
        return 2 * sum(map(is_number, fields)) > len(numeric)
    resembling = sum(map(_resembles_number, fields))
    numbers = sum(map(is_number, fields))
    return 2 * resembling >= min(len(numeric) + 1, width) or 2 * numbers >= len(numeric)


def _resembles_number(field: str) -> bool:
    words = field.split(" ")
    has_number = _NUMBER.match(field) or (
        len(words) == 2 and is_number(words[1]) and field.islower()
    )
    return bool(SPOILT_NUMBER.fullmatch(field) or (has_number and len(words) < 3))
