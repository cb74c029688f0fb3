"""Run every detector on one trace."""

import reprlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from detectors.base import Detector
from netsim.analysis.plugins import plugin_detectors
from netsim.engines.compiled import CompiledNetwork
from netsim.errors import ModelError
from netsim.experiments.compare_networks import ComparisonStudy, DetectorFailed, blaming
from netsim.experiments.detector_facts import (
    FEWEST_CYCLES,
    Stopwatch,
    cycle_correlation,
    first_usable_length,
)
from netsim.model.fluid import FluidQueue, Slot
from netsim.model.gaussian import GaussianQueue
from netsim.model.kinds import Model, not_a_model
from netsim.model.network import Network
from netsim.networks.pilot import Pilot
from netsim.networks.selection import BUILT_IN
from netsim.networks.study import NetworkStudy
from netsim.report.comparison_table import Comparison
from netsim.report.result import Result
from netsim.run.driver import Interrupted, completed, drive
from netsim.run.settings import DEFAULT_PRECISION, Settings
from netsim.run.stopping import StoppingRule
from netsim.run.streams import Progress, share, stream_count

Entrant = str | Detector
_CYCLES_FOR_CORRELATION = 20_000


def compare(
    model: Model,
    *,
    detectors: Entrant | Iterable[Entrant] | None = None,
    detector: Entrant | Iterable[Entrant] | None = None,
    customers: int | None = None,
    slots: int | None = None,
    precision: float | None = None,
    tolerance: float | None = None,
    target: str | Iterable[str] | None = None,
    cut: str = "auto",
    lag: int | str = "auto",
    pool: int | str = "auto",
    interval: str = "auto",
    engine: str = "compiled",
    confidence: float = 0.95,
    quantiles: Iterable[float] | None = None,
    tails: Mapping[str, Iterable[float]] | None = None,
    averages: Mapping[str, Callable[[Mapping[str, Any]], Any]] | None = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    streams: int | None = None,
) -> Comparison:
    """Run detectors on one trace, and map each one's name to its Result.

    `detectors` lists names and objects: by default the built-in detectors and every installed
    plug-in. `detector` adds to these. The other keywords are those of `simulate`; with a
    precision, the run goes on until every detector that has an interval meets it. Printing the
    mapping shows the results side by side.

    >>> import netsim
    >>> results = netsim.compare(netsim.load(netsim.examples.path("mm1")), customers=10_000, seed=1)
    >>> results["classic"].cycles == results["quasi-weak"].cycles
    True
    """
    keywords = dict(locals())
    del keywords["model"], keywords["detectors"], keywords["detector"]
    return run_comparison(
        model,
        Settings.of(**keywords),
        None if detectors is None else _entrants("detectors", detectors),
        added=[] if detector is None else _entrants("detector", detector),
    )


def run_comparison(
    model: Model,
    settings: Settings,
    chosen: Sequence[Entrant] | None,
    progress: Progress | None = None,
    added: Sequence[Entrant] = (),
) -> Comparison:
    """`chosen` is None for all detectors."""
    if chosen is not None and not (chosen or added):
        raise ModelError("detectors is empty; name at least one, or leave it out for all")
    if isinstance(model, Network):
        return _NetworkComparison(model, settings, chosen, added).run(progress)
    if isinstance(model, FluidQueue):
        return _compare_rules(model, settings, chosen, added, progress)
    if isinstance(model, GaussianQueue):
        raise ModelError(
            "overflow with Gaussian input has no cycles, so there are no detectors to compare; "
            "run it with each method instead"
        )
    raise not_a_model(model)


def _entrants(keyword: str, given: object) -> list[Entrant]:
    one = isinstance(given, str | Detector | Mapping) or not isinstance(given, Iterable)
    entrants: list[Any] = [given] if one else list(given)  # type: ignore[call-overload]
    for each in entrants:
        if isinstance(each, type) and issubclass(each, Detector):
            raise ModelError(f"{keyword} takes objects and not classes, as in {each.__name__}()")
        if not isinstance(each, str | Detector):
            raise ModelError(
                f"{keyword} takes names and detectors.Detector objects, not {reprlib.repr(each)}"
            )
    return entrants


def _labelled(entrants: Iterable[Entrant]) -> dict[str, Entrant]:
    """Each once, under its name, with a number if another has that name."""
    labelled: dict[str, Entrant] = {}
    for each in entrants:
        if any(
            each is other or (isinstance(each, str) and each == other)
            for other in labelled.values()
        ):
            continue
        label = name = each if isinstance(each, str) else str(each.name)
        count = 1
        while label in labelled:
            count += 1
            label = f"{name} ({count})"
        labelled[label] = each
    return labelled


