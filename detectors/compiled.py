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
_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
_SMALL = ("int8", "uint8", "int16", "uint16", "int32")


def kernel(function: Function) -> Function:
    """Compile a loop that Python calls, and keep it on disk if any cache folder is writable."""
    compiled: Any = numba.njit(**_OPTIONS)(function)
    if compiled is not function:  # NUMBA_DISABLE_JIT leaves it as it is.
        with suppress(RuntimeError, OSError):
            compiled._cache = KernelCache(compiled)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a helper into the kernels that call it. It gets small integers as full ones."""
    helper: Any = numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)
    if helper is function:
        return cast(Function, lambda *given: function(*map(_wide_value, given)))
    resolve = helper.get_call_template
    helper.get_call_template = lambda given, named: resolve(tuple(map(_wide_type, given)), named)
    return cast(Function, helper)


def _wide_type(given: Any) -> Any:
    """Numba would compile a helper anew for each constant, and for each size of integer."""
    plain = numba.types.unliteral(given)
    return numba.int64 if str(plain) in _SMALL else plain


def _wide_value(given: Any) -> Any:
    return np.int64(given) if type(given).__name__ in _SMALL else given
