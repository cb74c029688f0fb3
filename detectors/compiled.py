"""How this project compiles its loops."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np

from detectors.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Without reference counts a helper that takes a tuple of arrays costs nothing to call.
# The price is that compiled code cannot allocate: callers pass in every array.
_OPTIONS: dict[str, Any] = {"_nrt": False, "nogil": True, "error_model": "numpy"}


wide: Callable[[Any], int] = cast(Any, np.int64)
"""Makes a record's small integer a full one, so that a helper is compiled for one type only."""


def kernel(function: Function) -> Function:
    """Compile a loop that Python calls, and keep it on disk if any cache folder is writable."""
    compiled: Any = numba.njit(**_OPTIONS)(function)
    if compiled is not function:  # NUMBA_DISABLE_JIT leaves it as it is.
        with suppress(RuntimeError, OSError):
            compiled._cache = KernelCache(compiled)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a helper into the kernels that call it."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options, **_OPTIONS)(function))
