"""How many proven cycles an interval needs: the coverage behind the thresholds of `auto`."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import netsim
from detectors import Batch, Classic, QuasiWeak, Weak
from scenarios.support.coverage import model_coverage
from scenarios.support.output import print_table
from scenarios.support.points import points_by_detector

CYCLES = (10, 25, 50, 100, 200)
CASES = (
    ("mm1", "q.wait", ("classic", "batch")),
    ("mm20", "sojourn", ("weak",)),
    ("clinic", "sojourn", ("weak", "quasi-weak")),
)
"""The first detector is the proven one. Its cycles set the runs' lengths for the others too."""


def main(quick: bool, folder: Path) -> None:
    seeds = 1 if quick else 500
    print_table(
        f"Coverage of 95% intervals over {seeds:,} seeds, by the run's length in effective cycles",
        ["model", "customers a cycle", "detector", *map(str, CYCLES)],
        (row for case in CASES for row in rows(seeds, *case)),
    )


def rows(seeds: int, model: str, metric: str, names: tuple[str, ...]) -> Iterator[list[object]]:
    network = netsim.load(netsim.examples.path(model))
    assert isinstance(network, netsim.Network)
    truth = {metric: netsim.exact(network)[metric]}
    weak = Weak(netsim.fit_barrier(network))
    detectors = {each.name: each for each in (Classic(), weak, QuasiWeak(), Batch())}
    long_run = max(50_000, 2000 * seeds)
    points = points_by_detector(network, {"proven": detectors[names[0]]}, long_run, seed=seeds)
    sizes = np.diff(points["proven"].customers)
    cycle = round(sizes @ sizes / sizes.sum())
    for name in names:
        counts = (
            model_coverage(network, truth, seeds, detector=detectors[name], customers=cycle * count)
            for count in CYCLES
        )
        yield [f"{model}, {metric}", cycle, name, *(count[metric] for count in counts)]
