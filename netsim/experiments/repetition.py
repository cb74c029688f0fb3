"""Run again what a Result describes."""

import math
import warnings
from collections.abc import Mapping
from contextlib import closing
from typing import Any

import numpy as np

from netsim.errors import ModelError, located, unknown
from netsim.model.files import from_dict
from netsim.model.kinds import Model
from netsim.report.result import Result
from netsim.run.backends import backend_for
from netsim.run.driver import next_stage
from netsim.run.settings import Settings
from netsim.run.streams import Progress, Streams, stream_count
from netsim.simulation import run, study_of
from netsim.stats.estimate import Estimate

WHERE_IT_RUNS = {"workers", "executor"}
WHY_IT_MAY_DIFFER = (
    "the run may have been interrupted, or made with a detector object (pass it again as "
    "detector) or with other versions of netsim and NumPy"
)


def repeat(result: Result, **changes: Any) -> Result:
    """Run a result's model again with its settings and seed, except for the keywords given.

    A result only names a detector object or the functions in `averages`, so give those again.

    >>> import netsim
    >>> first = netsim.simulate(netsim.load(netsim.examples.path("mm1")), customers=5000)
    >>> netsim.repeat(first) == first
    True
    """
    again = run(model_of(result), settings_of(result, changes))
    if changes.keys() <= WHERE_IT_RUNS:
        for doubt in differences(result, again):
            warnings.warn(doubt, stacklevel=2)
    return again


def differences(first: Result, again: Result) -> list[str]:
    """A warning, if a run that should have repeated another did not."""
    for name, estimate in first.estimates.items():
        if name not in again or not math.isclose(again[name].value, estimate.value, rel_tol=1e-6):
            return [f"{name} differs from the first run's; {WHY_IT_MAY_DIFFER}"]
    return []


def model_of(result: Result) -> Model:
    if not isinstance(result, Result):
        raise ModelError(
            f"expected a Result, not a {type(result).__name__}; see netsim.load_result"
        )
    if result.model is None:
        raise ModelError(
            "this result holds no model, as it came from a log or from a SimPy model of your own"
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
    return Settings.of(**{**streams, **result.settings, "seed": result.seed, **changes})


def _with_infinities(saved: Any) -> Any:
    """JSON holds them as text, which SciPy's distributions do not take."""
    if isinstance(saved, Mapping):
        return {key: _with_infinities(value) for key, value in saved.items()}
    if isinstance(saved, list):
        return [_with_infinities(value) for value in saved]
    return float(saved) if saved in ("inf", "-inf") else saved


_LOOKS, _FEWER_LOOKS, _MANY_METRICS = 28, 8, 1000  # Each look works out every metric.
_RANGE = 300
"""The whole run is this many times as long as the first look."""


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
    count = min(stream_count(settings), whole)
    looks = _LOOKS if len(study.metrics) <= _MANY_METRICS else _FEWER_LOOKS
    wanted = np.geomspace(min(max(whole / _RANGE, 20 * count), whole), whole, looks)
    lengths = sorted({next_stage(math.floor(each), count, whole) for each in wanted} | {whole})
    show = progress or (lambda done, length: None)
    estimates = {}
    with closing(Streams(study, count, lengths[0], whole, backend_for(settings, count))) as streams:
        for length in lengths:
            summaries = streams.extend(length, lambda done, _: show(done, whole))
            estimates[length] = study.report(summaries).result[metric]
    return estimates
