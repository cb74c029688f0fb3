"""Intervals from somebody else's SimPy model."""

import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import simpy

from detectors.base import Detector
from netsim.analysis.results import build_result
from netsim.errors import ModelError, listed
from netsim.external.simpy.listeners.resource_names import Namer
from netsim.external.simpy.listeners.tap import Tap
from netsim.external.simpy.listeners.variables import circumstances
from netsim.external.simpy.live import LiveCustomers, customer_keywords
from netsim.external.simpy.runs.outcomes import outcome_of
from netsim.external.simpy.runs.reading import Choices
from netsim.external.simpy.runs.remarks import EXPLICIT_WAYS
from netsim.external.simpy.runs.scenarios import scenarios_among
from netsim.external.simpy.runs.trace import Recording
from netsim.report.result import Result
from netsim.run.keywords import Averages, Bins, Levels, Limits, Tails, Targets, run_keywords
from netsim.run.settings import Settings

Observable = simpy.Resource | simpy.Store | simpy.Container
Resources = Mapping[str, Observable | Iterable[simpy.Resource]] | Iterable[Observable]

_MOST_GIVEN_NODES = 10_000


class Observer(LiveCustomers):
    """What `observe` returns. It has `result`, `run` and `close`, and is a context manager.

    A pickled one is closed, and holds its run's events, so a worker process can return it.
    """

    def __init__(
        self,
        env: simpy.Environment,
        resources: Resources | None,
        settings: Settings,
        choices: Choices,
        folder: str | None = None,
    ) -> None:
        if not isinstance(env, simpy.Environment):
            raise ModelError(f"observe takes a simpy.Environment, not {reprlib.repr(env)}")
        nodes = None if resources is None else _checked(resources, env)
        super().__init__(env, settings, choices, folder)
        self._tap: Tap | None = Tap(env, self._trace, nodes, choices.attribute)
        self._circumstances = None if folder else circumstances(env)

    @property
    def customers(self) -> int:
        """How many have come so far."""
        return self._length

    def close(self) -> None:
        super().close()
        if self._tap is not None:
            self._trace.seen.miscounted = self._tap.customers.miscounted
            self._tap.close()
        self._tap, self._env, self._now = None, None, float

    def __getstate__(self) -> dict[str, Any]:
        run = self._recording()
        closed = {"_closed": True, "_had_ended": run.has_ended, "_closes": run.closes}
        return vars(self) | closed | {"_tap": None, "_env": None, "_now": float}

    def _recording(self) -> Recording:
        if self._tap is not None:
            self._trace.seen.miscounted = self._tap.customers.miscounted
        run = super()._recording()
        run.circumstances = self._circumstances or run.circumstances
        return run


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
    service_level: Limits = None,
    bins: Bins = None,
    warm_up: float | None = None,
    classes: str = "auto",
    off_duty: Iterable[str | Callable[..., Any]] | None = None,
) -> Observer:
    """Listen to a SimPy model, without changing what it does.

    Each Resource, Store and Container is a node. Each process that uses one is a customer, from its
    first request until it ends, and so is each item in a Store that is a buffer.

    Parameters
    ----------
    env : simpy.Environment
        The model's Environment.
    resources : mapping or list, optional
        Resources by name; a list under one name counts as one node. By default all that are used
        are found, and named after their variables.
    {keywords}
    classes : str
        What gives a customer its class: `function`, `priority`, `none`, or the name of a variable
        or attribute. `auto` takes the function or the priority, if there are several.
    off_duty : list of str or functions, optional
        The processes whose requests are breaks or breakdowns. By default they are guessed.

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
    settings = Settings.from_arguments(locals())
    return Observer(env, resources, settings, Choices.of(classes, off_duty))


@run_keywords()
def combine(
    observers: Iterable[Observer],
    *,
    precision: float | None = None,
    tolerance: float | None = None,
    target: Targets = None,
    bins: Bins = None,
    warm_up: float | None = None,
    scenario: Sequence[str] | None = None,
) -> Result:
    """Estimate from the replications of one scenario, with intervals across them.

    Other keywords are those that the first observer was given.

    Parameters
    ----------
    observers : list
        What `observe` returned for each run, in this process or another.
    {keywords}
    scenario : list of str, optional
        The variables that must be the same in all runs, as their capacities must. By default they
        are guessed from the calls that led to `observe`.

    Returns
    -------
    Result
        It has intervals from five runs on, or from fewer that each reach a steady state.

    Examples
    --------
    >>> import random, netsim, simpy
    >>> def customer(env, desk, rng):
    ...     yield env.timeout(rng.uniform(0, 60))
    ...     with desk.request() as turn:
    ...         yield turn
    ...         yield env.timeout(1)
    >>> def day(seed):
    ...     env, rng = simpy.Environment(), random.Random(seed)
    ...     desk = simpy.Resource(env)
    ...     for _ in range(40):
    ...         env.process(customer(env, desk, rng))
    ...     with netsim.observe(env) as observer:
    ...         env.run()
    ...     return observer
    >>> netsim.combine(day(seed) for seed in range(10)).replications
    10
    """
    given = Settings.from_arguments(locals()).given
    listeners: list[Any] = list(observers) if isinstance(observers, Iterable) else [observers]
    if not listeners or not all(isinstance(each, LiveCustomers) for each in listeners):
        raise ModelError(
            "combine takes a list of what observe returned for each run, and not of their results"
        )
    runs = [each._recording() for each in listeners]
    for run in runs:
        until = None if run.has_ended else run.closes
        run.circumstances = replace(run.circumstances, until=until)
    found = scenarios_among(runs, [scenario] if isinstance(scenario, str) else scenario)
    if len(found) > 1:
        raise ModelError(
            f"these runs are of {len(found):,} scenarios that differ in {listed(found[0].label)}; "
            "combine the runs of each by themselves, or give scenario=[] if that is no setting"
        )
    settings = replace(listeners[0]._asked, **given)
    return build_result(outcome_of(runs, settings, listeners[0]._choices))


def _checked(resources: Any, env: simpy.Environment) -> dict[str, list[Any]]:
    if isinstance(resources, Mapping):
        nodes = {str(name): _group(str(name), given, env) for name, given in resources.items()}
    else:
        nodes, namer = {}, Namer(env)
        for resource in _group("resources", resources, env):
            nodes[namer.name(resource, nodes)] = [resource]
    every = [id(resource) for group in nodes.values() for resource in group]
    for name, group in nodes.items():
        if len(group) > 1 and not all(isinstance(each, simpy.Resource) for each in group):
            raise ModelError(f"{name!r} holds a Store or a Container among others; name each one")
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


def _group(name: str, given: Any, env: simpy.Environment) -> list[Any]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    group = list(given) if several else [given]
    if not group:
        raise ModelError(f"{name!r} has no Resource; give it at least one")
    for resource in group:
        if not isinstance(resource, Observable):
            raise ModelError(
                f"{name!r} holds a {type(resource).__name__}, not a simpy.Resource, Store or "
                f"Container; {EXPLICIT_WAYS}"
            )
        if resource._env is not env:
            raise ModelError(f"{name!r} holds a Resource of another Environment; observe that one")
    return group
