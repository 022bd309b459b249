"""The decorator that compiles a kernel and keeps the result on disk."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from netsim.kernel_cache import cache_on_disk

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile with numba on first use.

    A kernel allocates nothing, so it need not count references, which would slow both its
    compilation and its calls.
    """
    options = {"_nrt": False, "forceinline": True, "no_cfunc_wrapper": True}
    compiled = numba.njit(error_model="numpy", **options)(function)
    cache_on_disk(compiled)
    return cast(Function, compiled)
