"""What a detector sees: the layout of the system, and its events."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

Grade = Literal["proven", "approximate", "assumed", "none"]
Cut = Literal["customer", "time"]

ENTER, JOIN, START, PREEMPTED, LEAVE, RENEGE, LOST, EXIT = (1 << bit for bit in range(8))
UNSERVED = 1 << 8  # With EXIT: the customer was lost, or gave up, at its last node.
BALK = 1 << 9  # With LOST: it chose not to join.
DEFERRED = 1 << 10  # With START: it may wait again. Alone, as service ends: all of its wait.
SUSPEND, RESUME = 1 << 11, 1 << 12  # It loses its server but stays, and gets one again.
BLOCKED = 1 << 13  # Alone: its service ends and it keeps the server. With LEAVE: it did so.
CONTACT = 1 << 14  # It affects all who are at the row's node, or they affect it.
IN_BATCH = 1 << 15  # With ENTER: it came together with the customer before it.
# These rows are about no customer. A replication is OPEN, its events, CLOSE, its overtime and END.
DUTY = 1 << 16  # From now on `slot` servers are on duty at the node.
OPEN, CLOSE, END = 1 << 17, 1 << 18, 1 << 19
NO_CUSTOMER = DUTY | OPEN | CLOSE | END
OUT_OF_TURN = 1 << 20  # With ENTER: a round-robin dispatcher is not as it was at the start.
KINDS = {
    ENTER: "enter",
    JOIN: "join",
    START: "start",
    PREEMPTED: "preempted",
    LEAVE: "leave",
    RENEGE: "renege",
    LOST: "lost",
    EXIT: "exit",
    CONTACT: "contact",
    IN_BATCH: "batch",
}
ENDS_VISIT = PREEMPTED | LEAVE | RENEGE
NOWHERE = -1
MOST_CLASSES = 256

# A block is an array of these rows, in time order within a replication. The layout is private.
#   kind     Bits, read from low to high. One row holds ENTER, JOIN and START if they come
#            together, so JOIN without START means that the customer must wait.
#   elapsed  Time since the visit's JOIN; on an EXIT row, since the customer's ENTER.
#   slot     A small number that no other open visit has, so that scans need no hash table.
ROW = np.dtype(
    [
        ("time", "f8"),
        ("customer", "i8"),
        ("elapsed", "f8"),
        ("slot", "i4"),
        ("kind", "i4"),
        ("node", "i2"),
        ("visit_class", "u1"),
        ("entry_class", "u1"),
    ]
)
Block = np.ndarray


@dataclass(frozen=True)
class Layout:
    """The system that a detector is about to watch.

    Parameters
    ----------
    nodes : tuple of str
        Their names.
    servers : tuple of float
        The number at each node, which may be infinite.
    best_grade : str
        The firmest claim that the model allows.
    restart_node : str, optional
        The entry of the only stream that is not Poisson. Only its arrivals can regenerate.
    markovian : bool
        Whether the numbers at the nodes are the whole state, as when all times are exponential.
    classes : tuple of str
        The classes of customers, if there are any.
    reneging, balking, blocking, sharing, on_shifts : tuple of str
        The nodes at which customers may renege, may balk, may be blocked after service, and share
        the servers, and those at which fewer than `servers` may be on duty.
    """

    nodes: tuple[str, ...]
    servers: tuple[float, ...]
    best_grade: Grade = "proven"
    restart_node: str | None = None
    markovian: bool = False
    classes: tuple[str, ...] = ()
    reneging: tuple[str, ...] = ()
    balking: tuple[str, ...] = ()
    blocking: tuple[str, ...] = ()
    sharing: tuple[str, ...] = ()
    on_shifts: tuple[str, ...] = ()

    @property
    def restart_index(self) -> int:
        return NOWHERE if self.restart_node is None else self.nodes.index(self.restart_node)


class Event(NamedTuple):
    """One thing that happened.

    Parameters
    ----------
    time : float
        When it did.
    customer : int
        Customers are numbered from 0 in the order in which they enter.
    node : str or None
        Where it did. An external model's entries and exits may be at no node.
    kind : str
        The name of its hook, less ``on_``.
    waits : bool
        True for a `join` that finds no free server.
    """

    time: float
    customer: int
    node: str | None
    kind: str
    waits: bool = False


def unpack(block: Block, layout: Layout, wanted: int = sum(KINDS)) -> Iterator[Event]:
    """Yield a block's events one by one, leaving out the kinds whose bits are not `wanted`."""
    rows = block.compress(block["kind"] & wanted != 0)
    names = (*layout.nodes, None)
    meanings = {
        bits: [
            (kind, bit == JOIN and not bits & START)
            for bit, kind in KINDS.items()
            if bit & bits & wanted
        ]
        for bits in np.unique(rows["kind"]).tolist()
    }
    columns = (rows[name].tolist() for name in ("time", "customer", "node", "kind"))
    for time, customer, node, bits in zip(*columns, strict=True):
        for kind, waits in meanings[bits]:
            # Twice as fast as calling Event.
            yield tuple.__new__(Event, (time, customer, names[node], kind, waits))


def entries(block: Block) -> Block:
    """The rows at which customers enter."""
    return block.compress(block["kind"] & ENTER != 0)  # A mask copies records ten times slower.


def gives_wait(kind: Any) -> Any:
    """Whether a row's `elapsed` is the whole wait of a visit. It takes arrays too."""
    return (kind & START != 0) != (kind & DEFERRED != 0)
