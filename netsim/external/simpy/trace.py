"""The events of a running external model, gathered into blocks."""

import struct
from collections.abc import Callable

from detectors.events import Block, Layout
from detectors.linking import Linker
from netsim.errors import ModelError

FULL = 4 * 16_384
"""The length of `values` at which to flush."""


class Trace:
    """Its writer adds nodes, and extends `values` by each event's time, customer, node and kind.

    One flat list is the cheapest thing to write to from inside somebody else's model.
    """

    def __init__(self, sink: Callable[[Block], None]) -> None:
        self.values: list[float] = []
        self.names: list[str] = []
        self.servers: list[float] = []
        self.entered = 0
        self._sink, self._linker = sink, Linker()

    @property
    def layout(self) -> Layout:
        return Layout(tuple(self.names), tuple(self.servers), "assumed")

    def add_node(self, name: str, servers: float) -> int:
        self.names.append(name)
        self.servers.append(servers)
        return len(self.names) - 1

    def flush(self) -> None:
        try:
            block = self._linker.link_flat(self.values)
        except struct.error:
            raise ModelError(
                f"the model's time must be a number, not a {type(self.values[0]).__name__}"
            ) from None
        finally:
            self.values.clear()
        self._sink(block)
