"""A Ciw network as netsim's nodes and classes. What would behave otherwise here is refused."""

import math
from collections import defaultdict
from collections.abc import Callable
from numbers import Real
from typing import Any, NamedTuple

from netsim.errors import ModelError, located
from netsim.model.ciw_distributions import kind_of, refusal, sizes_of, times_of
from netsim.model.classes import CustomerClass
from netsim.model.distributions import Exponential
from netsim.model.node import Node
from netsim.model.schedules import ArrivalRates
from netsim.model.traffic import Traffic

_DISCIPLINES = {"FIFO": "fifo", "LIFO": "lifo", "SIRO": "random"}
_LONGEST_BALKING = 2_000  # Customers waiting, beyond which a baulking function must be constant.


class _Routes(NamedTuple):
    dispatch: str
    chances: dict[str, float]
    turn: int | None = None
    """Identifies a round-robin router, whose turn several classes may share."""


def _name(number: int) -> str:
    return f"node{number}"


class CiwNetwork:
    """`nodes`, `classes` and `period` are the arguments of a Network."""

    def __init__(self, network: Any) -> None:
        if kind_of(network) != "Network":
            raise ModelError(f"expected what ciw.create_network returns, not {network!r}")
        if math.isfinite(network.system_capacity):
            raise refusal("system_capacity", "give the nodes queue capacities instead")
        if any(centre.class_change_time for centre in network.service_centres):
            raise refusal("class_change_time_distributions", "change class after a service")
        self._given = network.customer_classes
        self.period: float | None = None
        self.nodes: dict[str, Node] = {}
        at: dict[str, dict[str, Any]] = {name: {} for name in self._given}
        for index, centre in enumerate(network.service_centres):
            with located(f"node {index + 1}"):
                own = {name: self._behaviour(name, index, centre) for name in self._given}
                shared = {**self._rules(centre), **self._routing(index, centre, own)}
                if len(own) == 1:
                    shared |= own.popitem()[1]
                self.nodes[_name(index + 1)] = Node(**shared)
            for name, fields in own.items():
                at[name][_name(index + 1)] = fields
        self.classes = {
            str(name): CustomerClass(priority=each.priority_class, at=at[name])
            for name, each in self._given.items()
            if len(self._given) > 1
        }

    def check(self, traffic: Traffic) -> None:
        """Refuse the combinations in which Ciw has rules of its own."""
        fed = {to for place in traffic.stages for to in traffic.moves[place]}
        for (name, of_class), stage in traffic.stages.items():
            node, ranks = self.nodes[name], {self._rank(s.customer_class) for s in traffic.at(name)}
            with located(stage.label):
                if stage.balks and stage.place in fed:
                    raise refusal(
                        "baulking that spares those who come from other nodes",
                        "give them a class of their own",
                    )
                if name in stage.destinations and (node.capacity or node.dispatch == "shortest"):
                    raise refusal(
                        "a return to a node at which the customer still counts as present",
                        "route it through another node",
                    )
                if node.preemption == "none" or self._rank(of_class) == min(ranks):
                    continue
                clashes = {
                    "reneging": stage.patience is not None,
                    "blocking": name in traffic.blocking,
                    "a service discipline other than FIFO": node.discipline != "fifo",
                }
                for clash in filter(clashes.get, clashes):
                    raise refusal(f"pre-emption together with {clash}", "remove one of them")

    def _rank(self, of_class: str | None) -> float:
        return 0 if of_class is None else self.classes[of_class].priority

    def _rules(self, centre: Any) -> dict[str, Any]:
        servers, room = centre.number_of_servers, centre.queueing_capacity
        if not isinstance(servers, Real):
            raise refusal(
                f"a {kind_of(servers)}, whose shifts each bring new servers while the old finish,",
                "convert it with a fixed number, and then set a list of shifts with netsim.vary",
            )
        if centre.server_priority_function is not None:
            raise refusal("server_priority_function", "remove it, as all servers are alike here")
        if (order := kind_of(centre.service_discipline)) not in _DISCIPLINES:
            raise refusal(f"the service discipline {order}", "use FIFO, LIFO or SIRO")
        preemption = (len(self._given) > 1 and centre.priority_preempt) or "none"
        if preemption not in ("none", "resume", "restart"):
            raise refusal(f"pre-emption by {preemption!r}", "use 'resume' or 'restart'")
        return {
            "servers": servers,
            "capacity": servers + room,  # Ciw's leaves out those in service.
            "when_full": "block" if math.isfinite(servers + room) else "lose",
            "discipline": _DISCIPLINES[order],
            "preemption": preemption,
        }

    def _behaviour(self, name: str, index: int, centre: Any) -> dict[str, Any]:
        given = self._given[name]
        fields: dict[str, Any] = {
            "service": times_of(given.service_distributions[index]),
            "patience": times_of(given.reneging_time_distributions[index]),
        }
        if (stream := given.arrival_distributions[index]) is not None:
            fields |= self._arrivals(stream, sizes_of(given.batching_distributions[index]))
            if (function := given.baulking_functions[index]) is not None:
                fields |= {"balking": _balking(function, centre)}
        if changes := {str(to): p for to, p in _changes(centre, name).items() if to != name}:
            fields |= {"becomes": changes}
        return fields

    def _arrivals(self, stream: Any, sizes: dict[int, float]) -> dict[str, Any]:
        """Empty batches thin a Poisson stream."""
        share, kind = 1 - sizes.get(0, 0), kind_of(stream)
        arrivals: Any
        if kind == "PoissonIntervals":
            if self.period not in (None, stream.endpoints[-1]):
                raise refusal("PoissonIntervals of different lengths", "end them at one time")
            self.period, starts = stream.endpoints[-1], [0, *stream.endpoints[:-1]]
            arrivals = ArrivalRates(zip(starts, (share * r for r in stream.rates), strict=True))
        elif share == 1:
            arrivals = times_of(stream)
        elif kind == "Exponential":
            arrivals = Exponential(rate=share * stream.rate)
        else:
            raise refusal("empty batches in a stream that is not Poisson", "start the sizes at 1")
        batch = [sizes.get(size, 0) / share for size in range(1, max(sizes) + 1)]
        return {"arrivals": arrivals, "batch": batch if len(batch) > 1 else None}

    def _routing(self, index: int, centre: Any, own: dict[str, dict[str, Any]]) -> dict[str, Any]:
        """Add each class's routing to `own`, and return the node's fields."""
        routes = {name: _routes(each.routing, index) for name, each in self._given.items()}
        taken = {}
        for name in own:
            taken[name], *others = (routes[to] for to in _changes(centre, name))
            if any(other != taken[name] for other in others):
                raise refusal(
                    "routing that depends on which class a customer has just become",
                    "change class at a node of no service time, and route from there",
                )
        rules = {each.dispatch for each in taken.values() if len(each.chances) > 1}
        turns = [each.turn for each in taken.values() if each.turn is not None]
        if len(rules) > 1:
            raise refusal("routers of different kinds at one node", "give its classes one kind")
        fields: dict[str, Any] = {"dispatch": rules.pop() if rules else "random"}
        shared = {turn for turn in turns if turns.count(turn) > 1}
        if len(shared) > 1:
            raise refusal("several Cycle routers that classes share", "give each class its own")
        for name, each in taken.items():
            (fields if each.turn in shared else own[name])["routing"] = each.chances
        return fields


