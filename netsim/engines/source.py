"""What the two network engines have in common."""

from typing import Protocol

from detectors.events import Block
from netsim.errors import ModelError
from netsim.model.checks import MOST_INSIDE
from netsim.model.network import Network

# The order of work within one instant. Each phase goes by customer, or for arrivals by node.
COMPLETING, ROUTING, ARRIVING = range(3)


class EventSource(Protocol):
    def next_block(self, rows: int) -> Block:
        """The next events: about this many rows, and never none."""


def overcrowded(network: Network, present: list[int]) -> ModelError:
    most, name = max(zip(present, network.nodes, strict=True))
    return ModelError(
        f"the run stopped at the limit of {MOST_INSIDE:,} customers in the network at once, with "
        f"{most:,} at node {name!r}, whose queue seems to grow without bound; "
        "give it more servers, faster service or a smaller capacity"
    )
