"""Dotted keys such as ``network.hops.0.buffer``, and changes made through them."""

import json
import re
from dataclasses import dataclass
from typing import Any

from scenarios.errors import ScenarioError
from scenarios.language.document import KeyPath

_DOTTED_SECTIONS = {"sweep": 1, "variants": 2}
"""Below this many steps, the keys of these sections hold dots themselves."""

FIRST_LOSS: KeyPath = ("network", "hops", 0, "loss")
"""What the top-level key `loss` is short for."""

_INDEX = re.compile(r"0|[1-9][0-9]{0,17}")
_WHEN = re.compile(r"\s*when\s", re.IGNORECASE)


def split_key(key: str) -> KeyPath:
    """The steps of a dotted key. Numbers index lists, as in ``hops.0`` or ``hops[0]``."""
    key = re.sub(r"\[([0-9]+)\]", r".\1", key)
    first = key.split(".")[0].strip().lower()
    steps = [step.strip() for step in key.split(".", _DOTTED_SECTIONS.get(first, -1))]
    path = tuple(int(step) if _INDEX.fullmatch(step) else step for step in steps)
    return FIRST_LOSS + path[1:] if first == "loss" else path


def is_within(path: KeyPath, section: KeyPath) -> bool:
    """Whether a key is the section itself, or lies inside it."""
    return path[: len(section)] == section


def is_when(key: str) -> bool:
    return bool(_WHEN.match(key))


def join_key(path: KeyPath) -> str:
    return ".".join(map(str, path))


def value_at(data: Any, path: KeyPath) -> Any:
    """What is written at a path, or None."""
    for step in path:
        if isinstance(data, dict):
            data = data.get(str(step))
        elif isinstance(data, list) and isinstance(step, int) and step < len(data):
            data = data[step]
        else:
            return None
    return data


def as_text(value: Any) -> str:
    """A value as it would be written on one line of YAML."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {as_text(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(as_text, value)) + "]"
    if value is None:
        return "none"
    return value if isinstance(value, str) else json.dumps(value)


@dataclass(frozen=True)
class Change:
    """A new value for one key, and where it was asked for."""

    path: KeyPath
    value: Any
    place: str

    def apply(self, data: Any, depth: int = 0) -> Any:
        """A copy of ``data`` with the change made. Missing sections appear on the way."""
        if depth == len(self.path):
            return self.value
        step, above = self.path[depth], join_key(self.path[:depth])
        if data is None:
            data = [] if isinstance(step, int) else {}
        if isinstance(data, dict):
            return {**data, str(step): self.apply(data.get(str(step)), depth + 1)}
        if not isinstance(data, list):
            if isinstance(step, str):  # such as one leak giving way to a leak by band
                return self.apply({}, depth)
            raise self._error(f"{above} is not a list; leave out the {step}")
        if isinstance(step, str):
            raise self._error(f"{above} is a list; number its entry, as in {above}.0.{step}")
        if step > len(data):
            raise self._error(
                f"{above} has no entry {step}; they count from 0, so the next is {len(data)}"
            )
        entry = self.apply(data[step] if step < len(data) else None, depth + 1)
        return [*data[:step], entry, *data[step + 1 :]]

    def entry_added(self, data: Any) -> KeyPath | None:
        """The list entry that would appear, with its defaults, only to hold this key."""
        for depth, step in enumerate(self.path[:-1]):
            entry = self.path[: depth + 1]
            always_there = entry == FIRST_LOSS[:-1]
            if isinstance(step, int) and value_at(data, entry) is None and not always_there:
                return entry
        return None

    def _error(self, message: str) -> ScenarioError:
        return ScenarioError(f"{self.place}: {join_key(self.path)}: {message}")
