"""A network's cycle sums, less what the controls explain.

Columns are corrected, and not metrics, so classes and bins still add up and Little's law holds.
"""

from collections.abc import Container, Mapping, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from netsim.analysis import columns as to
from netsim.analysis.metrics import NetworkMetrics
from netsim.rounding import significant
from netsim.run.study import Report
from netsim.stats.control_variates import GROUPS_TO_JUDGE, LEAST_GAIN, corrections, gains
from netsim.stats.diagnostics import constant
from netsim.stats.intervals import Ratio, quotient
from netsim.stats.pooling import Cycles, group_starts

FEWEST_CYCLES = 40
_NO_HARM = 0.9
_MEMORIES, _FEWEST_MEMORIES = 3, 100  # In a group, and in a run of batches.
_MOST_GROUPS = 128

# Each of these columns of the network is a total over the nodes, or very nearly.
_TOTALS = {
    to.SOJOURN: to.STAY,
    to.TURNED_AWAY: to.REFUSED,
    to.TURNED_AWAY_TIME: to.ABANDONED_TIME,
    to.PRESENT_AREA: to.PRESENT_AREA,
}


class Gain(NamedTuple):
    plain: float
    """The estimate without controls."""
    gain: float
    """Its variance over that with them."""


def controlled_ratio(
    metrics: NetworkMetrics,
    plain: Ratio,
    cycles: Cycles,
    pilot: Cycles | None,
    memory: float | None,
    certain: Container[str],
) -> tuple[Ratio, dict[str, Gain]]:
    """The metrics' ratios, with the controls wherever they help, and what they gain there."""
    sums = _controlled_sums(metrics, [cycles, pilot] if pilot else [cycles], memory)
    if sums is None:
        return plain, {}
    ratio, starts = Ratio(*metrics.ratios(sums)[:2]), group_starts(cycles.sizes, GROUPS_TO_JUDGE)
    gain = quotient(*(each.grouped(starts).standard_error() for each in (plain, ratio))) ** 2
    # A metric's classes and bins go with its whole, so that they still add up to it.
    records = list(metrics.records)
    wholes = {(m.node, m.measure): at for at, m in enumerate(records) if m.is_whole and m.is_mean}
    helps = (gain > _NO_HARM)[[wholes[m.node, m.measure] for m in records]]
    helps &= [metric.is_mean and metric.name not in certain for metric in records]
    helps &= (ratio.value != plain.value) & ~constant(plain)
    found = zip(metrics.records.names, plain.value.tolist(), gain.tolist(), strict=True)
    return (
        Ratio(*np.where(helps, [ratio.totals, ratio.lengths], [plain.totals, plain.lengths])),
        {name: Gain(*each) for name, *each in compress(found, helps)},
    )


def with_gains(report: Report, gains: Mapping[str, Gain], targets: Sequence[str]) -> Report:
    """Say what the controls did for the targets, and keep the rest in the details."""
    reported = report.assessment.unchecked
    gains = {name: each for name, each in gains.items() if name in reported}
    notes = [
        f"Control variates cut the variance of {name} {significant(gains[name].gain, 2):g} times; "
        f"its plain estimate is {gains[name].plain:.4g}."
        for name in targets or list(reported)[:1]
        if name in gains
    ]
    details = {name: each._asdict() for name, each in gains.items()}
    return report.plus(notes=notes, controls=details) if gains else report


def groups_to_fit(length: float, memory: float) -> int:
    """End effects would distort a fit to batches that are not several memories long."""
    return max(1, min(_MOST_GROUPS, int(length / max(_MEMORIES * memory, 1))))


def _controlled_sums(
    metrics: NetworkMetrics, runs: Sequence[Cycles], memory: float | None
) -> np.ndarray | None:
    """Those of the first run, fitted to all. None if there are too few cycles, or no controls.

    `memory` is None if all cycles begin in one state.
    """
    sizes = np.concatenate([run.sizes for run in runs])
    groups = len(sizes)
    if memory is not None:
        groups = min(groups, groups_to_fit(sizes.sum(), memory))
        if runs[0].sizes.sum() < _FEWEST_MEMORIES * memory:
            return None
    if metrics.controls is None or groups < FEWEST_CYCLES:
        return None
    sums, own = np.concatenate([run.sums for run in runs]), len(runs[0].sizes)
    cells, group = sums.reshape(len(sums), -1, metrics.cells.width), metrics.group
    nodes, controls = len(metrics.layout.nodes), cells[:, 0, metrics.control_columns]
    starts = group_starts(sizes, groups)
    less, at_nodes = np.zeros_like(cells), slice(group, group * (nodes + 1))

    def by_node(columns: np.ndarray) -> np.ndarray:
        split = columns.reshape(len(sums), columns.shape[1], nodes, -1)
        return split.transpose(2, 0, 1, 3).reshape(nodes, len(sums), -1)

    found = corrections(
        by_node(cells[..., at_nodes]), by_node(controls[:, None, :-1]), sizes, starts
    )
    found = found.reshape(nodes, len(sums), -1, group).transpose(1, 2, 0, 3)
    less[..., at_nodes] = _where_it_helps(cells[..., at_nodes], found, sizes, own)
    totals = less[..., at_nodes].reshape(len(sums), -1, nodes, group).sum(axis=2)
    added = {total: of_node for total, of_node in _TOTALS.items() if total < group}
    less[..., list(added)] = totals[..., list(added.values())]
    others = [c for c in range(group) if c not in added]
    others += range(at_nodes.stop, metrics.control_columns.start)
    drivers = np.column_stack([controls[:, -1], totals[..., to.STAY].sum(axis=1)])
    found = corrections(cells[..., others].reshape(1, len(sums), -1), drivers[None], sizes, starts)
    less[..., others] = _where_it_helps(cells[..., others], found, sizes, own)
    return (sums - less.reshape(sums.shape))[:own]


def _where_it_helps(cells: np.ndarray, less: np.ndarray, sizes: np.ndarray, own: int) -> np.ndarray:
    """The first cycles are the run's `own`. A fit to a sum that few cycles add to would mislead."""
    less = less.reshape(cells.shape) * (np.count_nonzero(cells, axis=0) >= FEWEST_CYCLES)
    less *= np.count_nonzero(cells[:own], axis=0) >= min(FEWEST_CYCLES, own / 2)
    return less * (gains(cells.sum(axis=1), less.sum(axis=1), sizes) > LEAST_GAIN)
