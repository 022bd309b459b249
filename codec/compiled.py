"""The decorator that compiles a kernel and keeps the result on disk."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from codec.kernel_cache import cache_on_disk

Function = TypeVar("Function", bound=Callable[..., Any])

int64 = cast(Callable[[Any], int], np.int64)
"""A kernel's plain integer. Without it, a callee is compiled anew for each constant argument."""


def kernel(**options: Any) -> Callable[[Function], Function]:
    """Compile with numba, passing on its ``options``."""

    def compile_lazily(function: Function) -> Function:
        usual = {"nogil": True, "error_model": "numpy"}
        compiled = numba.njit(**{**usual, **options})(function)
        cache_on_disk(compiled)
        return cast(Function, compiled)

    return compile_lazily


def inner(*, always_inline: bool = False) -> Callable[[Function], Function]:
    """A kernel that allocates nothing, and so need not count references to its arrays."""
    return kernel(_nrt=False, forceinline=always_inline, no_cfunc_wrapper=True)


def routine(*, always_inline: bool = False) -> Callable[[Function], Function]:
    """An `inner` kernel that only other kernels may call. It is quicker to compile."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    compile_lazily = numba.njit(
        error_model="numpy",
        forceinline=always_inline,
        **options,
    )
    return cast(Callable[[Function], Function], compile_lazily)
