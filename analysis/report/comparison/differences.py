"""How the scenarios of several folders differ."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from analysis.report.saved_scenario import SavedScenario

ABSENT = "—"
_NO_BEARING = ("name", "description", "input_folder", "output")
_COLLECTIONS = ("variants", "flows", "hops", "traffic")
"""Each of their entries gets a row of its own."""
_MOST_KEYS = 8
_DIGEST_SHOWN = 8


def differences(
    scenarios: Sequence[SavedScenario], manifests: Sequence[Mapping[str, Any]]
) -> dict[str, list[str]]:
    """Each key that differs, with its value in each folder; then inputs and versions that do."""
    stated = [_stated(scenario) for scenario in scenarios]
    found: dict[str, list[str]] = {}
    sections: dict[str, list[list[str]]] = {}
    for key in dict.fromkeys(key for settings in stated for key in settings):
        values = [settings.get(key, ABSENT) for settings in stated]
        if len(set(values)) == 1 or set(values) == {"none", ABSENT}:
            continue
        section = _unlike_section(key, stated) if len(set(values) - {ABSENT}) == 1 else None
        if section is None:
            found[key] = values
            continue
        # The keys that only one kind of codec or source has would bury the rest.
        found.setdefault(f"{section}.*", [])
        for own, value in zip(
            sections.setdefault(section, [[] for _ in stated]), values, strict=True
        ):
            own += [f"{key.removeprefix(section + '.')}: {value}"] * (value not in (ABSENT, "none"))
    found |= {f"{name}.*": list(map(_summary, rest)) for name, rest in sections.items()}
    return found | _provenance(manifests)


def _summary(keys: list[str]) -> str:
    more = [f"and {len(keys) - _MOST_KEYS} more"] * (len(keys) > _MOST_KEYS)
    return ", ".join(keys[:_MOST_KEYS] + more) or ABSENT


def _stated(scenario: SavedScenario) -> dict[str, str]:
    settings = {
        key: _text(value)
        for key, value in scenario.settings.items()
        if key.split(".")[0] not in _NO_BEARING and value not in ({}, [])
    }
    for keys, values in scenario.sweep.items():
        settings |= {key.strip(): f"swept: {_text(values)}" for key in str(keys).split(",")}
    if scenario.variants:
        settings["variants"] = "; ".join(scenario.variants)
    return settings


def _text(value: Any) -> str:
    if value is None:
        return "none"
    if isinstance(value, list):
        return ", ".join(f"[{_text(v)}]" if isinstance(v, list) else _text(v) for v in value)
    if isinstance(value, dict):
        return "{" + ", ".join(f"{k}: {_text(v)}" for k, v in value.items() if v is not None) + "}"
    if isinstance(value, float):
        return f"{value:.12g}"
    return json.dumps(value) if isinstance(value, bool) else str(value)


def _unlike_section(key: str, stated: Sequence[Mapping[str, str]]) -> str | None:
    """The outermost section around a key that some folders lack, or have in another kind."""
    if all(key in settings for settings in stated):
        return None
    parts = key.split(".")
    for section in (".".join(parts[:length]) for length in range(1, len(parts))):
        if section.rpartition(".")[2] in _COLLECTIONS:
            continue
        kinds = {settings.get(f"{section}.kind") for settings in stated}
        lacking = any(not any(k.startswith(f"{section}.") for k in keys) for keys in stated)
        if lacking or len(kinds) > 1:
            return section
    return None


def _provenance(manifests: Sequence[Mapping[str, Any]]) -> dict[str, list[str]]:
    """An input whose bytes changed under one name, and libraries that were upgraded."""
    found = {}
    for part, label, length in (
        ("inputs", "SHA-256", _DIGEST_SHOWN),
        ("versions", "version", None),
    ):
        entries = [manifest.get(part, {}) for manifest in manifests]
        for name in dict.fromkeys(name for entry in entries for name in entry):
            values = [str(entry.get(name, ABSENT))[:length] for entry in entries]
            if len(set(values) - {ABSENT}) > 1:
                found[f"{label} of {name}"] = values
    return found
