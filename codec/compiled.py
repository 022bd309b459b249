"""The decorator that compiles a kernel and keeps the result on disk."""

import gc
from collections.abc import Callable
from copy import copy
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from codec.kernel_cache import cache_on_disk

Function = TypeVar("Function", bound=Callable[..., Any])

int64 = cast(Callable[[Any], int], np.int64)
"""A kernel's plain integer. Without it, a callee is compiled anew for each constant argument."""


def kernel(**options: Any) -> Callable[[Function], Function]:
    """Compile with numba, passing on its ``options``."""

    def compile_lazily(function: Function) -> Function:
        usual = {"nogil": True, "error_model": "numpy", "pipeline_class": _Compiler}
        compiled = numba.njit(**{**usual, **options})(function)
        cache_on_disk(compiled)
        return cast(Function, compiled)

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