def _changes(centre: Any, name: str) -> dict[str, float]:
    chances = centre.class_change_matrix[name] if centre.class_change_matrix else {name: 1}
    return {to: chance for to, chance in chances.items() if chance > 0}


def _routes(routing: Any, index: int) -> _Routes:
    if kind_of(routing) not in ("NetworkRouting", "TransitionMatrix"):
        raise refusal(f"routing by {kind_of(routing)}", "give each route a class of its own")
    router = routing.routers[index]
    kind = kind_of(router)
    if kind in ("Probabilistic", "Direct", "Leave"):
        chances: dict[str, float] = defaultdict(float)
        choices = [(getattr(router, "to", -1), 1.0)]
        if kind == "Probabilistic":
            choices = list(zip(router.destinations, router.probs, strict=True))
        for to, chance in choices:
            if to != -1 and chance > 0:
                chances[_name(to)] += chance
        return _Routes("random", dict(chances))
    if kind == "JoinShortestQueue":
        raise refusal(
            "JoinShortestQueue, which counts only those who wait,",
            "use LoadBalancing, which counts all who are present",
        )
    if kind not in ("LoadBalancing", "Cycle"):
        raise refusal(f"the router {kind}", "use Probabilistic, LoadBalancing or Cycle")
    in_turn = kind == "Cycle"
    among = router.cycle if in_turn else router.destinations
    if -1 in among or len(set(among)) < len(among):
        raise refusal(f"a {kind} with an exit or a repeat", "list each node once")
    if not in_turn and router.tie_break != "random":
        raise refusal(f"tie_break={router.tie_break!r}", "break ties at random")
    even = {_name(to): 1 / len(among) for to in among}
    return _Routes("round-robin", even, id(router)) if in_turn else _Routes("shortest", even)


def _balking(function: Callable[..., float], centre: Any) -> list[float]:
    """Ciw asks with the number present, and netsim's list goes by the number waiting."""
    servers, room = centre.number_of_servers, centre.queueing_capacity
    if not isinstance(servers, int):
        raise refusal("baulking with no fixed number of servers", "give such a number")
    try:
        present = range(servers + int(min(room, _LONGEST_BALKING)))
        chances = [function(n, Q=None, next_ind=None, next_node=None) for n in present]
        chances = [min(max(float(chance), 0.0), 1.0) for chance in chances]
    except Exception as error:
        raise refusal(
            "a baulking function that needs more than the number present", "let it use only n"
        ) from error
    if any(chances[:servers]):
        raise refusal("baulking while a server is free", "return 0 for n below the servers")
    chances = chances[servers:] or [0.0]
    if 1 in chances:
        return chances[: chances.index(1) + 1]
    while len(chances) > 1 and chances[-1] == chances[-2]:
        chances.pop()
    if len(chances) == _LONGEST_BALKING:
        raise refusal("a baulking function that never settles", "make it constant for large n")
    return chances
