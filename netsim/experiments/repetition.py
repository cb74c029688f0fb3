"""Run again what a Result describes: whole, or in stages to see how its interval narrowed."""

import math
import warnings
from collections.abc import Mapping
from contextlib import closing
from typing import Any

import numpy as np

from detectors.base import Detector
from netsim.errors import ModelError, located, unknown
from netsim.model.files import from_dict
from netsim.model.kinds import Model
from netsim.report.result import Result
from netsim.run.backends import backend_for
from netsim.run.driver import next_stage
from netsim.run.keywords import Averages, Bins, Levels, Limits, Tails, Targets, run_keywords
from netsim.run.settings import Settings, keywords_among
from netsim.run.streams import Progress, Streams
from netsim.simulation import run, study_of
from netsim.stats.estimate import Estimate
from netsim.version import library_versions

WHERE_IT_RUNS = {"workers", "executor"}


class _AsSaved:
    def __repr__(self) -> str:
        return "<as saved>"


SAVED: Any = _AsSaved()
"""The default that leaves a keyword as the result has it. None would reset it."""


def changes_among(arguments: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in keywords_among(arguments).items() if value is not SAVED}


@run_keywords("a repeat")
def repeat(
    result: Result,
    *,
    customers: int | None = SAVED,
    replications: int | None = SAVED,
    periods: int | None = SAVED,
    slots: int | None = SAVED,
    paths: int | None = SAVED,
    precision: float | None = SAVED,
    tolerance: float | None = SAVED,
    target: Targets = SAVED,
    detector: str | Detector = SAVED,
    method: str = SAVED,
    cut: str = SAVED,
    lag: int | str = SAVED,
    pool: int | str = SAVED,
    interval: str = SAVED,
    engine: str = SAVED,
    controls: str = SAVED,
    confidence: float = SAVED,
    quantiles: Levels = SAVED,
    tails: Tails = SAVED,
    averages: Averages = SAVED,
    service_level: Limits = SAVED,
    bins: Bins = SAVED,
    warm_up: float | None = SAVED,
    horizon: float | None = SAVED,
    conditioning_time: float | None = SAVED,
    seed: int | None = SAVED,
    workers: int | None = SAVED,
    executor: Any = SAVED,
    streams: int | None = SAVED,
) -> Result:
    """Run a result's model again with its settings and seed, except for the keywords given.

    A result only names a detector object or the functions in `averages`, so give those again.

    Parameters
    ----------
    result : Result
        The run to repeat. `load_result` reads one from a file.
    {keywords}

    Returns
    -------
    Result
        That of the new run.

    Examples
    --------
    >>> import netsim
    >>> first = netsim.simulate(netsim.load(netsim.examples.path("mm1")), customers=5000)
    >>> netsim.repeat(first) == first
    True
    """
    changes = changes_among(locals())
    again = run(model_of(result), settings_of(result, changes))
    if changes.keys() <= WHERE_IT_RUNS:
        for difference in differences(result, again):
            warnings.warn(difference, stacklevel=3)
    return again


def differences(first: Result, again: Result) -> list[str]:
    """A warning, if a run that should have repeated another did not."""
    for name, estimate in first.estimates.items():
        if name not in again or not math.isclose(again[name].value, estimate.value, rel_tol=1e-6):
            return [f"{name} differs from the first run's; {why_it_may_differ(first)}"]
    return []


def why_it_may_differ(first: Result) -> str:
    if first.versions and first.versions != library_versions():
        then, now = (
            ", ".join(map(" ".join, each.items())) for each in (first.versions, library_versions())
        )
        return f"it was made with {then}, and this is {now}"
    return (
        "the run may have been interrupted, or made with a detector object (pass it again as "
        "detector) or with other versions of netsim and NumPy"
    )


def model_of(result: Result) -> Model:
    if not isinstance(result, Result):
        raise ModelError(
            f"expected a Result, not a {type(result).__name__}; see netsim.load_result"
        )
    if result.model is None:
        raise ModelError(
            "this result holds no model, as it is of a log, of a SimPy model of your own, or of "
            "a difference between two models"
        )
    with located("the result's model"):
        return from_dict(_with_infinities(result.model))


def settings_of(result: Result, changes: Mapping[str, Any]) -> Settings:
    if result.settings.get("averages") and "averages" not in changes:
        raise ModelError(
            "a result cannot hold the functions of its averages; from Python, give averages "
            "again, or averages={} to leave them out"
        )
    # Without this, workers would split a run that had one stream into many.
    streams = {"streams": 1} if changes.keys() & WHERE_IT_RUNS else {}
    # The first release saved no versions, and had no control variates.
    plain = {"controls": "none"} if not result.versions and "nodes" in (result.model or ()) else {}
    return Settings.of(**{**streams, **plain, **result.settings, "seed": result.seed, **changes})


def _with_infinities(saved: Any) -> Any:
    """JSON holds them as text, which SciPy's distributions do not take."""
    if isinstance(saved, Mapping):
        return {key: _with_infinities(value) for key, value in saved.items()}
    if isinstance(saved, list):
        return [_with_infinities(value) for value in saved]
    return float(saved) if saved in ("inf", "-inf") else saved


_STAGES, _FEWER_STAGES, _MANY_METRICS = 28, 8, 1000  # Each stage works out every metric.
_RANGE = 300
"""The whole run is this many times as long as the first stage."""


def growth_of(
    result: Result, metric: str, keywords: Mapping[str, Any], progress: Progress | None = None
) -> dict[int, Estimate]:
    """A metric's estimate by the run's length. It is run again from its seed, as it keeps none."""
    if metric not in result:
        raise unknown("metric", metric, result.estimates)
    model, settings = model_of(result), settings_of(result, keywords)
    study = study_of(model, settings)
    if metric not in study.metrics:
        raise unknown("metric", metric, study.metrics)
    whole = max(getattr(result, study.unit) or 1, 1)
    count = min(settings.stream_count, whole)
    stages = _STAGES if len(study.metrics) <= _MANY_METRICS else _FEWER_STAGES
    wanted = np.geomspace(min(max(whole / _RANGE, 20 * count), whole), whole, stages)
    lengths = sorted({next_stage(math.floor(each), count, whole) for each in wanted} | {whole})
    show = progress or (lambda done, length: None)
    estimates = {}
    with closing(Streams(study, count, lengths[0], whole, backend_for(settings, count))) as streams:
        for length in lengths:
            summaries = streams.extend(length, lambda done, _: show(done, whole))
            estimates[length] = study.report(summaries).assessment.estimates[metric]
    return estimates
