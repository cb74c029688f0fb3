"""Exact long-run values of a network, from those of its nodes."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from netsim.model.network import Network
from netsim.model.properties import Properties
from netsim.model.stages import Stage
from netsim.model.traffic import Traffic
from netsim.stats.metric import Metric
from netsim.theory.queues import Solved, solve_node

_Values = dict[str, float]


class _Known(NamedTuple):
    """One stage. What no formula gives is NaN, and so is all that follows from it."""

    rate: float
    """Of attempted visits."""
    visit: Solved

    @property
    def throughput(self) -> float:
        return self.rate * (1 - self.visit.loss)


def network_values(network: Network) -> dict[str, float]:
    """The metrics that have a formula here. The others are left out."""
    properties, traffic = Properties(network), network._traffic
    if not properties.has_formulas:
        return {}
    known = (_closed if traffic.homes else _open)(network, properties)
    layout = properties.layout
    found: _Values = {}
    changes_class = any(stage.becomes for stage in known)
    for of_class in (None, *network.classes) if known else ():
        own = {s: each for s, each in known.items() if of_class in (None, s.customer_class)}
        places: dict[str | None, _Values] = {}
        if own and not (of_class and changes_class):
            places[None] = _totals(own, traffic, properties)
        for name in properties.reached:
            if here := {stage: own[stage] for stage in traffic.at(name) if stage in own}:
                places[name] = dict(_at_node(here, traffic.servers[name]))
                for measure, nodes in (("renege", layout.reneging), ("balk", layout.balking)):
                    if name not in nodes:
                        del places[name][measure]
        for place, values in places.items():
            found |= {Metric(m, place, customer_class=of_class).name: v for m, v in values.items()}
    return {name: float(value) for name, value in found.items() if math.isfinite(value)}


def _open(network: Network, properties: Properties) -> dict[Stage, _Known]:
    traffic, known = network._traffic, {}
    for name, node in properties.reached.items():
        rates = {stage: traffic.stage_rates[stage.place] for stage in traffic.at(name)}
        mixes_batches = name in properties.fed_by_nodes and any(s.mean_batch > 1 for s in rates)
        solved = None
        if node.servers == math.inf:
            solved = dict.fromkeys(rates, Solved(0.0, 0.0))
        elif name in properties.as_if_poisson and not mixes_batches:
            solved = solve_node(node, rates, {stage: properties.priority(stage) for stage in rates})
        for stage, rate in rates.items():
            lost = math.nan if node.capacity or properties.may_lose(stage) else 0.0
            visit = solved[stage] if solved else Solved(loss=lost, renege=lost, balk=lost)
            known[stage] = _Known(math.nan if name in properties.behind_loss else rate, visit)
    return known


def _closed(network: Network, properties: Properties) -> dict[Stage, _Known]:
    from netsim.theory.closed import solve_closed  # It needs SciPy, which is slow to import.

    solved = None if network.period else solve_closed(network._traffic, properties)
    known = {}
    for place, (rate, number) in (solved or {}).items():
        stage = network._traffic.stages[place]
        never_waits = network.nodes[stage.node].servers == math.inf
        wait = 0.0 if never_waits else max(number / rate - stage.service.mean, 0)
        known[stage] = _Known(rate, Solved(wait, 0.0 if never_waits else math.nan))
    return known


def _mean(pairs: Iterable[tuple[float, float]]) -> float:
    """Of values with weights. Where the values agree, the weights need not be known."""
    values, weights = zip(*pairs, strict=True)
    if len(set(values)) == 1:
        return values[0]
    return sum(v * w for v, w in zip(values, weights, strict=True)) / (sum(weights) or math.nan)


def _at_node(known: Mapping[Stage, _Known], servers: float) -> Iterator[tuple[str, float]]:
    each = known.values()
    yield "wait", _mean((k.visit.wait, k.throughput) for k in each)
    yield "p_wait", _mean((k.visit.p_wait, k.throughput) for k in each)
    yield "sojourn", _mean((k.visit.wait + s.service.mean, k.throughput) for s, k in known.items())
    for share in ("loss", "renege", "balk"):
        yield share, _mean((getattr(k.visit, share), k.rate) for k in each)
    busy, queue = _busy(known), _queue(known)
    yield "queue", queue
    yield "number", queue + busy
    yield "throughput", sum(k.throughput for k in each)
    if math.isfinite(servers):
        yield "utilization", busy / servers


def _busy(known: Mapping[Stage, _Known]) -> float:
    return math.fsum(k.throughput * stage.service.mean for stage, k in known.items())


def _queue(known: Mapping[Stage, _Known]) -> float:
    return math.fsum(
        k.throughput * k.visit.wait + k.rate * k.visit.abandoned for k in known.values()
    )


def _totals(known: Mapping[Stage, _Known], traffic: Traffic, properties: Properties) -> _Values:
    number = _busy(known) + _queue(known)
    if traffic.homes:
        homes = [stage for stage in known if stage.population]
        has_one_home = all(sum(p in traffic.homes for p in chain) == 1 for chain in traffic.chains)
        returns = (k for s, k in known.items() for home in homes if _returns(s, home, traffic))
        rate = sum(k.rate for k in returns) if has_one_home else math.nan
        return {"sojourn": number / rate, "number": number, "throughput": rate, "loss": 0.0}
    entering = math.fsum(traffic.entering.get(stage.place, 0) for stage in known)
    losing = {stage: k for stage, k in known.items() if k.visit.loss != 0}
    lost = math.fsum(k.rate * k.visit.loss for k in losing.values())
    totals = {"number": number, "throughput": entering - lost, "loss": lost / entering}
    if any(stage.node in properties.fed_by_nodes for stage in losing):
        return totals  # It is not known how long those who are lost had been inside.
    abandoned = math.fsum(k.rate * k.visit.abandoned for k in losing.values())
    return {"sojourn": (number - abandoned) / (entering - lost), **totals}


def _returns(stage: Stage, home: Stage, traffic: Traffic) -> bool:
    """Whether a visit to this stage is a return for the population of `home`."""
    together = any(stage.place in chain and home.place in chain for chain in traffic.chains)
    return stage.node == home.node and together
