"""What a detector sees: the layout of the system, and its events."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

Grade = Literal["proven", "approximate", "assumed", "none"]
Cut = Literal["customer", "time"]

ENTER, JOIN, START, PREEMPTED, LEAVE, RENEGE, LOST, EXIT = (1 << bit for bit in range(8))
KINDS = {
    ENTER: "enter",
    JOIN: "join",
    START: "start",
    PREEMPTED: "preempted",
    LEAVE: "leave",
    RENEGE: "renege",
    LOST: "lost",
    EXIT: "exit",
}
ENDS_VISIT = PREEMPTED | LEAVE | RENEGE
UNSERVED = 1 << 8  # Marks the exit of a customer who was lost, or gave up, at its last node.
NOWHERE = -1

# A block is an array of these rows, in time order. The layout is private.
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
        ("node", "i2"),
        ("kind", "i2"),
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
    """

    nodes: tuple[str, ...]
    servers: tuple[float, ...]
    best_grade: Grade = "proven"
    restart_node: str | None = None
    markovian: bool = False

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


def unpack(block: Block, layout: Layout, wanted: int = 0xFF) -> Iterator[Event]:
    """Yield a block's events one by one, leaving out the kinds whose bits are not `wanted`."""
    rows = block[block["kind"] & wanted != 0]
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
    return block[block["kind"] & ENTER != 0]
