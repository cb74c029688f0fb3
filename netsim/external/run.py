"""A run that netsim does not drive: somebody else's model, or a log of visits."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from detectors.events import ENTER, NOWHERE, ROW, Block, Layout
from netsim.analysis.estimation import Assessed
from netsim.analysis.selection import make_detector
from netsim.external import diagnostics
from netsim.external.candidates import BY_TIME, Candidates, candidates_for
from netsim.external.high_load import at_upper_load
from netsim.external.population import PopulationMonitor
from netsim.run.settings import Settings
from netsim.run.study import Report
from netsim.stats.findings import Assessment, Finding
from netsim.stats.metric import MetricSet

_STRETCH_ROWS = 1 << 16
_BLOCK_ROWS = 1 << 16
_FEWEST_TO_BATCH = 5_000
_LONGEST_STAY = 50_000  # In arrivals. The events of a longer stay are too many to hold.


class ExternalRun:
    """Takes blocks as they come, and gives a report at any time, in bounded memory.

    There is no pilot. A first stretch of events is held to place quantile edges and fit a
    barrier, and is then analysed like the rest.
    """

    def __init__(self, layout: Layout, settings: Settings, leave_out: int = 0) -> None:
        if settings.detector != "auto":
            make_detector(settings.detector)  # A wrong name or a broken plug-in should fail now.
        self.layout = replace(layout, best_grade="assumed")
        self.metrics = MetricSet(())
        """Those of the latest report."""
        self.leave_out = leave_out
        """So many first customers do not count. It may be changed at any time."""
        self.population = PopulationMonitor()
        self._settings = settings
        self._stretch: list[Block] = []
        self._candidates: Candidates | None = None

    def add(self, block: Block) -> None:
        while len(block):
            held = sum(map(len, self._stretch))
            wanted = _BLOCK_ROWS if self._candidates else _STRETCH_ROWS - held
            part, block = block[:wanted], block[wanted:]
            self.population.add(part)
            if self._candidates:
                if self.population.someone_stays(beyond=_LONGEST_STAY):
                    self._candidates.keep_only_by_time()
                self._candidates.add(part)
            else:
                self._stretch.append(part)
                if len(part) == wanted:
                    self._candidates, self._stretch = self._start(self._stretch, whole=False), []

    def report(
        self,
        longer: str,
        targets: Sequence[str] = (),
        refusals: Sequence[Finding] = (),
        ended: bool = False,
    ) -> Report:
        """Analyse the run so far.

        `longer` is the advice on how to get more data. Any of `refusals` withholds every interval.
        `ended` says that nobody more will come.
        """
        candidates, population = self._candidates or self._preview(ended), self.population
        labels, customers = candidates.by_customer, population.entered
        staying = not labels or population.someone_stays(beyond=customers / 10)
        may_batch = customers >= _FEWEST_TO_BATCH and population.number_decorrelates
        held_back = not may_batch if staying else population.unsettled > customers / 2
        by_time = staying or held_back  # Sums by customer would lack much of the run.
        label = BY_TIME if by_time else candidates.best(self.leave_out, customers, may_batch)
        analysis = candidates.analysis(label, self.layout)
        found, cycles, *_ = analysis.assess([candidates.summary(label, self.leave_out)])

        metrics = self.metrics = analysis.records
        found = at_upper_load(found, metrics)
        unseen = diagnostics.unseen_losses(metrics, found, targets)
        refusals = [*refusals, *diagnostics.unsteady_population(population)]
        refusals += [diagnostics.HELD_BACK] if held_back else []
        findings = [
            *(refusal.about(metrics.names) for refusal in refusals),
            *diagnostics.without_a_model(found.findings, unseen),
            *([diagnostics.staying_customers(metrics)] if staying else []),
            *diagnostics.uneven_arrivals(population, metrics),
        ]
        facts: dict[str, object] = {"is_seeded": False}
        if held_back:
            name = candidates.by_label[labels[0] if labels else label].detector.name
            facts |= {"detector": name, "regeneration": "assumed", "cycles": 0}
        assessed = Assessed(Assessment(found.unchecked, findings), cycles)
        report = analysis.report(assessed, longer, unseen, **facts)
        return _with_assumptions(report, candidates.by_label[label].first)

    def _start(self, blocks: list[Block], whole: bool) -> Candidates:
        """The candidates, after these first events."""
        layout, stretch = self.layout, np.concatenate([np.zeros(0, ROW), *blocks], dtype=ROW)
        candidates = Candidates(
            candidates_for(layout, self._settings, stretch, whole), layout, stretch
        )
        candidates.add(stretch)
        return candidates

    def _preview(self, ended: bool) -> Candidates:
        """Candidates for a run that is still in its first stretch."""
        if not (ended and self._stretch and self.population.inside == 0):
            return self._start(self._stretch, whole=True)
        # No arrival will end the last cycle, and a short run's values should not lack it.
        closing = np.zeros(1, ROW)
        closing["time"] = self._stretch[-1]["time"][-1]
        closing["customer"] = self.population.entered
        closing["node"], closing["kind"] = NOWHERE, ENTER
        return self._start([*self._stretch, closing], whole=True)


def _with_assumptions(report: Report, fitted: int) -> Report:
    batches = report.regeneration == "none"
    assumption = diagnostics.STATIONARITY if batches else diagnostics.ASSUMPTION
    notes = [assumption]
    if fitted:
        notes.append(f"The first {fitted:,} customers fitted the barrier, and are left out.")
    return report.plus(notes=notes, assumption=assumption)
