"""The events of a running external model, written down as they come.

Much about a model shows only later: how long it runs, which classes it has, whether a process is a
customer or a break. So a row only has a tag for who it is about, and is interpreted afterwards.
"""

import copy
import math
import struct
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from detectors.events import CLOSE, DUTY, ENTER, EXIT, JOIN, LOST, OPEN, START
from netsim.errors import ModelError
from netsim.external.simpy.runs.spool import RAW, Spool
from netsim.run.interruption import deferred_interrupt

FULL = 4 * 8_192
"""The length of `values` at which to flush."""

# A row has the kinds of `detectors.events`, but DUTY gives a change in the number of servers.
GONE = CLOSE  # The customer has left, although a server is still held for it.
LEVEL = OPEN  # A stock has this level from now on.
NOBODY = -1  # In place of a customer: the row is void.
TAG_SHIFT, _MOST_TAGS = 22, 1_024
KIND_BITS = (1 << TAG_SHIFT) - 1
_KEPT = 4 * 512  # At a flush, since the latest rows may still be amended.

LABEL = "scenario"
"""The attribute of an Environment by which a script may label it."""

Role = Literal["customer", "spell", "item", "helper", "no request"]
Use = Literal["servers", "buffer", "stock", "refill", "unused"]


class Tag(NamedTuple):
    """Who makes a visit. `source` is a process's function, or the Store that an item came to."""

    source: str = ""
    role: Role = "customer"
    priority: Any = None
    value: str | None = None
    """Of the attribute that the user named."""

    @property
    def who(self) -> tuple[str, Role]:
        return self.source, self.role


@dataclass
class Node:
    name: str
    servers: float
    """At the start."""
    use: Use = "servers"
    most_servers: float = 0
    is_timed: bool = True
    """Whether the ends of its services could be seen."""
    has_waits: bool = False
    kinds: int = 0
    """The bits of all its rows."""
    visitors: Counter[int] = field(default_factory=Counter)
    """Visits by tag."""
    entrants: set[int] = field(default_factory=set)
    """The tags of those who came here first."""


@dataclass
class Observations:
    """What the listeners saw that is in no row."""

    residents: Counter[str] = field(default_factory=Counter)
    """Processes that do not end, by function."""
    initial_functions: set[str] = field(default_factory=set)
    """The functions of the processes that the script started itself."""
    may_refuse: set[str] = field(default_factory=set)
    """The functions that bring customers, and seem able to turn some away unseen."""
    handlers: set[str] = field(default_factory=set)
    """The functions that put items into buffers or serve them, and so are no customers."""
    full: Counter[tuple[str, int]] = field(default_factory=Counter)
    """How often a node was full as a process of a function ended with no request."""
    unexplained: Counter[tuple[str, str]] = field(default_factory=Counter)
    """Waits at no node, by the function and by what it waited for."""
    anomalies: Counter[tuple[str, int]] = field(default_factory=Counter)
    """By a key of `remarks.ANOMALIES` and the node."""
    names_read: set[str] = field(default_factory=set)
    """The variables and attributes that the processes' code mentions."""
    adopted: int = 0
    """So many first customers were not seen whole."""
    miscounted: int = 0
    """So many were told apart by a rule that later proved wrong."""


@dataclass
class Circumstances:
    """What the script was doing when it ran the Environment, by which scenarios are told apart."""

    order: int = 0
    model: tuple[str, ...] = ()
    """The functions of the processes that it began with."""
    arguments: dict[str, Any] = field(default_factory=dict)
    """Of the calls in progress and of those processes, and their attributes."""
    others: dict[str, Any] = field(default_factory=dict)
    """The other variables in sight."""
    seeds: set[str] = field(default_factory=set)
    """The names that go into a seed."""
    changed: set[str] = field(default_factory=set)
    """Those that the run itself changed, which are no settings."""
    until: float | None = None


@dataclass
class Recording:
    """A run so far. It holds nothing of the model, and can be pickled."""

    spool: Spool
    rows: int
    nodes: list[Node]
    tags: list[Tag]
    entries: Counter[int]
    """By tag."""
    seen: Observations
    opens: float
    closes: float
    has_ended: bool
    """Whether the model has nothing more to do."""
    has_lingering: bool
    """Whether a customer has gone while a server was still held for it."""
    fingerprint: int
    circumstances: Circumstances = field(default_factory=Circumstances)

    def __iter__(self) -> Iterator[np.ndarray]:
        return self.spool.read(self.rows)


