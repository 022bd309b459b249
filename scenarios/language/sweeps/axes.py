"""Variants and sweeps, unfolded into the changes that make each point."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

from scenarios.errors import ScenarioError
from scenarios.language.document import KeyPath
from scenarios.language.draft import Draft, change_of, scenario_shape
from scenarios.language.keys import Change, as_text, is_when, is_within, join_key
from scenarios.language.study import StudySettings
from scenarios.language.sweeps.overlap import contradict
from scenarios.language.sweeps.ranges import MAX_POINTS, Range, Scale
from scenarios.language.sweeps.when import When


@dataclass(frozen=True)
class Choice:
    """One step along an axis, or several such steps joined."""

    columns: dict[str, Any]
    """How it shows in the tables."""
    changes: tuple[Change, ...]
    """Those that the columns name, which must hold."""
    variant: tuple[Change, ...] = ()
    whens: tuple[When, ...] = ()

    def __add__(self, other: "Choice") -> "Choice":
        columns, changes = self.columns | other.columns, self.changes + other.changes
        return Choice(columns, changes, self.variant + other.variant, self.whens + other.whens)

    def applied_to(self, draft: Draft) -> Draft:
        """Make the variant's changes, then the sweep's, then those of each `when` that holds."""
        swept: list[Change] = []
        for index, change in enumerate(self.changes):
            swept += _keeping(self.changes[:index], change)
        point = draft.changed([*self.variant, *swept])
        for index, change in enumerate(self.variant):
            for later in (*self.variant[index + 1 :], *self.changes):
                if is_within(change.path, later.path):
                    point = point.noted(
                        f"The variant '{self.columns['variant']}' sets {join_key(change.path)} in "
                        f"vain, as {join_key(later.path)} is replaced after it."
                    )
        further = [change for when in self.whens if when.holds(point) for change in when.changes]
        further = [step for change in further for step in _keeping(self.changes, change)]
        return point.changed(further) if further else point


def _keeping(swept: tuple[Change, ...], change: Change) -> list[Change]:
    """A change, then the swept values that it would wipe out. A row never belies its label."""
    for label in swept:
        if contradict(label, change):
            raise ScenarioError(
                f"{change.place}: {join_key(change.path)}: {as_text(change.value)} contradicts "
                f"{join_key(label.path)}: {as_text(label.value)} ({label.place}), and a row "
                "cannot run with both; give the key in one place only"
            )
    inside = [label for label in swept if is_within(label.path, change.path)]
    return [change, *sorted(inside, key=lambda label: len(label.path))]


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


def scale_of(key: str, draft: Draft, example: Any = None) -> Scale:
    shape = scenario_shape()
    return Scale.of(shape.at(change_of(key, None, "").path, draft.data), example)


def choose(key: str, value: Any, written_at: KeyPath, draft: Draft) -> Choice:
    """Give one key one value."""
    change = _point_change(key, value, written_at, draft)
    shape = scenario_shape().at(change.path, draft.data)
    tidied = shape.tidy(value)
    if isinstance(tidied, dict) and not isinstance(value, dict) and shape.shorthand in tidied:
        tidied = tidied[shape.shorthand]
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
        always = {key: value for key, value in keys.items() if not is_when(key)}
        whens = tuple(
            When((*path, key), _changes(keys[key], (*path, key), draft))
            for key in filter(is_when, keys)
        )
        axis.append(Choice({"variant": name}, (), _changes(always, path, draft), whens))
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
            values = values.values(scale_of(keys[0], draft, values.to or values.start))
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
