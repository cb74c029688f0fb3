"""Every regeneration rule on one trace of a fluid queue."""

import math
from collections.abc import Sequence
from dataclasses import replace

from detectors.base import Detector
from detectors.fluid import RULES
from netsim.analysis.fan_out import Stopwatch
from netsim.analysis.results import delivered
from netsim.errors import ModelError, WorkersLost
from netsim.experiments.detector_facts import DetectorFacts, first_usable_length
from netsim.fluid.selection import choose_rule
from netsim.fluid.study import plan_fluid
from netsim.model.fluid import FluidQueue, Slot
from netsim.report.comparison_table import Comparison
from netsim.report.result import Result
from netsim.run.driver import drive
from netsim.run.settings import Settings
from netsim.run.stopping import Outcome, Stop
from netsim.run.streams import Progress
from netsim.run.study import Span
from netsim.stats.moments import covariances
from netsim.stats.pooling import pooled_cycles

_SLOTS_FOR_CORRELATION = 1 << 20
_FEWEST_FOR_CORRELATION = 10


def compare_fluid(
    queue: FluidQueue,
    settings: Settings,
    chosen: Sequence[str | Detector] | None = None,
    added: Sequence[str | Detector] = (),
    progress: Progress | None = None,
) -> Comparison:
    """With a precision, the rule that `auto` picks decides the length for all.

    The seed fixes the trace whatever the rule, so each rule reads it in a run of its own.
    """
    if settings.method == "twisted":
        raise ModelError(
            "twisted cycles have one rule only, so there is nothing to compare; leave out method"
        )
    every = [name for name in RULES if name != "full" or queue.buffer < math.inf]
    named = [*(every if chosen is None else chosen), *added]
    if any(isinstance(each, Detector) for each in named):
        raise ModelError(
            "for a fluid queue, compare takes names of rules; run an object with simulate"
        )
    slot, method = Slot.of(queue), "plain" if settings.method == "auto" else settings.method
    rules = {str(label): choose_rule(slot, label).name for label in named}
    results: dict[str, Result] = {}
    leader, error = None, None
    try:
        for name in dict.fromkeys([choose_rule(slot, "auto").name, *rules.values()]):
            own = replace(settings, detector=name, method=method)
            outcome, results[name] = _run(queue, own, leader, progress)
            leader = leader or outcome
            if error := outcome.error:
                break
    except (KeyboardInterrupt, WorkersLost) as cut_short:
        if not results:
            raise
        error = cut_short
    shown = {label: results[name] for label, name in rules.items() if name in results}
    return delivered(Comparison(shown or results), error)


def _run(
    queue: FluidQueue, settings: Settings, leader: Outcome | None, progress: Progress | None
) -> tuple[Outcome, Result]:
    """As far as the leader went if there is one, and otherwise as far as the settings say."""
    fixed = settings
    if leader:
        fixed = replace(settings, slots=leader.length, precision=None, tolerance=None)
    study, watch = plan_fluid(queue, fixed), Stopwatch()
    with watch.running():
        outcome = drive(study, fixed, progress)
    if leader:
        outcome = outcome._replace(
            settings=replace(leader.settings, detector=settings.detector),
            rule=leader.rule,
            stop=outcome.stop if outcome.error else Stop.COMPARISON,
        )
    slots, cycles = outcome.length, outcome.report.cycles
    facts = DetectorFacts(watch.seconds, slots / cycles if cycles else None)
    if outcome.error is None:
        facts = facts._replace(
            lag1_correlation=_lag1_correlation(queue, settings, outcome.rule.targets[0], slots),
            first_usable_length=first_usable_length(study, outcome, slots),
        )
    return outcome, facts.result(outcome)


def _lag1_correlation(
    queue: FluidQueue, settings: Settings, metric: str, slots: int
) -> float | None:
    """Between the residuals of neighbouring cycles, unpooled, near the start of the trace."""
    study = plan_fluid(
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
