"""Closed product-form networks, by Buzen's convolution, in logarithms."""

import math
from functools import reduce
from itertools import accumulate

import numpy as np
from scipy.special import gammaln, xlogy

from netsim.model.properties import Properties
from netsim.model.stages import Place
from netsim.model.traffic import Traffic

_MOST_STATES, _MOST_WORK = 3_000, 20_000  # Of the populations; and of those times the nodes.


def solve_closed(
    traffic: Traffic, properties: Properties
) -> dict[Place, tuple[float, float]] | None:
    """Each stage's throughput and mean number, or None if there is no formula."""
    chains, nodes = traffic.chains, list(properties.reached)
    sizes = [sum(traffic.stages[place].population or 0 for place in chain) for chain in chains]
    states = math.prod(size + 1 for size in sizes)
    if traffic.open or not all(map(properties.is_product_form, nodes)):
        return None
    if states > _MOST_STATES or states * len(nodes) > _MOST_WORK:
        return None
    counts = np.indices([size + 1 for size in sizes])
    by_chain = [{p: v * traffic.stages[p].service.mean for p, v in c.items()} for c in chains]
    demands = [traffic.by_node(chain) for chain in by_chain]
    weights = [_weights(counts, [d[n] for d in demands], traffic.servers[n]) for n in nodes]
    nothing = np.where(counts.any(axis=0), -np.inf, 0.0)
    before = list(accumulate(weights, _convolved, initial=nothing))
    after = list(accumulate(reversed(weights), _convolved, initial=nothing))[::-1]
    whole, everybody, solved = before[-1], tuple(sizes), {}
    for index, name in enumerate(nodes):
        others = _convolved(before[index], after[index + 1])
        chances = np.exp(weights[index] + np.flip(others) - whole[everybody])
        for number, chain in enumerate(chains):
            one_fewer = tuple(size - (other == number) for other, size in enumerate(sizes))
            throughput = math.exp(whole[one_fewer] - whole[everybody])
            present = (chances * counts[number]).sum()
            for place in (place for place in chain if place[0] == name):
                share = by_chain[number][place] / (demands[number][name] or 1)
                solved[place] = throughput * chain[place], float(present * share)
    return solved


def _weights(counts: np.ndarray, demands: list[float], servers: float) -> np.ndarray:
    """The logarithm of one node's factor, for every number of each chain there."""
    total = counts.sum(axis=0)
    speeds = np.append(0, np.cumsum(np.log(np.minimum(np.arange(1, total.max() + 1), servers))))
    terms = (xlogy(n, demand) - gammaln(n + 1) for n, demand in zip(counts, demands, strict=True))
    return reduce(np.add, terms, gammaln(total + 1) - speeds[total])


def _convolved(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    result = np.full(one.shape, -np.inf)
    for shift in map(tuple, np.argwhere(one > -np.inf)):
        into = tuple(slice(by, None) for by in shift)
        part = other[tuple(slice(size - by) for size, by in zip(one.shape, shift, strict=True))]
        result[into] = np.logaddexp(result[into], one[shift] + part)
    return result
