"""Read a result folder. The large tables are read in pieces, keeping only the rows asked for."""

import json
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.report.errors import ReportInputError

FORMAT = 1
"""The newest layout of a result folder that can be read."""

_CHUNK_ROWS = 20_000
_TEXT_COLUMNS = ("flow", "type", "theory", "error", "note", "key", "find", "condition", "value")
_REDO = "run the scenario again to rebuild the folder"


@dataclass(frozen=True)
class ResultFolder:
    """A finished study. Swept values are held as the text that the tables have for them."""

    path: Path
    manifest: dict[str, Any]
    runs: pd.DataFrame
    points: pd.DataFrame

    @classmethod
    def open(cls, path: Path) -> "ResultFolder":
        manifest = _read_manifest(path)
        swept = manifest.get("swept", [])
        tables = []
        for name, needed in (("runs", ["run", "point", "replication"]), ("points", ["point"])):
            file = path / f"{name}.csv"
            if not file.is_file():
                raise ReportInputError(f"{file} is missing, so the study is unfinished; {_REDO}")
            table = _joined(_chunks(file, swept))
            if len(table) and (missing := [key for key in needed + swept if key not in table]):
                raise ReportInputError(f"{file} has no column {missing[0]!r}; {_REDO}")
            tables.append(table)
        return cls(path, manifest, *tables)

    @property
    def swept(self) -> list[str]:
        return list(self.manifest.get("swept", []))

    @property
    def has_video(self) -> bool:
        return self.has("psnr")

    def has(self, column: str) -> bool:
        """Whether any point has a value for this result."""
        return column in self.points and bool(self.points[column].notna().any())

    def table(
        self, name: str, runs: Collection[int] | None = None, columns: Collection[str] = ()
    ) -> pd.DataFrame:
        """A table, or some of its runs and columns. A table that is not there has no rows."""
        file = self.path / f"{name}.csv"
        if not file.is_file():
            return pd.DataFrame()
        chunks = _chunks(file, self.swept, ["run", *columns] if columns else None)
        if runs is None:
            return _joined(chunks)
        return _joined(chunk[chunk["run"].isin(list(runs))] for chunk in chunks)


def _read_manifest(folder: Path) -> dict[str, Any]:
    remedy = "name the folder that `atmvideo run` wrote"
    file = folder / "manifest.json"
    if not folder.is_dir():
        problem = "is a file, not a folder" if folder.exists() else "does not exist"
        raise ReportInputError(f"{folder} {problem}; {remedy}")
    if not file.is_file():
        raise ReportInputError(f"{folder} is not a result folder: it has no {file.name}; {remedy}")
    try:
        manifest = json.loads(file.read_bytes())
    except ValueError as error:
        raise ReportInputError(f"{file} is not JSON ({error}); {_REDO}") from None
    if not isinstance(manifest, dict) or not isinstance(manifest.get("format"), int):
        raise ReportInputError(
            f"{folder} is not a result folder: its {file.name} states no format; {remedy}"
        )
    if manifest["format"] > FORMAT:
        raise ReportInputError(
            f"{file} has format {manifest['format']}, and this atmvideo reads up to format "
            f"{FORMAT}; install a newer atmvideo"
        )
    return manifest


def _chunks(
    file: Path, swept: list[str], columns: list[str] | None = None
) -> Iterator[pd.DataFrame]:
    texts = [*_TEXT_COLUMNS, *swept]
    try:
        with pd.read_csv(
            file,
            usecols=columns,
            dtype=dict.fromkeys(texts, object),
            keep_default_na=False,  # a flow may be called NA
            na_values=[""],
            chunksize=_CHUNK_ROWS,
        ) as chunks:
            yield from chunks
    except pd.errors.EmptyDataError:
        return
    except ValueError as error:
        raise ReportInputError(f"{file} is damaged ({str(error).strip()}); {_REDO}") from None


def _joined(chunks: Iterator[pd.DataFrame]) -> pd.DataFrame:
    parts = [chunk for chunk in chunks if len(chunk)]
    table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
    for column in table.columns[table.dtypes == object]:  # noqa: E721
        table[column] = table[column].map(_unguarded)
    return table


def _unguarded(cell: object) -> str:
    """Drop the apostrophe that keeps a spreadsheet from taking text for a formula."""
    text = "" if cell != cell else str(cell)
    return text[1:] if text[:2] in ("'=", "'+", "'-", "'@") else text
