"""Filter files: the taps of a two-channel bank, as YAML."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from codec.transforms import FilterTaps
from scenarios.errors import ScenarioError
from scenarios.language.diagnosis import diagnose
from scenarios.language.document import read_document
from scenarios.language.shape import Shape

SUFFIXES = (".yaml", ".yml")


def is_filter_file(name: object) -> bool:
    """Whether the value of ``filter`` names a file and not a built-in bank."""
    return isinstance(name, str) and name.lower().endswith(SUFFIXES)


def read_filter(path: Path) -> dict[str, Any]:
    """The checked contents of a filter file, as the ``filter`` key takes them."""
    document = read_document(path)
    if not isinstance(document.data, dict):
        raise ScenarioError(f"{path}: not a filter file; it needs a line such as h0: [0.5, 0.5]")
    shape = Shape.of(FilterTaps.model_json_schema())
    data = shape.tidy({key: _as_list(key, value) for key, value in document.data.items()})
    try:
        return FilterTaps.model_validate(data).model_dump(mode="json")
    except ValidationError as error:
        raise diagnose(error, data, shape, document.place) from None


def _as_list(key: str, value: Any) -> Any:
    """Take taps pasted from a paper or a spreadsheet: apart by spaces, commas or semicolons."""
    if key.lower() not in ("h0", "g0") or not isinstance(value, str | int | float | list):
        return value
    text = " ".join(map(str, value)) if isinstance(value, list) else str(value)
    text = text.replace("\N{MINUS SIGN}", "-").replace(";", " ").replace(", ", " ")
    if "." in text or re.search(r",\S*,", text):  # then a comma is no decimal mark
        text = text.replace(",", " ")
    return [_as_number(word) for word in text.split()]


def _as_number(word: str) -> float | str:
    numerator, _, denominator = word.replace(",", ".").partition("/")
    try:
        return float(numerator) / float(denominator or 1)
    except (ValueError, ZeroDivisionError):
        return word


def format_filter(taps: FilterTaps, remarks: Sequence[str]) -> str:
    """The text of a filter file, under these comment lines."""
    lines = [f"# {' '.join(remark.split())}" for remark in remarks]
    for key, values in (("h0", taps.h0), ("g0", taps.g0)):
        if values:
            lines += [f"{key}:", *(f"  - {value!r}" for value in values)]
    return "\n".join(lines) + "\n"
