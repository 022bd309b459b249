"""The decorator that compiles a kernel and keeps the result on disk."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile with numba on first use.

    numba's cache watches only the kernel's own file. So a kernel takes what other files define as
    arguments, and neither calls their kernels nor reads their constants. It allocates nothing, so
    it need not count references, which would slow both its compilation and its calls.
    """
    options = {"_nrt": False, "forceinline": True, "no_cfunc_wrapper": True}
    dispatcher = numba.njit(error_model="numpy", **options)(function)
    with suppress(RuntimeError, AttributeError):  # nowhere to write, or the JIT is disabled
        dispatcher.enable_caching()
    return cast(Function, dispatcher)
