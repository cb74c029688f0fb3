"""Run a model of any kind."""

from typing import Any

from detectors.base import Detector
from netsim.analysis.results import finished
from netsim.model.fluid import FluidQueue
from netsim.model.gaussian import GaussianQueue
from netsim.model.kinds import Model, not_a_model
from netsim.model.network import Network
from netsim.report.result import Result
from netsim.run.driver import drive
from netsim.run.keywords import Averages, Bins, Levels, Limits, Tails, Targets, run_keywords
from netsim.run.settings import Settings
from netsim.run.streams import Progress
from netsim.run.study import Study


@run_keywords()
def simulate(
    model: Model,
    *,
    customers: int | None = None,
    replications: int | None = None,
    periods: int | None = None,
    slots: int | None = None,
    paths: int | None = None,
    precision: float | None = None,
    tolerance: float | None = None,
    target: Targets = None,
    detector: str | Detector = "auto",
    method: str = "auto",
    cut: str = "auto",
    lag: int | str = "auto",
    pool: int | str = "auto",
    interval: str = "auto",
    engine: str = "compiled",
    controls: str = "auto",
    confidence: float = 0.95,
    quantiles: Levels = None,
    tails: Tails = None,
    averages: Averages = None,
    service_level: Limits = None,
    bins: Bins = None,
    warm_up: float | None = None,
    horizon: float | None = None,
    conditioning_time: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    streams: int | None = None,
) -> Result:
    """Simulate a model, and estimate its long run or its day, with confidence intervals.

    The run goes to a given length, or until its targets are as precise as was asked. A keyword that
    does not apply to the model is refused, not ignored.

    Parameters
    ----------
    model : Network, FluidQueue or GaussianQueue
        What to simulate. `load` reads one from a file.
    {keywords}

    Returns
    -------
    Result
        An `Estimate` for each metric, and how they were reached.

    Raises
    ------
    ModelError
        If the input is bad.
    Interrupted
        On Ctrl-C. It holds the result so far.

    Examples
    --------
    >>> import netsim
    >>> queue = netsim.load(netsim.examples.path("mm1"))
    >>> wait = netsim.simulate(queue, precision=0.05, target="q.wait", seed=1)["q.wait"]
    >>> wait.half_width <= 0.05 * wait.value
    True
    """
    return run(model, Settings.from_arguments(locals()))


def run(model: Model, settings: Settings, progress: Progress | None = None) -> Result:
    return finished(drive(study_of(model, settings), settings, progress))


def study_of(model: Model, settings: Settings) -> Study:
    """Each kind's code is imported only when it is needed, to keep start-up short."""
    if isinstance(model, Network):
        from netsim.networks.study import plan_network

        return plan_network(model, settings)
    if isinstance(model, FluidQueue):
        from netsim.fluid.study import plan_fluid

        return plan_fluid(model, settings)
    if isinstance(model, GaussianQueue):
        from netsim.gaussian.study import plan_overflow

        return plan_overflow(model, settings)
    raise not_a_model(model)
