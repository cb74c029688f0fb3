"""A netsim model as processes in the user's own SimPy Environment."""

from dataclasses import replace
from typing import Any

import simpy

from detectors.base import Detector
from netsim.analysis.results import build_result
from netsim.engines.inputs import NetworkInputs
from netsim.engines.simpy_clock import Clock
from netsim.engines.simpy_engine import start_processes
from netsim.errors import ModelError
from netsim.fluid.simpy_engine import FluidProcess
from netsim.fluid.study import FluidStudy, plan_fluid
from netsim.model.fluid import FluidQueue
from netsim.model.network import Network
from netsim.networks.study import NetworkStudy, plan_network
from netsim.report.result import Result
from netsim.run.keywords import Averages, Levels, Limits, Tails, Targets, run_keywords
from netsim.run.settings import Settings
from netsim.run.stopping import Outcome
from netsim.run.study import Span, Study

_ENDLESS = Span(first=1, cap=10**15)
_EXPECTED_CUSTOMERS = 100_000


class RunningNetwork:
    """A network in the user's Environment, which may ask for a result at any time."""

    def __init__(self, env: simpy.Environment, study: NetworkStudy, settings: Settings) -> None:
        self._settings, self._study = settings, study
        self._collector = self._study.collector(_ENDLESS)
        inputs = NetworkInputs(study.network, settings.seed, 0)
        self._clock = Clock(env, inputs.ticks_per_unit, scale=inputs.ticks_per_unit)
        self._processes = start_processes(inputs, self._clock, sink=self._collector.add)

    @property
    def numbers(self) -> dict[str, int]:
        """The customers at each node now, waiting or in service."""
        stations = self._processes.stations
        return {n: s.present for n, s in zip(self._processes.network.nodes, stations, strict=True)}

    def result(self) -> Result:
        """The estimates from the cycles that have ended so far."""
        self._processes.check_for_deadlock()
        self._collector.add(self._clock.take_block())
        summary = self._collector.so_far()
        return _result(self._study, self._settings, summary, self._collector.position)


class RunningFluid:
    """A fluid queue in the user's Environment."""

    def __init__(self, env: simpy.Environment, study: FluidStudy, settings: Settings) -> None:
        self._settings, self._study = settings, study
        self._collector = self._study.collector(_ENDLESS)
        self._process = FluidProcess(env, study.queue, settings.seed, sink=self._collector.add)

    @property
    def workload(self) -> float:
        """At the end of the last slot."""
        return self._process.workload

    def result(self) -> Result:
        """The estimates from the cycles that have ended so far."""
        self._collector.add(self._process.take_block())
        return _result(self._study, self._settings, self._collector.so_far(), self._collector.slots)


@run_keywords("a model in your own Environment")
def start(
    env: simpy.Environment,
    model: Network | FluidQueue,
    *,
    customers: int | None = None,
    slots: int | None = None,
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
    seed: int | None = None,
) -> Any:
    """Start a model's processes in an Environment, beside any others that run there.

    Parameters
    ----------
    env : simpy.Environment
        The Environment, which you then run.
    model : Network or FluidQueue
        What to start.
    customers : int, optional
        About how many customers to expect, which guides the choice of detector.
    slots : int, optional
        A fluid queue's expected length. It is only recorded in the result's settings.
    {keywords}

    Returns
    -------
    RunningNetwork or RunningFluid
        It has `result()`, and a network's `numbers` or a fluid queue's `workload`.

    Examples
    --------
    >>> import netsim, simpy
    >>> env = simpy.Environment()
    >>> running = netsim.start(env, netsim.load(netsim.examples.path("mm1")), seed=1)
    >>> env.run(until=5000)
    >>> running.result().regeneration
    'proven'
    """
    if not isinstance(env, simpy.Environment) or not isinstance(model, Network | FluidQueue):
        raise ModelError("start takes a simpy.Environment, and then a Network or a FluidQueue")
    settings = Settings.from_arguments(locals())
    if isinstance(model, FluidQueue):
        return RunningFluid(env, plan_fluid(model, replace(settings, method="plain")), settings)
    if model._day:
        raise ModelError("start runs a steady model; for one with a time of day, use simulate")
    expected = replace(settings, customers=settings.customers or _EXPECTED_CUSTOMERS)
    return RunningNetwork(env, plan_network(model, expected), settings)


def _result(study: Study, settings: Settings, summary: Any, length: int) -> Result:
    return build_result(Outcome.given(study.report([summary]), settings, study.unit, length))
