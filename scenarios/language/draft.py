"""A scenario as written: its values, the changes made to them, and where each came from."""

import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from netsim.files.text import read_text
from scenarios.catalogue import bundled, summary_of
from scenarios.errors import ScenarioError, suggestion
from scenarios.language.diagnosis import diagnose
from scenarios.language.document import Document, KeyPath, read_document
from scenarios.language.experiment import Experiment, Inputs
from scenarios.language.keys import Change, join_key, split_key
from scenarios.language.shape import Shape
from scenarios.language.study import StudySettings

Model = TypeVar("Model", bound=BaseModel)

_FILE_KEYS = ("source", "file", "filter", "contexts", "mask")


class ScenarioFile(Experiment, StudySettings):
    """An atmvideo scenario."""


@cache
def scenario_shape() -> Shape:
    return Shape.of(ScenarioFile.model_json_schema())


def change_of(key: str, value: Any, place: str) -> Change:
    return Change(scenario_shape().tidy_path(split_key(key)), value, place)


@dataclass(frozen=True)
class Draft:
    """Values not yet validated."""

    data: dict[str, Any]
    document: Document
    folder: Path
    changes: tuple[Change, ...] = ()

    @classmethod
    def from_mapping(cls, data: Mapping[str, Any]) -> "Draft":
        return cls(scenario_shape().tidy(plain(data)), Document(data, "scenario"), Path.cwd())

    @classmethod
    def from_file(cls, source: str | Path) -> "Draft":
        """Read a YAML file, or else the bundled scenario of that name."""
        is_own = Path(source).is_file()
        path = Path(source) if is_own else bundled().get(str(source).lower())
        if path is None:
            raise ScenarioError(_not_found(Path(source)))
        document = read_document(path)
        if not isinstance(document.data, dict):
            raise ScenarioError(
                f"{path}:1: holds no keys; a scenario is made of lines such as "
                "'video: {source: sample:carphone}' (see 'atmvideo show congestion')"
            )
        defaults = {"name": path.stem, "description": summary_of(read_text(path))}
        folder = path.parent.resolve() if is_own else Path.cwd()
        return cls(defaults | scenario_shape().tidy(document.data), document, folder)

    def changed(self, changes: Iterable[Change]) -> "Draft":
        data, changes = self.data, tuple(changes)
        for change in changes:
            data = change.apply(data)
        return replace(self, data=scenario_shape().tidy(data), changes=self.changes + changes)

    def fixed(self, change: Change) -> "Draft":
        """Make a change that the sweep will not undo."""
        change, sweep = self._with_typed_path(change), self.data.get("sweep")
        if not isinstance(sweep, dict):
            return self.changed([change])
        swept = {key: values for key, values in sweep.items() if split_key(key) != change.path}
        return replace(self, data=self.data | {"sweep": swept}).changed([change])

    def _with_typed_path(self, change: Change) -> Change:
        """A file that is not beside the scenario may be where the user stands."""
        if change.path[-1] not in _FILE_KEYS or not isinstance(change.value, str):
            return change
        beside = self.folder / str(self.data.get("input_folder") or "") / change.value
        # Unlike pathlib, os.path takes a name that no file can have for one that is not there.
        if os.path.exists(change.value) and not os.path.exists(beside):  # noqa: PTH110
            return replace(change, value=str(Path.cwd() / change.value))
        return change

    def place(self, path: KeyPath) -> str:
        """Where the value now at ``path`` was written."""
        for change in reversed(self.changes):
            if path[: len(change.path)] == change.path:
                return change.place
        if not self.document.has(path):
            for change in reversed(self.changes):
                if change.path[: len(path)] == path:
                    return change.place
        return self.document.place(path)

    def error(self, path: KeyPath, message: object) -> ScenarioError:
        return ScenarioError(f"{self.place(path)}: {join_key(path)}: {message}")

    def validated(self, model: type[Model], keys: Iterable[str], inputs: Inputs | None) -> Model:
        try:
            return model.model_validate({key: self.data[key] for key in keys}, context=inputs)
        except ValidationError as error:
            raise diagnose(error, self.data, scenario_shape(), self.place) from None


def plain(value: Any) -> Any:
    """Python values, numpy's and paths among them, as those that YAML can hold."""

    def convert(other: Any) -> Any:
        if hasattr(other, "tolist"):
            return other.tolist()
        if isinstance(other, BaseModel):
            return other.model_dump(mode="json")
        if isinstance(other, Mapping):
            return dict(other)
        return list(other) if isinstance(other, Iterable) else str(other)

    return json.loads(json.dumps(value, default=convert))


def _not_found(path: Path) -> str:
    if path.is_dir():
        return f"{path}: is a folder; name the YAML file, such as {path / 'scenario.yaml'}"
    beside = [str(file) for file in sorted(path.parent.glob("*.y*ml"))]
    return f"{path}: no such file or bundled scenario; {suggestion(path, [*bundled(), *beside])}"
