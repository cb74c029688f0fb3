"""Whether a network's queues stay finite: refuse what certainly grows, and prove what can be."""

import graphlib
import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from netsim.errors import ModelError
from netsim.model.checks import MOST_INSIDE
from netsim.model.schedules import Shifts
from netsim.model.stages import Stage
from netsim.model.traffic import Traffic

_FULL_LOAD = 1 - 1e-9  # So that rounding cannot pass a load of exactly 1.
_EXACTLY_FULL = 1 + 1e-14  # The engines take fixed times this close as equal.


_overload_allowed = ContextVar("overload_allowed", default=False)


@contextmanager
def allowing_overload() -> Iterator[None]:
    """For a network that is never run as it is, since its servers are yet to be chosen."""
    token = _overload_allowed.set(True)
    try:
        yield
    finally:
        _overload_allowed.reset(token)


def least_works(traffic: Traffic) -> tuple[dict[str, float], dict[str, float]]:
    """The least rate of visits that each node must serve, and the servers that those keep busy."""
    passing = {p for p in traffic.open if _passes_all_on(traffic.stages[p], traffic)}
    least = traffic.stage_rates
    if passing != traffic.open:
        least = traffic.solve(traffic.entering, passing)
    kept = {p: least[p] * _share_that_stays(traffic.stages[p], traffic) for p in traffic.open}
    rates = traffic.by_node(kept)
    works = traffic.by_node({p: rate * traffic.stages[p].service.mean for p, rate in kept.items()})
    return rates, works


def check_loads(traffic: Traffic, must_settle: bool, periodic: bool) -> None:
    """Behind a loss the true rate is unknown, so the least that it can be is checked."""
    rates, works = least_works(traffic)
    for name, work in works.items() if must_settle and not _overload_allowed.get() else ():
        if not _keeps_up(name, work / traffic.servers[name], traffic, periodic):
            raise _unstable(name, rates[name], work, traffic)
        if work > MOST_INSIDE:
            raise ModelError(
                f"node {name!r} would hold {work:,.0f} customers at once, "
                f"and the limit is {MOST_INSIDE:,}"
            )


def is_proven_stable(traffic: Traffic, in_product_form: bool) -> bool:
    """With several classes and feedback, loads below 1 prove nothing (Rybko and Stolyar)."""
    nodes = {name: traffic.nodes[name] for name in traffic.reached}
    offered = traffic.by_node(
        {
            p: traffic.stage_rates[p] * s.service.mean * _share_that_stays(s, traffic)
            for p, s in traffic.stages.items()
            if p in traffic.open
        }
    )
    unbounded = [name for name in nodes if offered[name] and math.isfinite(traffic.servers[name])]
    if not unbounded:
        return True
    if any(
        node.when_full == "block" or node.dispatch == "shortest" or node.preemption == "restart"
        for node in nodes.values()
    ):
        return False
    # Customers who may leave a queue can still take its servers from those who may not.
    for name in unbounded:
        alone = len(traffic.at(name)) == 1
        if (offered if alone else traffic.work)[name] > _EXACTLY_FULL * traffic.servers[name]:
            return False
    ordered = any(len(traffic.at(n)) > 1 and nodes[n].discipline != "ps" for n in unbounded)
    return in_product_form or not ordered or not _has_feedback(traffic)


def _has_feedback(traffic: Traffic) -> bool:
    try:
        graphlib.TopologicalSorter(traffic.node_graph).prepare()
    except graphlib.CycleError:
        return True
    return False


def touched_by_chance(traffic: Traffic) -> set[str]:
    """The nodes with anything random, and all that lie behind one."""
    random = {source.node for source in traffic.sources if _varies(source.arrivals)}
    for stage in traffic.stages.values():
        choices = [*traffic.moves[stage.place].values(), stage.exit_probability]
        if (
            _varies(stage.service)
            or stage.batch
            or stage.customer_class is not None
            or sum(chance > 0 for chance in choices) > 1
            or stage.balks
            or stage.patience
        ):
            random.add(stage.node)
    return traffic.downstream_of(random)


def _varies(times: object) -> bool:
    return bool(getattr(times, "variance", 1))


def _passes_all_on(stage: Stage, traffic: Traffic) -> bool:
    node = traffic.nodes[stage.node]
    loses = node.capacity is not None or stage.patience is not None or stage.balks
    return not loses and (node.dispatch != "shortest" or len(stage.destinations) < 2)


def _share_that_stays(stage: Stage, traffic: Traffic) -> float:
    """Of those who come to a very long queue."""
    if traffic.nodes[stage.node].capacity is not None or stage.patience is not None:
        return 0.0
    return 1 - (stage.balking or [0])[-1]


def _keeps_up(name: str, load: float, traffic: Traffic, periodic: bool) -> bool:
    """A load of exactly 1 is stable only where nothing random can build a queue."""
    if load < _FULL_LOAD:
        return True
    return load <= _EXACTLY_FULL and not periodic and name not in touched_by_chance(traffic)


def _unstable(name: str, rate: float, work: float, traffic: Traffic) -> ModelError:
    servers, needed = traffic.servers[name], math.floor(work / _FULL_LOAD) + 1
    if isinstance(traffic.nodes[name].servers, Shifts):
        return ModelError(
            f"node {name!r} is unstable: a period's work exceeds its server time, as the work "
            f"needs {work:.4g} servers on average and {servers:.4g} are on duty; add some to a "
            "shift, or give faster service or a capacity"
        )
    return ModelError(
        f"node {name!r} is unstable: its load is {work / servers:.4g}, and must be below 1 "
        f"({rate:.4g} visits a unit of time, return visits included, with a mean service of "
        f"{work / rate:.4g}); give it {needed:,} servers, faster service, or a capacity"
    )
