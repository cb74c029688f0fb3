"""Run a model at each of several values of its fields."""

import itertools
import math
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any

from netsim.errors import ModelError, located
from netsim.model.kinds import Model
from netsim.model.variants import vary
from netsim.report.result import Result
from netsim.report.sweep import Sweep, described
from netsim.run.driver import Interrupted
from netsim.run.settings import Settings
from netsim.run.streams import Progress
from netsim.simulation import run

_MOST_RUNS = 10_000


def sweep(model: Model, values: Mapping[str, Iterable[Any]], **keywords: Any) -> Sweep:
    """Simulate the model at each value of a field, or at every combination for several fields.

    Fields are named as in `vary`, and the keywords are `simulate`'s. All runs have one seed, so
    they share random numbers. Every variant is checked before the first is run.

    >>> import netsim
    >>> clinic = netsim.load(netsim.examples.path("clinic"))
    >>> doctors = sweep(clinic, {"doctor.servers": [5, 6]}, customers=50_000, seed=1)
    >>> doctors[6]["sojourn"].value < doctors[5]["sojourn"].value
    True
    """
    return run_sweep(model, values, Settings.of(**keywords))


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
    results: list[Result] = []
    try:
        for point, variant in zip(points, variants, strict=True):
            with located(f"at {described(fields, point)}"):
                results.append(run(variant, settings, progress))
    except KeyboardInterrupt as interruption:
        if isinstance(interruption, Interrupted):
            results.append(interruption.result)
        if not results:
            raise
        begun = points[: len(results)]
        raise Interrupted(Sweep(fields, begun, results, len(points) - len(begun))) from None
    return Sweep(fields, points, results)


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