class Trace:
    """Its writer adds nodes, and extends `values` by each event's time, customer, node and kind.

    One flat list is the cheapest thing to write to from inside somebody else's model.
    """

    def __init__(self, folder: str | None = None) -> None:
        self.values: list[Any] = []
        self.nodes: list[Node] = []
        self.tags = [Tag()]
        self.seen = Observations()
        self.entered = 0
        self._bits = {Tag(): 0}
        self._entries: Counter[int] = Counter()
        self._spool, self._flushed = Spool(folder), 0
        self._first, self._last = 0.0, -math.inf
        self._has_lingering = False
        self._failure: ModelError | None = None

    @property
    def names(self) -> list[str]:
        return [node.name for node in self.nodes]

    @property
    def last_row(self) -> int:
        """Its place, for `amend`."""
        return self._flushed + len(self.values) - 1

    def add_node(self, name: str, servers: float, use: Use = "servers") -> int:
        self.nodes.append(Node(name, servers, use, servers))
        return len(self.nodes) - 1

    def bits(self, tag: Tag) -> int:
        """What to add to the kind of a row that enters, joins or is lost."""
        if tag not in self._bits:
            if len(self.tags) == _MOST_TAGS:
                return self._bits.get(Tag(*tag.who), self._bits.get(Tag("", tag.role), 0))
            self._bits[tag] = len(self.tags) << TAG_SHIFT
            self.tags.append(tag)
        return self._bits[tag]

    def amend(self, place: int, kind: int) -> bool:
        """Give a row another kind, unless it has been flushed."""
        if place >= self._flushed:
            self.values[place - self._flushed] = kind
        return place >= self._flushed

    def take_back_exit(self, now: float, customer: int) -> bool:
        """Make its row void, if it is of this instant."""
        for place, _, kind in self.rows_now(now, customer):
            if kind == EXIT:
                self.values[place - self._flushed - 2] = NOBODY
                return True
        return False

    def forget_after(self, place: int) -> None:
        del self.values[max(place + 1 - self._flushed, 0) :]

    def rows_now(self, now: float, customer: int) -> Iterator[tuple[int, int, int]]:
        """The place, node and kind of a customer's rows of this instant, the latest first."""
        values = self.values
        for end in range(len(values), max(len(values) - _KEPT, 0), -4):
            if values[end - 4] != now:
                return
            if values[end - 3] == customer:
                yield self._flushed + end - 1, values[end - 2], values[end - 1]

    def flush(self, kept: int = _KEPT) -> None:
        """This runs inside the model, which must not feel a failure: `recording` raises it."""
        if (count := len(self.values) - kept) <= 0:
            return
        with deferred_interrupt():
            try:
                if self._failure is None:
                    self._store(_packed(self.values, count))
            except ModelError as error:
                self._failure = error
            del self.values[:count]
            self._flushed += count

    def recording(self, opens: float | None, closes: float | None, has_ended: bool) -> Recording:
        """The times default to those of the first and the last event."""
        self.flush(kept=0)
        if self._failure is not None:
            raise self._failure
        nodes, entries, seen = copy.deepcopy((self.nodes, self._entries, self.seen))
        return Recording(
            self._spool, self._spool.rows, nodes, list(self.tags), entries, seen,
            self._first if opens is None else as_number(opens),
            self._last if closes is None else max(as_number(closes), self._last),
            has_ended, self._has_lingering, self._spool.checksum,
        )  # fmt: skip

    def _store(self, rows: np.ndarray) -> None:
        self._first = self._first if self._spool.rows else float(rows["time"][0])
        self._last = float(rows["time"][-1])
        self._spool.add(rows)
        rows = rows.compress((rows["who"] != NOBODY) | (rows["kind"] & (DUTY | LEVEL) != 0))
        pairs = rows["kind"].astype(int) << 16 | rows["node"] + 1
        keys, counts = np.unique(pairs, return_counts=True)
        for key, count in zip(keys.tolist(), counts.tolist(), strict=True):
            kind, place = divmod(key, 1 << 16)
            self._has_lingering |= kind == GONE
            if kind & ENTER:
                self._entries[kind >> TAG_SHIFT] += count
            if place:
                node = self.nodes[place - 1]
                node.kinds |= kind & KIND_BITS
                node.has_waits |= kind & (JOIN | START) == JOIN
                if kind & (JOIN | LOST):
                    node.visitors[kind >> TAG_SHIFT] += count
                if kind & ENTER:
                    node.entrants.add(kind >> TAG_SHIFT)


def _packed(values: list[Any], count: int) -> np.ndarray:
    try:  # Packing is twice as fast as NumPy's own conversion.
        flat = np.frombuffer(struct.Struct(f"{len(values)}d").pack(*values), count=count)
    except (struct.error, TypeError):
        flat = np.array([as_number(value) for value in values[:count]])
    rows = np.empty(count // 4, RAW)
    rows["time"], rows["who"], rows["node"], rows["kind"] = flat.reshape(-1, 4).T
    return rows


def as_number(value: Any) -> float:
    """A model that draws its delays with `size=1` has arrays for its times."""
    try:
        return float(value.item() if isinstance(value, np.ndarray) else value)
    except (TypeError, ValueError):
        raise ModelError(
            f"the model's times and levels must be numbers, not a {type(value).__name__}"
        ) from None
