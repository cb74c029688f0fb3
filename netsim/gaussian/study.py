"""A Gaussian queue's run: independent weighted paths, and what their mean can be trusted for."""

import math
import sys
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import astuple
from functools import cached_property
from typing import Any

from netsim.errors import ModelError
from netsim.gaussian.bridge import Bridge
from netsim.gaussian.pilot import WeightLaw
from netsim.gaussian.plan import MOST_UNSEEN, Plan, Planner, default_cap, first_stage
from netsim.gaussian.sampling import OverflowSampler, WeightSums
from netsim.model.gaussian import GaussianQueue
from netsim.run.settings import FOR_CYCLES, FOR_EVERY_MODEL, Settings
from netsim.run.study import Report, Span
from netsim.stats import diagnostics
from netsim.stats.estimate import Estimate
from netsim.stats.estimator import IntervalOptions, assess
from netsim.stats.findings import Assessment, Effect, Finding
from netsim.stats.intervals import Ratio
from netsim.stats.metric import Metric
from netsim.stats.pooling import Cycles
from netsim.theory.gaussian import log_sum

METRIC = "overflow"
_KEYWORDS = FOR_EVERY_MODEL | {"paths", "method", "horizon", "conditioning_time"}
_HOPELESSLY_UNSEEN = 2.0
_FEWEST_CARRIERS = 5
_MOST_LEFT_OUT = 0.25  # Of the half-width.
_LOG_SMALLEST = math.log(sys.float_info.min)
_CAP_IN_UNDERFLOW = 100_000  # No length would meet a precision there.

_TOO_FEW = Finding(f"the run holds fewer than {diagnostics.FEWEST_CYCLES} paths", "run more paths")
_SELDOM = Finding(f"fewer than {diagnostics.FEWEST_WITH_EVENT} paths overflowed")
_ALL_CARRIED = Finding("a few paths carry its mean")
_CARRIED = Finding(
    "a few paths carry its mean, and a run that misses them is too low", effect=Effect.WARN
)


def plan_overflow(model: GaussianQueue, settings: Settings) -> "OverflowStudy":
    if about_cycles := sorted(FOR_CYCLES.intersection(settings.given) - {"interval"}):
        raise ModelError(
            f"{about_cycles[0]} does not apply to a Gaussian queue: its input has memory, so "
            "an empty buffer is no fresh start and there are no regeneration cycles; leave "
            f"{about_cycles[0]} out, or for Brownian input use a fluid queue"
        )
    settings.allow_only(_KEYWORDS, "a Gaussian queue")
    return OverflowStudy(model, settings, Planner(model, settings).plan())


class OverflowStudy:
    unit = "paths"
    metrics = (METRIC,)

    def __init__(self, model: GaussianQueue, settings: Settings, plan: Plan) -> None:
        self._model, self._settings, self._step = model, settings, model.step
        self._estimator, self._law, self._chances = plan
        self._window = plan.estimator.window

    @property
    def default_cap(self) -> int:
        cap = default_cap(self._window.steps, self._window.paths.work)
        return min(cap, _CAP_IN_UNDERFLOW) if self._window.log_union < _LOG_SMALLEST else cap

    @property
    def first_length(self) -> int:
        return first_stage(self.default_cap)

    def open(self, stream: int, span: Span) -> OverflowSampler:
        return OverflowSampler(self._estimator, self._settings.seed, stream)

    def report(self, summaries: Sequence[WeightSums]) -> Report:
        sums = sum(summaries, WeightSums())
        scaled = _assess(sums, self._law, self._settings.confidence)
        logs = self._logarithms(scaled.estimates[METRIC])
        estimate, warnings = Estimate(*map(math.exp, logs)), []
        if sums.mean and logs[0] < _LOG_SMALLEST:
            estimate = Estimate(0.0)
            warnings.append(_underflow_warning(logs))
        left_out = self._left_out(sums) if sums.mean else None
        if left_out is not None and left_out > _MOST_LEFT_OUT * _relative_half_width(logs):
            warnings.append(
                f"the estimate is of overflow within the horizon {self._horizon:g} alone, and "
                f"later overflow may add {_as_share(left_out)}; for the steady state raise horizon"
            )
        details = self._details(sums, logs, left_out)
        return Report(
            assessment=Assessment({METRIC: estimate}, scaled.findings),
            longer=self._way_out(),
            method=self._estimator.name,
            warnings=warnings,
            notes=list(_notes(details)),
            approximations={METRIC: self._approximations} if self._approximations else {},
            details=details,
            model=self._model.to_dict(),
        )

    @property
    def _horizon(self) -> float:
        return self._window.steps * self._step

    @cached_property
    def _approximations(self) -> dict[str, float]:
        return self._chances.approximations()

    @cached_property
    def _log_beyond(self) -> tuple[float, float]:
        return self._chances.beyond(self._window.steps)

    def _way_out(self) -> str:
        if self._estimator.name == "mixture":
            return "run more paths"
        return "set method to auto or mixture, or run more paths"

    def _logarithms(self, scaled: Estimate) -> list[float]:
        """Of the value, and of its interval's ends if it has one, kept to probabilities."""
        numbers = [number for number in astuple(scaled) if number is not None]
        logs = [math.log(x) + self._estimator.log_scale if x else -math.inf for x in numbers]
        excess = max(logs[0], 0)
        return [min(log - excess, 0) for log in logs]

    def _left_out(self, sums: WeightSums) -> float:
        """The chance of a first overflow after the horizon, as a share of the estimate.

        What the horizon's second half added on these paths is extended in proportion to Σp_t.
        """
        log_largest, log_total = self._log_beyond
        scale, log_left_out = self._estimator.log_scale, log_largest
        if sums.late > 0:
            onward = log_total - log_sum(self._window.log_chances[self._window.half :])
            log_left_out = max(log_largest, math.log(sums.late / sums.paths) + scale + onward)
        log_share = min(log_left_out, log_total, 0) - math.log(sums.mean) - scale
        return math.exp(min(log_share, 700))

    def _details(
        self, sums: WeightSums, logs: list[float], left_out: float | None
    ) -> dict[str, Any]:
        spread = sums.relative_sd
        details: dict[str, Any] = {
            "horizon": self._horizon,
            "steps": self._window.steps,
            "path_method": self._window.paths.name,
            "most_likely_time": self._chances.most_likely_step * self._step,
            "left_out": left_out,
            "late_share": sums.late / sums.paths / sums.mean if sums.mean else None,
            "relative_sd": spread,
            "relative_error": None if spread is None else spread / math.sqrt(sums.paths),
            "effective_paths": sums.effective_paths,
            "log10": _in_decades(logs),
        }
        if isinstance(self._estimator, Bridge):
            details["conditioning_time"] = self._estimator.step * self._step
            if sums.paths:
                details["bounds"] = self._estimator.bounds(sums.lowest)
        return details


