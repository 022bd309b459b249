"""What may be written at each place of a scenario, read off the settings' JSON Schema."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from netsim.units import parse_ratio
from scenarios.language.document import KeyPath
from scenarios.language.keys import value_at

Schema = dict[str, Any]

_DECIMAL_COMMA = re.compile(r"(?![+-]?[1-9][0-9]{0,2},[0-9]{3}$)[+-]?[0-9]+,[0-9]+")
_INDEPENDENT_LOSS = "bernoulli"
_NUMBER_START = re.compile(r"[+-]?[.,]?[0-9]")
_PERCENTAGE = re.compile(r"[0-9]{1,3}([.,][0-9]{1,2})? ?%")


def words_of(schema: Schema) -> list[Any]:
    """The fixed values that one alternative allows."""
    return [schema["const"]] if "const" in schema else schema.get("enum", [])


def kinds_of(schema: Schema) -> list[Any]:
    """The values of ``kind`` that select one alternative."""
    return words_of(schema.get("properties", {}).get("kind", {}))


def _spelled_as(word: str, choices: Iterable[Any]) -> Any:
    """The choice that ``word`` spells in another letter case, or else the word itself."""
    choices = list(choices)
    if word in choices:
        return word
    return next((choice for choice in choices if str(choice).lower() == word.lower()), word)


@dataclass(frozen=True)
class Shape:
    """The alternatives allowed at one place."""

    schemas: tuple[Schema, ...]
    definitions: dict[str, Schema]

    @classmethod
    def of(cls, schema: Schema) -> "Shape":
        return cls((schema,), schema.get("$defs", {}))

    @cached_property
    def options(self) -> list[Schema]:
        """Every alternative, with references followed and unions opened."""
        return [option for schema in self.schemas for option in self._open(schema)]

    def _open(self, schema: Schema) -> Iterator[Schema]:
        if "$ref" in schema:
            yield from self._open(self.definitions[schema["$ref"].rpartition("/")[2]])
        elif branches := schema.get("anyOf") or schema.get("oneOf"):
            for branch in branches:
                yield from self._open(branch)
        else:
            yield schema

    @cached_property
    def words(self) -> list[Any]:
        return [word for option in self.options for word in words_of(option)]

    @cached_property
    def types(self) -> set[str]:
        """The JSON types that are free to take any value."""
        free = [option.get("type", []) for option in self.options if not words_of(option)]
        return {name for names in free for name in ([names] if isinstance(names, str) else names)}

    @property
    def unit(self) -> str | None:
        """``rate``, ``time`` or ``ratio``, for a quantity that is typed with a unit."""
        return next((option["unit"] for option in self.options if "unit" in option), None)

    @property
    def default_kind(self) -> str | None:
        defaults = (value_at(schema, ("default", "kind")) for schema in self.schemas)
        return next(filter(None, defaults), None)

    @property
    def description(self) -> str:
        return next((s["description"] for s in self.schemas if "description" in s), "")

    @cached_property
    def shorthand(self) -> str | None:
        """The key that a single value stands for here: a clip's source, or a loss's rate."""
        for section in self.sections() if "string" not in self.types else ():
            if "source" in section["properties"]:
                return "source"
            if _INDEPENDENT_LOSS in kinds_of(section):
                return "rate"
        return None

    def sections(self, data: Any = None) -> list[Schema]:
        """The alternatives with keys, narrowed to the kind that ``data`` names."""
        sections = [option for option in self.options if "properties" in option]
        kind = value_at(data, ("kind",))
        return [section for section in sections if kind in kinds_of(section)] or sections

    def names(self, data: Any = None) -> list[str]:
        return [key for section in self.sections(data) for key in section["properties"]]

    def below(self, step: str | int, data: Any = None) -> "Shape":
        """The shape one key or list entry further down."""
        if isinstance(step, int):
            schemas = [option.get("items") for option in self.options]
        else:
            schemas = [section["properties"].get(step) for section in self.sections(data)]
            schemas += [option.get("additionalProperties") for option in self.options]
        return Shape(tuple(s for s in schemas if isinstance(s, dict)), self.definitions)

    def at(self, path: KeyPath, data: Any = None) -> "Shape":
        shape = self
        for depth, step in enumerate(path):
            shape = shape.below(step, value_at(data, path[:depth]))
        return shape

    def tidy_path(self, path: KeyPath) -> KeyPath:
        """The path with each key in its proper letter case."""
        if not path:
            return path
        step = path[0]
        if "array" in self.types and str(step).isdecimal():
            step = int(step)
        elif isinstance(step, str) or "object" in self.types:
            step = _spelled_as(str(step), self.names())
        return (step, *self.below(step).tidy_path(path[1:]))

    def tidy(self, data: Any) -> Any:
        """Spell out what can mean only one thing: letter case, 0,5, 5%, a kind, a shorthand."""
        if self._is_shorthand(data):
            kind = {"kind": _INDEPENDENT_LOSS} if self.shorthand == "rate" else {}
            return self._tidy_section(kind | {str(self.shorthand): data})
        if isinstance(data, dict):
            return self._tidy_section(data)
        if isinstance(data, list):
            entry = self.below(0)
            return [entry.tidy(item) for item in data]
        if isinstance(data, str):
            if "number" in self.types and _DECIMAL_COMMA.fullmatch(data):
                return float(data.replace(",", "."))
            if self._is_share() and _PERCENTAGE.fullmatch(data):
                return parse_ratio(data)
            kinds = [kind for section in self.sections() for kind in kinds_of(section)]
            data = _spelled_as(data, [*self.words, *kinds])
            if data in kinds:
                return {"kind": data}
            return None if data.lower() == "none" and self._takes_only_null_for_none() else data
        if type(data) in (int, float) and not self.types & {"number", "integer"}:
            return str(data) if "string" in self.types or str(data) in self.words else data
        return data

    def _is_shorthand(self, data: Any) -> bool:
        if type(data) not in (str, int, float) or self.shorthand is None:
            return False
        if self.shorthand == "rate":
            return bool(_NUMBER_START.match(str(data)))
        return str(data).lower() != "none"

    def _is_share(self) -> bool:
        return not self.unit and any(option.get("maximum") == 1 for option in self.options)

    def _takes_only_null_for_none(self) -> bool:
        return "null" in self.types and "string" not in self.types and "none" not in self.words

    def _tidy_section(self, data: dict[str, Any]) -> dict[str, Any]:
        keys = self.names()
        section = {}
        for key, value in data.items():
            proper = _spelled_as(str(key), keys)
            section[key if proper in section or proper in data else proper] = value
        if "kind" in section:
            section["kind"] = self.below("kind").tidy(section["kind"])
        elif self.default_kind:
            section = {"kind": self.default_kind, **section}
        shapes = {key: self.below(key, section) for key in section}
        return {
            key: shapes[key].tidy(value)
            for key, value in section.items()
            if value is not None or not shapes[key]._is_heading()
        }

    def _is_heading(self) -> bool:
        """Whether the key with nothing under it can only mean its defaults."""
        return bool(self.types) and self.types <= {"object", "array"}
