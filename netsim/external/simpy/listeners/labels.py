"""Add a request's priority, and the attribute that the user named, to the tag of its visit."""

import numbers
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from enum import Enum
from typing import Any

from netsim.external.simpy.listeners.bytecode import frames_of
from netsim.external.simpy.listeners.waiting import waiter
from netsim.external.simpy.runs.trace import KIND_BITS, TAG_SHIFT, Trace

_MOST_VARIANTS = 64  # Of one tag. A priority may be a due date, of which there is no end.
_OTHERS = "(others)"


class Labels:
    def __init__(self, trace: Trace, attribute: str | None) -> None:
        self._trace, self.attribute = trace, attribute
        self._known: dict[tuple[int, Any, str | None], int] = {}
        self._variants: Counter[int] = Counter()

    def add(self, priority: Any, process: Any, item: Any = None) -> None:
        """Label the latest row. The attribute is the item's, or among the process's variables."""
        values = self._trace.values
        value = self.attribute and _find(self.attribute, _scopes(process, item))
        if not isinstance(priority, int | float | None):
            priority = priority if isinstance(priority, numbers.Real) else _text(priority)
        key = values[-1] >> TAG_SHIFT, priority, value
        if (bits := self._known.get(key)) is None:
            tag = self._trace.tags[key[0]]
            if self._variants[key[0]] < _MOST_VARIANTS:
                self._variants[key[0]] += 1
                bits = self._known[key] = self._trace.bits(
                    tag._replace(priority=_plain(priority), value=value)
                )
            else:
                bits = self._trace.bits(tag._replace(priority=_OTHERS, value=value and _OTHERS))
        values[-1] = values[-1] & KIND_BITS | bits


def _plain(priority: Any) -> Any:
    if not isinstance(priority, numbers.Real):
        return priority
    return int(number) if (number := float(priority)).is_integer() else number


def _scopes(process: Any, item: Any) -> Iterator[Iterable[Any]]:
    if item is not None:
        yield [item, *(item if isinstance(item, tuple) else ())]
    for _ in range(8):
        if process is None:
            return
        for frame in frames_of(process):
            variables = frame.f_locals
            yield [variables, *variables.values()]
        process = waiter(process)


def _find(name: str, scopes: Iterable[Iterable[Any]]) -> str | None:
    first, *rest = name.split(".")
    for holder in (holder for scope in scopes for holder in scope):
        with suppress(Exception):  # Most holders lack it, each in its own way.
            for step in (first, *rest):
                found = isinstance(holder, Mapping) and step in holder
                holder = holder[step] if found else getattr(holder, step)
            if holder is not None and not callable(holder):
                return _text(holder)
    return None


def _text(value: Any) -> str:
    return value.name if isinstance(value, Enum) else str(value)
