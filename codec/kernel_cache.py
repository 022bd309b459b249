"""The rule for compiled kernels on disk: a cache is named after all that went into it.

That is the kernel's file, the constants that it reads, the tuples that it takes, and the same for
every kernel that it calls. numba alone watches only the first, and reuses its file names.

`codec` and `netsim` know nothing of each other, so each has this file; a test keeps them equal.
"""

import hashlib
import inspect
import logging
from collections.abc import Iterator
from contextlib import suppress
from enum import Enum, EnumMeta
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, get_args

import numba
import numpy as np
from numba.core import event
from numba.extending import is_jitted

_PROJECT = ("analysis", "codec", "netsim")
_END_OF_PICKLE = b"."
_COMPILING = "compiling, which can take a minute; later runs start at once"
_waiting: list[Any] = []


def cache_on_disk(kernel: Any) -> None:
    """Have a kernel cached. It gets its name at first use, when all that it calls is defined."""
    if is_jitted(kernel):  # it is not under NUMBA_DISABLE_JIT
        _waiting.append(kernel)


class _BeforeFirstUse(event.Listener):
    def on_start(self, _: Any) -> None:
        while _waiting:
            kernel = _waiting.pop()
            kernel.py_func.__qualname__ += "_" + _digest(kernel.py_func)
            with suppress(RuntimeError):  # there is nowhere to write
                kernel.enable_caching()
                _remove_damaged(Path(kernel.stats.cache_path), kernel.py_func.__qualname__)

    def on_end(self, _: Any) -> None:
        pass


class _Announcer(event.Listener):
    def on_start(self, _: Any) -> None:
        logging.getLogger("atmvideo.compiling").info(_COMPILING)

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compiler_lock", _BeforeFirstUse())
event.register("numba:compile", _Announcer())


def _remove_damaged(folder: Path, name: str) -> None:
    """A crash or a full disk can leave a file empty or cut short."""
    for path in [folder / file for file in _files_in(folder) if name in file]:
        with suppress(OSError):
            with path.open("rb") as file:
                file.seek(max(path.stat().st_size - 1, 0))
                whole = file.read() == _END_OF_PICKLE
            if not whole:
                path.unlink()


@cache
def _files_in(folder: Path) -> list[str]:
    return [path.name for path in folder.glob("*.nb[ic]")]


def _digest(function: FunctionType) -> str:
    options = _source_digest(str(Path(__file__).with_name("compiled.py")))
    digest = hashlib.sha256(numba.__version__.encode() + options)
    for part in _ingredients(function, seen=set()):
        digest.update(part)
    return digest.hexdigest()[:16]


def _ingredients(value: Any, seen: set[Any]) -> Iterator[bytes]:
    """Bytes that change whenever a value would compile differently."""
    parts: Any = get_args(value)
    if isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}".encode() + value.tobytes()
    elif isinstance(value, int | float | str | bytes | np.generic | np.dtype | Enum):
        yield repr(value).encode()
    elif isinstance(value, tuple | EnumMeta):
        parts = list(value)
    elif isinstance(value, type) and issubclass(value, tuple):
        parts = list(inspect.get_annotations(value).items())
    elif _is_ours(function := inspect.unwrap(value)) and function not in seen:
        seen.add(function)
        yield _source_digest(function.__code__.co_filename)
        parts = _used_by(function)
    for part in parts:
        yield from _ingredients(part, seen)


def _is_ours(value: Any) -> bool:
    return isinstance(value, FunctionType) and value.__module__.startswith(_PROJECT)


@cache
def _source_digest(path: str) -> bytes:
    return hashlib.sha256(Path(path).read_bytes()).digest()


def _used_by(function: FunctionType) -> list[Any]:
    """The globals that a function names, directly or through a module, and its signature."""
    names = sorted(set(_names(function.__code__)))
    used = [function.__globals__[name] for name in names if name in function.__globals__]
    ours = [m for m in used if isinstance(m, ModuleType) and m.__name__.startswith(_PROJECT)]
    used += [vars(module)[name] for module in ours for name in names if name in vars(module)]
    used += [cell.cell_contents for cell in function.__closure__ or ()]
    return [*used, *function.__annotations__.values(), function.__defaults__]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)
