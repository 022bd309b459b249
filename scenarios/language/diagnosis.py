"""Turning a failed validation into a place, a cause and a remedy."""

from collections.abc import Callable
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from scenarios.errors import ScenarioError, suggestion
from scenarios.language.advice import bare_number_advice, sweep_advice, type_advice
from scenarios.language.document import KeyPath
from scenarios.language.keys import is_within, join_key, split_key, value_at
from scenarios.language.shape import Shape, kinds_of

MAX_FAULTS_SHOWN = 8


def diagnose(
    error: ValidationError, data: Any, shape: Shape, place: Callable[[KeyPath], str]
) -> ScenarioError:
    """One line for each place at fault."""
    faults: dict[KeyPath, ErrorDetails] = {}
    # Each alternative of a union objects in its own way: keep the one that got furthest.
    for fault in sorted(error.errors(include_url=False), key=_is_wrong_type):
        faults.setdefault(_written_path(fault, data), fault)
    lines = []
    for path, fault in faults.items():
        if not any(other != path and is_within(other, path) for other in faults):
            key, cause = sweep_advice(path, data, shape) or (
                path,
                _explain(fault, path, data, shape),
            )
            lines.append(": ".join(filter(None, [place(key), join_key(key), cause])))
    return ScenarioError("\n".join(list(dict.fromkeys(lines))[:MAX_FAULTS_SHOWN]))


def _is_wrong_type(fault: ErrorDetails) -> bool:
    return fault["type"].endswith(("_type", "_parsing")) or fault["type"] == "literal_error"


def _written_path(fault: ErrorDetails, data: Any) -> KeyPath:
    """The fault's location without the names of union members, which nobody wrote."""
    path: KeyPath = ()
    steps = [*fault["loc"], *fault.get("ctx", {}).get("below", ())]
    tag_passed = False
    for step in steps:
        here = value_at(data, path)
        if not tag_passed and step == value_at(here, ("kind",)):
            tag_passed = True  # in {kind: step, step: 8} the first "step" names the member
        elif (isinstance(here, dict) and step in here) or (
            isinstance(here, list) and isinstance(step, int)
        ):
            path, tag_passed = (*path, step), False
    return (*path, "kind") if fault["type"] == "union_tag_invalid" else path


def _explain(fault: ErrorDetails, path: KeyPath, data: Any, root: Shape) -> str:
    shape, value = root.at(path, data), value_at(data, path)
    bounds = fault.get("ctx", {})
    if advice := bare_number_advice(path, value, shape, bounds.get("le", bounds.get("lt"))):
        return advice
    match fault["type"]:
        case "extra_forbidden":
            return _unknown_key(path, data, root)
        case "missing":
            return f"add the key '{fault['loc'][-1]}', which has no default"
        case "union_tag_not_found":
            return f"add a kind: one of {', '.join(shape.below('kind').words)}"
        case "union_tag_invalid":
            return f"there is no kind {value!r}; {suggestion(value, shape.words)}"
        case "too_short":
            return f"has {len(value)} entries; give it {fault['ctx']['min_length']} at least"
        case "too_long":
            return f"has {len(value)} entries; the limit is {fault['ctx']['max_length']}"
        case "value_error" | "conflict":
            return fault["msg"].removeprefix("Value error, ")
    if _is_wrong_type(fault):
        return _wrong_type(path, value, shape)
    return f"{fault['msg'].replace('Input should', 'should')}, not {_shown(value)}"


def _unknown_key(path: KeyPath, data: Any, root: Shape) -> str:
    key, above = str(path[-1]), path[:-1]
    if above[:1] == ("sweep",) and key in root.at(split_key(str(above[-1]))).names():
        return f"a sweep takes dotted keys; write '{above[-1]}.{key}' on one line"
    parent, section = root.at(above, data), value_at(data, above)
    keys = parent.names(section)
    if key.lower() in keys:
        return f"'{key.lower()}' is given twice; keep one"
    kinds = [kind for s in parent.sections() if key in s["properties"] for kind in kinds_of(s)]
    if kinds:
        return f"not a key of kind {section['kind']}; remove it, or set kind: {' or '.join(kinds)}"
    for other in keys:
        if key in parent.below(other, section).names():
            return f"unknown key here; did you mean '{join_key((*above, other, key))}'?"
    if above and key in root.at(above[:-1], data).names():
        return f"unknown key here; did you mean '{join_key((*above[:-1], key))}'?"
    return f"unknown key; {suggestion(key, keys)}"


_TYPE_NAMES = {
    "number": "a number",
    "integer": "a whole number",
    "boolean": "true or false",
    "string": "text",
    "array": "a list, such as [a, b]",
    "object": "a section of keys",
}


def _wrong_type(path: KeyPath, value: Any, shape: Shape) -> str:
    words = [str(word) for word in shape.words]
    allowed = [name for type_, name in _TYPE_NAMES.items() if type_ in shape.types]
    if words and not allowed:
        return f"{_shown(value)} is not allowed; {suggestion(value, words)}"
    wanted = ", or ".join(allowed + words) or "something else"
    advice = type_advice(path, value, shape)
    return f"should be {wanted}, not {_shown(value)}" + f"; {advice}" * bool(advice)


def _shown(value: Any) -> str:
    text = "empty" if value is None else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
