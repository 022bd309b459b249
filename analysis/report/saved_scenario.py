"""The scenario that a result folder keeps, as dotted keys and their values."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, YAMLError

UNKNOWN = object()
"""The value of a key that a variant's `when` clause may have changed."""


class SavedScenario:
    """A folder's ``scenario.yaml``. One that is missing or damaged has no keys."""

    def __init__(self, text: str) -> None:
        self.text = text
        try:
            data = _mapping(YAML(typ="safe", pure=True).load(self.text))
        except (YAMLError, ValueError):
            data = {}
        self.sweep = _mapping(data.pop("sweep", None))
        self.settings = flatten(data)
        self.variants = {
            str(name): flatten(_mapping(changes))
            for name, changes in _mapping(data.get("variants")).items()
        }

    @classmethod
    def of(cls, folder: Path) -> "SavedScenario":
        file = folder / "scenario.yaml"
        return cls(file.read_text("utf-8", "replace") if file.is_file() else "")

    def value(self, key: str, swept: Mapping[str, str], default: Any = None) -> Any:
        """A key's value at the point that has these swept values."""
        changes = self.variants.get(swept.get("variant", ""), {})
        if any(name.startswith("when ") and name.endswith(f".{key}") for name in changes):
            return UNKNOWN
        found = default
        for layer in (self.settings, changes, flatten({k: _parsed(v) for k, v in swept.items()})):
            names = (key, key.removesuffix(".kind"))  # `codec: h264` is short for `codec.kind`
            found = next((layer[name] for name in names if layer.get(name) is not None), found)
        return found

    def percentages(self) -> set[str]:
        """The swept or searched keys of which a value was typed with a percent sign."""
        found = set()
        for joined, values in self.sweep.items():
            keys = [key.strip() for key in str(joined).split(",")]
            for typed in values.values() if isinstance(values, dict) else values:
                row = typed if isinstance(typed, list) and len(keys) > 1 else [typed]
                found |= {key for key, value in zip(keys, row, strict=False) if _is_percent(value)}
        if any(map(_is_percent, self.settings.get("search.between", ()))):
            found.add(self.settings["search.key"])
        return found


def flatten(section: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    """Nested sections as dotted keys. A list of plain values stays one value."""
    flat: dict[str, Any] = {}
    for name, value in section.items():
        if isinstance(value, list) and any(isinstance(entry, dict) for entry in value):
            value = dict(enumerate(value))
        if isinstance(value, dict) and value:
            flat |= flatten(value, f"{prefix}{name}.")
        else:
            flat[f"{prefix}{name}"] = value
    return flat


def _mapping(value: object) -> dict[Any, Any]:
    return value if isinstance(value, dict) else {}


def _is_percent(value: object) -> bool:
    return isinstance(value, str) and value.endswith("%")


def _parsed(text: str) -> Any:
    """The tables hold a swept section as JSON."""
    with suppress(ValueError):
        return json.loads(text) if text.startswith(("{", "[")) else text or None
    return text
