"""Run every detector on one trace."""

import reprlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from detectors.base import Detector
from netsim.errors import ModelError
from netsim.experiments.compare_networks import Candidate, NetworkComparison
from netsim.model.fluid import FluidQueue
from netsim.model.gaussian import GaussianQueue
from netsim.model.kinds import Model, not_a_model
from netsim.model.network import Network
from netsim.report.comparison_table import Comparison
from netsim.run.keywords import Averages, Levels, Limits, Tails, Targets, run_keywords
from netsim.run.settings import Settings
from netsim.run.streams import Progress


@run_keywords()
def compare(
    model: Model,
    *,
    detectors: Candidate | Iterable[Candidate] | None = None,
    detector: Candidate | Iterable[Candidate] | None = None,
    customers: int | None = None,
    slots: int | None = None,
    precision: float | None = None,
    tolerance: float | None = None,
    target: Targets = None,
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
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    streams: int | None = None,
) -> Comparison:
    """Run several detectors on one trace.

    With a precision, the run goes on until every detector that has an interval meets it.

    Parameters
    ----------
    model : Network or FluidQueue
        What to simulate.
    detectors : list of str or detectors.Detector, optional
        The detectors to run. The default is the built-in ones and every installed plug-in.
    detector : str, detectors.Detector or a list of them, optional
        More detectors, beside those.
    {keywords}

    Returns
    -------
    Comparison
        A dict from each detector's name to its `Result`. It prints them side by side.

    Examples
    --------
    >>> import netsim
    >>> results = netsim.compare(netsim.load(netsim.examples.path("mm1")), customers=10_000, seed=1)
    >>> results["classic"].regeneration, results["quasi-weak"].regeneration
    ('proven', 'approximate')
    """
    return run_comparison(
        model,
        Settings.from_arguments({**locals(), "detector": None}),
        None if detectors is None else _candidates("detectors", detectors),
        added=[] if detector is None else _candidates("detector", detector),
    )


def run_comparison(
    model: Model,
    settings: Settings,
    chosen: Sequence[Candidate] | None,
    progress: Progress | None = None,
    added: Sequence[Candidate] = (),
) -> Comparison:
    """`chosen` is None for all detectors."""
    if chosen is not None and not (chosen or added):
        raise ModelError("detectors is empty; name at least one, or leave it out for all")
    if isinstance(model, Network):
        return NetworkComparison(model, settings, chosen, added).run(progress)
    if isinstance(model, FluidQueue):
        from netsim.experiments.compare_fluid import compare_fluid

        return compare_fluid(model, settings, chosen, added, progress)
    if isinstance(model, GaussianQueue):
        raise ModelError(
            "overflow with Gaussian input has no cycles, so there are no detectors to compare; "
            "run it with each method instead"
        )
    raise not_a_model(model)


def _candidates(keyword: str, given: object) -> list[Candidate]:
    one = isinstance(given, str | Detector | Mapping) or not isinstance(given, Iterable)
    candidates: list[Any] = [given] if one else list(given)  # type: ignore[call-overload]
    for each in candidates:
        if isinstance(each, type) and issubclass(each, Detector):
            raise ModelError(f"{keyword} takes objects and not classes, as in {each.__name__}()")
        if not isinstance(each, str | Detector):
            raise ModelError(
                f"{keyword} takes names and detectors.Detector objects, not {reprlib.repr(each)}"
            )
    return candidates
