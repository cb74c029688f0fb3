"""The settings under which a script runs an Environment. Reading them runs none of its code."""

import inspect
import itertools
import time
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from enum import Enum
from types import FrameType, FunctionType, ModuleType
from typing import Any

import numpy as np
from simpy import Environment
from simpy.events import Event
from simpy.resources.base import BaseResource

from netsim.external.simpy.listeners.bytecode import (
    call_stack,
    cannot_return,
    code_of,
    function_of,
    package_of,
    seeds_in,
)
from netsim.external.simpy.listeners.resource_names import (
    attributes,
    is_a_tool,
    is_installed,
    is_the_models,
)
from netsim.external.simpy.listeners.waiting import waiter
from netsim.external.simpy.runs.trace import LABEL, Circumstances

_DEEPEST, _MOST_VALUES, _MOST_ITEMS, _LONGEST_LIST, _MOST_PROCESSES = 3, 2_000, 200, 48, 200
_SIMPY = (Environment, Event, BaseResource)
_OPAQUE = object()


def circumstances(env: Environment, named: Collection[str] = ()) -> Circumstances:
    """Call this as the run begins. `named` are attributes to look for on the Environment."""
    processes = [p for *_, event in env._queue[:_MOST_PROCESSES] if (p := waiter(event))]
    counts = Counter(map(function_of, processes))
    arguments, others = _in_sight()
    for process in processes:
        frame = getattr(process._generator, "gi_frame", None)
        if frame is not None and counts[function_of(process)] == 1:
            arguments |= _flattened(_own(frame, arguments_only=True))
    for name in {LABEL, *named}:
        if (value := _plain(getattr(env, name, _OPAQUE))) is not _OPAQUE:
            arguments[f"env:{name}"] = value
    # The number of other processes may be drawn, as when all arrivals are started at once.
    endless = {function_of(p) for p in processes if (code := code_of(p)) and cannot_return(code)}
    model = (f"{n} x {name}" if n > 1 and name in endless else name for name, n in counts.items())
    seeds = {name for f in call_stack() if is_the_models(f) for name in seeds_in(f.f_code)}
    return Circumstances(time.time_ns(), tuple(sorted(model)), arguments, others, seeds)


def changed_since(before: Circumstances) -> set[str]:
    """Call this as the run ends."""
    arguments, others = _in_sight()
    earlier = before.arguments | before.others
    return {key for key, value in (arguments | others).items() if earlier.get(key, value) != value}


def _in_sight() -> tuple[dict[str, Any], dict[str, Any]]:
    """A key is a function's name, a colon and the path from one of its variables."""
    frames = [f for f in call_stack() if is_the_models(f) or _calls_simpy(f)]
    arguments = _flattened(each for frame in frames for each in _own(frame, arguments_only=True))
    scopes = {id(frame.f_globals): frame.f_globals for frame in frames}.values()
    others = itertools.chain(
        (each for frame in frames for each in _own(frame, arguments_only=False)),
        ((f":{name}", thing) for scope in scopes for name, thing in list(scope.items())),
    )
    return arguments, {k: v for k, v in _flattened(others).items() if k not in arguments}


def _calls_simpy(frame: FrameType) -> bool:
    """A model may be an installed package."""
    return package_of(frame) not in ("netsim", "simpy") and "simpy" in frame.f_globals


def _own(frame: FrameType, arguments_only: bool) -> Iterator[tuple[str, Any]]:
    if frame.f_code.co_flags & inspect.CO_OPTIMIZED:
        names, *starred = inspect.getargs(frame.f_code)
        for name, thing in list(frame.f_locals.items()):
            if not arguments_only or name in (*names, *starred):
                yield f"{frame.f_code.co_name}:{name}", thing


def _flattened(things: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    level, seen = list(things), set[int]()
    for _ in range(_DEEPEST + 1):
        deeper: list[tuple[str, Any]] = []
        for path, thing in level[: _MOST_VALUES - len(found)]:
            if path.partition(":")[2].startswith(("__", ".")):
                continue
            if (value := _plain(thing)) is not _OPAQUE:
                found[path] = value
            if id(thing) not in seen and (value is _OPAQUE or isinstance(thing, type)):
                seen.add(id(thing))
                inside = itertools.islice(_inside(thing), _MOST_ITEMS)
                deeper += ((f"{path}.{name}", item) for name, item in inside)
        level = deeper
    return found


def _inside(thing: Any) -> Iterator[tuple[Any, Any]]:
    kind = type(thing)
    if issubclass(kind, dict):
        items = ((k, v) for k, v in list(dict.items(thing)) if isinstance(k, str | int))
        yield from items if len(thing) <= _MOST_ITEMS else ()
    elif issubclass(kind, type | ModuleType):
        if not is_installed(thing):
            yield from ((k, v) for k, v in list(vars(thing).items()) if not k.startswith("_"))
    elif not (issubclass(kind, _SIMPY) or kind.__module__ == "builtins" or is_a_tool(kind)):
        yield from attributes(thing).items()


def _plain(thing: Any, depth: int = 0) -> Any:
    """A value that can be compared, hashed and shown."""
    kind = type(thing)
    if issubclass(kind, np.generic) or (kind is np.ndarray and thing.size <= _LONGEST_LIST):
        return _plain(thing.tolist(), depth) if thing.dtype.kind in "biufU" else _OPAQUE
    if issubclass(kind, Enum):
        return thing.name
    if kind in (bool, int, float, str, type(None)):
        return "nan" if thing != thing else thing
    if kind is FunctionType:  # A notebook may define one name again and again.
        return f"{thing.__name__} (line {thing.__code__.co_firstlineno})"
    if issubclass(kind, type):
        return thing.__name__
    if kind in (list, tuple) and len(thing) <= _LONGEST_LIST and depth < 2:
        items = tuple(_plain(each, depth + 1) for each in thing)
        return _OPAQUE if any(each is _OPAQUE for each in items) else items
    return _OPAQUE
