"""A network as both engines read it: nodes and classes by number, times in ticks, and its draws.

Ticks are chosen so that fixed times are whole numbers. Sums of them are then exact: three
interarrival times of 0.3 end at the same instant as one service of 0.9.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import accumulate
from typing import Any, NamedTuple

from netsim.engines.arrival_times import ArrivalTimes
from netsim.engines.random_streams import Draws, generator, grain_of
from netsim.model.distribution import Distribution
from netsim.model.distributions import Exponential
from netsim.model.network import Network
from netsim.model.properties import features_of
from netsim.model.schedules import ArrivalRates, Schedule, Shifts
from netsim.model.stages import Source, Stage

OUT, DISPATCHED = -1, -2
"""Destinations that are no node: the exit, and whichever node the dispatch rule picks."""
NO_CLASS = -1
CLOSING = -1
"""In place of a node in the timetable."""

_SAME_TIME = 1e-14  # Relative: a fixed time this near to a whole number of ticks is that number.
_MOST_TICKS = 10**7  # In the shortest fixed time.
_UNIT = Exponential(mean=1)


@dataclass(eq=False)
class Choice:
    """A uniform number u picks `outcomes[count of thresholds <= u]`. One outcome takes no draw."""

    outcomes: list[int]
    thresholds: list[float] = field(default_factory=list)
    draws: Draws | None = None


class StageInputs(NamedTuple):
    priority: float
    services: Draws | None
    patience: Draws | None
    order: Draws | None
    """Unit exponentials, for service in random order."""
    routing: Choice
    candidates: Choice
    """For a dispatch rule. Classes that have the node's routing have one such object."""
    next_class: Choice
    batch: Choice
    balking: list[Choice]
    """By the number waiting."""


class SourceInputs(NamedTuple):
    node: int
    classes: Choice
    times: Draws | ArrivalTimes | None
    """Interarrival times, or the times themselves; None for a population, which comes at 0."""
    population: int = 0


