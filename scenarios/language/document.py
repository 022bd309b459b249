"""YAML 1.2 read as plain values that remember their lines.

The values are built straight from the parser's events. No tag is ever acted on, so a file cannot
run code, and a file past a limit is refused as soon as it gets there.
"""

import re
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from netsim.files.text import read_text
from netsim.settings import NetworkInputError
from scenarios.errors import ScenarioError

MAX_BYTES = 256 * 1024
MAX_DEPTH = 32
MAX_VALUES = 100_000
"""Counted with every alias expanded."""

KeyPath = tuple[str | int, ...]

_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[+-]?[0-9]{1,30}")
_FLOAT = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,2})?")
_DECIMAL_COMMA = re.compile(r"(?<![\w.,])[0-9]+,[0-9]+(?![\w.])")
_TEXT_TAG = "tag:yaml.org,2002:str"


@dataclass(frozen=True)
class Scalar:
    """A number, truth value or null, and the text that it was read from."""

    value: int | float | bool | None
    text: str


@dataclass(frozen=True)
class Document:
    """Plain values, and where each was written."""

    tree: Any
    """The values, with a `Scalar` for each that is not text."""
    origin: str
    lines: dict[str, int] = field(default_factory=dict)

    @cached_property
    def data(self) -> Any:
        return _values(self.tree)

    def has(self, path: KeyPath) -> bool:
        return _address(path) in self.lines

    def place(self, path: KeyPath) -> str:
        """``file:line`` of a key, or of the nearest one above it that was written."""
        while path and not self.has(path):
            path = path[:-1]
        return f"{self.origin}:{self.lines[_address(path)]}" if self.has(path) else self.origin


def _values(tree: Any) -> Any:
    if isinstance(tree, dict):
        return {key: _values(item) for key, item in tree.items()}
    if isinstance(tree, list):
        return [_values(item) for item in tree]
    return tree.value if isinstance(tree, Scalar) else tree


def _address(path: KeyPath) -> str:
    """A path in a form that is the same whatever letter case its keys were typed in."""
    return "/".join(map(str, path)).lower()


def read_document(path: Path) -> Document:
    """Read a YAML file, in whatever encoding it was saved."""
    if path.is_file() and path.stat().st_size > MAX_BYTES:
        raise ScenarioError(
            f"{path}: larger than the {MAX_BYTES // 1024} kB that a YAML file may be; "
            "check that this is the right file, and write long sweeps as ranges"
        )
    try:
        return parse_document(read_text(path), str(path))
    except NetworkInputError as error:
        raise ScenarioError(str(error)) from None


def parse_document(text: str, origin: str) -> Document:
    """Parse YAML text. Errors name it as ``origin``."""
    builder = _Builder(_with_plain_spaces(text, origin), origin)
    try:
        return Document(builder.build(), origin, builder.lines)
    except MarkedYAMLError as error:
        opening = error.context_mark
        start = f" (in what starts on line {opening.line + 1})" if opening else ""
        raise ScenarioError(
            f"{origin}:{error.problem_mark.line + 1}: not valid YAML: {error.problem}{start}; "
            "check the indentation, brackets and quotes, and put # before a title or remark"
        ) from None
    except (YAMLError, AssertionError) as error:
        cause = str(error).splitlines()[0]
        raise ScenarioError(f"{origin}: not valid YAML: {cause}; save it as plain text") from None


def _with_plain_spaces(text: str, origin: str) -> str:
    """Turn tabs and no-break spaces, which YAML forbids or misreads, into spaces."""
    text = text.replace("\N{NO-BREAK SPACE}", " ")
    tabbed = re.search(r"^\t\s*[^#\s]", text, re.MULTILINE)
    if tabbed and re.search(r"^ +[^#\s]", text, re.MULTILINE):
        line = text.count("\n", 0, tabbed.start()) + 1
        raise ScenarioError(
            f"{origin}:{line}: this line is indented with a tab and others with spaces, "
            "so its depth is unclear; use spaces throughout"
        )
    return text.replace("\t", "  ")


def _scalar(event: events.ScalarEvent) -> Any:
    text: str = event.value
    if event.style or event.tag:
        return text
    if text.lower() in _WORDS:
        return Scalar(_WORDS[text.lower()], text)
    if _INTEGER.fullmatch(text):
        return Scalar(int(text), text)
    return Scalar(float(text), text) if _FLOAT.fullmatch(text) else text


class _Anchored(NamedTuple):
    value: Any
    size: int
    depth: int


