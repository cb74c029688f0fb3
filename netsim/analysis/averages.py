"""The user's functions of the numbers at the nodes, whose time averages are E f(Z)."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from detectors.events import ENDS_VISIT, JOIN, Block
from netsim.errors import ModelError, located, unknown

Function = Callable[[Mapping[str, Any]], Any]


class _Counts(np.ndarray):
    """An array in which True + True is 2, as it is for the plain numbers in a user's mind."""

    def __add__(self, other: Any) -> Any:
        return np.add(self.astype(int) if self.dtype == bool else self, other)

    __radd__ = __iadd__ = __add__


class Numbers(Mapping[str, np.ndarray]):
    """The number at each node after each event of a block, worked out when it is asked for."""

    def __init__(self, block: Block, nodes: tuple[str, ...], before: np.ndarray) -> None:
        self._index = {name: position for position, name in enumerate(nodes)}
        self._nodes, self._before, self.events = block["node"], before, len(block)
        self._changes = (block["kind"] & JOIN != 0).astype(int) - (block["kind"] & ENDS_VISIT != 0)

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._index:
            raise unknown("node", name, self._index)
        node = self._index[name]
        return (self._before[node] + np.cumsum(self._changes * (self._nodes == node))).view(_Counts)

    def __contains__(self, name: object) -> bool:
        return name in self._index

    def __iter__(self) -> Iterator[str]:
        return iter(self._index)

    def __len__(self) -> int:
        return len(self._index)


def evaluate(name: str, function: Function, numbers: Numbers) -> np.ndarray:
    """The function after each event: on whole arrays if it takes them, else state by state."""
    with located(f"averages: {name!r}"):
        values = _on_arrays(function, numbers)
        if values is None:
            states, which = np.unique(np.array(list(numbers.values())), axis=1, return_inverse=True)
            values = np.array([_on_state(function, numbers, state) for state in states.T])[which]
        if not np.isfinite(values).all():
            raise ModelError("the function gave a value that is not a finite number")
    return values


def _on_arrays(function: Function, numbers: Numbers) -> np.ndarray | None:
    try:
        with np.errstate(all="ignore"):
            values = np.asarray(function(numbers), float)
    except ModelError:
        raise
    except Exception:  # An `if` or a `max` on an array. If the fault is real, it comes again.
        return None
    return values if values.shape == (numbers.events,) else None


def _on_state(function: Function, numbers: Numbers, state: np.ndarray) -> float:
    value = function(dict(zip(numbers, state.tolist(), strict=True)))
    try:
        return float(value)
    except (TypeError, ValueError):
        raise ModelError(f"the function must give one number, and gave {value!r}") from None
