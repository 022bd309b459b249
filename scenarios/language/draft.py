"""A scenario as written: its values, the changes made to them, and where each came from."""

import json
import mimetypes
import os
import shlex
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
from scenarios.language.keys import FIRST_LOSS, Change, join_key, split_key, value_at
from scenarios.language.shape import Shape
from scenarios.language.spelling import read_scalars
from scenarios.language.study import StudySettings

Model = TypeVar("Model", bound=BaseModel)

_FILE_KEYS = ("source", "file", "filter", "contexts", "mask", "video")
_VIDEO_SUFFIXES = {".y4m", ".yuv", ".mkv", ".ts", ".264", ".h264", ".265", ".h265", ".hevc", ".ivf"}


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
    overrides: tuple[Change, ...] = ()
    """Those of the changes that were asked for from outside, as by ``--set``."""
    notes: tuple[str, ...] = ()
    is_bundled: bool = False

    @classmethod
    def from_mapping(cls, data: Mapping[str, Any]) -> "Draft":
        draft = cls(scenario_shape().tidy(plain(data)), Document(data, "scenario"), Path.cwd())
        return draft._with_loss_on_first_hop()

    @classmethod
    def from_file(cls, source: str | Path) -> "Draft":
        """Read a YAML file, or else the bundled scenario of that name."""
        is_own = Path(source).is_file()
        path = Path(source) if is_own else bundled().get(str(source).lower())
        try:
            if path is None:
                raise ScenarioError(_not_found(Path(source)))
            document = _read_keys(path)
        except ScenarioError:
            if not _is_video(str(source)):
                raise
            raise ScenarioError(
                f"{source}: is a video, not a scenario; to see what a network does to it, run "
                f"atmvideo send {shlex.quote(str(source))} --loss 1%"
            ) from None
        defaults = {"name": path.stem, "description": summary_of(read_text(path))}
        folder = path.parent.resolve() if is_own else Path.cwd()
        data = scenario_shape().tidy(read_scalars(document.tree, scenario_shape()))
        return cls(
            defaults | data, document, folder, is_bundled=not is_own
        )._with_loss_on_first_hop()

    def _with_loss_on_first_hop(self) -> "Draft":
        if (key := next((key for key in self.data if key.lower() == "loss"), None)) is None:
            return self
        if value_at(self.data, FIRST_LOSS) is not None:
            raise self.error((key,), f"is short for {join_key(FIRST_LOSS)}, given too; keep one")
        rest = replace(self, data={k: value for k, value in self.data.items() if k != key})
        return rest.changed([Change(FIRST_LOSS, self.data[key], self.place((key,)))])

    def changed(self, changes: Iterable[Change]) -> "Draft":
        data, changes, notes = self.data, tuple(changes), self.notes
        for change in changes:
            data = _with_sections_spelled_out(data, change.path)
            if entry := change.entry_added(data):
                notes += (
                    f"{join_key(change.path)} adds {join_key(entry)}, with default settings: the "
                    "scenario has no such entry, and they count from 0.",
                )
            data = change.apply(data)
        data = scenario_shape().tidy(data)
        return replace(self, data=data, changes=self.changes + changes, notes=notes)

    def noted(self, note: str) -> "Draft":
        return replace(self, notes=(*self.notes, note))

    def with_override(self, change: Change) -> "Draft":
        change = self._with_typed_path(self._with_variant_named(change))
        draft = replace(self.changed([change]), overrides=(*self.overrides, change))
        is_length = self.is_bundled and change.path == ("video", "frames")
        return draft._played_once() if is_length else draft

    def _played_once(self) -> "Draft":
        """Whoever gives a bundled scenario a number of frames wants a call of that length."""
        dropped = {"duration", "warmup"} - {c.path[-1] for c in self.overrides if "video" in c.path}
        video = {key: value for key, value in self.data["video"].items() if key not in dropped}
        return replace(self, data=self.data | {"video": video})

    def _with_variant_named(self, change: Change) -> Change:
        """A variant's name may hold dots itself, as H.264 does."""
        variants, below = self.data.get("variants"), join_key(change.path[1:]) + "."
        if change.path[0] != "variants" or not isinstance(variants, dict):
            return change
        name = max((name for name in variants if below.startswith(name + ".")), key=len, default="")
        key = below[len(name) + 1 : -1]
        return replace(change, path=("variants", name, *filter(None, [key]))) if name else change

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


def _with_sections_spelled_out(data: Any, path: KeyPath) -> Any:
    """``loss: gilbert`` or ``video: PATH`` becomes a section before a key is put into it."""
    for above in (path[:depth] for depth in range(1, len(path))):
        if isinstance(value := value_at(data, above), str | int | float):
            data = Change(above, scenario_shape().at(above, data).tidy(value), "").apply(data)
    return data


def _read_keys(path: Path) -> Document:
    document = read_document(path)
    if not isinstance(document.tree, dict):
        raise ScenarioError(
            f"{path}:1: holds no keys; a scenario is made of lines such as "
            "'video: sample:carphone' (see 'atmvideo show congestion')"
        )
    return document


def _is_video(name: str) -> bool:
    media_type = mimetypes.guess_type(name)[0] or ""
    return (
        name.lower().startswith(("sample:", "synthetic:"))
        or media_type.startswith(("video/", "image/"))
        or Path(name).suffix.lower() in _VIDEO_SUFFIXES
    )


def _not_found(path: Path) -> str:
    if path.is_dir():
        return f"{path}: is a folder; name the YAML file, such as {path / 'scenario.yaml'}"
    beside = [str(file) for file in sorted(path.parent.glob("*.y*ml"))]
    return f"{path}: no such file or bundled scenario; {suggestion(path, [*bundled(), *beside])}"
