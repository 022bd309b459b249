"""The installed code: whether Python finds it, and a digest that tells it from any other."""

import hashlib
from importlib.util import find_spec
from pathlib import Path

PACKAGES = ("analysis", "codec", "netsim", "scenarios")

_ROOT = Path(__file__).parent.parent
_CODE_SUFFIXES = {".py", ".json", ".txt", ".npy", ".npz", ".bin"}
"""Sources, and the tables of constants that they read."""


class HiddenPackageError(ImportError):
    """A file of the user's has the name of one of our packages, and is found first."""


def refuse_hidden_packages() -> None:
    for name in PACKAGES:
        if (spec := find_spec(name)) is None:
            continue
        found = Path(spec.origin or next(iter(spec.submodule_search_locations or ())))
        if found.parent.resolve() != (_ROOT / name).resolve():
            raise HiddenPackageError(
                f"{found} hides atmvideo's package '{name}'; give it another name, such as "
                f"my_{name}{'.py' * (found.stem == name)}, or move it away from the script"
            )


def _digest_on_disk() -> str:
    """The same wherever the code is installed, and whatever line ends it was checked out with."""
    files = {
        file.relative_to(_ROOT).as_posix(): file
        for package in PACKAGES
        for file in (_ROOT / package).rglob("*")
        if file.suffix in _CODE_SUFFIXES
    }
    digest = hashlib.sha256()
    for name in sorted(name for name in files if "/." not in name and "__pycache__" not in name):
        content = files[name].read_bytes().replace(b"\r\n", b"\n")
        digest.update(f"{name} {len(content)} ".encode() + content)
    return digest.hexdigest()


_DIGEST_AT_IMPORT = _digest_on_disk()


def code_digest() -> str:
    """Names the code that this process runs.

    If the files have changed since it started, as under a notebook or a cluster's worker, it runs
    some of the old and some of the new, and gets the digest of neither.
    """
    now = _digest_on_disk()
    if now == _DIGEST_AT_IMPORT:
        return now
    return hashlib.sha256((_DIGEST_AT_IMPORT + now).encode()).hexdigest()
