"""Compiled code on disk, keyed on everything that went into it.

Numba's own cache is keyed on the file that holds a kernel. But a kernel freezes constants, record
layouts and helpers from other files too, and pip leaves cached code behind on an upgrade.
"""

import hashlib
import pickle
import secrets
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import serialize
from numba.core.caching import FunctionCache
from numba.extending import is_jitted

_LIBRARIES = ("builtins", "math", "numba", "numpy")  # Their versions stand for their contents.
_CHECKSUM_BYTES = 32


class KernelCache(FunctionCache):
    """One file for each signature. Any failure to read or write one means compiling again."""

    def __init__(self, dispatcher: Any) -> None:
        super().__init__(dispatcher.py_func)
        self._dispatcher = dispatcher
        file = Path(dispatcher.py_func.__code__.co_filename).stem
        self._stem = f"{file}.{dispatcher.__name__}.{sys.implementation.cache_tag}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Numba would first load all its registries, which takes long, and only compiling needs."""
        with suppress(Exception):
            saved = self._path(sig, target_context.codegen()).read_bytes()
            checksum, data = saved[:_CHECKSUM_BYTES], saved[_CHECKSUM_BYTES:]
            if hashlib.sha256(data).digest() == checksum:
                return self._impl.rebuild(target_context, pickle.loads(data))
        return None

    def save_overload(self, sig: Any, compiled: Any) -> None:
        if not self._impl.check_cachable(compiled):
            return
        path, data = self._path(sig, compiled.codegen), serialize.dumps(self._impl.reduce(compiled))
        draft = path.with_name(f"{secrets.token_hex(8)}.part")
        with suppress(OSError):
            try:
                self._impl.locator.ensure_cache_path()
                draft.write_bytes(hashlib.sha256(data).digest() + data)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)
            for other in path.parent.glob(f"{self._stem}.*.kernel"):
                if other.suffixes[-3] != path.suffixes[-3]:  # It is of an older source.
                    other.unlink()

    def _path(self, sig: Any, codegen: Any) -> Path:
        source = _digest(numba.__version__, np.__version__, *_parts(self._dispatcher, set()))
        target = _digest(codegen.magic_tuple(), *_type_parts(sig))
        return Path(self.cache_path, f"{self._stem}.{source}.{target}.kernel")


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


def _parts(thing: Any, seen: set[int], names: tuple[str, ...] = ()) -> Iterator[object]:
    """Yield plain values that change whenever code compiled from `thing` would.

    `names` are those that the code at hand looks up, so the only attributes that it can use.
    """
    if is_jitted(thing):
        if id(thing) not in seen:
            seen.add(id(thing))
            yield sorted(thing.targetoptions.items())
            yield from _function_parts(thing.py_func, seen)
    elif isinstance(thing, ModuleType):
        yield thing.__name__
        if thing.__name__.partition(".")[0] not in _LIBRARIES:
            for name in filter(vars(thing).__contains__, names):
                others = tuple(other for other in names if other != name)
                yield from _parts(vars(thing)[name], seen, others)
    elif isinstance(thing, CodeType):
        yield thing.co_code, thing.co_names, thing.co_varnames
        yield from _parts(thing.co_consts, seen)
    elif isinstance(thing, tuple | frozenset):
        yield getattr(thing, "_fields", len(thing))
        for item in thing if isinstance(thing, tuple) else sorted(thing, key=repr):
            yield from _parts(item, seen, names)
    elif isinstance(thing, np.ndarray):
        yield thing.dtype, thing.shape, thing.tobytes()
    elif callable(thing) and hasattr(thing, "__name__"):
        yield getattr(thing, "__module__", None), thing.__name__, getattr(thing, "_fields", None)
    else:
        yield thing


def _function_parts(function: FunctionType, seen: set[int]) -> Iterator[object]:
    names = tuple(dict.fromkeys(_names_in(function.__code__)))
    used = [function.__globals__[name] for name in names if name in function.__globals__]
    closed_over = [cell.cell_contents for cell in function.__closure__ or ()]
    yield from _parts((function.__code__, function.__defaults__, *used, *closed_over), seen, names)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _type_parts(types: Any) -> Iterator[object]:
    """Describe argument types. Numba's name for a named tuple leaves out its fields' names."""
    for each in types:
        yield str(each)
        if isinstance(each, numba.types.BaseTuple):
            yield getattr(each, "fields", None)
            yield from _type_parts(each.types)
