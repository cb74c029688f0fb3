"""One node with Poisson arrivals: birth and death chains, M/G/1, and priorities."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from netsim.model.node import Node
from netsim.model.stages import Stage

_MOST_STATES = 5_000_000
_NEGLIGIBLE = 60  # A state is left out when it is exp(−60) times as likely as the likeliest.


class Solved(NamedTuple):
    """One class at one node. What no formula gives is NaN."""

    wait: float = math.nan
    p_wait: float = math.nan
    loss: float = 0.0
    renege: float = 0.0
    balk: float = 0.0
    abandoned: float = 0.0
    """The time that those who renege wait, for each attempted visit."""


def solve_node(
    node: Node, rates: Mapping[Stage, float], priorities: Mapping[Stage, float]
) -> dict[Stage, Solved] | None:
    """None if there is no formula."""
    work = _work(rates)
    if work == 0:
        return dict.fromkeys(rates, Solved(0.0, 0.0))
    loses = node.capacity or any(stage.patience or stage.balks for stage in rates)
    if any(stage.mean_batch > 1 for stage in rates):
        return None if loses else _batches(node, rates, work)
    is_ranked = len(set(priorities.values())) > 1 and node.discipline != "ps"
    if not is_ranked and (alike := _birth_and_death(node, rates, work)):
        return alike
    if loses or node.discipline == "ps":
        return None
    if node.servers == 1:
        return _single_server(node, rates, priorities)
    return _ranked_servers(node, rates, priorities) if _one_exponential(rates) else None


def _one_exponential(rates: Mapping[Stage, float]) -> bool:
    means = {stage.service.mean for stage in rates}
    return len(means) == 1 and all(stage.service.memoryless for stage in rates)


def _birth_and_death(
    node: Node, rates: Mapping[Stage, float], work: float
) -> dict[Stage, Solved] | None:
    """Processor sharing and Erlang's loss system depend on the mean service alone."""
    first, servers = next(iter(rates)), int(node.servers)
    insensitive = node.discipline == "ps" or node.capacity == servers
    if not (insensitive or _one_exponential(rates)):
        return None
    if any((stage.patience, stage.balking) != (first.patience, first.balking) for stage in rates):
        return None
    if first.patience is not None and not first.patience.memoryless:
        return None
    mean = work / sum(rates.values())
    if node.capacity or first.patience or first.balks:
        solved = _chain(node, work, mean, first)
    else:
        solved = _erlang_c(work, servers, mean)
    if solved is None:
        return None
    if node.discipline != "ps":
        return dict.fromkeys(rates, solved)
    return {
        stage: solved._replace(wait=solved.wait * stage.service.mean / mean, p_wait=math.nan)
        for stage in rates
    }


def _erlang_c(work: float, servers: int, mean: float) -> Solved:
    logs = np.append(0, np.cumsum(math.log(work) - np.log(np.arange(1, servers + 1))))
    weights = np.exp(logs - logs.max())
    blocked = weights[-1] / weights.sum()
    p_wait = blocked / (1 - work / servers * (1 - blocked))
    return Solved(p_wait * mean / (servers - work), p_wait)


def _chain(node: Node, work: float, mean: float, stage: Stage) -> Solved | None:
    """With patience this is Palm's Erlang A. Rates are in services of one server."""
    servers, balking = int(node.servers), np.array(stage.balking or [0.0])
    renege_rate = mean / stage.patience.mean if stage.patience and stage.patience.mean else 0.0
    states, top = servers + 64, node.capacity or math.inf
    while states <= _MOST_STATES or top <= _MOST_STATES:
        present = np.arange(min(states, top) + 1)
        waiting = np.maximum(present - servers, 0)
        may_balk = (present >= servers) & (present < top)
        balk = balking[np.minimum(waiting, len(balking) - 1)] * may_balk
        joins = (1 - balk) * (present < top)
        with np.errstate(divide="ignore"):
            steps = np.log(work * joins[:-1] / (present - waiting + renege_rate * waiting)[1:])
        logs = np.append(0, np.cumsum(steps))
        if states >= top or logs[-1] < logs.max() - _NEGLIGIBLE:
            chances = np.exp(logs - logs.max())
            return _from_chain(node, chances / chances.sum(), joins, balk, renege_rate, mean)
        states *= 4
    return None


