"""An interval for what a change to a model does."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from detectors.base import Detector
from netsim.analysis.results import finished
from netsim.errors import ModelError
from netsim.experiments.network_difference import plan_difference
from netsim.experiments.stream_difference import GROUPS, StreamDifference
from netsim.model.kinds import Model, not_a_model
from netsim.model.network import Network
from netsim.model.variants import vary
from netsim.report.result import Result
from netsim.report.table import LENGTH_UNITS
from netsim.run.driver import drive
from netsim.run.keywords import Bins, Levels, Limits, Tails, Targets, run_keywords
from netsim.run.settings import Settings
from netsim.run.streams import Progress
from netsim.simulation import study_of

_DEFAULT_PRECISION = 0.05  # A difference is small beside its two terms, and 1% of it is dear.
_ENDS = (*LENGTH_UNITS, "precision", "tolerance")


@run_keywords("a difference")
def difference(
    first: Model,
    second: Model | Mapping[str, Any],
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
    """Estimate what a change to a model does, on common random numbers.

    Two networks are compared over paired batches, so the keywords about cycles do not apply.

    Parameters
    ----------
    first : Network, FluidQueue or GaussianQueue
        The model as it is.
    second : model or mapping
        A model of the same kind, or changes to the first as `vary` takes them.
    precision : float, optional
        The half-width asked of each target, as a share of the difference: 0.05 if nothing else
        ends the run. Where the difference may be 0, give a tolerance.
    {keywords}

    Returns
    -------
    Result
        Each metric of the second model minus that of the first.

    Examples
    --------
    >>> import netsim
    >>> clinic = netsim.load(netsim.examples.path("clinic"))
    >>> difference(clinic, {"doctor.servers": 6}, customers=50_000, seed=1)["sojourn"].high < 0
    True
    """
    second = vary(first, second) if isinstance(second, Mapping) else second
    return run_difference(first, second, Settings.from_arguments(locals()))


def run_difference(
    first: Model, second: Model, settings: Settings, progress: Progress | None = None
) -> Result:
    for model in (first, second):
        if not isinstance(model, Model):
            raise not_a_model(model)
    if type(first) is not type(second):
        raise ModelError(
            f"a {type(first).__name__} and a {type(second).__name__} have no metric in common; "
            "give two models of one kind"
        )
    if all(getattr(settings, name) is None for name in _ENDS):
        settings = replace(settings, precision=_DEFAULT_PRECISION)
    if isinstance(first, Network) and isinstance(second, Network):
        return finished(drive(plan_difference(first, second, settings), settings, progress))
    if (streams := settings.streams or GROUPS) < GROUPS:
        raise ModelError(
            f"this kind of model is compared stream by stream, so streams must be {GROUPS} or "
            f"more, not {streams}"
        )
    settings = replace(settings, streams=streams)
    studies = [study_of(model, settings) for model in (first, second)]
    return finished(drive(StreamDifference((first, second), studies, settings), settings, progress))
