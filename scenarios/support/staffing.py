"""The fewest servers by formula, to set beside what `netsim.staff` finds."""

import itertools
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

import netsim
from netsim import Exponential, Network
from scenarios.support.known_models import queue


class Case(NamedTuple):
    model: Network
    requirement: str
    least: int


def close_case(seed: int, impatient: bool) -> Case:
    """A random queue, with a limit 2 to 20% to either side of what some staffing gives."""
    random = np.random.default_rng([seed, impatient])
    load, gap = random.uniform(2, 30), math.exp(random.uniform(math.log(0.02), math.log(0.2)))
    servers = math.ceil(load + random.uniform(0.3, 1.2) * math.sqrt(load))
    patience, metric = (Exponential(mean=2), "q.renege") if impatient else (None, "q.wait")
    model = queue(load, servers=servers, patience=patience)
    is_enough = random.random() < 0.5
    limit = netsim.exact(model)[metric] * (1 + gap if is_enough else 1 - gap)
    values = (
        netsim.exact(netsim.vary(model, {"q.servers": n}))[metric] for n in itertools.count(servers)
    )
    least = servers + next(extra for extra, value in enumerate(values) if value <= limit)
    return Case(model, f"{metric}<={limit!r}", least)


def sojourns_by_formula(model: Network, most_extra: int) -> dict[tuple[int, ...], float]:
    """For every stable staffing of all nodes, with up to so many more than the least at each."""
    works = [load * model.nodes[name].servers for name, load in model.loads.items()]
    ranges = (range(int(work) + 1, int(work) + 2 + most_extra) for work in works)
    return {
        counts: netsim.exact(staffed(model, dict(zip(model.nodes, counts, strict=True))))["sojourn"]
        for counts in itertools.product(*ranges)
    }


def staffed(model: Network, servers: Mapping[str, object]) -> Network:
    return netsim.vary(model, {f"{node}.servers": count for node, count in servers.items()})


def by_erlang_c(rate: float, service: float, within: float, share: float) -> int:
    """The fewest servers with which that share waits no longer, in the steady state of M/M/c."""
    load = rate * service
    for servers in itertools.count(int(load) + 1):
        p_wait = netsim.exact(queue(load, servers=servers))["q.p_wait"]
        if 1 - p_wait * math.exp(-(servers - load) * within / service) >= share:
            return servers
    raise AssertionError
