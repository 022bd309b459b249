"""What was probably meant: by a value that is refused, and by one that runs but looks wrong."""

import re
from collections.abc import Iterator
from typing import Any

from scenarios.language.document import KeyPath
from scenarios.language.keys import as_text, join_key, value_at
from scenarios.language.shape import Shape, kinds_of

LEAST_LIKELY_RATE_BPS = 10_000
MOST_LIKELY_LOAD = 10

_WITH_UNIT = re.compile(r"[-0-9.]+ ?([A-Za-z][A-Za-z/]*)")
_TIME_UNITS = {"h", "min", "s", "sec", "ms", "us"}
_DIGITS_AND_A_COMMA = re.compile(r"[0-9]+,[0-9]+[^,]*")
"""One number with a decimal or thousands comma, rather than two."""
_WHOLE_STUDY = {"name", "description", "replications", "variants", "sweep", "search", "output"}


def sweep_advice(path: KeyPath, data: Any, root: Shape) -> tuple[KeyPath, str] | None:
    """For several values where one is wanted, at or above ``path``: that key, and the advice."""
    if not path or path[0] in _WHOLE_STUDY:
        return None
    for key in (path[:depth] for depth in range(1, len(path) + 1)):
        value, shape = value_at(data, key), root.at(key, data)
        if not shape.options or "array" in shape.types:
            continue
        if key == path and isinstance(value, str) and not _DIGITS_AND_A_COMMA.fullmatch(value):
            parts = [part.strip() for part in value.split(",")]
            value = parts if all(part[:1].isdigit() for part in parts) else value
        is_range = isinstance(value, dict) and {"from", "to"} <= set(value)
        if is_range or (isinstance(value, list) and len(value) > 1):
            values = as_text(value) if len(as_text(value)) <= 80 else "[...]"
            return key, (
                f"takes one value; to try each, write 'sweep: {{{join_key(key)}: {values}}}' at "
                f"the top of the file, or --set 'sweep.{join_key(key)}={values}'"
            )
    return None


def bare_number_advice(path: KeyPath, value: Any, shape: Shape, most: float | None) -> str | None:
    """For a refused number that lacks only its unit. ``most`` is the bound that it passed."""
    if type(value) not in (int, float):
        return None
    if shape.unit == "rate" and 0 < value < LEAST_LIKELY_RATE_BPS:
        return f"a bare {value} is in bit/s; add a unit, like {_likely_rate(path, value)}"
    if most == 1 and 1 < value <= 100:
        return f"{value} is above 1, which is 100%; write {value}% or {value / 100:g}"
    return None


def _likely_rate(path: KeyPath, number: float) -> str:
    is_link = path[-3:-2] == ("hops",)
    if is_link and 50 <= number < 1000:
        return f"{number} Mbit/s or {number} kbit/s"
    return f"{number} {'Mbit/s' if number < 20 or (is_link and number < 50) else 'kbit/s'}"


def type_advice(path: KeyPath, value: Any, shape: Shape) -> str:
    """For a value of the wrong type."""
    if shape.types & {"number", "integer"} and (match := _WITH_UNIT.fullmatch(str(value))):
        return _unit_advice(path, match[1], shape)
    if "array" in shape.types and isinstance(value, dict):
        return "begin each entry with a dash"
    if not (sections := shape.sections()):
        return ""
    if kinds := [kind for section in sections for kind in kinds_of(section)]:
        return f"write it like {{kind: {kinds[0]}, ...}}"
    return f"write it like {{{next(iter(sections[0]['properties']))}: ...}}"


def _unit_advice(path: KeyPath, unit: str, shape: Shape) -> str:
    """Dropping a unit is right only if it is the one that the key counts in."""
    meaning = " ".join(shape.description.split())
    if path[-2:] == ("video", "frames") and unit in _TIME_UNITS:
        return f"for a time, use {join_key(path[:-1])}.duration"
    word = {"B": "byte", "fps": "frame"}.get(unit, unit.removesuffix("s"))
    subject = f"{path[-1]} {meaning}".replace("_", " ")
    if len(word) > 1 and re.search(rf"\b{re.escape(word)}s?\b", subject, re.IGNORECASE):
        return "leave out the unit"
    return f"it does not count in {unit}, so convert it. {meaning}".strip()


def doubtful_values(data: Any, root: Shape, path: KeyPath = ()) -> Iterator[str]:
    """A note for each number that is valid, but more likely lacks a % or a unit."""
    value = value_at(data, path)
    if isinstance(value, dict | list):
        for step in value if isinstance(value, dict) else range(len(value)):
            if path or step not in _WHOLE_STUDY:
                yield from doubtful_values(data, root, (*path, step))
    elif type(value) in (int, float):
        key = join_key(path)
        if path[-2:] == ("loss", "rate"):
            if value == 1 and isinstance(value, int):
                yield f"{key} is 1, which loses 100%; for one in a hundred, write 1%."
        elif path[-1] == "load" and value >= MOST_LIKELY_LOAD:
            yield f"{key} is {value} times the link's rate; for a share of it, write {value}%."
        elif 0 < value < LEAST_LIKELY_RATE_BPS and root.at(path, data).unit == "rate":
            yield f"{key} is {value} bit/s; if {_likely_rate(path, value)} is meant, add the unit."
