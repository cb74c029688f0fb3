"""One run: its plain averages, with steady-state intervals where it supports them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from detectors.events import ENTER
from netsim.external.diagnostics import without_a_model
from netsim.external.run import ExternalRun
from netsim.external.simpy.runs.averages import Averages
from netsim.external.simpy.runs.reading import Reading
from netsim.external.simpy.runs.replay import Replay
from netsim.external.simpy.runs.trace import Recording
from netsim.run.settings import Settings
from netsim.run.study import Report
from netsim.stats.estimate import Estimate
from netsim.stats.findings import Assessment, Effect, Finding

LONGER = "run it for longer, or five times or more"
FEWEST_IF_ENDED, _FEWEST = 1_000, 300
_MOST_LEFT_OUT, _SLIGHT = 0.2, 0.02
ENDED = Finding(
    "the model simply ends, so its one short history is no steady state",
    "run it five times or more, or let its arrivals go on and stop it with env.run(until=...)",
    Effect.WITHHOLD_ALL,
)
_SHORT = Finding(
    f"with fewer than {_FEWEST} customers, the run cannot show that it is in a steady state",
    effect=Effect.WITHHOLD_ALL,
)
_ENDS_MATTER = Finding("the run's start or end is unlike the rest of it, and moves the average")
_BY_BIN = Finding("a bin needs five runs or more", effect=Effect.WITHHOLD_QUIETLY)


def without_miscounted_start(run: Recording, settings: Settings) -> tuple[Recording, Settings, int]:
    """With a warm-up that covers the first customers, if they were not seen whole and are few."""
    for first in (max(run.seen.adopted, run.seen.miscounted), run.seen.adopted):
        if not first:
            break
        span = _entry_time(run, first) - run.opens
        if span < (run.closes - run.opens) * (1 if first == run.seen.adopted else _MOST_LEFT_OUT):
            seen = replace(run.seen, miscounted=run.seen.miscounted * (run.seen.miscounted > first))
            warm_up = max(span, settings.warm_up or 0)
            return replace(run, seen=seen), replace(settings, warm_up=warm_up), first
    return run, settings, 0


def steady_report(run: Recording, reading: Reading, settings: Settings) -> Report:
    """Its details say whether the number inside `grows`."""
    start = run.opens + (settings.warm_up or 0)
    settings = replace(settings, bins=None, warm_up=None)
    replay, whole = Replay(run, reading), ExternalRun(reading.layout, settings)
    plain = replace(settings, detector="auto", averages={})
    network = ExternalRun(reading.layout, plain) if replay.has_two_views else None
    for part in replay:
        for external, block in ((whole, part.visits), (network, part.passages)):
            if external is not None and block is not None:
                early = block["kind"][: block["time"].searchsorted(start)]
                external.leave_out += int(np.count_nonzero(early & ENTER))
                external.add(block)
    population = whole.population
    ended = run.has_ended or population.arrivals_stopped(run.closes)
    longer = LONGER + "; the model simply ends, so longer needs its arrivals to go on" * ended
    refusals = [ENDED] if ended and population.entered < FEWEST_IF_ENDED else []
    is_short = population.entered - whole.leave_out < _FEWEST
    refusals += [_SHORT] * (is_short and not population.grows)
    report = whole.report(longer, settings.target, refusals, ended)
    if network is not None and network.population.entered:
        own = network.report(longer, settings.target, refusals, ended).assessment
        names = [m.name for m in network.metrics if m.node is None]
        others = [name for name in report.assessment.unchecked if name not in set(names)]
        report = replace(report, assessment=report.assessment.only(others) | own.only(names))
    return report.plus(grows=population.grows)


def with_plain_values(steady: Assessment, averages: Averages) -> Assessment:
    """The intervals come from whole cycles, so one may need stretching to reach its value."""
    levels = averages.steady_levels()
    steady |= Assessment(levels.unchecked, list(without_a_model(levels.findings)))
    plain = averages.assessed.assessment.unchecked
    estimates = {
        name: _around(each.value, steady.unchecked.get(name, each)) for name, each in plain.items()
    }
    binned = [metric.name for metric in averages.metrics if metric.time_bin is not None]
    whole = [cause.about(plain) for cause in steady.causes if cause.effect is Effect.WITHHOLD_ALL]
    findings: Sequence[Finding] = [
        *whole,
        _BY_BIN.about(binned),
        *steady.findings,
        _ENDS_MATTER.about(_far_from(steady, plain)),
    ]
    return Assessment(estimates, findings).only(plain)


def _around(value: float, steady: Estimate) -> Estimate:
    if steady.low is None or steady.high is None:
        return Estimate(value)
    return Estimate(value, min(steady.low, value), max(steady.high, value))


def _far_from(steady: Assessment, plain: Mapping[str, Estimate]) -> Iterator[str]:
    for name, estimate in plain.items():
        own = steady.unchecked.get(name, estimate)
        allowed = max(2 * (own.half_width or math.inf), _SLIGHT * abs(own.value))
        if abs(estimate.value - own.value) > allowed:
            yield name


def _entry_time(run: Recording, customer: int) -> float:
    for rows in run:
        if len(found := rows[(rows["kind"] & ENTER != 0) & (rows["who"] >= customer)]):
            return float(found["time"][0])
    return math.inf
