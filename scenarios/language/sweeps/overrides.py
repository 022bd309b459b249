"""``--set``: each one holds at every point of the study, or is refused.

They are written into the sweep and the variants, so the saved scenario needs none of them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

from scenarios.errors import ScenarioError
from scenarios.language.document import KeyPath, parse_document
from scenarios.language.draft import Draft, change_of, scenario_shape
from scenarios.language.keys import Change, as_text, is_when, is_within, join_key, value_at
from scenarios.language.spelling import read_scalars
from scenarios.language.study import StudySettings
from scenarios.language.sweeps.overlap import contradict, overlap, stated_about


def parse_override(setting: str) -> Change:
    """Read ``KEY=VALUE``."""
    key, equals, value = setting.partition("=")
    place = f"--set {setting}"
    if not (key and equals):
        raise ScenarioError(f"{place}: write KEY=VALUE, such as codec.leak=0.8")
    change, tree = change_of(key, None, place), parse_document(value, place).tree
    return replace(change, value=read_scalars(tree, scenario_shape(), change.path))


def overridden(draft: Draft, overrides: Sequence[Change]) -> Draft:
    """Make the overrides of one command. Of two values for one key the later wins."""
    for earlier, later in combinations(overrides, 2):
        if later.path != earlier.path and is_within(earlier.path, later.path):
            if stated_about(later, earlier.path) != stated_about(earlier, earlier.path):
                raise ScenarioError(
                    f"{earlier.place}: {later.place} replaces all of {join_key(later.path)} "
                    "afterwards; give the section first, or leave one out"
                )
        elif contradict(earlier, later):
            draft = draft.noted(f"{later.place} takes the place of {earlier.place}.")
    for override in overrides:
        draft = draft.with_override(override)
    return draft


def with_overrides_settled(draft: Draft) -> Draft:
    """Rewrite whatever would undo an override, unless a later override asked for it."""
    settled = draft
    for index, override in enumerate(draft.overrides):
        if override.path[0] in StudySettings.model_fields:
            continue
        later = draft.overrides[index + 1 :]
        later_places = {change.place for change in later}
        settled = _settle_sweep(settled, override, later_places)
        if any(is_within(override.path, change.path) for change in later):
            continue
        _refuse_searched(draft, override, later_places)
        for block, entry in _variant_entries(draft):
            if overlap(entry.path, override.path) and entry.place not in later_places:
                settled = _settle_variant(settled, override, block, entry)
    return settled


def _settle_sweep(draft: Draft, override: Change, later_places: set[str]) -> Draft:
    """A swept key stops being swept. One inside a swept section becomes an axis of one value."""
    if not isinstance(written := draft.data.get("sweep"), dict):
        return draft
    sweep: dict[str, Any] = {}
    in_swept_section = False
    for joined, values in written.items():
        keys = [key.strip() for key in joined.split(",")]
        paths = [change_of(key, None, "").path for key in keys]
        fixed = [path for path in paths if _fixes(override, path)]
        if fixed and (place := draft.place(("sweep", joined))) in later_places:
            draft, fixed = draft.noted(f"{place} takes the place of {override.place}."), []
        in_swept_section |= any(is_within(override.path[:-1], path) for path in paths)
        for path in (path for path in fixed if path != override.path):
            draft = draft.noted(f"{join_key(path)} is not swept, as {override.place} fixes it.")
        kept = [index for index, path in enumerate(paths) if path not in fixed]
        if not fixed:
            sweep[joined] = values
        elif kept:
            sweep[", ".join(keys[index] for index in kept)] = _columns(values, kept, len(keys))
    draft = replace(draft, data=draft.data | {"sweep": sweep})
    if in_swept_section and join_key(override.path) not in sweep:
        axis = Change(("sweep", join_key(override.path)), [override.value], override.place)
        return draft.changed([axis])
    return draft


def _fixes(override: Change, path: KeyPath) -> bool:
    return path == override.path or (
        is_within(path, override.path) and bool(stated_about(override, path))
    )


def _columns(values: Any, kept: list[int], width: int) -> Any:
    """The steps of joined keys with only some of the keys, each step once."""
    if not isinstance(values, list):
        return values
    steps = []
    for step in values:
        if isinstance(step, list) and len(step) == width:
            step = [step[index] for index in kept] if len(kept) > 1 else step[kept[0]]
        steps.append(step)
    return list({repr(step): step for step in steps}.values())


def _refuse_searched(draft: Draft, override: Change, later_places: set[str]) -> None:
    key = value_at(draft.data, ("search", "key"))
    if not isinstance(key, str) or draft.place(("search", "key")) in later_places:
        return
    if _fixes(override, change_of(key, None, "").path):
        raise ScenarioError(
            f"{override.place}: the search varies {key}; change search.between instead, "
            "or add --set search=none"
        )


def _variant_entries(draft: Draft) -> Iterator[tuple[KeyPath, Change]]:
    """Each change of each variant, with the path of the block that it is written in."""

    def entries(block: KeyPath) -> Iterator[tuple[KeyPath, Change]]:
        written = value_at(draft.data, block)
        for key, value in written.items() if isinstance(written, dict) else ():
            if len(block) == 1 or is_when(key):
                yield from entries((*block, key))
            else:
                yield block, change_of(key, value, draft.place((*block, key)))

    return entries(("variants",))


def _settle_variant(draft: Draft, override: Change, block: KeyPath, entry: Change) -> Draft:
    key, name = join_key(override.path), block[1]
    replaces_section = is_within(override.path[:-1], entry.path)
    if replaces_section and not _has_key(draft.changed([entry]).data, override.path):
        return draft.noted(f"{override.place} does not apply to '{name}', which has no such key.")
    if contradict(override, entry):
        raise ScenarioError(
            f"{override.place}: the variant '{name}' ({entry.place}) sets {join_key(entry.path)} "
            f"to {as_text(entry.value)}; set the key in the variants where you want it, as in "
            f"--set 'variants.{name}.{key}={as_text(override.value)}'"
        )
    if not replaces_section:
        return draft
    others = {k: value for k, value in value_at(draft.data, block).items() if k != key}
    draft = replace(draft, data=Change(block, others, "").apply(draft.data))
    return draft.changed([Change((*block, key), override.value, override.place)])


def _has_key(data: Any, path: KeyPath) -> bool:
    """False if the key belongs to another kind, or to a section that is turned off."""
    root = scenario_shape()
    for depth in range(1, len(path)):
        if value_at(data, path[:depth]) is None and "null" in root.at(path[:depth], data).types:
            return False
    return bool(root.at(path, data).options) or not root.at(path).options
