"""What the picture of a network says about each node."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from netsim.model.network import Network
from netsim.model.node import RULES
from netsim.model.schedules import Shifts
from netsim.plots.canvas import BLUE, ORANGE, RED
from netsim.report.result import Result
from netsim.report.table import estimate_cells


class Card(NamedTuple):
    name: str
    load: float | None
    """Of one server; None where servers are unlimited."""
    facts: list[str]

    @property
    def colour(self) -> str:
        load = round(self.load or 0, 2)
        return BLUE if load < 0.7 else ORANGE if load < 0.9 else RED

    @property
    def percent(self) -> str:
        """A load just short of 1 is stable, so it is not rounded to 100%."""
        if self.load is None:
            return ""
        if 0.99 < self.load < 1:
            return f"{math.floor(1000 * self.load) / 10}%"
        return f"{self.load:.0%}"


def cards_of(network: Network, result: Result | None) -> dict[str, Card]:
    """With a result, the loads are those measured, and each wait's interval is given."""
    cards, offered = {}, network.loads
    for name, node in network.nodes.items():
        if math.isfinite(node._most_servers):
            load = offered[name] if result is None else result[f"{name}.utilization"].value
            most = node._most_servers
            fewest = f"{min(node.servers.values):,} to " if isinstance(node.servers, Shifts) else ""
            facts = [f"{fewest}{most:,} server{'s' * (most > 1)}"]
        else:
            work = network._traffic.work[name]
            busy = work if result is None else result[f"{name}.number"].value
            load, facts = None, ["unlimited servers", f"{busy:,.{1 if busy >= 10 else 2}f} busy"]
        if node.capacity is not None:
            facts[0] += f", holds {node.capacity:,}"
        if rules := list(_rules_of(name, network)):
            facts.append(", ".join(rules))
        for metric in ("wait", "loss"):
            if result is not None and (estimate := result[f"{name}.{metric}"]).half_width:
                facts.append(f"{metric} {estimate_cells(estimate)[1]}")
        cards[name] = Card(name, load, facts)
    return cards


def _rules_of(name: str, network: Network) -> Iterator[str]:
    node, stages = network.nodes[name], network._traffic.at(name)
    words = {"ps": "shared", "lifo": "LIFO", "block": "blocks", "shortest": "to shortest"}
    for field, options in RULES.items():
        if (rule := getattr(node, field)) != options[0]:
            yield "pre-empts" if field == "preemption" else words.get(rule, rule)
    if any(stage.patience for stage in stages):
        yield "reneging"
    if any(stage.balks for stage in stages):
        yield "balking"
    if population := sum(stage.population or 0 for stage in stages):
        yield f"home of {population:,}"
