"""Writing a scenario out again with its defaults filled in."""

import io
from collections.abc import Sequence
from typing import Any

from ruamel.yaml import YAML

from scenarios.language.experiment import Experiment
from scenarios.language.plan import Plan

_HEADING = "# Every default is filled in, except those that differ from point to point.\n"
_UNWRITTEN = object()


def with_defaults(plan: Plan) -> dict[str, Any]:
    """The scenario as written, with each default that all its points share."""
    dumps = [_dump(experiment) for experiment in plan.experiments]
    written = {k: v for k, v in plan.draft.data.items() if k in Experiment.model_fields}
    study = plan.study.model_dump(mode="json", by_alias=True, exclude={"input_folder"})
    heading = {key: study.pop(key) for key in ("name", "description", "replications")}
    return heading | _fill(written, dumps) | study


def as_yaml(plan: Plan) -> str:
    """A scenario file that gives the same tables from whatever folder it is in."""
    folder = {"input_folder": str(plan.inputs.folder)} if plan.inputs.found else {}
    return _HEADING + yaml_text(with_defaults(plan) | folder)


def yaml_text(data: dict[str, Any], compact: bool = False) -> str:
    """``compact`` writes each innermost section on one line."""
    yaml = YAML(typ="safe", pure=True)
    yaml.default_flow_style = None if compact else False
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.representer.ignore_aliases = lambda _: True
    yaml.representer.add_representer(str, _represent_text)
    yaml.dump(data, text := io.StringIO())
    return text.getvalue()


def _represent_text(representer: Any, text: str) -> Any:
    """Quote whatever would not come back as the same text."""
    fragile = text.lower() in ("null", "true", "false") or not text.isprintable()
    return representer.represent_scalar("tag:yaml.org,2002:str", text, '"' if fragile else None)


def _dump(experiment: Experiment) -> dict[str, Any]:
    unused = None if experiment.video else {"codec", "transport", "feedback", "flows"}
    return experiment.model_dump(mode="json", by_alias=True, exclude=unused)


def _fill(written: Any, values: Sequence[Any]) -> Any:
    """Complete what is written at one place, given the value that each point has there."""
    first = values[0]
    if written is _UNWRITTEN and all(value == first for value in values):
        return first
    if all(isinstance(value, dict) for value in values):
        if written is _UNWRITTEN or isinstance(written, dict):
            section = written if isinstance(written, dict) else {}
            return _fill_section(section, values) or written
    elif all(isinstance(value, list) and len(value) == len(first) for value in values):
        entries = [_UNWRITTEN] * len(first) if written is _UNWRITTEN else written
        if isinstance(entries, list) and len(entries) == len(first):
            entries = list(map(_fill, entries, zip(*values, strict=True)))
            return written if _UNWRITTEN in entries else entries
    return written


def _fill_section(written: dict[str, Any], values: Sequence[dict[str, Any]]) -> dict[str, Any]:
    shared = [key for key in values[0] if all(key in value for value in values)]
    section = {
        key: _fill(written.get(key, _UNWRITTEN), [value[key] for value in values]) for key in shared
    }
    section |= {key: value for key, value in written.items() if key not in section}
    return {key: value for key, value in section.items() if value is not _UNWRITTEN}
