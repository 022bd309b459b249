"""The decorators that compile a kernel and keep the result on disk."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from netsim.kernel_cache import cache_on_disk

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: Any = {
    "error_model": "numpy",
    "_nrt": False,
    "forceinline": True,
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """Compile with numba on first use.

    A kernel allocates nothing, so it need not count references, which would slow both its
    compilation and its calls.
    """
    compiled = numba.njit(**_OPTIONS)(function)
    cache_on_disk(compiled)
    return cast(Function, compiled)


def routine(function: Function) -> Function:
    """A kernel that only other kernels may call, never Python. It is quicker to compile."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))
