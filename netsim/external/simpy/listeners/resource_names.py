"""Name a model's Resources after the variables and attributes that hold them.

The search only reads dictionaries and slots, so it runs none of the model's code.
"""

import gc
import inspect
import itertools
import sys
import sysconfig
from collections import Counter, deque
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from enum import Enum
from types import FrameType, FunctionType, MemberDescriptorType, ModuleType
from typing import Any, NamedTuple

from simpy import Environment
from simpy.events import Event, Process
from simpy.resources.base import BaseResource

from netsim.external.simpy.listeners.bytecode import call_stack, package_of
from netsim.external.simpy.listeners.waiting import waiter

_DEEPEST, _MOST_OBJECTS, _MOST_ITEMS, _MOST_PROCESSES = 4, 20_000, 2_000, 50
_LIBRARIES = tuple({sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")})
_PLAIN = (str, bytes, int, float, type(None), FunctionType, ModuleType, Event)
_TOOLS = {
    "numpy", "pandas", "matplotlib", "logging", "random", "netsim", "_io", "typing", "pathlib",
    "multiprocessing", "concurrent", "threading", "joblib", "tqdm",
}  # fmt: skip


class _Place(NamedTuple):
    """How an object is reached: `plant.cells[2].robot` has three labels."""

    thing: Any
    labels: tuple[str, ...]
    depth: int = 0
    container: int | None = None
    """The identity of the nearest list or dictionary on the way."""


class Namer:
    def __init__(self, env: Environment) -> None:
        self._env = env
        self._found: dict[int, tuple[BaseResource, str]] = {}

    def name(self, resource: BaseResource, taken: Collection[str]) -> str:
        if id(resource) not in self._found:
            self.search()
        kind = "resource" if hasattr(resource, "users") else type(resource).__name__.lower()
        _, name = self._found.get(id(resource), (resource, kind))
        numbered = (f"{name}_{number}" for number in itertools.count(2))
        return next(each for each in itertools.chain([name], numbered) if each not in taken)

    def search(self) -> list[BaseResource]:
        """All that can be reached from the model's variables now."""
        with suppress(Exception):  # No object is so odd that a name should stop the model.
            self._found = _names(self._places())
        return [resource for resource, _ in self._found.values()]

    def _places(self) -> list[_Place]:
        """Of this model's Resources, from the scope that is likeliest to have made them on."""
        found, seen = [], set[int]()
        for scope in self._scopes():
            queue = deque(
                _Place(thing, (name,))
                for name, thing in list(scope.items())
                if name != "_" and not name.startswith("__") and _may_hold(thing)
            )
            while queue:
                place = queue.popleft()
                if issubclass(type(place.thing), BaseResource):
                    if place.thing._env is self._env:
                        found.append(place)
                elif id(place.thing) not in seen and len(seen) < _MOST_OBJECTS:
                    seen.add(id(place.thing))
                    queue.extend(_inside(place) if place.depth < _DEEPEST else ())
        return found

    def _scopes(self) -> Iterator[Mapping[str, Any]]:
        """A customer's own variables come last, as they are mostly parameters with short names."""
        stack = [frame for frame in call_stack() if is_the_models(frame)][::-1]
        callers = list(itertools.takewhile(lambda frame: not _is_generator(frame), stack))
        processes = [*self._process_frames(), *stack[len(callers) :]]
        yield from map(_variables, callers)
        yield from {id(frame.f_globals): frame.f_globals for frame in callers + processes}.values()
        yield from map(_variables, processes)

    def _process_frames(self) -> Iterator[FrameType]:
        """Of the processes that wait for the active one or a scheduled event, parents first."""
        due = sorted(self._env._queue[:_MOST_PROCESSES], key=lambda item: item[2])
        events: list[Event | None] = [self._env.active_process, *(event for *_, event in due)]
        for event in events:
            line: list[Process] = []
            while event is not None and (event := waiter(event)) is not None and event not in line:
                line.append(event)
            for process in reversed(line):
                if frame := getattr(process._generator, "gi_frame", None):
                    yield frame


def _variables(frame: FrameType) -> dict[str, Any]:
    """But for `*args`, which names nothing."""
    passed_on = inspect.getargs(frame.f_code).varargs
    return {name: thing for name, thing in frame.f_locals.items() if name != passed_on}


def _is_generator(frame: FrameType) -> bool:
    return bool(frame.f_code.co_flags & inspect.CO_GENERATOR)


def is_the_models(frame: FrameType) -> bool:
    installed = frame.f_code.co_filename.startswith((*_LIBRARIES, "<frozen"))
    return package_of(frame) != "netsim" and (_is_generator(frame) or not installed)


def is_installed(thing: type | ModuleType) -> bool:
    """Whether a class or a module is a library's, and not the script's or its neighbours'."""
    module = sys.modules.get(thing.__module__) if isinstance(thing, type) else thing
    path = None if module is None else vars(module).get("__file__")
    is_own = module is not None and module.__name__.partition(".")[0] == "netsim"
    return is_own or (
        module is not None and (not isinstance(path, str) or path.startswith(_LIBRARIES))
    )


def is_a_tool(kind: type) -> bool:
    """The objects of these libraries are large, and hold neither resources nor settings."""
    return str(kind.__module__).partition(".")[0] in _TOOLS


def _may_hold(thing: Any) -> bool:
    kind = type(thing)
    if issubclass(kind, type):
        return not is_installed(thing)
    return not (issubclass(kind, _PLAIN) or is_a_tool(kind))


def _inside(place: _Place) -> Iterator[_Place]:
    thing, (*before, last), depth = place.thing, place.labels, place.depth + 1
    kind = type(thing)
    if issubclass(kind, dict):
        for key, item in itertools.islice(dict.items(thing), _MOST_ITEMS):
            if not _may_hold(item):
                continue
            if issubclass(type(key), Enum):
                key = key.name
            if isinstance(key, str) and key:
                yield _Place(item, (*place.labels, key), depth, id(thing))
            elif isinstance(key, int | tuple):
                yield _Place(item, (*before, f"{last}[{key}]"), depth, id(thing))
    elif issubclass(kind, list | tuple | deque) and not hasattr(kind, "_fields"):
        for index, item in enumerate(itertools.islice(thing, _MOST_ITEMS)):
            if _may_hold(item):
                yield _Place(item, (*before, f"{last}[{index}]"), depth, id(thing))
    elif not _is_bare_environment(thing):
        labels = (*before, _own_name(thing) or last)
        for name, item in attributes(thing).items():
            if _may_hold(item) and not name.startswith("__"):
                yield _Place(item, (*labels, name), depth, place.container)


def attributes(thing: Any) -> dict[str, Any]:
    kind = type(thing)
    if issubclass(kind, tuple):
        return dict(zip(getattr(kind, "_fields", ()), thing, strict=False))
    found = {}
    slotted = (base for base in kind.__mro__ if "__slots__" in vars(base))
    for name, slot in (item for base in slotted for item in vars(base).items()):
        if isinstance(slot, MemberDescriptorType):
            with suppress(AttributeError):
                found[name] = slot.__get__(thing)
    with suppress(AttributeError):
        found |= object.__getattribute__(thing, "__dict__")
    return {name: item for name, item in found.items() if isinstance(name, str)}


def _is_bare_environment(thing: object) -> bool:
    """Reading its attributes would slow the whole model, as `Hook` explains."""
    held = gc.get_referents(thing) if type(thing) is Environment else None
    return held is not None and not any(
        issubclass(type(each), BaseResource | dict) for each in held
    )


def _own_name(thing: object) -> str | None:
    name = None
    if isinstance(getattr(type(thing), "name", ""), str | MemberDescriptorType):  # No property.
        with suppress(AttributeError):
            name = object.__getattribute__(thing, "name")
    return name if isinstance(name, str) and name else None


def _names(places: list[_Place]) -> dict[int, tuple[BaseResource, str]]:
    """The last label of each Resource's best place, with more where it is not enough."""
    best: dict[int, _Place] = {}
    for place in places:
        best.setdefault(id(place.thing), place)
    # A variable may just be left over from a loop, so a container names all its items or none.
    needed = {place.container for place in best.values()} - {None}
    for place in places:
        if place.container in needed and best[id(place.thing)].container is None:
            best[id(place.thing)] = place
    labels = {
        key: (name,) if (name := _own_name(place.thing)) else place.labels
        for key, place in best.items()
    }
    names = {key: each[-1] for key, each in labels.items()}
    for length in range(2, _DEEPEST + 2):
        counts = Counter(names.values())
        names = {
            key: ".".join(labels[key][-length:]) if counts[name] > 1 else name
            for key, name in names.items()
        }
    return {key: (best[key].thing, name) for key, name in names.items()}
