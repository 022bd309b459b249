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
    """A run is either here whole, with checksums that hold, or it has yet to be made.

    Its file is named after its settings, so a study with further points finds it too.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._keys: dict[str, str] = {}
        folder.mkdir(parents=True, exist_ok=True)

    def register(self, run: str, point_digest: str, replication: int) -> None:
        """Say what a run's name stands for in this study."""
        self._keys[run] = f"{replication}-{point_digest}"

    def key(self, run: str) -> str:
        return self._keys[run]

    def registered(self) -> set[str]:
        return set(self._keys.values())

    def stored(self) -> set[str]:
        """The keys of the runs that are here whole."""
        return {file.stem for file in self._folder.glob("*.zip") if _read_summary(file)}

    def add(self, run: str, packed: bytes) -> None:
        write_atomically(self._file(run), packed)

    def restore(self, key: str, summary: Summary, files: Mapping[str, bytes]) -> None:
        """Put a run back, given the text of each of its tables."""
        with zipfile.ZipFile(packed := io.BytesIO(pack_run(summary, {})), "a") as archive:
            for name, content in files.items():
                archive.writestr(name, content)
        write_atomically(self._folder / f"{key}.zip", packed.getvalue())

    def summary(self, run: str) -> Summary | None:
        return _read_summary(self._file(run))

    def tables(self, run: str) -> Iterator[tuple[str, list[str], TextIO]]:
        """The file name, header and remaining lines of each of a run's tables."""
        with zipfile.ZipFile(self._file(run)) as archive:
            for name in archive.namelist():
                if name.endswith(".csv"):
                    with io.TextIOWrapper(archive.open(name), "utf-8", newline="") as file:
                        yield name, next(csv.reader(file)), file

    def checksums(self, run: str) -> dict[str, int]:
        """The CRC-32 of each of a run's files."""
        with zipfile.ZipFile(self._file(run)) as archive:
            return {member.filename: member.CRC for member in archive.infolist()}

    def _file(self, run: str) -> Path:
        return self._folder / f"{self._keys[run]}.zip"


def _read_summary(file: Path) -> Summary | None:
    try:
        with zipfile.ZipFile(file) as archive:
            return None if archive.testzip() else Summary(*json.loads(archive.read(_SUMMARY)))
    except (FileNotFoundError, zipfile.BadZipFile):
        return None
