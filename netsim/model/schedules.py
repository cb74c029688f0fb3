"""Arrival rates and numbers of servers that change in steps."""

import math
import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, ClassVar

from netsim.errors import ModelError
from netsim.model.checks import MOST_SERVERS, NON_NEGATIVE, Range, store

_ON_DUTY = Range(
    f"a whole number from 0 to {MOST_SERVERS:,}", {"ge": 0, "le": MOST_SERVERS}, whole=True
)
_RATE = Range("a rate from 0 to 1e30", {"ge": 0, "le": 1e30})


def is_list(given: object) -> bool:
    return isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping)


@dataclass(frozen=True, init=False)
class Schedule:
    """Values that each hold from their start. With no starts the steps are equal."""

    starts: tuple[float, ...] | None
    values: tuple[Any, ...]
    _what: ClassVar[str]
    _allowed: ClassVar[Range]

    def _read(self, steps: Any) -> None:
        listed = [list(s) if is_list(s) else s for s in steps] if is_list(steps) else []
        pairs = [step for step in listed if isinstance(step, list)]
        if not listed or (pairs and [len(pair) for pair in pairs] != [2] * len(listed)):
            raise ModelError(
                f"expected steps as [from, {self._what}], such as [[0, 2], [8, 6]], or a plain "
                f"list for equal steps, not {reprlib.repr(steps)}"
            )
        starts = tuple(NON_NEGATIVE.check("each step's start", start) for start, _ in pairs)
        if starts and starts[0] != 0:
            raise ModelError(f"the first step must start at 0, not at {starts[0]:g}")
        for earlier, later in pairwise(starts):
            if later <= earlier:
                raise ModelError(
                    f"the steps are out of order: one at {later:g} follows one at {earlier:g}"
                )
        given = [value for _, value in pairs] or listed
        values = tuple(self._allowed.check(f"each step's {self._what}", each) for each in given)
        if not any(values):
            raise ModelError(f"every step's {self._what} is 0; raise at least one")
        store(self, starts=starts or None, values=values)

    def _steps(self, length: float) -> list[tuple[float, Any]]:
        """Each step's start and value, in a period or a day of this length."""
        count = len(self.values)
        starts = self.starts or [length * index / count for index in range(count)]
        if starts[-1] >= length:
            raise ModelError(
                f"a step starts at {starts[-1]:g}, outside the time from 0 to {length:g}; "
                "remove it, or lengthen that time"
            )
        return list(zip(starts, self.values, strict=True))

    def _mean(self, length: float) -> float:
        starts = [start for start, _ in self._steps(length)]
        spans = (end - start for start, end in pairwise([*starts, length]))
        return math.fsum(map(math.prod, zip(spans, self.values, strict=True))) / length

    def _to_list(self) -> list[Any]:
        if self.starts is None:
            return list(self.values)
        return [list(pair) for pair in zip(self.starts, self.values, strict=True)]

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._to_list()})"


class ArrivalRates(Schedule):
    """Poisson arrivals whose rate changes in steps, for a network with a period or a closing time.

    Parameters
    ----------
    rates : list
        Pairs of a start time and a rate, from time 0 on; or a plain list of rates, for equal
        steps. A rate may be 0.

    Examples
    --------
    >>> ArrivalRates([[0, 2], [8, 6], [16, 3]]).values
    (2.0, 6.0, 3.0)
    """

    _what, _allowed = "rate", _RATE

    def __init__(self, rates: Iterable[Any]) -> None:
        self._read(rates)

    def to_dict(self) -> dict[str, Any]:
        """The table that describes it in a model file."""
        return {"rates": self._to_list()}


class Shifts(Schedule):
    """The number of servers on duty."""

    _what, _allowed = "number on duty", _ON_DUTY

    def __init__(self, steps: Iterable[Any]) -> None:
        self._read(steps)
