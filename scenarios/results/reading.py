"""A result folder, opened as DataFrames."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scenarios.errors import ScenarioError, suggestion
from scenarios.installation import refuse_hidden_packages
from scenarios.results.folder import FORMAT, read_manifest

if TYPE_CHECKING:
    from pandas import DataFrame

_TEXT = re.compile(r"variant|flow|.*\.(name|of|file|source)")
"""Columns of names, which stay text even where they look like numbers."""
_EXACT_COLUMNS = {"arrived_ps": "Int64"}


class Results:
    """The tables of a result folder, each read when it is asked for."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        manifest = read_manifest(self.folder)
        if manifest is None:
            raise ScenarioError(
                f"{folder}: not a result folder, as it has no manifest.json of atmvideo's; "
                "name the folder that 'atmvideo run' printed"
            )
        if manifest["format"] != FORMAT:
            raise ScenarioError(
                f"{folder}: has format {manifest['format']}, and this atmvideo reads {FORMAT}; "
                "upgrade atmvideo"
            )
        if not (self.folder / "runs.csv").is_file():
            raise ScenarioError(f"{folder}: the study is unfinished; run it again to resume it")
        self.manifest: dict[str, Any] = manifest

    def table(self, name: str) -> DataFrame:
        """One CSV file, by its name without the ending."""
        import pandas as pd

        names = sorted(path.stem for path in self.folder.glob("*.csv"))
        if name not in names:
            raise ScenarioError(f"{self.folder}: has no table {name!r}; {suggestion(name, names)}")
        path = self.folder / f"{name}.csv"
        text = [column for column in pd.read_csv(path, nrows=0) if _TEXT.fullmatch(str(column))]
        types: dict[Any, Any] = dict.fromkeys(text, str) | _EXACT_COLUMNS
        table = pd.read_csv(path, dtype=types, keep_default_na=False, na_values=[""])
        return table.replace(r"^'(?=[-=+@\t\r])", "", regex=True)

    @property
    def runs(self) -> DataFrame:
        """A row for each point and replication."""
        return self.table("runs")

    @property
    def points(self) -> DataFrame:
        """A row for each point, with means and 95% intervals."""
        return self.table("points")

    @property
    def frames(self) -> DataFrame:
        """A row for each run and frame."""
        return self.table("frames")

    @property
    def network(self) -> DataFrame:
        """A row for each run, hop, flow and priority."""
        return self.table("network")

    def _repr_html_(self) -> str:
        """What a notebook shows: the findings and the main plot."""
        refuse_hidden_packages()
        from analysis.report.writing import render_summary

        return render_summary(self.folder)

    def __repr__(self) -> str:
        return f"Results({str(self.folder)!r})"
