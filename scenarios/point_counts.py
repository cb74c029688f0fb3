"""How many classic, weak and quasi-weak points the bundled networks have in 50,000 customers."""

from pathlib import Path

import numpy as np

import netsim
from detectors import Classic, QuasiWeak, Weak
from netsim.model.properties import Properties
from scenarios.support.output import print_table
from scenarios.support.points import points_by_detector

CUSTOMERS = 50_000


def main(quick: bool, folder: Path) -> None:
    runs = 1 if quick else 40
    models = {name: netsim.load(netsim.examples.path(name)) for name in netsim.examples.names()}
    print_table(
        f"Points in {CUSTOMERS:,} customers: the mean of {runs} runs, each with its own barrier",
        ["model", "classic", "weak", "quasi-weak cuts", "distinct quasi-weak times"],
        (
            [name, *(f"{count:,.0f}" for count in mean_counts(model, runs))]
            for name, model in models.items()
            if isinstance(model, netsim.Network) and Properties(model).is_plain
        ),
    )


def mean_counts(network: netsim.Network, runs: int) -> np.ndarray:
    counts = []
    for seed in range(runs):
        weak = Weak(netsim.fit_barrier(network, seed=seed))
        detectors = {"classic": Classic(), "weak": weak, "quasi-weak": QuasiWeak()}
        points = points_by_detector(network, detectors, CUSTOMERS, seed)
        times = np.unique(points["quasi-weak"].times)
        counts.append([*(len(found.customers) for found in points.values()), len(times)])
    return np.mean(counts, axis=0)
