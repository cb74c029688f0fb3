"""What a network is refused for, other than its load: fields that have no sense together."""

from collections.abc import Mapping
from typing import Any

from netsim.errors import ModelError, listed, located
from netsim.model.classes import CustomerClass
from netsim.model.schedules import Schedule, Shifts
from netsim.model.stages import Stage
from netsim.model.traffic import Traffic, reachable


def check_consistency(
    traffic: Traffic, classes: Mapping[str, CustomerClass], day: float | None, closes: bool
) -> None:
    _check_schedules(traffic, day, closes)
    no_class: list[Any] = [None]
    for name, node in traffic.nodes.items():
        with located(f"node {name!r}"):
            if node.service is None and not classes:
                raise ModelError("the key 'service' is missing")
            if node.preemption != "none" and not classes:
                raise ModelError("preemption needs classes with priorities; add them, or remove it")
            stages = [traffic.all_stages[name, each] for each in [*classes] or no_class]
            if node.dispatch != "random" and not any(stage.routing for stage in stages):
                raise ModelError("dispatch picks among the routing, and it has none; add some")
            if any(
                s.batch and not s.arrivals and ("batch" in s.own or not classes) for s in stages
            ):
                raise ModelError("batch is about arrivals from outside, and none come here")
    for stage in traffic.stages.values():
        with located(stage.label):
            _check_stage(stage, traffic)
    _check_open(traffic)
    if traffic.homes:
        _check_closed(traffic, closes)


def _check_schedules(traffic: Traffic, day: float | None, closes: bool) -> None:
    fields = [(name, "servers", node.servers) for name, node in traffic.nodes.items()]
    fields += [(source.node, "arrivals", source.arrivals) for source in traffic.sources]
    for name, field, schedule in fields:
        if not isinstance(schedule, Schedule):
            continue
        with located(f"node {name!r}: {field}"):
            if day is None:
                raise ModelError(
                    "a schedule needs a [time] table, with period for a day that repeats or "
                    "closes for one that ends; in Python those are keywords of Network"
                )
            schedule._steps(day)
            if closes and isinstance(schedule, Shifts) and schedule.values[-1] == 0:
                raise ModelError(
                    "the day closes with nobody on duty, so those still inside would never be "
                    "served; give the last shift a server, or close earlier"
                )


def _check_stage(stage: Stage, traffic: Traffic) -> None:
    if stage.service is None:
        raise ModelError("it comes here and has no service; give the class one, or the node")
    if traffic.nodes[stage.node].discipline != "ps":
        return
    if stage.patience is not None:
        raise ModelError("processor sharing serves everybody at once, so remove patience")
    for to in stage.destinations:
        if traffic.nodes[to].when_full == "block":
            raise ModelError(
                f"node {to!r} blocks, and under processor sharing a customer has no server of its "
                "own to keep; change the discipline here, or when_full there"
            )


def _check_open(traffic: Traffic) -> None:
    exits = [place for place, stage in traffic.stages.items() if stage.exit_probability > 0]
    trapped = traffic.open - traffic.upstream_of(exits)
    if trapped:
        apart = "; or give those who circulate a class of their own" * bool(traffic.homes)
        raise ModelError(
            f"customers at {listed(sorted({repr(node) for node, _ in trapped}))} can never leave "
            f"the network; make the routing of one of these nodes sum to less than 1{apart}"
        )


def _check_closed(traffic: Traffic, closes: bool) -> None:
    if closes:
        raise ModelError("a population never leaves, so the day could not end; use period")
    everybody = sum(traffic.stages[home].population or 0 for home in traffic.homes)
    for place, stage in traffic.stages.items():
        if place not in traffic.closed:
            continue
        node = traffic.nodes[stage.node]
        with_open = any(each.place in traffic.open for each in traffic.at(stage.node))
        may_fill = node.capacity is not None and (with_open or node.capacity < everybody)
        ways_out = {
            "its routing sums to less than 1; make it sum to 1": stage.exit_probability > 0,
            "it may renege; remove patience": stage.patience is not None,
            "it may balk; remove balking": stage.balks,
            'it may find the node full; set when_full to "block"': may_fill
            and node.when_full == "lose",
        }
        for way, is_open in ways_out.items():
            if is_open:
                raise ModelError(f"{stage.label}: a closed population could leave here, as {way}")
    for home in traffic.homes:
        _check_home(traffic.stages[home], traffic)


def _check_home(stage: Stage, traffic: Traffic) -> None:
    onward = reachable(traffic.moves, [stage.place])
    if not onward <= traffic.upstream_of([stage.place]):
        raise ModelError(f"{stage.label}: its population may never return here; route it back")
    if not any(traffic.stages[place].service.mean for place in onward):
        raise ModelError(f"{stage.label}: its population would circulate in no time at all")
    starting = sum(each.population or 0 for each in traffic.at(stage.node))
    if starting > (traffic.nodes[stage.node].capacity or starting):
        raise ModelError(
            f"node {stage.node!r}: its population of {starting:,} does not fit its capacity; "
            "start some at another node"
        )
