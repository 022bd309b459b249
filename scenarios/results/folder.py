"""Claiming a result folder, and putting files into it so that none is ever half written."""

import json
import shutil
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from scenarios.errors import ScenarioError

FORMAT = 1
MANIFEST = "manifest.json"
LOCK_WAIT_SECONDS = 1

_LOCK = ".lock"
_WORK = ".unfinished"
_IGNORED = {_LOCK, _WORK, f".{MANIFEST}.tmp", ".DS_Store"}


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


def _obstacle(folder: Path, fingerprint: str) -> str | None:
    """What stands in the way of putting this study into the folder."""
    if manifest := read_manifest(folder):
        if manifest["fingerprint"] != fingerprint:
            return "the results of another scenario, or of other input files or another version"
    elif folder.is_dir() and any(entry.name not in _IGNORED for entry in folder.iterdir()):
        return "files that are not atmvideo's results"
    return None


def free_folder(parent: Path, name: str, fingerprint: str, overwrite: bool) -> Path:
    """``parent/name``, or ``name-2`` and so on where that holds something else."""
    encoding = sys.getfilesystemencoding()
    name = name.encode(encoding, "replace").decode(encoding)
    stem = "".join(c if c.isalnum() or c in "-_" else "-" for c in name).strip("-")[:60] or "study"
    folders = (parent / (f"{stem}-{number}" if number > 1 else stem) for number in count(1))
    return next(f for f in folders if overwrite or not (f.is_file() or _obstacle(f, fingerprint)))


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

    def __init__(self, path: Path, fingerprint: str) -> None:
        self.path = path
        self.journal = path / _WORK / fingerprint[:16]
        self.stage = path / _WORK / "stage"
        self._fresh = {"format": FORMAT, "fingerprint": fingerprint, "complete": False, "files": []}
        self.manifest: dict[str, Any] = read_manifest(path) or self._fresh

    @classmethod
    @contextmanager
    def claim(
        cls, path: Path, fingerprint: str, overwrite: bool, inputs: Collection[Path]
    ) -> Iterator["ResultFolder"]:
        """Take a folder that is new, or holds this same study, or may be overwritten."""
        _refuse_obstacle(path, fingerprint, overwrite)  # before the lock leaves its file there
        with locked(path):
            _refuse_obstacle(path, fingerprint, overwrite)
            folder = cls(path, fingerprint)
            if overwrite and (folder.manifest["complete"] or _obstacle(path, fingerprint)):
                folder._clear(inputs)
            if not folder.is_complete:
                write_manifest(path, folder.manifest | {"complete": False})
                shutil.rmtree(folder.stage, ignore_errors=True)
                folder.stage.mkdir(parents=True)
            yield folder
            if folder.is_complete:
                shutil.rmtree(path / _WORK, ignore_errors=True)

    @property
    def is_complete(self) -> bool:
        files = self.manifest["files"]
        return self.manifest["complete"] and all((self.path / name).is_file() for name in files)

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

    def _clear(self, inputs: Collection[Path]) -> None:
        if needed := [file for file in self._own_files() if file in inputs]:
            raise ScenarioError(
                f"{self.path}: overwriting it would delete the input {needed[0]}; "
                "choose another --out"
            )
        self._remove_own_files()
        shutil.rmtree(self.path / _WORK, ignore_errors=True)
        self.manifest = self._fresh


def _refuse_obstacle(path: Path, fingerprint: str, overwrite: bool) -> None:
    if not overwrite and (obstacle := _obstacle(path, fingerprint)):
        raise ScenarioError(f"{path}: holds {obstacle}; choose another --out, or add --overwrite")
