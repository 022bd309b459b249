"""Several result folders as the tables of one study, in which the folder is a swept key."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis.report.folder import ResultTables
from analysis.report.results import StudyResults
from analysis.report.saved_scenario import SavedScenario

FOLDER = "folder"


@dataclass(frozen=True)
class MergedTables(ResultTables):
    """Points and runs are numbered on from one folder to the next."""

    parts: Sequence[ResultTables]
    first_runs: Sequence[int]

    @property
    def has_video(self) -> bool:
        """PSNR is compared if two folders have it, and else loss."""
        return sum(part.has_video for part in self.parts) > 1

    def has_table(self, name: str) -> bool:
        return any(part.has_table(name) for part in self.parts)

    def setting(self, key: str, default: Any = None) -> list[Any]:
        return [value for part in self.parts for value in part.setting(key, default)]

    def table(
        self, name: str, runs: Collection[int] | None = None, columns: Collection[str] = ()
    ) -> pd.DataFrame:
        """Only the frames can be set side by side."""
        tables = []
        for part, first in zip(self.parts, self.first_runs, strict=True):
            own = None if runs is None else [run - first for run in runs]
            if name == "frames" and self.has_video and len(table := part.table(name, own, columns)):
                tables.append(table.assign(run=table["run"] + first))
        return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def merge(studies: dict[str, StudyResults]) -> MergedTables:
    """A key that all the folders sweep stays a key. Any other joins its folder's name."""
    parts = [study.folder for study in studies.values()]
    shared = [key for key in parts[0].swept if _is_shared(key, list(studies.values()))]
    first_runs, first_points = (
        [0, *accumulate(int(part.runs[column].max()) + 1 for part in parts[:-1])]
        for column in ("run", "point")
    )
    runs, points = [], []
    for (label, study), run, point in zip(studies.items(), first_runs, first_points, strict=True):
        own = [d for d in study.dimensions if not set(d.keys) <= set(shared)]
        names = [
            f"{label}: {study.describe(row, own)}" if own else label
            for row in range(len(study.points))
        ]
        unshared = [key for key in study.folder.swept if key not in shared]
        numbered = study.points.assign(point=study.points["point"] + point, **{FOLDER: names})
        points.append(numbered.drop(columns=unshared))
        runs.append(
            study.runs.assign(run=study.runs["run"] + run, point=study.runs["point"] + point)
        )
    units = {key: unit for part in parts for key, unit in part.manifest["units"].items()}
    every_point = pd.concat(points, ignore_index=True)
    if "theory" in every_point:
        every_point["theory"] = every_point["theory"].fillna("")
    return MergedTables(
        Path(),
        {"swept": [FOLDER, *shared], "units": units},
        pd.concat(runs, ignore_index=True),
        every_point,
        SavedScenario(""),
        parts,
        first_runs,
    )


def _is_shared(key: str, studies: Sequence[StudyResults]) -> bool:
    """Numbers share an axis whatever they are; names only if all the folders have the same."""
    found = [next((d for d in s.dimensions if key in d.keys), None) for s in studies]
    dimensions = [dimension for dimension in found if dimension is not None]
    if len(dimensions) < len(studies):
        return False
    if len({d.keys for d in dimensions}) > 1:
        return False
    values = {tuple(np.unique(study.points[key])) for study in studies}
    return all(dimension.is_numeric for dimension in dimensions) or len(values) == 1


def folder_labels(folders: Sequence[Path]) -> list[str]:
    """The shortest endings of the paths that tell them apart."""
    parts = [folder.resolve().parts for folder in folders]
    for length in range(1, max(map(len, parts))):
        labels = ["/".join(own[-length:]) for own in parts]
        if len(set(labels)) == len(labels):
            return labels
    return [str(folder.resolve()) for folder in folders]
