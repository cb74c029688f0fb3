"""Every regeneration rule on one trace of a fluid queue."""

from dataclasses import replace

from detectors.fluid import RULES
from netsim.errors import ModelError
from netsim.experiments.detector_facts import Stopwatch, first_usable_length, with_facts
from netsim.fluid.selection import choose_rule
from netsim.fluid.study import FluidStudy
from netsim.model.fluid import FluidQueue, Slot
from netsim.report.result import Result
from netsim.run.driver import completed, drive
from netsim.run.settings import DEFAULT_PRECISION, Settings
from netsim.run.stopping import StoppingRule
from netsim.run.streams import Progress
from netsim.run.study import Span
from netsim.stats.moments import covariances
from netsim.stats.pooling import pooled_cycles

_SLOTS_FOR_CORRELATION = 1 << 20
_FEWEST_FOR_CORRELATION = 10


def compare_fluid(
    queue: FluidQueue, settings: Settings, progress: Progress | None = None
) -> dict[str, Result]:
    """With a precision, the rule that `auto` picks decides the length for all.

    The seed fixes the trace whatever the rule, so each rule reads it in a run of its own.
    """
    if settings.method == "twisted":
        raise ModelError(
            "twisted cycles have one rule only, so there is nothing to compare; leave out method"
        )
    if settings.method == "auto":
        settings = replace(settings, method="plain")
    leader = choose_rule(Slot.of(queue), "auto").name
    results = {leader: _run(queue, replace(settings, detector=leader), None, progress)}
    names = [name for name in RULES if name != "full" or queue.buffer < float("inf")]
    for name in names:
        if name != leader:
            own = replace(settings, detector=name)
            results[name] = _run(queue, own, results[leader].slots, progress)
    return {name: results[name] for name in names}


def _run(
    queue: FluidQueue, settings: Settings, length: int | None, progress: Progress | None
) -> Result:
    """To this length if there is one, and otherwise as far as the settings say."""
    fixed = replace(settings, slots=length, precision=None, tolerance=None) if length else settings
    study, watch = FluidStudy(queue, fixed), Stopwatch()
    with watch.running():
        result = drive(study, fixed, progress)
    slots = result.slots or 0
    if length:
        goal = StoppingRule.of(
            settings, study.metrics, None if settings.slots else DEFAULT_PRECISION
        )
        misses = goal.misses(result, slots, "slots", "the comparison stopped at")
        result = completed(result, settings, goal, misses)
    return with_facts(
        result,
        mean_cycle_length=slots / result.cycles if result.cycles else None,
        lag1_correlation=_lag1_correlation(queue, settings, result.targets[0], slots),
        first_usable_length=first_usable_length(study, result, slots),
        seconds=watch.seconds,
    )


def _lag1_correlation(
    queue: FluidQueue, settings: Settings, metric: str, slots: int
) -> float | None:
    """Between the residuals of neighbouring cycles, unpooled, near the start of the trace."""
    study = FluidStudy(
        queue, replace(settings, pool=1, lag=1, interval="normal", engine="compiled")
    )
    length = min(slots, _SLOTS_FOR_CORRELATION)
    sampler = study.open(0, Span(length, length))
    while (summary := sampler.advance(length)) is None:
        pass
    cycles = pooled_cycles(summary)
    if cycles.count < _FEWEST_FOR_CORRELATION or queue.variance == 0:
        return None
    squares, products = covariances(cycles.moments)[2][:, study.measured.names.index(metric)]
    return float(products / squares) if squares > 0 else None