class _Builder:
    """Turns a stream of YAML events into dictionaries, lists and scalars."""

    def __init__(self, text: str, origin: str) -> None:
        self.text, self.origin = text, origin
        self.events = YAML(typ="safe", pure=True).parse(text)
        self.lines: dict[str, int] = {}
        self.anchors: dict[str, _Anchored] = {}
        self.size = self.deepest = 0

    def build(self) -> Any:
        data, seen = None, False
        for event in self.events:
            if isinstance(event, events.DocumentStartEvent):
                if seen:
                    raise self.error(event, "a second document starts here; keep one in a file")
                data, seen = self.value(next(self.events), ()), True
        return data

    def error(self, event: events.Event, message: str) -> ScenarioError:
        return ScenarioError(f"{self.origin}:{event.start_mark.line + 1}: {message}")

    def count(self, event: events.Event, size: int, depth: int) -> None:
        self.size += size
        self.deepest = max(self.deepest, depth)
        if depth > MAX_DEPTH:
            raise self.error(event, f"nested more than {MAX_DEPTH} deep; check the brackets")
        if self.size > MAX_VALUES:
            raise self.error(
                event, f"more than {MAX_VALUES:,} values once aliases are expanded; use fewer"
            )

    def value(self, event: Any, path: KeyPath) -> Any:
        self.lines.setdefault(_address(path), event.start_mark.line + 1)
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.error(event, f"*{event.anchor} has no finished &{event.anchor} above it")
            anchored = self.anchors[event.anchor]
            self.count(event, anchored.size, len(path) + anchored.depth)
            return anchored.value
        if event.tag not in (None, _TEXT_TAG):
            raise self.error(event, f"the tag {event.tag} is not allowed; write a plain value")
        size_before, deepest_before, self.deepest = self.size, self.deepest, 0
        self.count(event, 1, len(path))
        if isinstance(event, events.MappingStartEvent):
            value: Any = self.mapping(path)
        elif isinstance(event, events.SequenceStartEvent):
            value = self.sequence(event, path)
        else:
            value = _scalar(event)
        if event.anchor:
            depth = self.deepest - len(path)
            self.anchors[event.anchor] = _Anchored(value, self.size - size_before, depth)
        self.deepest = max(self.deepest, deepest_before)
        return value

    def sequence(self, start: events.SequenceStartEvent, path: KeyPath) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self.events), events.SequenceEndEvent):
            items.append(self.value(event, (*path, len(items))))
        if start.flow_style and not any(isinstance(item, list | dict) for item in items):
            written = self.text[start.start_mark.index : event.end_mark.index]
            pair = _DECIMAL_COMMA.search(written)
            if pair and re.search(r"[,;]\s|\b0[0-9]", written) and "." not in written:
                raise self.decimal_comma(start, pair[0])
        return items

    def mapping(self, path: KeyPath) -> dict[str, Any]:
        written: dict[str, Any] = {}
        while not isinstance(event := next(self.events), events.MappingEndEvent):
            if not isinstance(event, events.ScalarEvent):
                raise self.error(event, "a key must be plain text; take away its brackets")
            key = event.value
            if key in written:
                first = self.lines[_address((*path, key))]
                raise self.error(event, f"'{key}' was already given on line {first}; keep one")
            self.lines[_address((*path, key))] = event.start_mark.line + 1
            written[key] = self.value(next(self.events), (*path, key))
            if written[key] == Scalar(None, "") and (pair := self.number_cut_at(event)):
                raise self.decimal_comma(event, pair)
            if key == "<<":
                written[key] = self.merged(event, written[key])
        return written.pop("<<", {}) | written

    def merged(self, event: events.Event, sources: Any) -> dict[str, Any]:
        sources = sources if isinstance(sources, list) else [sources]
        if not all(isinstance(source, dict) for source in sources):
            raise self.error(event, "<< merges mappings only; give it an alias of one")
        return {key: value for source in reversed(sources) for key, value in source.items()}

    def number_cut_at(self, key: events.ScalarEvent) -> str | None:
        """YAML reads ``{rate: 0,01}`` as a rate of 0 and an empty key ``01``."""
        start = key.start_mark.index
        before = re.search(r"[0-9]+,$", self.text[max(start - 30, 0) : start])
        return before[0] + key.value if before and key.value[:1].isdigit() else None

    def decimal_comma(self, event: events.Event, pair: str) -> ScenarioError:
        return self.error(
            event,
            f"inside brackets, {pair} could be one number or two; "
            f"write {pair.replace(',', '.')} or {pair.replace(',', ', ')}",
        )
