"""Claiming a result folder, and putting files into it so that none is ever half written."""

import json
import shutil
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any, Literal

from filelock import FileLock, Timeout

from scenarios.errors import ScenarioError

FORMAT = 1
MANIFEST = "manifest.json"
LOCK_WAIT_SECONDS = 1

_LOCK = ".lock"
_WORK = ".unfinished"
_IGNORED = {_LOCK, _WORK, f".{MANIFEST}.tmp", ".DS_Store"}

Manifest = dict[str, Any]
Mode = Literal["resume", "extend", "overwrite"]
"""What may be done to a folder that already holds results."""


def write_atomically(path: Path, content: bytes) -> None:
    temporary = path.with_name(f".{path.name}.tmp")
    temporary.write_bytes(content)
    temporary.replace(path)


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """The folder's manifest, if it has one that atmvideo wrote."""
    with suppress(OSError, ValueError):
        manifest = json.loads((folder / MANIFEST).read_bytes())
        if isinstance(manifest, dict) and "fingerprint" in manifest and "format" in manifest:
            return manifest
    return None


def write_manifest(folder: Path, manifest: dict[str, Any]) -> None:
    write_atomically(folder / MANIFEST, (json.dumps(manifest, indent=2) + "\n").encode())


def obstacle(folder: Path, study: Manifest, mode: Mode) -> str | None:
    """What the folder holds that stands in this study's way, and the remedy."""
    remedy = "choose another --out, or add --overwrite"
    if mode == "overwrite":
        return None
    if (held := read_manifest(folder)) is None:
        is_used = folder.is_dir() and any(entry.name not in _IGNORED for entry in folder.iterdir())
        return f"files that are not atmvideo's results; {remedy}" if is_used else None
    if held["fingerprint"] == study["fingerprint"]:
        return None
    if held.get("code") != study["code"]:
        what = "results" if (folder / "runs.csv").is_file() else "an unfinished study"
        return (
            f"{what} of another version of atmvideo's code or libraries, "
            f"which must not be mixed with new runs; {remedy}"
        )
    if lost := _left_out(held, study):
        if mode == "resume":
            return f"the results of another scenario, or of other input files; {remedy}"
        return f"{lost}, and --extend only adds runs; put them back in the scenario, or {remedy}"
    if mode == "resume":
        return f"some of this scenario's runs; add --extend to keep them, or {remedy}"
    return None


def _left_out(held: Manifest, study: Manifest) -> str | None:
    """The runs of the folder that the study has no place for."""
    kept = set(study["point_digests"])
    if lost := [str(n) for n, digest in enumerate(held["point_digests"]) if digest not in kept]:
        shown = ", ".join(lost[:5] + ["..."] * (len(lost) > 5))
        return f"points ({shown}) whose settings or input files this scenario does not have"
    before, now = held["fixed_replications"], study["fixed_replications"]
    if before and now and now < before:
        return f"{before} replications where this scenario has {now}"
    return None


def default_folders(parent: Path, name: str) -> Iterator[Path]:
    """``parent/name``, ``name-2`` and so on."""
    encoding = sys.getfilesystemencoding()
    name = name.encode(encoding, "replace").decode(encoding)
    stem = "".join(c if c.isalnum() or c in "-_" else "-" for c in name).strip("-")[:60] or "study"
    folders = (parent / (f"{stem}-{number}" if number > 1 else stem) for number in count(1))
    return (folder for folder in folders if not folder.is_file())


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other commands out. The lock goes with the process, however that ends."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / _LOCK, timeout=LOCK_WAIT_SECONDS)
        lock.acquire()
    except Timeout:
        raise ScenarioError(
            f"{folder}: another atmvideo command is writing here; wait, or choose another --out"
        ) from None
    except (PermissionError, FileExistsError, NotADirectoryError) as error:
        raise ScenarioError(
            f"{folder}: cannot be a result folder ({error.strerror}); choose another --out"
        ) from None
    try:
        yield
    finally:
        lock.release()


class ResultFolder:
    """Files are made in `stage` and then published. The manifest lists those that are ours."""

    def __init__(self, path: Path, study: Manifest) -> None:
        self.path = path
        self.journal = path / _WORK / study["journal"]
        self.stage = path / _WORK / "stage"
        self._fresh = study | {"complete": False, "files": []}
        self.manifest: Manifest = read_manifest(path) or self._fresh

    @classmethod
    @contextmanager
    def claim(
        cls, path: Path, study: Manifest, mode: Mode, inputs: Collection[Path]
    ) -> Iterator["ResultFolder"]:
        """Take a folder that is new, holds this same study, or may be extended or overwritten.

        One that is being extended stays whole, as the old study, until the new one is published.
        """
        _refuse_obstacle(path, study, mode)  # before the lock leaves its file there
        with locked(path):
            _refuse_obstacle(path, study, mode)
            folder = cls(path, study)
            if mode == "overwrite" or not folder.is_complete:
                folder._spare(inputs)
            is_other = obstacle(path, study, "resume")
            if mode == "overwrite" and (folder.manifest["complete"] or is_other):
                folder._clear()
            if folder.is_complete:
                yield folder
                return
            if folder._holds_this_study:
                write_manifest(path, folder.manifest | {"complete": False})
            shutil.rmtree(folder.stage, ignore_errors=True)
            folder.stage.mkdir(parents=True)
            yield folder
            if folder.is_complete:
                shutil.rmtree(path / _WORK, ignore_errors=True)

    @property
    def _holds_this_study(self) -> bool:
        return self.manifest["fingerprint"] == self._fresh["fingerprint"]

    @property
    def is_complete(self) -> bool:
        has_files = all((self.path / name).is_file() for name in self.manifest["files"])
        return self._holds_this_study and self.manifest["complete"] and has_files

    def publish(self, manifest: dict[str, Any], complete: bool) -> None:
        """Move what is staged into place, in place of whatever an earlier attempt left."""
        staged = sorted(
            file.relative_to(self.stage).as_posix()
            for file in self.stage.rglob("*")
            if file.is_file() and file.name != MANIFEST
        )
        self._remove_own_files()
        self.manifest = self._fresh | manifest | {"files": staged}
        write_manifest(self.path, self.manifest)
        for name in staged:
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            (self.stage / name).replace(self.path / name)
        self.manifest["complete"] = complete
        write_manifest(self.path, self.manifest)

    def _own_files(self) -> list[Path]:
        """Those that the manifest lists, unless an edited one points outside the folder."""
        root = self.path.resolve()
        files = ((root / name).resolve() for name in self.manifest["files"])
        return [file for file in files if file.is_relative_to(root) and file.is_file()]

    def _remove_own_files(self) -> None:
        for file in self._own_files():
            file.unlink()
            for parent in file.relative_to(self.path.resolve()).parents[:-1]:
                with suppress(OSError):  # not empty
                    (self.path / parent).rmdir()

    def _spare(self, inputs: Collection[Path]) -> None:
        if needed := [file for file in self._own_files() if file in inputs]:
            raise ScenarioError(
                f"{self.path}: writing it anew would delete the input {needed[0]}; "
                "choose another --out"
            )

    def _clear(self) -> None:
        self._remove_own_files()
        shutil.rmtree(self.path / _WORK, ignore_errors=True)
        self.manifest = self._fresh


def _refuse_obstacle(path: Path, study: Manifest, mode: Mode) -> None:
    if held := obstacle(path, study, mode):
        raise ScenarioError(f"{path}: holds {held}")
