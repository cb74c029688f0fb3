"""Simulate a fitted model, and set it beside its log."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from statistics import NormalDist
from typing import Any

from netsim.analysis.periods import bin_starts
from netsim.analysis.results import build_result
from netsim.experiments.fitting.draft import Draft
from netsim.external.logs.analyze import result_of
from netsim.external.logs.patterns import WEEK
from netsim.external.logs.regimes import outcome_of
from netsim.model.network import Network
from netsim.networks.study import customers_in_a_unit, plan_network
from netsim.report.fit import Pair
from netsim.report.result import Result
from netsim.rounding import significant
from netsim.run.driver import drive
from netsim.run.settings import Settings
from netsim.run.streams import Progress
from netsim.stats.estimate import Estimate
from netsim.stats.metric import Metric

_USUAL_BINS = 8
_TIMES_THE_LOG, _FEWEST_VISITS, _MOST_VISITS = 10, 300_000, 4_000_000
_FALSE_ALARM = 0.01
_SLIGHT = 0.03  # A difference that is sure and still does not matter.
_LARGE = 0.25  # The least that counts where the log's figure has no interval.
_COMPARED = ("wait", "sojourn", "loss", "service_level", "utilization", "throughput", "overtime")
_OF_THE_RUN = ("confidence", "quantiles", "tails", "service_level", "seed")


def check(
    draft: Draft, model: Network, progress: Progress | None
) -> tuple[Result, Result, list[Pair]]:
    """The log's result, the model's, and the metrics that are compared."""
    settings, bins = draft.prepared.settings, _bins(draft)
    in_log = tuple(significant(draft.opens + start, 12) for start in bins)
    log, binned = draft.prepared.log, replace(settings, bins=in_log or None)
    observed = result_of(outcome_of(draft.prepared, binned), log, log.notes)
    own = Settings.of(
        **{name: getattr(settings, name) for name in _OF_THE_RUN},
        **_length(draft, model),
        bins=bins or None,
        warm_up=settings.warm_up if model.closes else None,
    )
    study = plan_network(model, own)
    outcome = drive(study, own, progress)
    if outcome.error:
        raise outcome.error
    simulated = build_result(outcome)
    starts: dict[float | None, float] = dict(zip(bins, in_log, strict=True))
    names = (
        (metric, metric._replace(time_bin=starts.get(metric.time_bin)).name)
        for metric in study.analysis.records
        if metric.name in simulated and _is_compared(metric)
    )
    pairs = {
        m.name: _pair(draft, m, observed[name], simulated[m.name])
        for m, name in names
        if name in observed and (observed[name].value or simulated[m.name].value)
    }
    longer = (simulated.customers or 1) / len(draft.visits.entries)
    # A log has no control variates, so its variance is larger by their gain as well.
    gains = {name: each["gain"] for name, each in simulated.details.get("controls", {}).items()}
    noisier = [(pair, longer * gains.get(name, 1)) for name, pair in pairs.items()]
    return observed, simulated, list(_judged(noisier, settings.confidence))


def _pair(draft: Draft, metric: Metric, log: Estimate, model: Estimate) -> Pair:
    name, start = metric._replace(time_bin=None).name, metric.time_bin
    label = name if start is None else f"{name} from {draft.when(start)}"
    return Pair(name, start, log, model, None, label)


def _bins(draft: Draft) -> list[float]:
    """On the model's clock."""
    settings = draft.prepared.settings
    if draft.day is None:
        return []
    hours = 24 * draft.day / (draft.clock.day or math.inf)
    usual = round(hours) if hours in range(4, 13) else _USUAL_BINS
    bins: Any = settings.bins or (WEEK if draft.calendar.period_is_week else usual)
    if not isinstance(bins, int):
        bins = [start - draft.opens for start in bins if start >= draft.opens] or 1
    wraps = draft.calendar.hours is None
    return bin_starts(bins, 0 if wraps else settings.warm_up or 0, draft.day, wraps)


def _length(draft: Draft, model: Network) -> Mapping[str, int]:
    visits = min(max(_TIMES_THE_LOG * len(draft.visits), _FEWEST_VISITS), _MOST_VISITS)
    length = math.ceil(visits / model._traffic.visits_per_customer / customers_in_a_unit(model))
    return {model._unit: min(max(length, 50), 20_000 if model._day else length)}


def _is_compared(metric: Metric) -> bool:
    if metric.measure not in _COMPARED:
        return False
    if metric.time_bin is not None:
        return metric.measure == "wait" and metric.is_mean and metric.customer_class is None
    if metric.node is None:
        return metric.measure != "loss" and (metric.is_whole or metric.measure == "sojourn")
    if metric.measure in ("sojourn", "throughput"):
        return not metric.is_mean
    return metric.is_whole or metric.measure != "utilization"


def _judged(pairs: list[tuple[Pair, float]], confidence: float) -> Iterator[Pair]:
    """A log that happened to be quiet also seems precise, so the model's own spread counts too.

    Beside each pair is the variance that the model gives such a log, over that of its own run.
    """
    usual, sure = (
        NormalDist().inv_cdf(1 - p / 2) for p in (1 - confidence, _FALSE_ALARM / max(len(pairs), 1))
    )
    for pair, ratio in pairs:
        gap = pair.model.value - pair.log.value
        of_log, of_model = _half_width(pair.log, gap > 0), _half_width(pair.model, gap < 0)
        if of_log is None and of_model is None:
            yield pair
            continue
        error = math.hypot(max(of_log or 0, (of_model or 0) * math.sqrt(ratio)), of_model or 0)
        share = _LARGE if of_log is None else _SLIGHT
        slight = share * max(abs(pair.log.value), abs(pair.model.value))
        yield pair._replace(agrees=abs(gap) <= max(error * sure / usual, slight))


def _half_width(estimate: Estimate, upward: bool) -> float | None:
    if estimate.low is None or estimate.high is None:
        return None
    return estimate.high - estimate.value if upward else estimate.value - estimate.low
