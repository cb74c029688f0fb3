"""Run a model at each of several values of its fields."""

import itertools
import math
import reprlib
import traceback
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from detectors.base import Detector
from netsim.analysis.results import delivered
from netsim.errors import CutShort, ModelError, cause_of, located
from netsim.model.kinds import Model
from netsim.model.variants import vary
from netsim.report.result import Result
from netsim.report.sweep import Sweep, described
from netsim.run.keywords import Averages, Bins, Levels, Limits, Tails, Targets, run_keywords
from netsim.run.settings import Settings
from netsim.run.streams import Progress
from netsim.simulation import run

_MOST_RUNS = 10_000


@run_keywords("a sweep")
def sweep(
    model: Model,
    values: Mapping[str, Iterable[Any]],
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
) -> Sweep:
    """Simulate a model at each value of a field, or at every combination for several fields.

    All runs have one seed, and so common random numbers. Every variant is checked before the first
    is run. A run that fails later is named in a warning, and the others go on.

    Parameters
    ----------
    model : Network, FluidQueue or GaussianQueue
        The model to vary.
    values : mapping
        A list of values for each field, named as in `vary`.
    {keywords}

    Returns
    -------
    Sweep
        A mapping from each value, or tuple of values, to its `Result`.

    Examples
    --------
    >>> import netsim
    >>> clinic = netsim.load(netsim.examples.path("clinic"))
    >>> doctors = sweep(clinic, {"doctor.servers": [5, 6]}, customers=50_000, seed=1)
    >>> doctors[6]["sojourn"].value < doctors[5]["sojourn"].value
    True
    """
    found = run_sweep(model, values, Settings.from_arguments(locals()))
    for failure in found.failures:
        warnings.warn(failure, stacklevel=3)
    return found


def run_sweep(
    model: Model,
    values: Mapping[str, Iterable[Any]],
    settings: Settings,
    progress: Progress | None = None,
) -> Sweep:
    points = _combinations(values)
    fields, variants = tuple(values), []
    for point in points:
        with located(f"at {described(fields, point)}"):
            variants.append(vary(model, dict(zip(fields, point, strict=True))))
    done: list[tuple[tuple[Any, ...], Result]] = []
    failed: list[tuple[tuple[Any, ...], Exception]] = []
    cut_short: BaseException | None = None
    for point, variant in zip(points, variants, strict=True):
        try:
            done.append((point, run(variant, settings, progress)))
        except (KeyboardInterrupt, CutShort) as error:
            cut_short = error
            if isinstance(error, CutShort) and error.result is not None:
                done.append((point, error.result))
            break
        except Exception as error:
            traceback.clear_frames(error.__traceback__)  # They may hold what filled the memory.
            failed.append((point, error))
    if not done:
        if cut_short:
            raise cut_short
        with located(f"at {described(fields, failed[0][0])}"):
            raise failed[0][1]
    found = Sweep(
        fields,
        points=[point for point, _ in done],
        results=[result for _, result in done],
        not_run=len(points) - len(done) - len(failed),
        failed=[(point, cause_of(error)) for point, error in failed],
    )
    return delivered(found, cut_short)


def _combinations(values: object) -> list[tuple[Any, ...]]:
    if not isinstance(values, Mapping) or not values:
        raise ModelError(
            'values must map fields to lists, as in {"doctor.servers": [4, 5, 6]}, '
            f"not {reprlib.repr(values)}"
        )
    lists = [_listed(field, several) for field, several in values.items()]
    if math.prod(map(len, lists)) > _MOST_RUNS:
        raise ModelError(f"a sweep has at most {_MOST_RUNS:,} runs; give fewer values")
    return list(itertools.product(*lists))


def _listed(field: str, several: object) -> list[Any]:
    if isinstance(several, str | Mapping) or not isinstance(several, Iterable):
        raise ModelError(f"{field} needs a list of values, not {reprlib.repr(several)}")
    found = list(itertools.islice(several, _MOST_RUNS + 1))
    if not found:
        raise ModelError(f"{field} has no values; give at least one")
    return [each.tolist() if hasattr(each, "tolist") else each for each in found]