def _from_chain(
    node: Node,
    chances: np.ndarray,
    joins: np.ndarray,
    balk: np.ndarray,
    renege_rate: float,
    mean: float,
) -> Solved:
    servers = int(node.servers)
    place = np.maximum(np.arange(len(chances)) - servers + 1, 0)  # In the queue, of one who joins.
    served = chances * joins * servers / (servers + renege_rate * place)
    waits = np.cumsum((place > 0) / (servers + renege_rate * place)) * mean
    renege = float(chances * joins @ (renege_rate * place / (servers + renege_rate * place)))
    loss = float(chances @ (1 - joins)) + renege
    wait, p_wait = served @ waits / served.sum(), served[servers:].sum() / served.sum()
    queued = float(chances[servers:] @ (place[servers:] - 1)) * mean
    if renege_rate and node.discipline != "fifo":  # The order decides who gives up.
        wait = math.nan
    rate = float(chances @ np.minimum(np.arange(len(chances)), servers)) / served.sum()
    abandoned = queued / rate - wait * served.sum() if renege_rate else 0.0
    return Solved(wait, p_wait, loss, renege, float(chances @ balk), abandoned)


def _single_server(
    node: Node, rates: Mapping[Stage, float], priorities: Mapping[Stage, float]
) -> dict[Stage, Solved]:
    """Cobham's formulas, pre-emptive too. With one priority they are Pollaczek and Khinchine's."""
    preempts, solved = node.preemption != "none", {}
    for stage, own in priorities.items():
        ahead, level = _work_ahead(rates, priorities, own)
        met = [each for each in rates if not preempts or priorities[each] <= own]
        residual = sum(rates[s] * (s.service.variance + s.service.mean**2) for s in met) / 2
        wait = residual / ((1 - ahead) * (1 - level))
        if preempts:
            solved[stage] = Solved(wait + stage.service.mean * ahead / (1 - ahead))
        else:
            solved[stage] = Solved(wait, _work(rates))
    return solved


def _ranked_servers(
    node: Node, rates: Mapping[Stage, float], priorities: Mapping[Stage, float]
) -> dict[Stage, Solved]:
    """Several servers, and one exponential service for all."""
    servers, mean = int(node.servers), next(iter(rates)).service.mean
    p_wait, solved = _erlang_c(_work(rates), servers, mean).p_wait, {}
    for stage, own in priorities.items():
        ahead, level = _work_ahead(rates, priorities, own)
        if node.preemption == "none":
            wait = p_wait * mean * servers / ((servers - ahead) * (servers - level))
            solved[stage] = Solved(wait, p_wait)
        else:  # The better priorities together are a queue of their own.
            queues = [w and w * _erlang_c(w, servers, mean).wait for w in (ahead, level)]
            solved[stage] = Solved((queues[1] - queues[0]) / (level - ahead))
    return solved


def _work(rates: Mapping[Stage, float]) -> float:
    return sum(rate * stage.service.mean for stage, rate in rates.items())


def _work_ahead(
    rates: Mapping[Stage, float], priorities: Mapping[Stage, float], own: float
) -> tuple[float, float]:
    """The offered load of the better priorities, and of those together with this one."""
    better = {stage: rate for stage, rate in rates.items() if priorities[stage] < own}
    no_worse = {stage: rate for stage, rate in rates.items() if priorities[stage] <= own}
    return _work(better), _work(no_worse)


def _batches(node: Node, rates: Mapping[Stage, float], work: float) -> dict[Stage, Solved] | None:
    """One class at one server, fed by batches alone."""
    if len(rates) > 1 or node.servers != 1 or node.discipline == "ps":
        return None
    ((stage, rate),) = rates.items()
    service = stage.service
    pairs = sum(n * (n - 1) * p for n, p in enumerate(stage.batch or [], 1)) / stage.mean_batch
    wait = (rate * (service.variance + service.mean**2) + service.mean * pairs) / (2 * (1 - work))
    return {stage: Solved(wait)}
