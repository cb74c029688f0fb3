"""Checks on single values, shared by model classes, model files and run settings."""

import numbers
import reprlib
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

from pydantic import Field, TypeAdapter, ValidationError

from netsim.errors import ModelError, unknown


@dataclass(frozen=True)
class Range:
    """A kind of number, and how a message describes it."""

    description: str
    limits: dict[str, Any]
    whole: bool = False

    @cached_property
    def _adapter(self) -> TypeAdapter[Any]:
        if self.whole:
            return TypeAdapter(Annotated[int, Field(**self.limits)])
        return TypeAdapter(Annotated[float, Field(**{"allow_inf_nan": False, **self.limits})])

    def check(self, field: str, value: object) -> Any:
        """Return the value as a plain float or int, or raise an error that names the field."""
        if value is None:
            raise ModelError(f"{field} is missing; it must be {self.description}")
        if isinstance(value, numbers.Real) and not isinstance(value, bool):
            try:
                plain = int(value) if isinstance(value, numbers.Integral) else float(value)
                return self._adapter.validate_python(plain)
            except ValidationError:
                value = plain
        shown = f"the text {reprlib.repr(value)}" if isinstance(value, str) else reprlib.repr(value)
        raise ModelError(f"{field} must be {self.description}, not {shown}")


FINITE = Range("a finite number", {})
POSITIVE = Range("a finite number above 0", {"gt": 0})
NON_NEGATIVE = Range("a finite number, 0 or more", {"ge": 0})
PROBABILITY = Range("a probability from 0 to 1", {"ge": 0, "le": 1})
FRACTION = Range("a number between 0 and 1, both excluded", {"gt": 0, "lt": 1})
COUNT = Range("a whole number, 1 or more", {"ge": 1}, whole=True)
INDEX = Range("a whole number, 0 or more", {"ge": 0}, whole=True)


def one_of(field: str, value: object, options: Collection[str]) -> Any:
    if not isinstance(value, str) or value not in options:
        raise unknown(field, value, options)
    return value


def store(frozen: object, **fields: object) -> None:
    """Set fields of a frozen dataclass while it is being made."""
    for name, value in fields.items():
        object.__setattr__(frozen, name, value)


def store_checked(frozen: object, **ranges: Range) -> None:
    """Check fields of a frozen dataclass, and keep them as plain numbers."""
    store(frozen, **{name: to.check(name, getattr(frozen, name)) for name, to in ranges.items()})


# Sizes past which a network is refused, before it can take all of the memory.
MOST_NODES = 10_000
MOST_SERVERS = 1_000_000
"""At one node."""
MOST_INSIDE = 2_000_000
"""Customers in the network at once."""
MOST_VISITS = 1_000_000
"""By one customer, on average."""
SHORTEST_TIME, LONGEST_TIME = 1e-30, 1e30
"""For a mean. Fourth powers of cycle sums must fit in a float."""
