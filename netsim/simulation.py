"""Run a model of any kind."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from detectors.base import Detector
from netsim.model.fluid import FluidQueue
from netsim.model.gaussian import GaussianQueue
from netsim.model.kinds import Model, not_a_model
from netsim.model.network import Network
from netsim.report.result import Result
from netsim.run.driver import drive
from netsim.run.settings import Settings
from netsim.run.streams import Progress
from netsim.run.study import Study


def simulate(
    model: Model,
    *,
    customers: int | None = None,
    slots: int | None = None,
    paths: int | None = None,
    precision: float | None = None,
    tolerance: float | None = None,
    target: str | Iterable[str] | None = None,
    detector: str | Detector = "auto",
    method: str = "auto",
    cut: str = "auto",
    lag: int | str = "auto",
    pool: int | str = "auto",
    interval: str = "auto",
    engine: str = "compiled",
    confidence: float = 0.95,
    quantiles: Iterable[float] | None = None,
    tails: Mapping[str, Iterable[float]] | None = None,
    averages: Mapping[str, Callable[[Mapping[str, Any]], Any]] | None = None,
    horizon: float | None = None,
    conditioning_time: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    streams: int | None = None,
) -> Result:
    """Estimate a model's steady state, with intervals, from one run.

    The run's length is `customers`, `slots` or `paths`, by the kind of model. With `precision`
    (a share of the value) or `tolerance` (an amount), it goes on until the half-width of each
    `target` is that small, and the length is its cap. With none of these, `precision` is 0.01.
    Ctrl-C raises `Interrupted`, which holds the result so far. The Python reference in the
    manual describes every keyword.

    >>> import netsim
    >>> queue = netsim.load(netsim.examples.path("mm1"))
    >>> wait = netsim.simulate(queue, precision=0.05, target="q.wait", seed=1)["q.wait"]
    >>> wait.half_width <= 0.05 * wait.value
    True
    """
    keywords = dict(locals())
    return run(keywords.pop("model"), Settings.of(**keywords))


def run(model: Model, settings: Settings, progress: Progress | None = None) -> Result:
    return drive(study_of(model, settings), settings, progress)


def study_of(model: Model, settings: Settings) -> Study:
    """Each kind's code is imported only when it is needed, to keep start-up short."""
    if isinstance(model, Network):
        from netsim.networks.study import NetworkStudy

        return NetworkStudy(model, settings)
    if isinstance(model, FluidQueue):
        from netsim.fluid.study import FluidStudy

        return FluidStudy(model, settings)
    if isinstance(model, GaussianQueue):
        from netsim.gaussian.study import overflow_study

        return overflow_study(model, settings)
    raise not_a_model(model)
