"""A run that netsim does not drive: somebody else's model, or a log of visits."""

import math
from dataclasses import replace

import numpy as np

from detectors.events import ENTER, NOWHERE, ROW, Block, Layout
from detectors.weak import Weak
from netsim.analysis.columns import NETWORK_METRICS
from netsim.external import candidates as contenders
from netsim.external import diagnostics as doubts
from netsim.external.candidates import Candidate
from netsim.external.population import PopulationMonitor
from netsim.report.result import Result
from netsim.run.settings import FOR_CYCLES, Settings
from netsim.run.stopping import StoppingRule
from netsim.run.study import Report
from netsim.stats.diagnostics import Doubt
from netsim.stats.estimator import Assessment

KEYWORDS = FOR_CYCLES | {
    "customers", "precision", "tolerance", "target", "confidence", "quantiles", "tails", "averages",
}  # fmt: skip
_STRETCH_ROWS = 1 << 16
_BLOCK_ROWS = 1 << 16
_FEWEST_TO_BATCH = 5_000
_LONGEST_STAY = 50_000  # In arrivals. The events of a longer stay are too many to hold.


class ExternalRun:
    """Takes blocks as they come, and gives a Result at any time, in bounded memory.

    There is no pilot. A first stretch of events is held to place quantile edges and fit a
    barrier, and is then analysed like the rest. `longer` is the advice on how to get more data.
    `spare_nodes` leaves room for nodes that turn up after that stretch.
    """

    def __init__(
        self,
        layout: Layout,
        settings: Settings,
        longer: str = "run it for longer",
        leave_out: int = 0,
        spare_nodes: int = 0,
    ) -> None:
        settings.allow_only(KEYWORDS, "a run that netsim does not simulate itself")
        contenders.check_name(settings.detector)
        self.layout = layout
        """May be replaced by one with other names or servers, or more nodes, up to `room`."""
        self.room: float = math.inf
        self.leave_out = leave_out
        """So many first customers do not count. It may be changed at any time."""
        self.population = PopulationMonitor()
        self._settings, self._longer, self._spare_nodes = settings, longer, spare_nodes
        self._stretch: list[Block] = []
        self._running: list[Candidate] = []

    @property
    def customers(self) -> int:
        return min(self.population.entered, self._settings.customers or self.population.entered)

    @property
    def complete(self) -> bool:
        """Whether it has all that it needs for `settings.customers`, and ignores further blocks."""
        return bool(self._running) and all(each.complete for each in self._running)

    def add(self, block: Block) -> None:
        while len(block) and not self.complete:
            wanted = _BLOCK_ROWS if self._running else _STRETCH_ROWS - sum(map(len, self._stretch))
            part, block = block[:wanted], block[wanted:]
            self.population.add(part)
            if self._running:
                self._add_to_running(part)
            else:
                self._stretch.append(part)
                if len(part) == wanted:
                    self.room = len(self.layout.nodes) + self._spare_nodes
                    self._running, self._stretch = self._start(self._stretch, False), []

    def result(self) -> Result:
        return self.report(self._settings).result

    def report(self, asked: Settings, refusal: Doubt | None = None, ended: bool = False) -> Report:
        """`asked` holds the targets and precision. `refusal` withholds every interval.

        `ended` says that nobody more will come.
        """
        *running, by_time = self._running or self._preview(ended)
        population, layout = self.population, self._padded_layout()
        staying = not running or population.someone_stays(beyond=population.entered / 10)
        may_batch = self.customers >= _FEWEST_TO_BATCH and population.number_decorrelates
        held_back = not may_batch if staying else population.unsettled > population.entered / 2
        if staying or held_back:  # Sums by customer would lack much of the run.
            chosen = by_time
        else:
            chosen = contenders.pick(running, self.leave_out, self.customers, may_batch)
        analysis = chosen.analysis(layout)
        assessment, cycles = analysis.assess([chosen.summary(self.leave_out)])
        self._drop_spare_nodes(assessment, layout)
        goal = StoppingRule.of(asked, list(assessment.estimates))

        if held_back:
            doubts.withhold_all(assessment, doubts.HELD_BACK)
        elif staying:
            stays = [name for name in assessment.estimates if name.endswith(".sojourn")]
            assessment.doubt(doubts.STAYING, [*NETWORK_METRICS, *stays])
        doubts.judge(assessment, population)
        if refusal:
            doubts.withhold_all(assessment, refusal)
        notes = doubts.excuse_unseen_losses(assessment, goal.targets)
        result = analysis.result(assessment, cycles, self._longer)
        if held_back:
            name = running[0].detector.name if running else result.detector
            result = replace(result, detector=name, regeneration="assumed", cycles=0)
        return Report(self._completed(result, asked, goal, chosen, notes), assessment.skewed)

    def _completed(
        self,
        result: Result,
        asked: Settings,
        goal: StoppingRule,
        chosen: Candidate,
        notes: list[str],
    ) -> Result:
        batches = result.regeneration == "none"
        assumption = doubts.STATIONARITY if batches else doubts.ASSUMPTION
        if chosen.first:
            notes.append(
                f"The first {chosen.first:,} customers fitted the barrier, and are left out."
            )
        details = {**result.details, "assumption": assumption, "notes": [assumption, *notes]}
        if isinstance(chosen.detector, Weak):
            details["barrier"] = chosen.detector.barrier.to_dict()
        warnings = list(result.warnings)
        if any(estimate.low is not None for estimate in result.estimates.values()):
            if self.population.arrivals_have_memory:
                warnings.append(doubts.UNEVEN_ARRIVALS)
            misses = goal.misses(result, self.customers, "customers", "the run has")
            warnings += [miss.replace("raise customers to that", self._longer) for miss in misses]
        return replace(
            result,
            customers=self.customers,
            targets=goal.targets,
            converged=goal.is_met(result),
            warnings=tuple(warnings),
            details=details,
            settings=asked.to_dict(),
        )

    def _start(self, blocks: list[Block], whole: bool) -> list[Candidate]:
        """The candidates, after these first events. The last is the one that cuts by time."""
        stretch = np.concatenate([np.zeros(0, ROW), *blocks], dtype=ROW)
        given = self._padded_layout(), self._settings, stretch
        running = [*contenders.candidates(*given, whole), contenders.by_time(*given)]
        for candidate in running:
            candidate.add(stretch)
        return running

    def _preview(self, ended: bool) -> list[Candidate]:
        """Candidates for a run that is still in its first stretch."""
        if not (ended and self._stretch and self.population.inside == 0):
            return self._start(self._stretch, whole=True)
        # No arrival will end the last cycle, and a short run's values should not lack it.
        closing = np.zeros(1, ROW)
        closing["time"], closing["customer"] = (
            self._stretch[-1]["time"][-1],
            self.population.entered,
        )
        closing["node"], closing["kind"] = NOWHERE, ENTER
        return self._start([*self._stretch, closing], whole=True)

    def _add_to_running(self, block: Block) -> None:
        if self.population.someone_stays(beyond=_LONGEST_STAY):
            del self._running[:-1]
        for candidate in self._running:
            candidate.add(block)

    def _padded_layout(self) -> Layout:
        spare = 0 if math.isinf(self.room) else int(self.room) - len(self.layout.nodes)
        return Layout(
            nodes=(*self.layout.nodes, *(f"(spare {index})" for index in range(spare))),
            servers=(*self.layout.servers, *[math.inf] * spare),
            best_grade="assumed",
        )

    def _drop_spare_nodes(self, assessment: Assessment, padded: Layout) -> None:
        spare = tuple(f"{node}." for node in padded.nodes[len(self.layout.nodes) :])
        real = {name for name in assessment.estimates if not name.startswith(spare)}
        doubts.keep_only(assessment, real)
