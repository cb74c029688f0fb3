"""What a row of a network's sums holds, and the metrics that are ratios of its columns."""

import math
from collections.abc import Iterator

from detectors.events import Layout
from netsim.stats.metric import Metric, column

GROUP = 7
"""Columns for the network, and then as many for each node."""
ENTERED, EXITED, SOJOURN, TURNED_AWAY, TURNED_AWAY_TIME, DURATION = range(6)
STARTS, WAITED, WAIT, STAY, SERVED, REFUSED, ABANDONED_TIME = range(GROUP)

NETWORK_MEASURES = ("sojourn", "number", "throughput", "loss")
NODE_MEASURES = (
    "wait", "sojourn", "p_wait", "loss", "number", "queue", "utilization", "throughput",
)  # fmt: skip
DELAYS = ("wait", "sojourn", "number", "queue")
"""Measures that grow without bound as the load nears 1."""


def means(layout: Layout) -> Iterator[Metric]:
    """The built-in metrics. Time averages come from summed times, by Little's law."""
    served, time = column(EXITED) + column(TURNED_AWAY, -1), column(DURATION)
    yield Metric("sojourn", None, column(SOJOURN), served, per_item=True, is_delay=True)
    yield Metric("number", None, column(SOJOURN) + column(TURNED_AWAY_TIME), time, is_delay=True)
    yield Metric("throughput", None, served, time)
    yield Metric("loss", None, column(TURNED_AWAY), column(ENTERED), highest=1, per_item=True)
    for place, (node, servers) in enumerate(zip(layout.nodes, layout.servers, strict=True), 1):
        yield from _node_means(node, servers, GROUP * place)


def _node_means(node: str, servers: float, first: int) -> Iterator[Metric]:
    starts, waited, wait, stay, served, refused, abandoned = map(
        column, range(first, first + GROUP)
    )
    time = column(DURATION)
    yield Metric("wait", node, wait, starts, per_item=True, is_delay=True)
    yield Metric("sojourn", node, stay, starts, per_item=True, is_delay=True)
    yield Metric("p_wait", node, waited, starts, highest=1, per_item=True)
    yield Metric("loss", node, refused, starts + refused, highest=1, per_item=True)
    yield Metric("number", node, stay + abandoned, time, is_delay=True)
    yield Metric("queue", node, wait + abandoned, time, is_delay=True)
    if math.isfinite(servers):
        busy = stay + column(first + WAIT, -1)
        yield Metric("utilization", node, busy, column(DURATION, servers), highest=1)
    yield Metric("throughput", node, served, time)
