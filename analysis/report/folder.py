"""Read a result folder. The large tables are read in pieces, keeping only the rows asked for."""

import json
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any, cast

import pandas as pd

from analysis.report.errors import ReportInputError
from analysis.report.saved_scenario import UNKNOWN, SavedScenario

FORMAT = 1
"""The newest layout of a result folder that can be read."""

_CHUNK_ROWS = 20_000
_TEXT_COLUMNS = (
    "flow",
    "type",
    "theory",
    "error",
    "note",
    "key",
    "find",
    "condition",
    "value",
    "repair",
    "rare",
)
_WHOLE_COLUMNS = ("run", "point", "replication", "replications", "frame", "hop", "clp")
_NEEDED = {
    "runs": "run point replication clr",
    "points": "point replications clr",
    "frames": "run flow frame time_s cells_high cells_low lost_high lost_low psnr_coded psnr",
    "network": "run hop flow clp offered lost delay_p50_s delay_p99_s delay_max_s",
    "paths": "run flow clp offered lost",
    "flows": "run flow psnr",
    "hops": "run hop load buffer threshold",
    "queue": "run hop time_s cells_mean cells_max",
    "rates": "run flow time_s sent_kbps received_kbps",
    "occupancy": "run hop cells probability",
    "bursts": "run hop flow clp length count",
    "search": "key find condition confidence value note",
    "failures": "run error",
}
_REDO = "run the scenario again to rebuild the folder"


@dataclass(frozen=True)
class ResultTables:
    """A finished study. Swept values are held as the text that the tables have for them."""

    path: Path
    manifest: dict[str, Any]
    runs: pd.DataFrame
    points: pd.DataFrame
    scenario: SavedScenario

    @classmethod
    def open(cls, path: Path) -> "ResultTables":
        manifest = _read_manifest(path)
        swept = manifest.get("swept", [])
        tables = []
        for file in (path / "runs.csv", path / "points.csv"):
            if not file.is_file():
                raise ReportInputError(f"{file} is missing, so the study is unfinished; {_REDO}")
            tables.append(_joined(_chunks(file, swept)))
            if tables[-1].empty:
                raise ReportInputError(f"{file} has no rows; {_REDO}")
        scenario = SavedScenario.of(path)
        units = manifest.get("units", {}) | dict.fromkeys(scenario.percentages(), "%")
        return cls(path, manifest | {"units": units}, tables[0], tables[1], scenario)

    @property
    def name(self) -> str:
        return str(self.manifest.get("name") or self.path.resolve().name)

    @property
    def swept(self) -> list[str]:
        return list(self.manifest.get("swept", []))

    @property
    def has_video(self) -> bool:
        return self.has("psnr")

    def has(self, column: str) -> bool:
        """Whether any point has a value for this result."""
        return column in self.points and bool(self.points[column].notna().any())

    def has_table(self, name: str) -> bool:
        return (self.path / f"{name}.csv").is_file()

    def setting(self, key: str, default: Any = None) -> list[Any]:
        """Each point's value of a key of the scenario."""
        if not self.scenario.settings:
            return [UNKNOWN] * len(self.points)
        keys = [k for k in self.swept if k == "variant" or f"{key}.".startswith(f"{k}.")]
        swept = self.points[keys].to_dict("records") if keys else [{}] * len(self.points)
        return [self.scenario.value(key, cast(Any, values), default) for values in swept]

    def frames_by_run(self) -> Iterator[tuple[int, str, pd.DataFrame]]:
        """Each run's number, and the name and frames of each of its flows, one run at a time."""
        file, held = self.path / "frames.csv", pd.DataFrame()
        for chunk in chain(_chunks(file, self.swept), [None]) if file.is_file() else ():
            rows = pd.concat([held, chunk]) if len(held) else chunk
            if rows is None or rows.empty:
                continue
            # A chunk's last run may go on in the next.
            unfinished = (rows["run"] == rows["run"].iloc[-1]) & (chunk is not None)
            held = rows[unfinished]
            for (run, flow), frames in rows[~unfinished].groupby(["run", "flow"], sort=False):
                yield cast(int, run), _unguarded(flow), frames

    def table(
        self, name: str, runs: Collection[int] | None = None, columns: Collection[str] = ()
    ) -> pd.DataFrame:
        """A table, or some of its runs and columns. A table that is not there has no rows."""
        file = self.path / f"{name}.csv"
        if not file.is_file():
            return pd.DataFrame()
        chunks = _chunks(file, self.swept)
        if columns:
            chunks = (chunk.filter(["run", *columns]) for chunk in chunks)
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


def _chunks(file: Path, swept: list[str]) -> Iterator[pd.DataFrame]:
    needed = _NEEDED[file.stem].split() + (swept if file.stem == "points" else [])
    types: dict[Any, Any] = dict.fromkeys(needed, float) | dict.fromkeys(_WHOLE_COLUMNS, int)
    types |= dict.fromkeys([*_TEXT_COLUMNS, *swept], object)
    try:
        with pd.read_csv(
            file,
            dtype=types,
            keep_default_na=False,  # a flow may be called NA
            na_values=[""],
            chunksize=_CHUNK_ROWS,
        ) as chunks:
            for chunk in chunks:
                if missing := [column for column in needed if column not in chunk]:
                    raise ValueError(f"it has no column {missing[0]!r}")
                yield chunk
    except ValueError as error:
        raise ReportInputError(f"{file} is damaged ({str(error).strip()}); {_REDO}") from None


def _joined(chunks: Iterator[pd.DataFrame]) -> pd.DataFrame:
    parts = [chunk for chunk in chunks if len(chunk)]
    table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
    for column in table.columns[table.dtypes == object]:  # noqa: E721
        table[column] = table[column].map(_unguarded)
    return table.copy()  # joins the columns, which pandas has read one by one


def _unguarded(cell: object) -> str:
    """Drop the apostrophe that keeps a spreadsheet from taking text for a formula."""
    text = "" if cell != cell else str(cell)
    return text[1:] if text[:2] in ("'=", "'+", "'-", "'@", "'\t", "'\r") else text
