"""What is measured on a fluid queue's plain cycles, and what its model says of each metric."""

import math
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from netsim.errors import ModelError
from netsim.fluid.engine import Slots
from netsim.model.fluid import Slot
from netsim.rounding import significant
from netsim.stats import diagnostics
from netsim.stats.estimator import IntervalOptions, assess
from netsim.stats.findings import Assessment, Effect, Finding
from netsim.stats.intervals import Ratio
from netsim.stats.metric import Metric, MetricSet, column
from netsim.stats.pooling import Cycles
from netsim.theory.fluid import relaxation_slots

SLOTS, POINTS, AMOUNTS = range(3)
"""A row counts its slots and its points. From column AMOUNTS on, it sums what it is given."""

CYCLE_LENGTH = "slots in a cycle"
"""A ratio beside the metrics, by which the sums of twisted cycles are divided."""
_ARRIVED, _LOST, _WORKLOAD = range(AMOUNTS, AMOUNTS + 3)
_FEWEST_RELAXATIONS, _ENOUGH_RELAXATIONS = 30, 100
_NOISIEST_INPUT = 0.25  # The standard deviation of all that arrived, over its mean.
_NOISY_INPUT = Finding(
    "the input varies so much for its mean that the total which arrived could be near 0"
)
_SELDOM_BELOW = diagnostics.SELDOM._replace(
    reason=f"fewer than {diagnostics.FEWEST_WITH_EVENT} separate stretches of the run, if any, "
    "fell short of the highest value possible"
)


class FluidMetrics:
    def __init__(self, slot: Slot, tails: Mapping[str, Iterable[float]]) -> None:
        for name in tails:
            if name != "workload":
                raise ModelError(f"tails: a fluid queue has tails of workload only, not {name!r}")
        self._slot = slot
        slots, drains = column(SLOTS), slot.drift < 0
        self.thresholds = list(tails.get("workload", ()))
        above = [
            Metric("workload", None, column(index), slots, highest=1, threshold=threshold)
            for index, threshold in enumerate(self.thresholds, _WORKLOAD + 1)
        ]
        self.records = MetricSet(
            [
                # Loss is a share of the net input, which it can exceed, as input may be negative.
                Metric("loss", None, column(_LOST), column(_ARRIVED)),
                Metric("workload", None, column(_WORKLOAD), slots, 0, slot.buffer, is_delay=drains),
                *above,
                Metric(CYCLE_LENGTH, None, slots, column(POINTS)),
            ]
        )
        self.names = self.records.names[:-1]
        levels = {"loss": slot.buffer} | {metric.name: metric.threshold or 0.0 for metric in above}
        self.levels = {
            name: level
            for name, level in levels.items()
            if level < (math.inf if name == "loss" else slot.buffer)
        }
        """What the workload must pass to add to a metric, for those where it can."""

    @property
    def amount_count(self) -> int:
        return 3 + len(self.thresholds)

    def amounts(self, block: Slots) -> list[np.ndarray]:
        above = (block.workload > threshold for threshold in self.thresholds)
        return [block.arrived, block.lost, block.workload, *above]

    def assess(self, cycles: Cycles, options: IntervalOptions) -> Assessment:
        """Of `names`, and of CYCLE_LENGTH."""
        ratio = Ratio(*self.records.ratios(cycles.sums))
        uncertain = [name for name in self.records.names if not self._is_certain(name)]
        found = assess(self.records, ratio, cycles, options, set(self.names) - set(uncertain))
        at_the_top = _seldom_below(self.records, ratio)
        return found.plus(
            [
                _SELDOM_BELOW.about(name for name in at_the_top if name in uncertain),
                *_short_run(self._slot, int(cycles.sizes.sum()), uncertain),
            ]
        )

    def _is_certain(self, name: str) -> bool:
        if name == "workload":
            return self._slot.deviation == 0 or self._slot.buffer == 0
        return name != CYCLE_LENGTH and (self._slot.deviation == 0 or name not in self.levels)


def _short_run(slot: Slot, slots: int, uncertain: list[str]) -> Iterator[Finding]:
    """The run cannot show these itself: one that met no long cycle looks precise."""
    memory = relaxation_slots(slot)
    if slots < _ENOUGH_RELAXATIONS * memory:
        yield Finding(
            f"the run is short for a workload that takes {_rough(memory)} slots to forget its past",
            f"run {_rough(_ENOUGH_RELAXATIONS * memory)} plain slots or more",
            Effect.WITHHOLD if slots < _FEWEST_RELAXATIONS * memory else Effect.WARN,
        ).about(uncertain)
        yield diagnostics.SKEWED.about(uncertain)
    if "loss" in uncertain and slot.deviation > _NOISIEST_INPUT * slot.mean * math.sqrt(slots):
        yield _NOISY_INPUT.about(["loss"])


def _rough(count: float) -> str:
    return f"about {math.ceil(significant(count, 2)):,}"


def _seldom_below(metrics: MetricSet, ratio: Ratio) -> Iterator[str]:
    """In an overloaded queue, the rare event is to be anywhere but at the top."""
    for index, metric in enumerate(metrics):
        if math.isfinite(metric.highest):
            own = ratio.only(np.array([index]))
            short = own.totals < metric.highest * own.lengths * (1 - 1e-13)
            if diagnostics.seldom(Ratio(short, own.lengths))[0]:
                yield metric.name
