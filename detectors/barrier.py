"""A barrier: when each server passes from the old customers of a trial to the new."""

import itertools
import math
import numbers
import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from detectors.events import Layout


@dataclass(frozen=True, init=False)
class Barrier:
    """For each node, the offsets from a trial's start at which its servers change sides.

    Parameters
    ----------
    offsets : mapping, optional
        For each node, a time or a list of them. A server that is given none has 0, so
        ``Barrier()`` gives the classic points.
    horizon : float, optional
        The length of a trial, by default the largest offset.

    Examples
    --------
    >>> print(Barrier({"desk": [1.5, 4, 4], "till": 6}))
    barrier with horizon 6
      desk: 4 ×2, 1.5
      till: 6
      every other offset: 0
    """

    offsets: Mapping[str, tuple[float, ...]]
    """Those above 0, largest first."""
    horizon: float

    def __init__(
        self,
        offsets: Mapping[str, float | Iterable[float]] | None = None,
        horizon: float | None = None,
    ) -> None:
        if not isinstance(offsets, Mapping | None):
            raise ValueError(
                "a barrier's offsets must map nodes to times, as in {'desk': [4, 1.5]}, "
                f"not {reprlib.repr(offsets)}"
            )
        checked = {node: _positive_offsets(node, given) for node, given in (offsets or {}).items()}
        largest = max((times[0] for times in checked.values() if times), default=0.0)
        horizon = largest if horizon is None else _time("a barrier's horizon", horizon)
        if horizon < largest:
            raise ValueError(
                f"a barrier's horizon must be at least its largest offset, {largest:g}, "
                f"not {horizon:g}"
            )
        object.__setattr__(self, "offsets", {node: t for node, t in checked.items() if t})
        object.__setattr__(self, "horizon", horizon)

    def __hash__(self) -> int:
        return hash((frozenset(self.offsets.items()), self.horizon))

    def __str__(self) -> str:
        if self.horizon == 0:
            return "barrier of zeros, which gives the classic points"
        nodes = [f"  {node}: {_abridged(times)}" for node, times in self.offsets.items()]
        rest = f"  every {'other ' if nodes else ''}offset: 0"
        return "\n".join([f"barrier with horizon {self.horizon:g}", *nodes, rest])

    def to_dict(self) -> dict[str, Any]:
        """Plain values, from which `Barrier(**values)` makes it again."""
        offsets = {node: list(times) for node, times in self.offsets.items()}
        return {"offsets": offsets, "horizon": self.horizon}

    def check(self, layout: Layout) -> None:
        """Raise a ValueError unless every offset has a server to belong to.

        Parameters
        ----------
        layout : Layout
            The system to be watched.
        """
        servers = dict(zip(layout.nodes, layout.servers, strict=True))
        for node, times in self.offsets.items():
            if node not in servers:
                raise ValueError(
                    f"the barrier has offsets for {node!r}, which is not a node; "
                    f"the nodes are {reprlib.repr(list(servers))}"
                )
            if math.isinf(servers[node]):
                raise ValueError(
                    f"the barrier has offsets for node {node!r}, whose servers are infinite and "
                    "need none; leave it out, and let the horizon cover its visits"
                )
            if len(times) > servers[node]:
                raise ValueError(
                    f"the barrier has {len(times):,} offsets for node {node!r}; give at most "
                    f"one for each server, of which it has {int(servers[node]):,}"
                )


def _time(what: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"{what} must be a number, not {reprlib.repr(value)}")
    if not 0 <= float(value) < math.inf:
        raise ValueError(f"{what} must be finite, and 0 or more, not {value}")
    return float(value)


def _positive_offsets(node: str, given: object) -> tuple[float, ...]:
    several = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    times = [_time(f"each offset of node {node!r}", value) for value in several]
    return tuple(sorted(filter(None, times), reverse=True))


def _abridged(times: Iterable[float]) -> str:
    runs = [(time, len(list(run))) for time, run in itertools.groupby(times)]
    return ", ".join(f"{time:g} ×{count}" if count > 1 else f"{time:g}" for time, count in runs)
