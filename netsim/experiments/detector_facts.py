"""What a comparison says of each detector beside its estimates, for any kind of model."""

from typing import NamedTuple

import numpy as np

from detectors.base import Detector
from detectors.events import ENTER, EXIT, NOWHERE, UNSERVED, Block, Layout
from netsim.analysis.accumulators import ByCustomer, ByTime
from netsim.analysis.metrics import Extras, NetworkMetrics
from netsim.analysis.results import build_result
from netsim.engines.source import EventSource
from netsim.networks.study import block_rows
from netsim.report.result import Result
from netsim.run.stopping import Outcome
from netsim.run.study import Span, Study
from netsim.stats.cycle_sums import CycleSums
from netsim.stats.diagnostics import FEWEST_CYCLES
from netsim.stats.estimate import Estimate
from netsim.stats.grid import Grid
from netsim.stats.metric import Metric
from netsim.stats.moments import LagMoments, covariances

_FIRST_STAGE = 32
_MUST_HOLD_FOR = 4  # Times the length, so that one lucky interval does not count.


class DetectorFacts(NamedTuple):
    """Details of a result. Lengths are in the run's unit; what the run could not give is None."""

    seconds: float
    mean_cycle_length: float | None
    lag1_correlation: float | None = None
    first_usable_length: int | None = None

    def result(self, outcome: Outcome) -> Result:
        return build_result(outcome._replace(report=outcome.report.plus(**self._asdict())))


def first_usable_length(study: Study, outcome: Outcome, length: int) -> int | None:
    """Replay the start of the run that gave `outcome`, to see when its intervals became usable.

    That is the first stage from which each target has an interval that holds the whole run's
    estimate, at every stage up to four times as far. To have an interval is not enough: batch
    means give one early, before the run has shown how much it varies.
    """
    whole, targets = outcome.report.assessment.estimates, outcome.rule.targets
    if any(whole[name].low is None for name in targets):
        return None
    sampler, since = study.open(0, Span(min(_FIRST_STAGE, length), length)), None
    for stage in _stages(length):
        while (summary := sampler.advance(stage)) is None:
            pass
        early = study.report([summary]).assessment.estimates
        if not all(_holds(early[name], whole[name].value) for name in targets):
            since = None
        elif since is None:
            since = stage
        elif stage >= _MUST_HOLD_FOR * since:
            break
    return since or length


def _holds(estimate: Estimate, value: float) -> bool:
    certain = estimate.half_width == 0 and bool(np.isclose(estimate.value, value, atol=0))
    return certain or estimate.covers(value)


def _stages(length: int) -> list[int]:
    """32, 48, 64, 96 and so on, which are boundaries of every grid."""
    doublings = (_FIRST_STAGE << shift for shift in range(length.bit_length()))
    return [stage for each in doublings for stage in (each, each * 3 // 2) if stage < length]


def cycle_correlation(
    source: EventSource,
    layout: Layout,
    detector: Detector,
    *,
    metric: Metric,
    cut: str,
    lag: int,
    customers: int,
) -> float | None:
    """The correlation of V = Y − r·α between cycles `lag` apart, for a built-in measure's mean.

    It is None if the cycles are too few, or do not vary.
    """
    # A row is kept for every cycle, so it holds the metric's own node and no other.
    node = NOWHERE if metric.node is None else layout.nodes.index(metric.node)
    kept = slice(0) if node == NOWHERE else slice(node, node + 1)
    metrics = NetworkMetrics(Layout(layout.nodes[kept], layout.servers[kept]), Extras())
    cycle_sums = CycleSums(
        metrics.width, Grid.for_run(customers, customers), 1, LagMoments(metrics.plain_ratios, lag)
    )
    accumulator = (ByCustomer if cut == "customer" else ByTime)(metrics, cycle_sums, detector.name)
    detector.reset(layout)
    while (rows := cycle_sums.through(customers)) is None:
        block = source.next_block(block_rows(customers))
        points = detector.scan(block)
        accumulator.add(_seen_from(node, block), points, detector.undecided(), customers)
    if not metric.is_whole or rows.moments is None or rows.moments.count < FEWEST_CYCLES + lag:
        return None
    if (name := Metric(metric.measure, metric.node).name) not in metrics.records.names:
        return None
    column = metrics.records.names.index(name)
    products = covariances([rows.moments])[2][:, column]
    only_rounding = products[0] <= 1e-11 * rows.moments.products[0, 0, 0, column]
    return None if only_rounding else float(np.clip(products[lag] / products[0], -1, 1))


def _seen_from(node: int, block: Block) -> Block:
    """The entries and exits, and the events at this node, which becomes the first."""
    wanted = (block["kind"] & (ENTER | EXIT) != 0) | (block["node"] == node)
    wanted[-1] = True  # It says how far time has come.
    rows = block[wanted]
    rows["visit_class"] = rows["entry_class"] = 0
    elsewhere = (rows["node"] != node) | (node == NOWHERE)
    rows["kind"][elsewhere] &= ENTER | EXIT | UNSERVED
    rows["node"] = np.where(elsewhere, NOWHERE, 0)
    return rows
