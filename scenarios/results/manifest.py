"""What a result folder says of its own making."""

import hashlib
import json
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

from codec.video import source_path
from scenarios.language.defaults import with_defaults
from scenarios.language.experiment import files_of
from scenarios.language.plan import Plan
from scenarios.results.folder import FORMAT

_LIBRARIES = ("atmvideo", "numpy", "numba", "scipy", "simpy", "av")


def describe(plan: Plan) -> dict[str, Any]:
    """The part of the manifest that is known before the first run."""
    versions = {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}
    inputs = {name: _sha256(path) for name, path in _inputs(plan).items()}
    identity = json.dumps([with_defaults(plan), list(inputs.values()), versions["atmvideo"]])
    return {
        "format": FORMAT,
        "fingerprint": hashlib.sha256(identity.encode()).hexdigest(),
        "name": plan.study.name,
        "description": plan.study.description,
        "versions": versions,
        "inputs": inputs,
        "swept": plan.swept,
        "units": plan.units,
        "notes": list(plan.notes),
    }


def _inputs(plan: Plan) -> dict[str, Path]:
    """Every file that the study reads, by name. A sample clip is one too."""
    videos = (flow.video for experiment in plan.experiments for flow in experiment.video_flows)
    clips = {str(video.source): path for video in videos if (path := source_path(video))}
    return {str(path): path for path in plan.inputs.found} | clips


def _sha256(path: Path) -> str:
    """Of a file's bytes, or of a folder's files one after another."""
    digest = hashlib.sha256()
    for name in files_of(path):
        with name.open("rb") as file:
            hashlib.file_digest(file, lambda: digest)
    return digest.hexdigest()
