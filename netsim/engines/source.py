"""What the two network engines have in common."""

from collections.abc import Container, Mapping, Sequence
from typing import Protocol

from detectors.events import Block
from netsim.errors import ModelError, listed
from netsim.model.checks import MOST_INSIDE
from netsim.model.network import Network

# The order of work within one instant. Each phase goes by customer, or else by node or source.
# To settle a node is to start a service there that has become possible, or else to let in a
# customer who was blocked. A batch comes in one by one.
SHIFTING, SETTLING, BATCHING, COMPLETING, ROUTING, RENEGING, ARRIVING = range(7)

NEGLIGIBLE = 1e-9
"""Under processor sharing, a rest of this share of the service received is only rounding."""


class EventSource(Protocol):
    def next_block(self, rows: int) -> Block:
        """The next events: about this many rows."""


def check_for_deadlock(
    network: Network,
    present: Sequence[int],
    last_servers: Sequence[float] | None,
    bound_for: Mapping[int, list[int]],
    impatient: Container[int],
) -> None:
    """`bound_for` gives the destinations of those blocked at each node.

    At the nodes in `impatient` somebody is waiting who will renege, and so make room. After closing
    no larger shift is to come, and `last_servers` counts those on duty or still busy at each node.
    """
    names = list(network.nodes)
    servers = last_servers or [node._most_servers for node in network.nodes.values()]
    stuck = {
        index
        for index, blocked in bound_for.items()
        if len(blocked) >= min(present[index], servers[index]) and index not in impatient
    }
    while freed := {index for index in stuck if not stuck.issuperset(bound_for[index])}:
        stuck -= freed
    while stuck and (behind := stuck - {to for index in stuck for to in bound_for[index]}):
        stuck -= behind
    if stuck:
        raise ModelError(
            f"the run stopped in a deadlock: nodes {listed(repr(names[i]) for i in sorted(stuck))} "
            "are full, and all their servers hold customers who wait for room at another of them; "
            'raise a capacity, or set when_full to "lose" at one'
        )


def overcrowded(network: Network, present: list[int]) -> ModelError:
    most, name = max(zip(present, network.nodes, strict=True))
    return ModelError(
        f"the run stopped at the limit of {MOST_INSIDE:,} customers in the network at once, with "
        f"{most:,} at node {name!r}, whose queue seems to grow without bound; "
        "give it more servers, faster service or a smaller capacity"
    )
