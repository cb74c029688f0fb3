"""Statistical tests on cycle sums, and the finding that each stands for."""

from statistics import NormalDist

import numpy as np

from netsim.stats.findings import Effect, Finding
from netsim.stats.intervals import Ratio, quotient
from netsim.stats.pooling import Cycles, effective_count
from netsim.stats.student import student_ppf

FEWEST_CYCLES = 25
FEWEST_EFFECTIVE_CYCLES = 5
FEWEST_WITH_EVENT = 10
_FEWEST_IN_BATCHES, _FEWEST_TURNOVERS = 2_000, 100
_FEWEST_CARRIERS = 2.0
_MOST_UNFINISHED = 0.1
_SETTLED_SKEW = 0.35
_FALSE_TREND = 1e-3  # The chance that a steady run shows one, in any of its metrics.


TOO_FEW = Finding("the run holds too few cycles")
TOO_SHORT = Finding("the run is too short for batch means to be trusted")
UNFINISHED = Finding(
    "the last cycle did not end, so the system may have stopped regenerating",
    "check that no queue keeps growing; otherwise {longer}",
)
SELDOM = Finding(
    f"the event was seen in fewer than {FEWEST_WITH_EVENT} separate stretches of the run, "
    "if at all",
    "if it matters, {longer}",
)
CARRIED = Finding("one or two cycles carry most of the variance", effect=Effect.WARN)
TREND = Finding(
    "there is a trend over the run, so it is not in a steady state",
    "check that no queue keeps growing and no rate changes; otherwise {longer}",
)
DEPENDENT = Finding(
    "even long stretches of the run are correlated, so it is short for the system's memory",
    "check that no rate varies slowly; otherwise {longer}",
)
CORRELATED = Finding(
    "cycles are still correlated beyond the lag that was given",
    "raise lag or pool, or leave both on auto",
    Effect.WARN,
)
SHORT_STREAMS = Finding(
    "the streams are too short to forget their empty start",
    "check that no queue keeps growing; otherwise use fewer streams, or {longer}",
)
SKEWED = Finding("the estimate is still skewed", effect=Effect.CONTINUE)


def too_few(cycles: Cycles, fewest: int = FEWEST_CYCLES) -> bool:
    """A few long cycles among many short ones are few cycles."""
    effective = effective_count(cycles.sizes.astype(float))
    return len(cycles.sizes) < fewest or bool(effective < FEWEST_EFFECTIVE_CYCLES - 1e-9)


def too_short_for_batches(customers: float, mean_number: float) -> bool:
    """Batches claim nothing, and a short run can look steady: ask for many turnovers of all inside.

    Below these lengths, measured coverage on the bundled networks fell under 90%.
    """
    return customers < max(_FEWEST_IN_BATCHES, _FEWEST_TURNOVERS * mean_number)


def unfinished(cycles: Cycles) -> bool:
    return bool(cycles.unfinished > _MOST_UNFINISHED * cycles.sizes.sum())


def seldom(ratio: Ratio, few_days: bool = False) -> np.ndarray:
    """Of a few whole days, it is enough that most had the event."""
    with_event = np.count_nonzero(ratio.totals, axis=0), np.count_nonzero(ratio.lengths, axis=0)
    most = len(ratio) - len(ratio) // 4
    return np.minimum(*with_event) < (
        min(most, FEWEST_WITH_EVENT) if few_days else FEWEST_WITH_EVENT
    )


def constant(ratio: Ratio) -> np.ndarray:
    """Whether all that varies is rounding."""
    return np.abs(ratio.residuals).max(axis=0) <= 1e-8 * np.abs(ratio.totals).max(axis=0)


def carried(ratio: Ratio) -> np.ndarray:
    return effective_count(ratio.standardized**2) < _FEWEST_CARRIERS


def skewed(ratio: Ratio) -> np.ndarray:
    return np.abs(ratio.skew) > _SETTLED_SKEW


def trend(stretches: Ratio) -> np.ndarray:
    """Test the slope of a line through a few long stretches."""
    residuals = stretches.standardized
    count, metrics = residuals.shape
    if count < 6:
        return np.zeros(metrics, bool)
    ramp = np.arange(count) - (count - 1) / 2
    explained = np.minimum((ramp @ residuals) ** 2 / (ramp @ ramp), 1 - 1e-12)
    student = np.sqrt(quotient(explained * (count - 2), 1 - explained))
    level = 1 - _FALSE_TREND / (2 * metrics)
    if student.max() <= NormalDist().inv_cdf(level):  # Student's is higher still, and slow to load.
        return np.zeros(metrics, bool)
    return student > student_ppf(count - 2, level)
