"""Exact steady-state values: Jackson networks, M/G/1, M/G/∞, M/M/c/K and Erlang's loss system."""

import math
from typing import NamedTuple

import numpy as np

from netsim.model.network import Network, Node
from netsim.model.properties import Properties
from netsim.stats.metric import Metric

_MOST_STATES = 5_000_000


class _Solved(NamedTuple):
    """One node's values, for each visit."""

    wait: float
    p_wait: float
    loss: float = 0.0


def network_values(network: Network) -> dict[str, float]:
    """The metrics that have a formula here. The others are left out."""
    properties = Properties(network)
    if not properties.has_formulas:
        return {}
    at_nodes = {}
    for name, node in properties.reached.items():
        rate = network._traffic.rates[name]
        solved = _solve(node, rate) if name in properties.as_if_poisson else None
        if math.isinf(node.servers):
            solved = _Solved(0.0, 0.0)
        at_node = {} if node.capacity else {"loss": 0.0}
        if solved is not None:
            at_node |= solved._asdict() | {"sojourn": solved.wait + node.service.mean}
        if name not in properties.behind_loss and "loss" in at_node:
            at_node |= _over_time(node, rate * (1 - at_node["loss"]), solved)
        at_nodes[name] = at_node
    places = [(None, _totals(network, properties, at_nodes)), *at_nodes.items()]
    return {
        Metric(measure, place).name: float(value)
        for place, values in places
        for measure, value in values.items()
        if math.isfinite(value)
    }


def _solve(node: Node, rate: float) -> _Solved | None:
    service, work = node.service, rate * node.service.mean
    if work == 0 or math.isinf(node.servers):
        return _Solved(0.0, 0.0)
    servers = int(node.servers)
    if node.capacity is not None:
        insensitive = node.capacity == servers  # Erlang's formula holds for any service.
        if (service.memoryless or insensitive) and node.capacity <= _MOST_STATES:
            return _finite_room(work, servers, node.capacity, service.mean)
    elif service.memoryless:
        blocked = _finite_room(work, servers, servers, service.mean).loss
        p_wait = blocked / (1 - work / servers * (1 - blocked))
        return _Solved(p_wait * service.mean / (servers - work), p_wait)
    elif servers == 1:  # Pollaczek and Khinchine.
        return _Solved(rate * (service.variance + service.mean**2) / (2 * (1 - work)), work)
    return None


def _finite_room(work: float, servers: int, capacity: int, service: float) -> _Solved:
    present = np.arange(capacity + 1)
    logs = np.append(0, np.cumsum(math.log(work) - np.log(np.minimum(present[1:], servers))))
    admitted = np.exp(logs[:-1] - logs[:-1].max())
    admitted /= admitted.sum()
    lost_per_admitted = admitted[-1] * work / servers
    ahead = present[servers:-1] - servers + 1
    return _Solved(
        wait=admitted[servers:] @ ahead * service / servers,
        p_wait=admitted[servers:].sum(),
        loss=lost_per_admitted / (1 + lost_per_admitted),
    )


def _over_time(node: Node, throughput: float, solved: _Solved | None) -> dict[str, float]:
    values = {"throughput": throughput}
    if math.isfinite(node.servers):
        values["utilization"] = throughput * node.service.mean / node.servers
    if solved is not None:
        values["queue"] = throughput * solved.wait
        values["number"] = throughput * (solved.wait + node.service.mean)
    return values


def _totals(
    network: Network, properties: Properties, at_nodes: dict[str, dict[str, float]]
) -> dict[str, float]:
    traffic = network._traffic
    entering = math.fsum(traffic.outside.values())
    limited = {name for name, node in properties.reached.items() if node.capacity}
    if not all("number" in values for values in at_nodes.values()):
        return {} if limited else {"throughput": entering, "loss": 0.0}
    # Nothing is behind a capacity then, so a lost customer was at its last node.
    lost = math.fsum(traffic.rates[name] * values["loss"] for name, values in at_nodes.items())
    number = math.fsum(values["number"] for values in at_nodes.values())
    totals = {"number": number, "throughput": entering - lost, "loss": lost / entering}
    if limited & properties.fed_by_nodes:
        return totals
    return {"sojourn": number / (entering - lost), **totals}