class NetworkInputs:
    def __init__(self, network: Network, seed: int, stream: int) -> None:
        self.network, self._seed, self._stream = network, seed, stream
        traffic = network._traffic
        self._nodes = {name: index for index, name in enumerate(network.nodes)}
        self._classes = {name: i for i, name in enumerate(list(network.classes) or [None])}
        self._made: dict[tuple[str, ...], Any] = {}
        self._lattice = _ticks_per_unit(network)
        self.ticks_per_unit = self._lattice or 1.0
        self.classes, self.has_features = len(self._classes), bool(features_of(network))
        self.stages = [self._for_stage(stage) for stage in traffic.all_stages.values()]
        """That of class c at node n is at n × classes + c."""
        self.sources = [
            *map(self._for_population, traffic.homes),
            *map(self._for_source, traffic.sources),
        ]
        self.day = self._ticks(network._day or 0)
        self.timetable = sorted(self._changes_of_staff())
        """The time, the node and the number on duty."""
        if network.closes:
            self.timetable.append((self.day, CLOSING, 0))

    def _ticks(self, time: float) -> float:
        ticks = time * self.ticks_per_unit
        is_whole = self._lattice and math.isclose(ticks, round(ticks), rel_tol=10 * _SAME_TIME)
        return float(round(ticks)) if is_whole else ticks

    def _steps(self, schedule: Schedule) -> list[tuple[float, Any]]:
        return [(self._ticks(at), value) for at, value in schedule._steps(self.network._day or 0)]

    def _changes_of_staff(self) -> Iterator[tuple[float, int, int]]:
        for index, node in enumerate(self.network.nodes.values()):
            if isinstance(node.servers, Shifts):
                yield from ((at, index, count) for at, count in self._steps(node.servers))

    def _draws(self, key: tuple[str, ...], times: Distribution | None = None) -> Draws:
        if key not in self._made:
            lattice = None if times is _UNIT else self._lattice
            self._made[key] = Draws(generator(self._seed, self._stream, *key), times, lattice)
        return self._made[key]

    def _choice(self, key: tuple[str, ...], chances: Mapping[int, float]) -> Choice:
        chances = {outcome: chance for outcome, chance in chances.items() if chance > 0}
        if len(chances) == 1:
            return Choice(list(chances))
        return Choice(list(chances), list(accumulate(chances.values()))[:-1], self._draws(key))

    def _for_stage(self, stage: Stage) -> StageInputs:
        def key(purpose: str, field: str | None = None) -> tuple[str, ...]:
            is_own = (field or purpose) in stage.own
            return purpose, stage.node, *([str(stage.customer_class)] if is_own else [])

        node, of_class = self.network.nodes[stage.node], stage.customer_class
        routes = {self._nodes[to]: chance for to, chance in stage.destinations.items()}
        candidates = Choice([OUT])
        if node.dispatch != "random" and routes:
            ties = self._draws(key("ties", "routing")) if node.dispatch == "shortest" else None
            candidates = Choice(list(routes), draws=ties)
            candidates = self._made.setdefault(key("candidates", "routing"), candidates)
            routes = {DISPATCHED: math.fsum(routes.values())}
        next_classes = {self._classes[name]: p for name, p in stage.next_classes.items()}
        return StageInputs(
            priority=0 if of_class is None else self.network.classes[of_class].priority,
            services=stage.service and self._draws(key("service"), stage.service),
            patience=stage.patience and self._draws(key("patience"), stage.patience),
            order=self._draws(key("order"), _UNIT) if node.discipline == "random" else None,
            routing=self._choice(key("routing"), {**routes, OUT: stage.exit_probability}),
            candidates=candidates,
            next_class=self._choice(key("becomes"), next_classes),
            batch=self._choice(key("batch"), dict(enumerate(stage.batch or [1], start=1))),
            balking=[self._choice(key("balking"), {1: p, 0: 1 - p}) for p in stage.balking or ()],
        )

    def _for_population(self, home: tuple[str, Any]) -> SourceInputs:
        node, of_class = home
        population = self.network._traffic.stages[home].population or 0
        return SourceInputs(self._nodes[node], Choice([self._classes[of_class]]), None, population)

    def _for_source(self, source: Source) -> SourceInputs:
        place = source.node, *([] if source.owner is None else [source.owner])
        shares = {self._classes[name]: share for name, share in source.shares.items()}
        if (rest := 1 - math.fsum(shares.values())) > 1e-9:
            shares[NO_CLASS] = rest
        classes = self._choice(("class", *place), shares)
        return SourceInputs(self._nodes[source.node], classes, self._times(source, place))

    def _times(self, source: Source, place: tuple[str, ...]) -> Draws | ArrivalTimes:
        network, key = self.network, ("arrivals", *place)
        day = self._ticks(network._day or 0)
        if not isinstance(source.arrivals, ArrivalRates):
            draws = self._draws(key, source.arrivals)
            return ArrivalTimes(draws, [(0, 1)], day, repeats=False) if network.closes else draws
        rates = [(at, rate / self.ticks_per_unit) for at, rate in self._steps(source.arrivals)]
        grain = self._lattice and grain_of(self._lattice / max(source.arrivals.values))
        return ArrivalTimes(self._draws(key, _UNIT), rates, day, not network.closes, grain)


def _fixed_times(network: Network) -> set[float]:
    """Changes of shift can tie with other events only where some times are fixed."""
    given = [
        each
        for stage in network._traffic.all_stages.values()
        for each in (stage.service, stage.arrivals, stage.patience)
    ]
    given += [node.servers for node in network.nodes.values()]
    atoms = {atom for each in given if isinstance(each, Distribution) for atom in each.atoms}
    if atoms - {0} and (day := network._day):
        schedules = (each for each in given if isinstance(each, Schedule))
        atoms |= {day, *(start for each in schedules for start, _ in each._steps(day))}
    return atoms - {0}


def _ticks_per_unit(network: Network) -> float | None:
    """The coarsest clock on which the fixed times are whole, or None if there are none."""
    if not (atoms := _fixed_times(network)):
        return None
    shortest, ticks = min(atoms), 1
    for atom in sorted(atoms)[:1000]:
        multiple = atom / shortest
        ratio = Fraction(multiple).limit_denominator(_MOST_TICKS)
        finer = math.lcm(ticks, ratio.denominator)
        if finer <= _MOST_TICKS and math.isclose(ratio, multiple, rel_tol=_SAME_TIME):
            ticks = finer
    return ticks / shortest
