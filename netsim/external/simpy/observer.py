"""Intervals from somebody else's SimPy model."""

import math
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import simpy

from detectors.base import Detector
from netsim.analysis.columns import NETWORK_MEASURES
from netsim.errors import ModelError, listed
from netsim.external.simpy.live import LiveCustomers, customer_keywords
from netsim.external.simpy.resource_names import Namer
from netsim.external.simpy.tap import POOL, Tap
from netsim.run.keywords import Averages, Levels, Tails, Targets
from netsim.run.settings import Settings
from netsim.run.stopping import Outcome
from netsim.run.study import Report
from netsim.stats.estimate import Estimate
from netsim.stats.findings import Assessment, Finding

Resources = Mapping[str, simpy.Resource | Iterable[simpy.Resource]] | Iterable[simpy.Resource]

EXPLICIT_WAYS = (
    "a model made of Stores, Containers, server processes or counters can report its customers to "
    "a netsim.EventRecorder, or its cycles to a netsim.CycleRecorder"
)
_SPARE_NODES = 8
_MOST_GIVEN_NODES = 10_000
_NOTHING = (
    "no interval: there is nothing to observe, as no process has requested an observed "
    f"simpy.Resource so far; {EXPLICIT_WAYS}"
)


class Observer(LiveCustomers):
    """What `observe` returns. It has `result`, `run` and `close`, and is a context manager."""

    def __init__(
        self, env: simpy.Environment, resources: Resources | None, settings: Settings
    ) -> None:
        if not isinstance(env, simpy.Environment):
            raise ModelError(f"observe takes a simpy.Environment, not {reprlib.repr(env)}")
        nodes = None if resources is None else _checked(resources, env)
        super().__init__(env, settings, spare_nodes=_SPARE_NODES if nodes is None else 0)
        self._tap = Tap(env, self._trace, nodes, self._flush, lambda: self._external.room)

    @property
    def customers(self) -> int:
        """How many have come so far."""
        return self._length

    def close(self) -> None:
        super().close()
        self._tap.close()

    def _outcome(self) -> Outcome:
        if self._trace.entered:
            return super()._outcome()
        plain = Settings.of(
            confidence=self._asked.confidence
        )  # The metrics' names are not known yet.
        report = Report(
            assessment=Assessment(dict.fromkeys(NETWORK_MEASURES, Estimate(0.0))),
            longer="",
            detector="classic",
            regeneration="assumed",
            warnings=[_NOTHING],
            is_seeded=False,
        )
        return Outcome.given(report, plain, self._unit, 0)

    def _report(self, longer: str, refusals: Sequence[Finding]) -> Report:
        trace = self._trace
        for node in self._tap.resized:
            trace.servers[node] = math.inf
        self._external.leave_out = self._tap.unsound
        report = super()._report(longer, refusals)
        counts = (None if math.isinf(count) else count for count in trace.servers)
        return report.plus(notes=self._notes(), servers=dict(zip(trace.names, counts, strict=True)))

    def _notes(self) -> Iterable[str]:
        tap, names = self._tap, self._trace.names
        if residents := sorted(tap.customers.resident_names):
            yield (
                f"Processes of {listed(residents)} do not end, so each of their spells of holding "
                "or awaiting resources counts as a customer."
            )
        if tap.unsound:
            yield f"The first {tap.unsound:,} customers were not seen whole, and are left out."
        if tap.resized:
            changed = listed(names[node] for node in sorted(tap.resized))
            yield f"The capacity of {changed} changed, so there is no utilization."
        if tap.pool is not None:
            yield (
                f"Resources beyond the first {tap.pool:,} are reported together as {POOL}; "
                "to choose or group them, give observe its resources."
            )


@customer_keywords
def observe(
    env: simpy.Environment,
    resources: Resources | None = None,
    *,
    precision: float | None = None,
    tolerance: float | None = None,
    target: Targets = None,
    detector: str | Detector = "auto",
    cut: str = "auto",
    lag: int | str = "auto",
    pool: int | str = "auto",
    interval: str = "auto",
    confidence: float = 0.95,
    quantiles: Levels = None,
    tails: Tails = None,
    averages: Averages = None,
) -> Observer:
    """Listen to a SimPy model, without changing what it does.

    Each Resource is a node. Each process that uses one is a customer, from its first request until
    it ends.

    Parameters
    ----------
    env : simpy.Environment
        The model's Environment.
    resources : mapping or list, optional
        Resources by name; a list under one name counts as one node. By default all that are used
        are found, and named after their variables.
    {keywords}

    Returns
    -------
    Observer
        It has `result`, `run` and `close`, and is a context manager.

    Examples
    --------
    >>> import random, netsim, simpy
    >>> def customer(env, desk):
    ...     with desk.request() as turn:
    ...         yield turn
    ...         yield env.timeout(random.expovariate(2))
    >>> def arrivals(env, desk):
    ...     while True:
    ...         yield env.timeout(random.expovariate(1))
    ...         env.process(customer(env, desk))
    >>> env = simpy.Environment()
    >>> desk = simpy.Resource(env)
    >>> _ = env.process(arrivals(env, desk))
    >>> observer = netsim.observe(env)
    >>> env.run(until=5000)
    >>> round(observer.result()["desk.utilization"].value, 1)
    0.5
    """
    return Observer(env, resources, Settings.from_arguments(locals()))


def _checked(resources: Any, env: simpy.Environment) -> dict[str, list[simpy.Resource]]:
    if isinstance(resources, Mapping):
        nodes = {str(name): _group(str(name), given, env) for name, given in resources.items()}
    else:
        nodes, namer = {}, Namer(env)
        for resource in _group("resources", resources, env):
            nodes[namer.name(resource, nodes)] = [resource]
    every = [id(resource) for group in nodes.values() for resource in group]
    if not every:
        raise ModelError("resources is empty; leave it out, and they are found")
    if len(set(every)) < len(every):
        raise ModelError("resources holds the same Resource twice; give each one name")
    if len(nodes) > _MOST_GIVEN_NODES:
        raise ModelError(
            f"resources has more than {_MOST_GIVEN_NODES:,} nodes; "
            "a name may have a list of Resources, which then count as one"
        )
    return nodes


def _group(name: str, given: Any, env: simpy.Environment) -> list[simpy.Resource]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    group = list(given) if several else [given]
    if not group:
        raise ModelError(f"{name!r} has no Resource; give it at least one")
    for resource in group:
        if not isinstance(resource, simpy.Resource):
            raise ModelError(
                f"{name!r} holds a {type(resource).__name__}, not a simpy.Resource; {EXPLICIT_WAYS}"
            )
        if resource._env is not env:
            raise ModelError(f"{name!r} holds a Resource of another Environment; observe that one")
    return group
