"""Variants and sweeps, unfolded into the changes that make each point."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

from scenarios.language.document import KeyPath
from scenarios.language.draft import Draft, change_of, scenario_shape
from scenarios.language.keys import Change, as_text, join_key
from scenarios.language.study import StudySettings
from scenarios.language.sweeps.ranges import MAX_POINTS, Range, Scale
from scenarios.language.sweeps.when import Case, is_case


@dataclass(frozen=True)
class Choice:
    """One step along an axis, or several such steps joined."""

    columns: dict[str, Any]
    """How it shows in the tables."""
    changes: tuple[Change, ...]
    cases: tuple[Case, ...] = ()

    def __add__(self, other: "Choice") -> "Choice":
        columns = self.columns | other.columns
        return Choice(columns, self.changes + other.changes, self.cases + other.cases)

    def applied_to(self, draft: Draft) -> Draft:
        """Make the changes, and then those of each case that holds for the result."""
        point = draft.changed(self.changes)
        further = [change for case in self.cases if case.holds(point) for change in case.changes]
        return point.changed(further) if further else point


def unfold(study: StudySettings, draft: Draft) -> list[Choice]:
    """Every combination of variant and swept values. The first axis varies slowest."""
    axes = [_variant_axis(study, draft)] if study.variants else []
    for keys, values in study.sweep.items():
        axis = _sweep_axis(keys, values, draft)
        if twice := [key for other in axes for key in other[0].columns if key in axis[0].columns]:
            raise draft.error(("sweep", keys), f"{twice[0]} is swept twice; keep one")
        axes.append(axis)
    if (count := math.prod(map(len, axes))) > MAX_POINTS:
        raise draft.error(
            ("sweep",), f"{count:,} points pass the limit of {MAX_POINTS:,}; sweep fewer values"
        )
    return [sum(choices, Choice({}, ())) for choices in itertools.product(*axes)]


def scale_of(key: str, draft: Draft) -> Scale:
    shape = scenario_shape()
    return Scale.of(shape.at(change_of(key, None, "").path, draft.data))


def choose(key: str, value: Any, written_at: KeyPath, draft: Draft) -> Choice:
    """Give one key one value."""
    change = _point_change(key, value, written_at, draft)
    tidied = scenario_shape().at(change.path, draft.data).tidy(value)
    shown = as_text(value) if isinstance(tidied, dict | list | bool | None) else tidied
    return Choice({join_key(change.path): scale_of(key, draft).in_table(shown)}, (change,))


def _point_change(key: str, value: Any, written_at: KeyPath, draft: Draft) -> Change:
    change = change_of(key, value, draft.place(written_at))
    if change.path[0] in StudySettings.model_fields:
        raise draft.error(written_at, f"{key} holds for the whole study; set it once, at the top")
    return change


def _variant_axis(study: StudySettings, draft: Draft) -> list[Choice]:
    axis = []
    for name, written in study.variants.items():
        path, keys = ("variants", name), written or {}
        always = {key: value for key, value in keys.items() if not is_case(key)}
        cases = tuple(
            Case((*path, key), _changes(keys[key], (*path, key), draft))
            for key in filter(is_case, keys)
        )
        axis.append(Choice({"variant": name}, _changes(always, path, draft), cases))
    return axis


def _changes(written: Any, path: KeyPath, draft: Draft) -> tuple[Change, ...]:
    if not isinstance(written, dict):
        raise draft.error(path, "give dotted keys and their values, like {codec.gop: 6}")
    return tuple(_point_change(key, value, (*path, key), draft) for key, value in written.items())


def _sweep_axis(joined_keys: str, values: list[Any] | Range, draft: Draft) -> list[Choice]:
    path = ("sweep", joined_keys)
    keys = [key.strip() for key in joined_keys.split(",")]
    if isinstance(values, Range):
        try:
            values = values.values(scale_of(keys[0], draft))
        except ValueError as error:
            raise draft.error(path, error) from None
    axis = []
    for index, entry in enumerate(values):
        row = entry if len(keys) > 1 and isinstance(entry, list) else [entry] * len(keys)
        if len(row) != len(keys):
            raise draft.error(
                (*path, index), f"{len(row)} values for {len(keys)} keys; give one for each"
            )
        choices = [choose(k, v, (*path, index), draft) for k, v in zip(keys, row, strict=True)]
        axis.append(sum(choices, Choice({}, ())))
    return axis
