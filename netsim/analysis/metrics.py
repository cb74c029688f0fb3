"""Everything that is measured on a network: means, time averages, tails and quantiles."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from detectors.events import EXIT, ROW, START, UNSERVED, Block, Layout
from netsim.analysis import accumulator_kernels as tally_kernels
from netsim.analysis import columns
from netsim.analysis.averages import Function, Numbers, evaluate
from netsim.errors import ModelError, located, unknown
from netsim.stats.quantiles import SAME, Survival, edges_near

_WAITS, _SOJOURNS = range(2)


@dataclass(frozen=True)
class Extras:
    """What the user asks for beside the means."""

    quantiles: Sequence[float] = ()
    tails: Mapping[str, Sequence[float]] = field(default_factory=dict)
    averages: Mapping[str, Function] = field(default_factory=dict)


class Quantile(NamedTuple):
    survival: Survival
    share: float
    """Of the values that lie above it."""


class _Times(NamedTuple):
    """Waits or sojourns at one place, which is 0 for the network, and the edges to count above."""

    place: int
    kind: int
    edges: np.ndarray


def tail_name(metric: str, threshold: float) -> str:
    return f"{metric}>{threshold:.15g}"


def quantile_name(metric: str, level: float) -> str:
    return f"{metric}.p{100 * level:.12g}"


class Metrics:
    """Lays out the columns of a row, and forms ratios of them.

    Quantiles need `sample`: some events of the same system, to place their edges by.
    """

    def __init__(self, layout: Layout, extras: Extras, sample: Block | None = None) -> None:
        self.layout, self.averages = layout, dict(extras.averages)
        self._means = columns.Means(layout)
        self._times = _times_to_count(
            layout, extras, np.zeros(0, ROW) if sample is None else sample
        )
        self._tails = {
            tail_name(of, t): (of, t) for of, thresholds in extras.tails.items() for t in thresholds
        }
        self._quantiles = {
            quantile_name(of, level): (of, 1 - level)
            for of in ("sojourn", *(f"{node}.wait" for node in layout.nodes))
            for level in extras.quantiles
        }
        self.based_on = {name: of for name, (of, _) in (self._tails | self._quantiles).items()}
        """For each tail and quantile, the mean of the same times."""
        if taken := set(self.averages) & {*self._means.names, *self.based_on}:
            raise ModelError(f"averages: {min(taken)!r} is the name of a metric; choose another")
        self.names = [*self._means.names, *self.averages, *self.based_on]
        kinds = {name: name.rpartition(".")[2] for name in self._means.names}
        self.delays = np.array([kinds.get(name) in columns.DELAYS for name in self.names])
        self.per_item = np.array(
            [kinds.get(name) in columns.PER_ITEM or name in self.based_on for name in self.names]
        )
        shares = {name for name, kind in kinds.items() if kind in columns.SHARES} | {*self.based_on}
        self.highest = np.array([1 if name in shares else math.inf for name in self.names])
        self.lowest = np.array([-math.inf if n in self.averages else 0 for n in self.names])
        self._lay_out_counts()

    def _lay_out_counts(self) -> None:
        self._first_count = self._means.width + len(self.averages)
        self._spans = np.zeros((len(self.layout.nodes) + 1, 2, 2), np.int64)
        end = 0
        for place, kind, edges in self._times.values():
            self._spans[place, kind] = end, (end := end + len(edges))
        self._edges = np.concatenate([[], *(times.edges for times in self._times.values())])
        self.width = self._first_count + end

    def count_exceedances(self, block: Block, rows: np.ndarray, sums: np.ndarray) -> None:
        if self._times:
            counts = sums[:, self._first_count :]
            tally_kernels.add_bins(block, rows, self._spans, self._edges, counts)

    def function_values(self, block: Block, present_before: np.ndarray) -> np.ndarray:
        values = np.empty((len(self.averages), len(block)))
        for index, (name, function) in enumerate(self.averages.items()):
            numbers = Numbers(block, self.layout.nodes, present_before)
            values[index] = evaluate(name, function, numbers)
        return values

    def plain_ratios(self, sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Numerators and denominators of all but the quantiles, which come last in `names`."""
        pairs = [
            (sums[:, self._means.width + index], sums[:, columns.DURATION])
            for index in range(len(self.averages))
        ]
        for of, threshold in self._tails.values():
            above, count = self._exceedances(sums, of)
            edge = np.searchsorted(self._times[of].edges, threshold * (1 + SAME))
            pairs.append((above[:, edge], count))
        return _appended(self._means.ratios(sums), pairs)

    def ratios(self, sums: np.ndarray) -> tuple[np.ndarray, np.ndarray, dict[str, Quantile]]:
        """A quantile's ratio is the share of values above it, as these sums estimate it."""
        pairs, quantiles = [], {}
        for name, (of, share) in self._quantiles.items():
            above, count = self._exceedances(sums, of)
            survival = Survival(self._times[of].edges, above.sum(axis=0) / max(count.sum(), 1))
            left, fraction = survival.locate(share)
            pairs.append((above[:, left : left + 2] @ [1 - fraction, fraction], count))
            quantiles[name] = Quantile(survival, share)
        return *_appended(self.plain_ratios(sums), pairs), quantiles

    def _exceedances(self, sums: np.ndarray, of: str) -> tuple[np.ndarray, np.ndarray]:
        place, kind, _ = self._times[of]
        counts = sums[:, slice(*self._first_count + self._spans[place, kind])]
        if place == 0:
            total = sums[:, columns.EXITED] - sums[:, columns.TURNED_AWAY]
        else:
            total = sums[:, columns.node_column(place - 1, columns.STARTS)]
        return counts[:, ::-1].cumsum(axis=1)[:, ::-1], total


def _appended(
    ratios: tuple[np.ndarray, np.ndarray], pairs: list[tuple[np.ndarray, np.ndarray]]
) -> tuple[np.ndarray, np.ndarray]:
    if not pairs:
        return ratios
    numerators, denominators = zip(*pairs, strict=True)
    return np.column_stack([ratios[0], *numerators]), np.column_stack([ratios[1], *denominators])


def _times_to_count(layout: Layout, extras: Extras, sample: Block) -> dict[str, _Times]:
    where = {"sojourn": (0, _SOJOURNS)}
    for place, node in enumerate(layout.nodes, start=1):
        where |= {f"{node}.wait": (place, _WAITS), f"{node}.sojourn": (place, _SOJOURNS)}
    edges = {}
    if extras.quantiles:
        sojourns = sample["elapsed"][sample["kind"] & (EXIT | UNSERVED) == EXIT]
        starts = sample[sample["kind"] & START != 0]
        scale = float(sojourns.mean()) if sojourns.any() else 1.0
        edges["sojourn"] = edges_near(extras.quantiles, sojourns, scale)
        for index, node in enumerate(layout.nodes):
            waits = starts["elapsed"][starts["node"] == index]
            edges[f"{node}.wait"] = edges_near(extras.quantiles, waits, scale)
    for of, thresholds in extras.tails.items():
        if of not in where:
            with located("tails"):
                raise unknown("wait or sojourn", of, where)
        edges[of] = np.union1d(edges.get(of, []), np.multiply(thresholds, 1 + SAME))
    return {of: _Times(*where[of], found) for of, found in edges.items()}
