"""Segments of a network's trace, event by event, for pictures.

They come from the first stream of the run that `simulate` makes with the same seed.
"""

import copy
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from detectors import Detector, Event, QuasiWeak, QuasiWeakSets
from detectors.events import ENDS_VISIT, ENTER, EXIT, JOIN, UNSERVED, Block, entries
from detectors.quasi_weak_sets import Collisions
from netsim.analysis.fan_out import points_found
from netsim.engines.compiled import CompiledNetwork
from netsim.model.network import Network
from netsim.model.properties import layout_of
from netsim.networks.pilot import Pilot
from netsim.networks.selection import choose
from netsim.run.settings import Settings

_ROWS = 1 << 13
_SEARCHED = 2_000
"""Customers, among whom a stretch with quasi-weak points is looked for."""


class SamplePath(NamedTuple):
    times: np.ndarray
    levels: np.ndarray
    points: list[tuple[str, np.ndarray]]
    """Each detector's name, and the times of its points."""


class WholeCycles(NamedTuple):
    """Each whole cycle's length, and the two sums of a metric's ratio."""

    detector: str
    lengths: np.ndarray
    totals: np.ndarray
    counts: np.ndarray


class Snapshot(NamedTuple):
    """The groups that an arrival found, and the customers before whom it then cut."""

    arrival: int
    dependence: list[tuple[int, int]]
    release: list[tuple[int, int]]
    cuts: list[int]


def sample_path(
    network: Network, seed: int, span: range, detectors: Sequence[str | Detector], node: str | None
) -> SamplePath:
    """The number in the network, or at a node, while these customers arrive."""
    watching = _ready(detectors, network, seed, span.stop)
    found = points_found(watching, layout_of(network), trace_until(network, seed, span.stop))
    kept, level, begun = [], 0, False
    for block in trace_until(network, seed, span.stop):
        up, down = (ENTER, EXIT) if node is None else (JOIN, ENDS_VISIT)
        steps = (block["kind"] & up != 0).astype(int) - (block["kind"] & down != 0)
        if node is not None:
            steps *= block["node"] == list(network.nodes).index(node)
        levels = level + np.cumsum(steps)
        shown = begun | np.logical_or.accumulate(block["customer"] >= span.start)
        kept.append(np.stack([block["time"], levels])[:, shown])
        level, begun = levels[-1], shown[-1]
    at, levels = np.hstack(kept)
    points = [np.unique(each.times) for each in found]
    within = [times[(times >= at[0]) & (times <= at[-1])] for times in points]
    return SamplePath(at, levels, [(d.name, t) for d, t in zip(watching, within, strict=True)])


def sojourn_cycles(
    network: Network, seed: int, customers: int, detector: str | Detector
) -> WholeCycles:
    """The cycles, cut by customer, of which every customer has left by the end."""
    (watching,) = _ready([detector], network, seed, customers)
    sojourns, served = np.full(customers + 2, np.nan), np.zeros(customers + 2)
    (points,) = points_found([watching], layout_of(network), trace_until(network, seed, customers))
    for block in trace_until(network, seed, customers):
        exits = block[block["kind"] & EXIT != 0]
        served[exits["customer"]] = exits["kind"] & UNSERVED == 0
        sojourns[exits["customer"]] = exits["elapsed"] * served[exits["customer"]]
    cuts = np.unique(points.customers)
    oldest_inside = np.isnan(sojourns).argmax()
    cuts = cuts[(cuts >= 0) & (cuts <= oldest_inside)]
    return WholeCycles(watching.name, np.diff(cuts), between(sojourns, cuts), between(served, cuts))


def between(values: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """The sums from each cut to the next."""
    return np.add.reduceat(values, cuts)[:-1]


def snapshots(network: Network, seed: int, span: range, collisions: Collisions) -> list[Snapshot]:
    watcher = _Watcher(span, collisions)
    points_found([watcher], layout_of(network), trace_until(network, seed, span.stop - 1))
    return watcher.seen


def telling_start(network: Network, seed: int, customers: int, collisions: Collisions) -> int:
    """The start of the early stretch that best shows quasi-weak points arising."""
    events = np.concatenate(list(trace_until(network, seed, _SEARCHED)))
    (points,) = points_found([QuasiWeak(collisions)], layout_of(network), [events])
    made_by = np.searchsorted(entries(events)["time"], points.times)[1:]
    firsts, cuts = points.customers[:-1], points.customers[1:]
    # A group of several customers, cut off while others are inside, is what there is to see.
    worth = np.minimum(cuts - firsts, 5) ** 2 * np.where(made_by > cuts, 1.0, 0.1)
    scores = [worth[(firsts >= start) & (made_by < start + customers)].sum() for start in firsts]
    return int(firsts[np.argmax(scores)]) if scores else 0


class _Watcher(QuasiWeakSets):
    def __init__(self, span: range, collisions: Collisions) -> None:
        super().__init__(collisions)
        self._span = span
        self.seen: list[Snapshot] = []

    def on_enter(self, event: Event) -> None:
        if event.customer in self._span:
            self.seen.append(Snapshot(event.customer, list(self.B), list(self.R), []))
        super().on_enter(event)

    def emit(self, customer: int | None = None, time: float | None = None) -> None:
        if self.seen and customer is not None:
            self.seen[-1].cuts.append(customer)


def _ready(
    detectors: Sequence[str | Detector], network: Network, seed: int, customers: int
) -> list[Detector]:
    pilot, ready = Pilot(network, seed), []
    for each in detectors:
        settings = Settings.of(detector=each, customers=customers, seed=seed)
        ready.append(copy.deepcopy(choose(pilot, settings, customers).detector))
    return ready


def trace_until(network: Network, seed: int, last: int) -> Iterator[Block]:
    """The events up to the entry of the customer with this number."""
    source = CompiledNetwork(network, seed)
    while True:
        block = source.next_block(_ROWS)
        if (reached := block["customer"] >= last).any():
            yield block[: reached.argmax() + 1]
            return
        yield block
