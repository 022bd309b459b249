"""Rows of numbers, as programs, editors and spreadsheets save them."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from netsim.files.text import read_text
from netsim.settings import NetworkInputError

_SAMPLE_LINES = 200
_MAX_LINE_CHARACTERS = 10_000
_COMMENT = re.compile("#|%|//")
_SPOILT_NUMBER = re.compile(r"(?i:[+-]?(nan|inf(inity)?|n/?a|null|#n/a))|#[A-Z/0]+[!?]")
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

    def refuse(self, problem: str) -> NetworkInputError:
        return NetworkInputError(f"{self.path}:{self.line}: {problem}")

    def number(self, column: int, meaning: str) -> Decimal:
        """A field with a decimal point or comma, which may not be negative."""
        field = self.fields[column]
        if not is_number(digits := _ungrouped(field)):
            raise self.refuse(
                f"the {meaning} {field[:40]!r} is not a number; "
                "correct the line, or start it with # if it is a remark"
            )
        if (number := Decimal(digits.replace(",", "."))) < 0:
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
    rows = (_split(path, number, line, delimiter) for number, line in numbered_lines(text))
    headings: list[Row] = []
    for row in rows:
        if _holds_numbers(row):
            break
        if any(row.fields) and len(headings) < _SAMPLE_LINES:
            headings.append(row)
    else:
        raise NetworkInputError(f"{path}: has no rows of numbers; it should hold {expected}")
    first = [row]
    while headings and _is_spoilt_row(headings[-1], width=len(row.fields)):
        first.insert(0, headings.pop())
    body = chain(first, (row for row in rows if row.fields and not _is_comment(row)))
    sample = list(islice(body, _SAMPLE_LINES))
    return Table(headings, sample, chain(sample, body))


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line with its number, without a second copy of the whole text."""
    return enumerate((match[1] for match in re.finditer("(.*)\n?", text)), start=1)


def _delimiter(text: str) -> str:
    """The separator of most lines that start with a number."""
    lines = (line for _, line in islice(numbered_lines(text), _SAMPLE_LINES))
    votes = Counter(
        _line_delimiter(line[:_MAX_LINE_CHARACTERS])
        for line in lines
        if re.search(r"""(^|[;,|\t])[\s"']?[+-]?\d""", line) or line.lstrip()[:1].isdigit()
    )
    return max(votes, key=lambda mark: (votes[mark], mark != " "), default=" ")


def _line_delimiter(line: str) -> str:
    bare = _QUOTED.sub("0", line.partition("#")[0]).strip()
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
    return Row(path, number, fields)


def _is_comment(row: Row) -> bool:
    return bool(_COMMENT.match(row.fields[0])) and not _SPOILT_NUMBER.fullmatch(row.fields[0])


def _holds_numbers(row: Row) -> bool:
    fields = [field for field in row.fields if field]
    numbers = sum(is_number(_ungrouped(field)) for field in fields)
    return 2 * numbers > len(fields) and not _is_comment(row)


def _is_spoilt_row(row: Row, width: int) -> bool:
    """Whether what stands above the numbers is a row to refuse, rather than a title to skip."""
    if _is_comment(row) or len(row.fields) > width:
        return False
    if len(row.fields) < width:
        return is_number(row.fields[0])
    near_numbers = sum(
        bool(_SPOILT_NUMBER.fullmatch(field) or (_NUMBER.match(field) and field.count(" ") < 2))
        for field in row.fields
    )
    return 2 * near_numbers >= width
