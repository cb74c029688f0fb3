"""What a comparison says of each detector beside its estimates, for any kind of model."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
from numba.core.event import install_timer

from detectors.base import Detector
from detectors.events import ENTER, EXIT, NOWHERE, UNSERVED, Block, Layout
from netsim.analysis.accumulators import ByCustomer, ByTime
from netsim.analysis.columns import NETWORK_METRICS
from netsim.analysis.metrics import Extras, Metrics
from netsim.engines.source import EventSource
from netsim.report.result import Result
from netsim.run.study import Span, Study
from netsim.stats.cycle_sums import CycleSums
from netsim.stats.grid import Grid
from netsim.stats.moments import LagMoments, covariances

_FIRST_STAGE = 32
_MUST_HOLD_FOR = 4  # Times the length, so that one lucky interval does not count.


@dataclass
class Stopwatch:
    """Adds up the time in `running` blocks, less what Numba takes to compile or load code."""

    seconds: float = 0.0

    @contextmanager
    def running(self) -> Iterator[None]:
        compiling: list[float] = []
        started = time.perf_counter()
        with install_timer("numba:compiler_lock", compiling.append):
            yield
        self.seconds += max(0.0, time.perf_counter() - started - sum(compiling))


def with_facts(
    result: Result,
    *,
    mean_cycle_length: float | None,
    lag1_correlation: float | None,
    first_usable_length: int | None,
    seconds: float,
) -> Result:
    """Lengths are in the run's unit. A fact that the run could not give is None."""
    facts = {
        "mean_cycle_length": mean_cycle_length,
        "lag1_correlation": lag1_correlation,
        "first_usable_length": first_usable_length,
        "seconds": seconds,
    }
    return replace(result, details={**result.details, **facts})


def first_usable_length(study: Study, result: Result, length: int) -> int | None:
    """Replay the start of the run that gave `result`, to see when its intervals became usable.

    That is the first look from which each target has an interval that holds the whole run's
    estimate, at every look up to four times as far. To have an interval is not enough: batch
    means give one early, before the run has shown how much it varies.
    """
    if any(result[name].low is None for name in result.targets):
        return None
    sampler, since = study.open(0, Span(min(_FIRST_STAGE, length), length)), None
    for look in _looks(length):
        while (summary := sampler.advance(look)) is None:
            pass
        early = study.report([summary]).result
        if not all(_holds(early, result, name) for name in result.targets):
            since = None
        elif since is None:
            since = look
        elif look >= _MUST_HOLD_FOR * since:
            break
    return since or length


def _holds(early: Result, whole: Result, metric: str) -> bool:
    estimate, value = early[metric], whole[metric].value
    certain = estimate.half_width == 0 and bool(np.isclose(estimate.value, value, atol=0))
    return certain or estimate.covers(value)


def _looks(length: int) -> list[int]:
    """32, 48, 64, 96 and so on, which are marks of every grid."""
    doublings = (_FIRST_STAGE << shift for shift in range(length.bit_length()))
    return [look for each in doublings for look in (each, each * 3 // 2) if look < length]


FEWEST_CYCLES = 25
_BLOCK_ROWS = 1 << 15


def cycle_correlation(
    source: EventSource,
    layout: Layout,
    detector: Detector,
    *,
    metric: str,
    cut: str,
    lag: int,
    customers: int,
) -> float | None:
    """The correlation of V = Y − r·α between cycles `lag` apart, for one of the built-in means.

    It is None if the cycles are too few, or do not vary.
    """
    # A row is kept for every cycle, so it holds the metric's own node and no other.
    node = NOWHERE if metric in NETWORK_METRICS else layout.nodes.index(metric.rpartition(".")[0])
    kept = slice(0) if node == NOWHERE else slice(node, node + 1)
    metrics = Metrics(Layout(layout.nodes[kept], layout.servers[kept]), Extras())
    cycle_sums = CycleSums(
        metrics.width, Grid.for_run(customers, customers), 1, LagMoments(metrics.plain_ratios, lag)
    )
    accumulator = (ByCustomer if cut == "customer" else ByTime)(metrics, cycle_sums, detector.name)
    detector.reset(layout)
    while (rows := cycle_sums.through(customers)) is None:
        block = source.next_block(min(_BLOCK_ROWS, 2 * customers + 256))
        points = detector.scan(block)
        accumulator.add(_seen_from(node, block), points, detector.undecided(), customers)
    if rows.moments is None or rows.moments.count < FEWEST_CYCLES + lag:
        return None
    column = metrics.names.index(metric)
    products = covariances([rows.moments])[2][:, column]
    only_rounding = products[0] <= 1e-11 * rows.moments.products[0, 0, 0, column]
    return None if only_rounding else float(np.clip(products[lag] / products[0], -1, 1))


def _seen_from(node: int, block: Block) -> Block:
    """The entries and exits, and the events at this node, which becomes the first."""
    wanted = (block["kind"] & (ENTER | EXIT) != 0) | (block["node"] == node)
    wanted[-1] = True  # It says how far time has come.
    rows = block[wanted]
    elsewhere = (rows["node"] != node) | (node == NOWHERE)
    rows["kind"][elsewhere] &= ENTER | EXIT | UNSERVED
    rows["node"] = np.where(elsewhere, NOWHERE, 0)
    return rows
