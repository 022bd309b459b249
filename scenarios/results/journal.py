"""The finished runs of a study, a file each, from which it can resume."""

import csv
import io
import json
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TextIO

from scenarios.results.folder import write_atomically
from scenarios.results.text import Table, write_table

_SUMMARY = "summary.json"


class Summary(NamedTuple):
    """What is kept in memory of a run."""

    row: dict[str, Any]
    """Its results, for runs.csv."""
    seconds: dict[str, float]


def pack_run(summary: Summary, tables: Mapping[str, Table]) -> bytes:
    """All that a run leaves, as one archive."""
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr(_SUMMARY, json.dumps(summary, default=lambda number: number.item()))
        for name, table in tables.items():
            member = archive.open(f"{name}.csv", "w", force_zip64=True)
            with io.TextIOWrapper(member, "utf-8", newline="") as file:
                write_table(file, table)
    return packed.getvalue()


class Journal:
    """A run is either here whole, with checksums that hold, or it has yet to be made."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        folder.mkdir(parents=True, exist_ok=True)

    def add(self, run: str, packed: bytes) -> None:
        write_atomically(self._folder / f"{run}.zip", packed)

    def summary(self, run: str) -> Summary | None:
        try:
            with zipfile.ZipFile(self._folder / f"{run}.zip") as archive:
                return None if archive.testzip() else Summary(*json.loads(archive.read(_SUMMARY)))
        except (FileNotFoundError, zipfile.BadZipFile):
            return None

    def tables(self, run: str) -> Iterator[tuple[str, list[str], TextIO]]:
        """The file name, header and remaining lines of each of a run's tables."""
        with zipfile.ZipFile(self._folder / f"{run}.zip") as archive:
            for name in archive.namelist():
                if name.endswith(".csv"):
                    with io.TextIOWrapper(archive.open(name), "utf-8", newline="") as file:
                        yield name, next(csv.reader(file)), file
