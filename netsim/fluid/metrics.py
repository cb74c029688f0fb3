"""What is measured on a fluid queue's plain cycles, and what its model says of each metric."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from netsim.analysis.metrics import tail_name
from netsim.errors import ModelError
from netsim.fluid.engine import Slots
from netsim.model.fluid import Slot
from netsim.stats import diagnostics
from netsim.stats.diagnostics import Doubt
from netsim.stats.estimator import Assessment, IntervalOptions, Ratios, assess
from netsim.stats.intervals import Ratio
from netsim.stats.pooling import Cycles
from netsim.theory.fluid import relaxation_slots

SLOTS, POINTS, AMOUNTS = range(3)
"""A row counts its slots and its points. From column AMOUNTS on, it sums what it is given."""

CYCLE_LENGTH = "slots in a cycle"
"""A ratio beside the metrics, by which the sums of twisted cycles are divided."""
_ARRIVED, _LOST, _WORKLOAD = range(AMOUNTS, AMOUNTS + 3)
_FEWEST_RELAXATIONS, _ENOUGH_RELAXATIONS = 30, 100
_NOISIEST_INPUT = 0.25  # The standard deviation of all that arrived, over its mean.
_NOISY_INPUT = Doubt(
    "the input varies so much for its mean that the total which arrived could be near 0", "{longer}"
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
        self.tails = {tail_name("workload", level): level for level in tails.get("workload", ())}
        self.names = ["loss", "workload", *self.tails]
        self.levels = {n: level for n, level in self.tails.items() if level < slot.buffer}
        """What the workload must pass to add to a metric, for those where it can."""
        if math.isfinite(slot.buffer):
            self.levels = {"loss": slot.buffer, **self.levels}

    @property
    def amount_count(self) -> int:
        return 3 + len(self.tails)

    def amounts(self, block: Slots) -> list[np.ndarray]:
        above = (block.workload > level for level in self.tails.values())
        return [block.arrived, block.lost, block.workload, *above]

    def ratios(self, sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Numerators and denominators, for `names` and then CYCLE_LENGTH."""
        per_slot = list(range(_WORKLOAD, sums.shape[1]))
        return (
            sums[:, [_LOST, *per_slot, SLOTS]],
            sums[:, [_ARRIVED, *[SLOTS] * len(per_slot), POINTS]],
        )

    def assess(self, cycles: Cycles, options: IntervalOptions) -> Assessment:
        slot, names = self._slot, [*self.names, CYCLE_LENGTH]
        totals, lengths = self.ratios(cycles.sums)
        # Loss is a share of the net input, which it can exceed, as an input may be negative.
        highest = np.array([math.inf, slot.buffer, *[1.0] * len(self.tails), math.inf])
        certain = np.array([self._is_certain(name) for name in names])
        delays = np.array([name == "workload" and slot.drift < 0 for name in names])
        found = assess(
            Ratios(names, totals, lengths, 0.0, highest, certain, delays), cycles, options
        )
        for index in np.flatnonzero(np.isfinite(highest) & ~certain):
            if _seldom_below(highest[index], totals[:, [index]], lengths[:, [index]]):
                found.doubt(_SELDOM_BELOW, [names[index]])
        self._doubt_a_short_run(found, int(cycles.sizes.sum()))
        return found

    def _doubt_a_short_run(self, found: Assessment, slots: int) -> None:
        """The run cannot show these itself: one that met no long cycle looks precise."""
        slot, memory = self._slot, relaxation_slots(self._slot)
        uncertain = [name for name in found.estimates if not self._is_certain(name)]
        if slots < _ENOUGH_RELAXATIONS * memory:
            doubt = Doubt(
                f"the run is short for a workload that takes {_rough(memory)} slots to forget "
                "its past",
                f"run {_rough(_ENOUGH_RELAXATIONS * memory)} plain slots or more",
                withholds=slots < _FEWEST_RELAXATIONS * memory,
            )
            found.doubt(doubt, uncertain)
            found.skewed.update(uncertain)
        if "loss" in uncertain and slot.deviation > _NOISIEST_INPUT * slot.mean * math.sqrt(slots):
            found.doubt(_NOISY_INPUT, ["loss"])

    def _is_certain(self, name: str) -> bool:
        if name == "workload":
            return self._slot.deviation == 0 or self._slot.buffer == 0
        return name != CYCLE_LENGTH and (self._slot.deviation == 0 or name not in self.levels)


def _rough(count: float) -> str:
    return f"about {math.ceil(float(f'{count:.2g}')):,}"


def _seldom_below(highest: float, totals: np.ndarray, lengths: np.ndarray) -> bool:
    """In an overloaded queue, the rare event is to be anywhere but at the top."""
    short = totals < highest * lengths * (1 - 1e-13)
    return bool(diagnostics.seldom(Ratio(short, lengths))[0])
