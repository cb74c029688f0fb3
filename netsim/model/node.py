"""A queue and its servers."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from netsim.errors import ModelError, located
from netsim.model.behaviour import as_plain, checked, left_over
from netsim.model.checks import MOST_SERVERS, Range, one_of, store
from netsim.model.schedules import Shifts, is_list

_SERVERS = Range(
    f"a whole number from 1 to {MOST_SERVERS:,}, or inf", {"ge": 1, "le": MOST_SERVERS}, whole=True
)
_CAPACITY = Range("a whole number, 1 or more", {"ge": 1, "le": 2**62}, whole=True)
RULES = {
    "discipline": ("fifo", "lifo", "random", "ps"),
    "preemption": ("none", "resume", "restart"),
    "when_full": ("lose", "block"),
    "dispatch": ("random", "shortest", "round-robin"),
}
"""The first of each is the default."""


@dataclass(frozen=True, init=False, repr=False)
class Node:
    """A queue and its servers.

    Parameters
    ----------
    service : distribution
        The service times: one of netsim's distributions, or one from `scipy.stats`. It may be left
        out if every class that comes has its own.
    arrivals : distribution or ArrivalRates, optional
        The interarrival times of customers from outside, or their rates by time of day.
    servers : int, inf or list
        How many share the queue. A list gives shifts: pairs of a start time and the number on
        duty, or plain numbers for equal steps.
    capacity : int, optional
        The most customers there, those in service included.
    routing : mapping, optional
        The probability of each next node. What it leaves over goes out.
    patience : distribution, optional
        A customer who has not been served after this time reneges, and leaves the network.
    balking : list of float, optional
        The chance that one who finds every server busy and 0, 1, 2, … waiting leaves at once. The
        last entry repeats.
    batch : list of float, optional
        The chance that an arrival from outside brings 1, 2, 3, … customers.
    discipline : str
        The order within a priority: `fifo`, `lifo` or `random`; or `ps`, processor sharing.
    preemption : str
        Whether a better priority takes a busy server: `none`, or the interrupted service will
        `resume` or `restart`.
    when_full : str
        With `lose`, one who finds the node full is lost. With `block`, one from another node keeps
        its server there until there is room.
    dispatch : str
        How one who does not go out picks among `routing`: at `random` by its probabilities, the
        node with the fewest present (`shortest`), or in turn (`round-robin`).
    population : int, optional
        Customers who start here and circulate for ever.
    """

    service: Any
    arrivals: Any
    servers: Any
    capacity: int | None
    routing: Mapping[str, float]
    patience: Any
    balking: tuple[float, ...] | None
    batch: tuple[float, ...] | None
    discipline: str
    preemption: str
    when_full: str
    dispatch: str
    population: int | None

    def __init__(
        self,
        *,
        service: Any = None,
        arrivals: Any = None,
        servers: float | str | Iterable[Any] = 1,
        capacity: float | None = None,
        routing: Mapping[str, float] | None = None,
        patience: Any = None,
        balking: Iterable[float] | None = None,
        batch: Iterable[float] | None = None,
        discipline: str = "fifo",
        preemption: str = "none",
        when_full: str = "lose",
        dispatch: str = "random",
        population: int | None = None,
    ) -> None:
        given = locals()
        store(self, **_staff(servers, capacity), routing=checked("routing", routing) or {})
        for field in ("service", "arrivals", "patience", "balking", "batch", "population"):
            store(self, **{field: checked(field, given[field])})
        for field, options in RULES.items():
            rule = options[0] if given[field] is None else str(given[field]).strip().casefold()
            store(self, **{field: one_of(field, rule.replace("_", "-"), options)})
        if self.when_full == "block" and self.capacity is None:
            raise ModelError("a node with no capacity is never full; give one, or remove when_full")
        if self.discipline == "ps" and self.preemption != "none":
            raise ModelError("processor sharing serves all at once, so remove preemption")

    @property
    def exit_probability(self) -> float:
        return left_over(self.routing)

    @property
    def _most_servers(self) -> float:
        return max(self.servers.values) if isinstance(self.servers, Shifts) else self.servers

    @property
    def _given(self) -> dict[str, Any]:
        """Its fields, less those that have their defaults. The servers are always there."""
        names = Node.__dataclass_fields__
        values = {name: getattr(self, name) for name in ("arrivals", *names)}
        return {k: v for k, v in values.items() if v and v != RULES.get(k, (None,))[0]}

    def to_dict(self) -> dict[str, Any]:
        """The table that describes it in a model file."""
        return as_plain(self._given)

    def __repr__(self) -> str:
        return f"Node({', '.join(f'{name}={value!r}' for name, value in self._given.items())})"


def checked_servers(count: object) -> float:
    return math.inf if _is_infinite(count) else _SERVERS.check("servers", count)


def _staff(servers: Any, capacity: object) -> dict[str, Any]:
    if is_list(servers):
        with located("servers"):
            servers = Shifts(servers)
    count = servers if isinstance(servers, Shifts) else checked_servers(servers)
    if capacity is None or _is_infinite(capacity):
        return {"servers": count, "capacity": None}
    room = _CAPACITY.check("capacity", capacity)
    count = room if count == math.inf else count
    if room < (most := max(count.values) if isinstance(count, Shifts) else count):
        raise ModelError(
            f"capacity ({room}) counts those in service too, "
            f"so it must be at least the number of servers ({most})"
        )
    return {"servers": count, "capacity": room}


def _is_infinite(count: object) -> bool:
    if isinstance(count, str):
        return count.casefold() in ("inf", "infinity")
    return isinstance(count, float) and count == math.inf
