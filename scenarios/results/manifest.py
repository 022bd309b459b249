"""What makes two studies or two runs the same, and what a result folder says of its making."""

import hashlib
import json
import platform
import re
from importlib.metadata import version
from pathlib import Path
from typing import Any

from codec.video import source_path
from scenarios.installation import code_digest
from scenarios.language.defaults import with_defaults
from scenarios.language.experiment import files_of
from scenarios.language.plan import Plan, Point
from scenarios.results.folder import FORMAT

_LIBRARIES = ("atmvideo", "numpy", "numba", "scipy", "simpy", "av")
_EXPORTS = {"video", "pcap", "traces", "plots"}
"""The keys of `output` that change no table."""
_JSON_STRING = re.compile(r'"(?:[^"\\]|\\.)*"')


class Identity:
    """Digests of a study and of its points, which do not depend on where its files lie."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._versions = {name: version(name) for name in _LIBRARIES}
        inputs = _inputs(plan)
        self._hashes = {name: _sha256(path) for name, path in inputs.items()}
        # A file's own name counts, as it may state a picture size or a frame rate.
        self._contents = {
            json.dumps(name): path.name + self._hashes[name] for name, path in inputs.items()
        }
        self._points: dict[Point, str] = {}

    def of_point(self, point: Point) -> str:
        """Of its settings and the files that they name, whatever its place in the sweep."""
        if point not in self._points:
            settings = json.dumps(point.experiment.model_dump(mode="json"))
            settings = _JSON_STRING.sub(lambda text: self._contents.get(text[0], text[0]), settings)
            self._points[point] = _digest(settings)[:24]
        return self._points[point]

    def manifest(self) -> dict[str, Any]:
        """The part of the manifest that is known before the first run."""
        plan, study = self._plan, self._plan.study
        code = _digest([code_digest(), self._versions])
        recorded = study.output.model_dump(mode="json", exclude=_EXPORTS)
        recorded["drift_model"] = plan.wants_drift_model
        is_fixed = isinstance(study.replications, int) and not plan.grid
        return {
            "format": FORMAT,
            "fingerprint": _digest([with_defaults(plan), list(self._hashes.values()), code]),
            "code": code,
            "journal": _digest([code, recorded])[:16],
            "name": study.name,
            "description": study.description,
            "versions": {"python": platform.python_version()} | self._versions,
            "inputs": self._hashes,
            "swept": plan.swept,
            "units": plan.units,
            "notes": list(plan.notes),
            "fixed_replications": study.replications if is_fixed else None,
            "point_digests": [self.of_point(point) for point in plan.points],
        }


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()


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
