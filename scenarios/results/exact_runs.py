"""What a finished folder keeps so that its runs can be put back into a journal.

The tables round to ten digits, and means of rounded numbers would differ from a fresh study's. So
each run's row is kept exactly. Its other rows are cut out of the joined tables, under a checksum.
"""

import csv
import gzip
import io
import json
import zlib
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TextIO

from scenarios.results.journal import Journal, Summary
from scenarios.results.text import Row, csv_writer

FILE_NAME = "exact-runs.jsonl.gz"


def write_exact_runs(folder: Path, runs: Iterable[tuple[int, str, Row]], journal: Journal) -> None:
    """``runs`` has the number, name and row of each, in the order of the tables."""
    with gzip.GzipFile(folder / FILE_NAME, "wb", compresslevel=6, mtime=0) as file:
        for number, name, row in runs:
            checksums = journal.checksums(name)
            tables = [
                (table, header, checksums[table]) for table, header, _ in journal.tables(name)
            ]
            file.write(json.dumps([number, journal.key(name), row, tables]).encode() + b"\n")


def restore_runs(folder: Path, journal: Journal) -> None:
    """A run whose rows were edited or deleted is left out, and so is made again."""
    with ExitStack() as files, suppress(FileNotFoundError, EOFError, gzip.BadGzipFile, zlib.error):
        joined: dict[str, _JoinedTable] = {}
        for line in files.enter_context(gzip.open(folder / FILE_NAME)):
            number, key, row, tables = json.loads(line)
            for name in (name for name, *_ in tables if name not in joined):
                file = (folder / name).open(encoding="utf-8", errors="replace", newline="")
                joined[name] = _JoinedTable(files.enter_context(file))
            with suppress(csv.Error, LookupError):
                texts = {name: joined[name].cut(number, header) for name, header, _ in tables}
                if all(zlib.crc32(texts[name]) == checksum for name, _, checksum in tables):
                    journal.restore(key, Summary(row, {}), texts)


class _JoinedTable:
    """A table of all runs, read one run at a time."""

    def __init__(self, file: TextIO) -> None:
        self._rows = filter(None, csv.reader(file))
        self._columns = {name: index for index, name in enumerate(next(self._rows, []))}
        self._next = next(self._rows, None)

    def cut(self, run: int, header: list[str]) -> bytes:
        """The next run's rows, as its own file had them."""
        writer = csv_writer(text := io.StringIO())
        writer.writerow(header)
        while (row := self._next) and row[0] == str(run):
            self._next = next(self._rows, None)
            writer.writerow([row[self._columns[name]] for name in header])
        return text.getvalue().encode()
