"""Tables as CSV text that is the same every time and that no spreadsheet will run."""

import csv
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TextIO

import numpy as np

Row = dict[str, Any]
Table = Sequence[Row] | Mapping[str, Any]
"""A list of rows, or a mapping of columns."""

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_DIGITS = "%.10g"


def cell(value: Any) -> Any:
    """One value as the CSV writer should get it."""
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else _DIGITS % value
    if isinstance(value, str) and value.startswith(FORMULA_STARTS):
        return "'" + value
    return value


def csv_writer(file: TextIO) -> Any:
    return csv.writer(file, lineterminator="\n")


def all_columns(headers: Iterable[Iterable[str]]) -> list[str]:
    """Every name, in order of first appearance."""
    return list(dict.fromkeys(name for header in headers for name in header))


def write_table(file: TextIO, table: Table) -> None:
    writer = csv_writer(file)
    if isinstance(table, Mapping):
        writer.writerow(table)
        writer.writerows(zip(*map(_cells, table.values()), strict=True))
    else:
        writer.writerow(columns := all_columns(table))
        writer.writerows([cell(row.get(name)) for name in columns] for row in table)


def _cells(column: Any) -> Iterable[Any]:
    if not isinstance(column, np.ndarray):
        return map(cell, column)
    if column.dtype.kind == "f" and not np.isnan(column).any():
        return map(_DIGITS.__mod__, column.tolist())  # as `cell` does, with no call into Python
    return column.tolist() if column.dtype.kind in "iu" else map(cell, column.tolist())
