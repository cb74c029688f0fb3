"""A netsim model as processes in the user's own SimPy Environment."""

from dataclasses import replace
from typing import Any

import simpy

from netsim.engines.simpy_engine import NetworkProcesses
from netsim.errors import ModelError
from netsim.fluid.simpy_engine import FluidProcess
from netsim.fluid.study import FluidStudy
from netsim.model.fluid import FluidQueue
from netsim.model.network import Network
from netsim.networks.study import NetworkStudy
from netsim.report.result import Result
from netsim.run.driver import completed
from netsim.run.settings import Settings
from netsim.run.stopping import StoppingRule
from netsim.run.study import Span, Study

_ENDLESS = Span(first=1, cap=10**15)
_EXPECTED_CUSTOMERS = 100_000
_NOT_HERE = ("engine", "method", "precision", "tolerance", "workers", "executor", "streams")


class RunningNetwork:
    """The user runs the Environment, and may look in at any time."""

    def __init__(self, env: simpy.Environment, network: Network, settings: Settings) -> None:
        expected = replace(settings, customers=settings.customers or _EXPECTED_CUSTOMERS)
        self._settings, self._study = settings, NetworkStudy(network, expected)
        self._collector = self._study.collector(_ENDLESS)
        self._processes = NetworkProcesses(env, network, settings.seed, sink=self._collector.add)

    @property
    def numbers(self) -> dict[str, int]:
        """The customers at each node now, waiting or in service."""
        stations = self._processes.stations
        return {n: s.present for n, s in zip(self._processes.network.nodes, stations, strict=True)}

    def result(self) -> Result:
        """The estimates from the cycles that have ended so far."""
        self._collector.add(self._processes.take_block())
        summary = self._collector.so_far()
        return _result(self._study, self._settings, summary, self._collector.customers)


class RunningFluid:
    """The same for a fluid queue."""

    def __init__(self, env: simpy.Environment, queue: FluidQueue, settings: Settings) -> None:
        self._settings, self._study = settings, FluidStudy(queue, replace(settings, method="plain"))
        self._collector = self._study.collector(_ENDLESS)
        self._process = FluidProcess(env, queue, settings.seed, sink=self._collector.add)

    @property
    def workload(self) -> float:
        """At the end of the last slot."""
        return self._process.workload

    def result(self) -> Result:
        """The estimates from the cycles that have ended so far."""
        self._collector.add(self._process.take_block())
        return _result(self._study, self._settings, self._collector.so_far(), self._collector.slots)


def start(env: simpy.Environment, model: Network | FluidQueue, **keywords: Any) -> Any:
    """Start a model's processes in an Environment, beside any others that run there.

    What it returns has `result()`, and a network's `numbers` or a fluid queue's `workload`. The
    keywords are those of `simulate` that do not decide how far or where a run goes; `customers`
    only tells `auto` about how many to expect.

    >>> import netsim, simpy
    >>> env = simpy.Environment()
    >>> running = netsim.start(env, netsim.load(netsim.examples.path("mm1")), seed=1)
    >>> env.run(until=5000)
    >>> running.result().regeneration
    'proven'
    """
    if not isinstance(env, simpy.Environment) or not isinstance(model, Network | FluidQueue):
        raise ModelError("start takes a simpy.Environment, and then a Network or a FluidQueue")
    settings = Settings.of(**keywords)
    for name in _NOT_HERE:
        if name in settings.given:
            raise ModelError(f"{name} does not apply to a model in your own Environment")
    if isinstance(model, Network):
        return RunningNetwork(env, model, settings)
    return RunningFluid(env, model, settings)


def _result(study: Study, settings: Settings, summary: Any, length: int) -> Result:
    goal = StoppingRule.of(settings, study.metrics)
    return completed(study.report([summary]).result, settings, goal, [], **{study.unit: length})
