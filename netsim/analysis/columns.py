"""What a row of a network's sums holds, and the metrics that are ratios of its columns."""

import math

import numpy as np

from detectors.events import Layout

GROUP = 7
"""Columns for the network, and then as many for each node."""
ENTERED, EXITED, SOJOURN, TURNED_AWAY, TURNED_AWAY_TIME, DURATION = range(6)
STARTS, WAITED, WAIT, STAY, SERVED, REFUSED, ABANDONED_TIME = range(GROUP)

NETWORK_METRICS = ("sojourn", "number", "throughput", "loss")
NODE_METRICS = (
    "wait", "sojourn", "p_wait", "loss", "number", "queue", "utilization", "throughput",
)  # fmt: skip
PER_ITEM = ("wait", "sojourn", "p_wait", "loss")
"""Metrics that are means over customers or visits, and not over time."""
SHARES = ("loss", "p_wait", "utilization")
"""Metrics that cannot pass 1."""
DELAYS = ("wait", "sojourn", "number", "queue")
"""Metrics that grow without bound as the load nears 1."""


def node_column(node: int, column: int) -> int:
    return GROUP * (node + 1) + column


class Means:
    """The built-in metrics. Time averages come from summed times, by Little's law."""

    def __init__(self, layout: Layout) -> None:
        self.width = node_column(len(layout.nodes), 0)
        self._servers = np.array([1 if math.isinf(count) else count for count in layout.servers])
        at_nodes = {
            f"{name}.{metric}": metric != "utilization" or math.isfinite(servers)
            for name, servers in zip(layout.nodes, layout.servers, strict=True)
            for metric in NODE_METRICS
        }
        self._applies = np.array([True] * len(NETWORK_METRICS) + list(at_nodes.values()))
        self.names = [*NETWORK_METRICS, *(name for name, applies in at_nodes.items() if applies)]

    def ratios(self, sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Numerators and denominators, with a column for each name."""
        whole = sums[:, :GROUP].T
        node = [sums[:, GROUP + column : self.width : GROUP] for column in range(GROUP)]
        served, duration = whole[EXITED] - whole[TURNED_AWAY], whole[DURATION][:, None]
        network = [
            (whole[SOJOURN], served),
            (whole[SOJOURN] + whole[TURNED_AWAY_TIME], whole[DURATION]),
            (served, whole[DURATION]),
            (whole[TURNED_AWAY], whole[ENTERED]),
        ]
        nodes = [
            (node[WAIT], node[STARTS]),
            (node[STAY], node[STARTS]),
            (node[WAITED], node[STARTS]),
            (node[REFUSED], node[STARTS] + node[REFUSED]),
            (node[STAY] + node[ABANDONED_TIME], duration),
            (node[WAIT] + node[ABANDONED_TIME], duration),
            (node[STAY] - node[WAIT], duration * self._servers),
            (node[SERVED], duration),
        ]
        both = np.empty((2, len(sums), len(self._applies)))
        for index, pair in enumerate(network):
            both[:, :, index] = pair
        for index, pair in enumerate(nodes):
            columns = slice(len(network) + index, None, len(nodes))
            both[0, :, columns], both[1, :, columns] = pair
        return both[0][:, self._applies], both[1][:, self._applies]
