"""How long each queue of a network takes to forget its state, by the heavy-traffic limit."""

import math

from netsim.model.distribution import Distribution
from netsim.model.properties import Properties
from netsim.model.traffic import Traffic


def memories(traffic: Traffic, properties: Properties) -> dict[str, float]:
    """In visits: (ca² + cs²)/(1 − ρ)², for each node of known load whose queue has no bound."""
    found, from_nodes = {}, _least_variation(traffic)
    for name, node in properties.reached.items():
        stages, load = traffic.at(name), traffic.work[name] / traffic.servers[name]
        held = node.capacity or any(map(properties.may_lose, stages))
        is_open = all(stage.place in traffic.open for stage in stages)
        if is_open and not held and name not in properties.behind_loss and 0 < load < 1:
            arrivals = from_nodes if name in properties.fed_by_nodes else _of_sources(traffic, name)
            found[name] = (arrivals + _of_service(traffic, name)) / (1 - load) ** 2
    return {name: visits for name, visits in found.items() if math.isfinite(visits)}


def _scv(times: object) -> float:
    if not isinstance(times, Distribution):
        return 1.0
    return times.variance / times.mean**2 if times.mean else math.inf


def _least_variation(traffic: Traffic) -> float:
    """A flow between nodes is no more regular than the most regular times in the network."""
    times = [*(s.arrivals for s in traffic.sources), *(s.service for s in traffic.stages.values())]
    return min(1.0, *map(_scv, times))


def _of_sources(traffic: Traffic, name: str) -> float:
    least = min(_scv(source.arrivals) for source in traffic.sources if source.node == name)
    return least * min(stage.mean_batch for stage in traffic.at(name))


def _of_service(traffic: Traffic, name: str) -> float:
    rate, work = traffic.rates[name], traffic.work[name]
    squares = math.fsum(
        traffic.stage_rates[stage.place] * (stage.service.variance + stage.service.mean**2)
        for stage in traffic.at(name)
    )
    return max(squares * rate / work**2 - 1, 0)
