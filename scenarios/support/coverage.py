"""The coverage harness: how often intervals hold the true value, over many seeds."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from scipy.special import bdtr, bdtrc

import netsim

_FALSE_ALARM = 1e-4


@dataclass
class Coverage:
    """Counts for one metric. `share` is of the runs that gave an interval."""

    runs: int = 0
    given: int = 0
    covered: int = 0
    warned: int = 0
    total_half_width: float = 0.0
    total_length: int = 0

    def add(self, estimate: netsim.Estimate, truth: float) -> None:
        self.runs += 1
        self.given += estimate.half_width is not None
        self.covered += estimate.covers(truth)
        self.total_half_width += estimate.half_width or 0

    @property
    def share(self) -> float:
        return self.covered / self.given if self.given else math.nan

    @property
    def error(self) -> float:
        """The standard error of `share`."""
        return math.sqrt(self.share * (1 - self.share) / self.given) if self.given else math.nan

    @property
    def half_width(self) -> float:
        return self.total_half_width / self.given if self.given else math.nan

    @property
    def mean_length(self) -> float:
        return self.total_length / self.runs

    def agrees_with(self, low: float, high: float = 1.0) -> bool:
        """Whether the counts could well come from a true coverage between these."""
        if high < 1 and self.given and high**self.given > _FALSE_ALARM:
            raise ValueError(
                f"{self.given} intervals could all cover and still pass; use more seeds"
            )
        as_few = bdtr(self.covered, self.given, low)
        as_many = bdtrc(self.covered - 1, self.given, high)
        return self.given > 0 and min(as_few, as_many) > _FALSE_ALARM

    def __str__(self) -> str:
        if not self.given:
            return "no interval"
        withheld = f" of {self.given:,} given" if self.given < self.runs else ""
        return f"{100 * self.share:.1f}%{withheld}"


def coverage(
    run: Callable[[int], netsim.Result], truths: Mapping[str, float], seeds: int | Iterable[int]
) -> dict[str, Coverage]:
    """Call `run` with each seed, and count for each metric in `truths`."""
    counts = {metric: Coverage() for metric in truths}
    for seed in range(seeds) if isinstance(seeds, int) else seeds:
        result = run(seed)
        for metric, count in counts.items():
            count.add(result[metric], truths[metric])
            count.warned += any(metric in _words(warning) for warning in result.warnings)
            count.total_length += result.customers or result.slots or result.paths or 0
    return counts


def model_coverage(
    model: Any, truths: Mapping[str, float], seeds: int | Iterable[int], **keywords: Any
) -> dict[str, Coverage]:
    """The coverage of `netsim.simulate(model, **keywords)`."""
    return coverage(lambda seed: netsim.simulate(model, seed=seed, **keywords), truths, seeds)


def _words(warning: str) -> list[str]:
    return [word.rstrip(",:;") for word in warning.split()]
