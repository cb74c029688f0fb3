"""One study that gives each block of a network's events to several detectors."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from netsim.analysis.estimation import Summary
from netsim.errors import ModelError
from netsim.experiments.detector_facts import Stopwatch, with_facts
from netsim.networks.study import BLOCK_ROWS, NetworkStudy
from netsim.report.result import Result
from netsim.run.stopping import StoppingRule
from netsim.run.study import Report, Span


class DetectorFailed(Exception):
    """Its arguments are the name of a detector that a comparison can do without, and the cause."""


@contextmanager
def blaming(name: str, optional: Collection[str]) -> Iterator[None]:
    """Turn any error into `DetectorFailed`, if this detector is optional."""
    try:
        yield
    except Exception as error:
        if name not in optional:
            raise
        cause = str(error) if isinstance(error, ModelError) else f"{type(error).__name__}: {error}"
        raise DetectorFailed(name, cause) from error


class Timed(NamedTuple):
    summary: Summary
    seconds: float


class ComparisonSampler:
    def __init__(
        self, studies: Mapping[str, NetworkStudy], optional: Collection[str], index: int, span: Span
    ) -> None:
        self._source = next(iter(studies.values())).source(index)
        self._optional, self._cap, self._length = optional, span.cap, 0
        self._watches = {name: Stopwatch() for name in studies}
        self._reached: dict[str, Summary] = {}
        self._collectors = {}
        for name, study in studies.items():
            with blaming(name, optional):
                self._collectors[name] = study.collector(span)

    @property
    def position(self) -> int:
        return min(self._length, *(each.customers for each in self._collectors.values()))

    def advance(self, length: int) -> dict[str, Timed] | None:
        if length != self._length:
            self._length, self._reached = length, {}
        block = self._source.next_block(min(BLOCK_ROWS, 2 * length + 256))
        for name, collector in self._collectors.items():
            if name in self._reached and length == self._cap:
                continue  # The trace goes on only for those whose last cycle has not ended.
            with blaming(name, self._optional), self._watches[name].running():
                collector.add(block, length)
                if name not in self._reached and (summary := collector.through(length)):
                    self._reached[name] = summary
        return self.so_far() if len(self._reached) == len(self._collectors) else None

    def so_far(self) -> dict[str, Timed]:
        return {
            name: Timed(
                self._reached.get(name) or collector.so_far(self._length),
                self._watches[name].seconds,
            )
            for name, collector in self._collectors.items()
        }


class ComparisonStudy:
    """The driver is shown the detector that is furthest from the goal, of those with intervals.

    So a run goes on until all that can have the precision do. `results` holds what the last
    report found for each.
    """

    unit = "customers"

    def __init__(
        self, studies: Mapping[str, NetworkStudy], optional: Collection[str], goal: StoppingRule
    ) -> None:
        self._studies, self._optional, self._goal = studies, optional, goal
        self.metrics = next(iter(studies.values())).metrics
        self.first_length = min(study.first_length for study in studies.values())
        self.default_cap = min(study.default_cap for study in studies.values())
        self.results: dict[str, Result] = {}

    def open(self, stream: int, span: Span) -> ComparisonSampler:
        return ComparisonSampler(self._studies, self._optional, stream, span)

    def report(self, summaries: Sequence[Mapping[str, Timed]]) -> Report:
        reports = []
        for name, study in self._studies.items():
            own = [stream[name].summary for stream in summaries]
            reports.append(study.report(own))
            cycles = study.analysis.cycles(own)
            finished = int(cycles.sizes.sum()) - cycles.unfinished
            self.results[name] = with_facts(
                reports[-1].result,
                mean_cycle_length=finished / cycles.count if cycles.count and finished else None,
                lag1_correlation=None,
                first_usable_length=None,
                seconds=sum(stream[name].seconds for stream in summaries),
            )
        return max(reports, key=self._distance)

    def _distance(self, report: Report) -> tuple[bool, bool, bool, float]:
        result, goal = report.result, self._goal
        has_intervals = all(result[name].low is not None for name in goal.targets)
        skewed = any(name in report.skewed for name in goal.targets)
        return has_intervals, not goal.is_met(result), skewed, goal.growth(result)