def _compare_rules(
    model: FluidQueue,
    settings: Settings,
    chosen: Sequence[Entrant] | None,
    added: Sequence[Entrant],
    progress: Progress | None,
) -> Comparison:
    from netsim.experiments.compare_fluid import compare_fluid
    from netsim.fluid.selection import choose_rule

    named = [*(chosen or ()), *added]
    if any(isinstance(each, Detector) for each in named):
        raise ModelError(
            "for a fluid queue, compare takes names of rules; run an object with simulate"
        )
    for name in named:
        choose_rule(Slot.of(model), str(name))  # Refuses one that this queue cannot use.
    try:
        results = compare_fluid(model, settings, progress)
    except Interrupted as interruption:
        cut_short = interruption.result
        raise Interrupted(Comparison({cut_short.detector: cut_short})) from None
    names = [*(results if chosen is None else ()), *map(str, named)]
    return Comparison({name: results[choose_rule(Slot.of(model), name).name] for name in names})


@contextmanager
def _state_kept(detector: Detector) -> Iterator[None]:
    """So that after a replay a user's object still shows how the whole run left it."""
    state = dict(vars(detector))
    try:
        yield
    finally:
        vars(detector).update(state)


class _NetworkComparison:
    """A plug-in that was not asked for by name is left out if it fails, and the run starts over."""

    def __init__(
        self,
        network: Network,
        settings: Settings,
        chosen: Sequence[Entrant] | None,
        added: Sequence[Entrant],
    ) -> None:
        self._network, self._settings = network, settings
        offered = list(plugin_detectors()) if chosen is None else []
        self._left_out = {
            name: "its name is one of netsim's own; rename its entry point"
            for name in offered
            if name in ("auto", *BUILT_IN)
        }
        plugins = [name for name in offered if name not in (*self._left_out, *added)]
        self._entrants = _labelled([*(BUILT_IN if chosen is None else chosen), *added, *plugins])
        self._optional = {label for label, each in self._entrants.items() if each in plugins}
        self._pilot = Pilot(network, settings.seed)
        self._studies: dict[str, NetworkStudy] = {}
        self._setting_up = {label: Stopwatch() for label in self._entrants}

    def run(self, progress: Progress | None) -> Comparison:
        while True:
            try:
                return self._attempt(progress)
            except DetectorFailed as failure:
                label, self._left_out[label] = failure.args
                del self._entrants[label]
                self._studies.pop(label, None)

    def _attempt(self, progress: Progress | None) -> Comparison:
        settings, studies = self._settings, self._set_up()
        metrics = next(iter(studies.values())).metrics
        goal = StoppingRule.of(settings, metrics, None if settings.customers else DEFAULT_PRECISION)
        study, stop = ComparisonStudy(studies, self._optional, goal), None
        try:
            shown = drive(study, settings, progress)
        except Interrupted as interruption:
            shown, stop = interruption.result, "the run was interrupted at"
        results = {
            label: self._completed(label, result, goal, shown, stop)
            for label, result in study.results.items()
        }
        comparison = Comparison(results, self._left_out)
        if stop:
            raise Interrupted(comparison)
        try:
            for label, result in results.items():
                with blaming(label, self._optional), _state_kept(studies[label].analysis.detector):
                    comparison[label] = self._replayed(studies[label], result)
        except KeyboardInterrupt:
            raise Interrupted(comparison) from None
        return comparison

    def _set_up(self) -> dict[str, NetworkStudy]:
        for label, entrant in self._entrants.items():
            if label not in self._studies:
                own = replace(self._settings, detector=entrant)
                with blaming(label, self._optional), self._setting_up[label].running():
                    self._studies[label] = NetworkStudy(self._network, own, self._pilot)
        return self._studies

    def _completed(
        self, label: str, result: Result, goal: StoppingRule, shown: Result, stop: str | None
    ) -> Result:
        """As the driver would have, had this detector run alone."""
        length = shown.customers or 0
        own = replace(
            self._settings, detector=self._entrants[label], streams=shown.settings.get("streams")
        )
        misses = goal.misses(result, length, "customers", stop or "the comparison ended at")
        if stop and not misses:
            misses = [f"{stop} {length:,} customers"]
        result = completed(result, own, goal, misses, customers=length)
        seconds = self._setting_up[label].seconds + result.details["seconds"]
        details = {**result.details, "seconds": seconds}
        return replace(result, converged=result.converged and not stop, details=details)

    def _replayed(self, study: NetworkStudy, result: Result) -> Result:
        """Add the facts that need a second look at the start of the first stream."""
        length = share(result.customers or 0, 0, stream_count(self._settings))
        facts: dict[str, Any] = {"first_usable_length": first_usable_length(study, result, length)}
        if result.cycles >= FEWEST_CYCLES:
            target, analysis = result.targets[0], study.analysis
            mean = analysis.metrics.based_on.get(target, target)
            enough = _CYCLES_FOR_CORRELATION * (result.details["mean_cycle_length"] or 1)
            facts["lag1_correlation"] = cycle_correlation(
                CompiledNetwork(self._network, self._settings.seed),  # Either engine's events.
                self._pilot.layout,
                analysis.detector,
                metric="number" if target in self._settings.averages else mean,
                cut="time" if target in self._settings.averages else result.details["cut"],
                lag=1,
                customers=min(length, round(enough)),
            )
        return replace(result, details={**result.details, **facts})