def _notes(details: Mapping[str, Any]) -> Iterator[str]:
    times = f"horizon {details['horizon']:g}, most likely time {details['most_likely_time']:g}"
    error = details["relative_error"]
    yield times if error is None else f"{times}, relative error {100 * error:.2g}%"
    if bounds := details.get("bounds"):
        yield (
            f"the bridge is tied at time {details['conditioning_time']:g}, and its weights lie "
            f"between {bounds['lower']:.4g} and {bounds['upper']:.4g}"
        )


def _assess(sums: WeightSums, law: WeightLaw | None, confidence: float) -> Assessment:
    """In units of the estimator's scale."""
    if sums.paths < diagnostics.FEWEST_CYCLES:
        return Assessment({METRIC: Estimate(sums.mean)}, [_TOO_FEW.about([METRIC])])
    # With hardly any variation, a resample may hold none, and a bootstrap breaks down.
    is_flat = sums.paths * (sums.relative_sd or 0) ** 2 < diagnostics.FEWEST_WITH_EVENT
    batches = _assess_batches(sums, confidence, "normal" if is_flat else "auto")
    value, low, high = astuple(batches.estimates[METRIC])
    if low is None:
        finding = _ALL_CARRIED if law else _SELDOM
        return Assessment({METRIC: Estimate(sums.mean)}, [finding.about([METRIC])])
    rule_of_three = -math.log(1 - confidence) / sums.paths * value if is_flat else 0
    estimate = Estimate(value, max(low - rule_of_three, 0), high + rule_of_three)
    findings = _uneven_weights(sums, law, () if is_flat else batches.causes)
    return Assessment({METRIC: estimate}, [finding.about([METRIC]) for finding in findings])


def _uneven_weights(
    sums: WeightSums, law: WeightLaw | None, of_batches: Container[Finding]
) -> Iterator[Finding]:
    if diagnostics.SKEWED in of_batches:
        yield diagnostics.SKEWED
    if law is not None:
        unseen = law.unseen(sums.paths)
        if unseen > _HOPELESSLY_UNSEEN or sums.effective_paths < _FEWEST_CARRIERS:
            yield _ALL_CARRIED
        elif unseen > MOST_UNSEEN or diagnostics.CARRIED in of_batches:
            yield from (_CARRIED, diagnostics.SKEWED)


def _assess_batches(sums: WeightSums, confidence: float, interval: str) -> Assessment:
    totals, sizes = sums.totals[sums.sizes > 0, None], sums.sizes[sums.sizes > 0]
    ratio = Ratio(totals, sizes[:, None].astype(float))
    options = IntervalOptions(confidence, interval, lag=0, proven=True)
    return assess([Metric(METRIC)], ratio, Cycles(totals, sizes, sums.paths), options)


def _relative_half_width(logs: list[float]) -> float:
    """Without an interval, the value itself stands in for the half-width."""
    if len(logs) == 1:
        return 1.0
    return (math.exp(logs[2] - logs[0]) - math.exp(logs[1] - logs[0])) / 2


def _in_decades(logs: list[float]) -> dict[str, float | None]:
    decades = [log / math.log(10) if math.isfinite(log) else None for log in logs]
    return dict(zip(("value", "low", "high"), [*decades, None, None], strict=False))


def _underflow_warning(logs: list[float]) -> str:
    exponent, rest = divmod(logs[0] / math.log(10), 1)
    width = f" ± {100 * _relative_half_width(logs):.2g}%" if len(logs) > 1 else ""
    return (
        f"overflow is estimated at {10**rest:.4g}e{exponent:.0f}{width}, below the smallest float, "
        "so it is given as 0 with no interval; read its logarithm from log10 in the details"
    )


def _as_share(share: float) -> str:
    return f"{100 * share:.2g}% to it" if share < 0.995 else "as much again, or more"
