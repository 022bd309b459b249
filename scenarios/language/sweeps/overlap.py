"""Two changes that meet: one gives a section, and the other that same key or one inside it."""

from collections.abc import Iterator
from typing import Any

from scenarios.language.document import KeyPath
from scenarios.language.draft import scenario_shape
from scenarios.language.keys import Change, is_within
from scenarios.language.shape import Shape
from scenarios.language.sweeps.ranges import Scale


def overlap(one: KeyPath, other: KeyPath) -> bool:
    return is_within(one, other) or is_within(other, one)


def stated_about(change: Change, path: KeyPath) -> dict[KeyPath, Any]:
    """The values that a change spells out at, above or inside one key."""
    values = _stated(change.value, scenario_shape().at(change.path), change.path)
    return {key: value for key, value in values if overlap(key, path)}


def contradict(one: Change, other: Change) -> bool:
    """Whether the two cannot both hold, in whichever order they are made."""
    if not overlap(one.path, other.path):
        return False
    outer, inner = sorted((one, other), key=lambda change: len(change.path))
    stated = stated_about(outer, inner.path)
    return bool(stated or outer.path == inner.path) and stated != stated_about(inner, inner.path)


def _stated(value: Any, shape: Shape, path: KeyPath) -> Iterator[tuple[KeyPath, Any]]:
    """Each single value in one spelling, without the kinds that are only implied."""
    tidied = shape.tidy(value)
    if isinstance(value, dict):
        for key, item in value.items():
            (step,) = shape.tidy_path((key,))
            yield from _stated(item, shape.below(step, tidied), (*path, step))
    elif isinstance(value, list) and value:
        for index, item in enumerate(value):
            yield from _stated(item, shape.below(index), (*path, index))
    elif isinstance(tidied, dict):  # a kind's name, or a shorthand
        key = list(tidied)[-1]
        yield from _stated(tidied[key], shape.below(key, tidied), (*path, key))
    else:
        yield path, Scale.of(shape).in_table(tidied)
