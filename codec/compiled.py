"""The decorator that compiles a kernel and keeps the result on disk."""

import gc
import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from copy import copy
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

Function = TypeVar("Function", bound=Callable[..., Any])

int64 = cast(Callable[[Any], int], np.int64)
"""A kernel's plain integer. Without it, a callee is compiled anew for each constant argument."""

_ROOT = Path(__file__).parent.parent
_COMPILED = re.compile(rb"^@(?:kernel|inner|routine|intrinsic)", re.MULTILINE)
_IMPORT = re.compile(r"^from ((?:codec|analysis)[\w.]*) import", re.MULTILINE)


@cache
def _imported_kernels_digest(source: Path) -> str:
    """Hash the files of kernels that ``source`` imports from, and those that they import from."""
    digest = hashlib.sha256()
    for module in _IMPORT.findall(source.read_text("utf-8")):
        path = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
        if path.is_file() and _COMPILED.search(text := path.read_bytes()):
            digest.update(text + _imported_kernels_digest(path).encode())
    return digest.hexdigest()[:8]


def kernel(**options: Any) -> Callable[[Function], Function]:
    """Compile with numba, passing on its ``options``.

    A constant that a kernel uses must stand in a file of kernels, or a change to it goes unseen.
    """

    def compile_lazily(function: Function) -> Function:
        # numba watches only the kernel's own file, but it names the cache after the function.
        function.__qualname__ += "_" + _imported_kernels_digest(Path(function.__code__.co_filename))
        usual = {"nogil": True, "error_model": "numpy", "pipeline_class": _Compiler}
        dispatcher = numba.njit(**{**usual, **options})(function)
        with suppress(RuntimeError, AttributeError):  # nowhere to write, or the JIT is disabled
            dispatcher.enable_caching()
        return cast(Function, dispatcher)

    return compile_lazily


def inner(*, always_inline: bool = False) -> Callable[[Function], Function]:
    """A kernel that allocates nothing, and so need not count references to its arrays."""
    return kernel(_nrt=False, forceinline=always_inline, no_cfunc_wrapper=True)


def routine(*, always_inline: bool = False) -> Callable[[Function], Function]:
    """An `inner` kernel that only other kernels may call. It is much quicker to compile."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    compile_lazily = numba.njit(
        error_model="numpy",
        forceinline=always_inline,
        pipeline_class=_RoutineCompiler,
        **options,
    )
    return cast(Callable[[Function], Function], compile_lazily)


class _Compiler(Compiler):
    """Holds off the garbage collector, which took a tenth of the time."""

    def compile_extra(self, function: Any) -> Any:
        was_enabled = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if was_enabled:
                gc.enable()


class _RoutineLibrary(JITCodeLibrary):
    """Code that is only ever linked into a caller, and is optimised and translated there.

    Left alone, numba does both for every function with all that it calls, so that a chain of small
    functions is compiled once for each link. That was half of the time of a first run.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        """Without machine code there is no place for a Python environment, and no need of one."""
        codegen = copy(super().codegen)
        codegen.set_env = lambda name, environment: None
        return codegen


class _RoutineCompiler(_Compiler):
    def define_pipelines(self) -> Any:
        self.state.library = _RoutineLibrary(self.state.targetctx.codegen(), "routine")
        return super().define_pipelines()
