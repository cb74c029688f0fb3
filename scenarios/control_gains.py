"""What control variates gain on loaded queues, and the least that they gain on any metric."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import netsim
from netsim import Lognormal, Network
from scenarios.support.gains import FIGURES, figures, gain
from scenarios.support.known_models import example, queue
from scenarios.support.output import print_table

RUNS = {
    "M/M/1, load 0.9": (queue(0.9), 100_000, ("q.wait", "q.utilization", "throughput")),
    "M/M/1, load 0.9, short": (queue(0.9), 10_000, ("q.wait",)),
    "M/M/3, load 0.9": (queue(2.7, servers=3), 100_000, ("q.wait",)),
    "M/G/1, load 0.85": (queue(0.85, service=Lognormal(mean=1, sd=2**0.5)), 100_000, ("q.wait",)),
}
OTHERS = {
    "never_empty": {"customers": 50_000},
    "never_empty_tandem": {"customers": 50_000},
    "emergency": {"customers": 50_000},
    "production_line": {"customers": 50_000},
    "repair_crew": {"customers": 50_000},
    "computer": {"customers": 5_000},
    "ward": {"periods": 300},
    "shop_day": {"replications": 100},
    "call_centre": {"periods": 50},
}
"""The bundled networks that the scenario `coverage` leaves out."""


def main(quick: bool, folder: Path) -> None:
    seeds = 2 if quick else 1000
    title = f"Control variates over {seeds:,} seeds; the bias is in its own standard errors"
    names = [*RUNS][1:2] if quick else [*RUNS]
    print_table(title, ["model", "customers", "metric", *FIGURES], rows(names, seeds))
    seeds, names = (2, ["shop_day"]) if quick else (200, [*OTHERS])
    header = ["model", "gain for the sojourn", "least gain", "for"]
    print_table(f"Other bundled networks, {seeds} seeds", header, (least(n, seeds) for n in names))


def rows(names: list[str], seeds: int) -> Iterator[list[object]]:
    for name in names:
        model, customers, metrics = RUNS[name]
        runs = _runs(model, seeds, customers=customers)
        for metric in metrics:
            yield [name, f"{customers:,}", metric, *figures(runs, metric, runs[0].exact[metric])]


def least(name: str, seeds: int) -> list[object]:
    runs = _runs(example(name), seeds, **OTHERS[name])
    gains = {metric: gain(runs, metric) for metric in runs[0].estimates}
    worst = min(gains, key=gains.__getitem__)
    return [
        name,
        f"{gains['sojourn']:.3g}",
        f"{gains[worst]:.2f}",
        worst if gains[worst] < 1 else "",
    ]


def _runs(model: Network, seeds: int, **length: Any) -> list[netsim.Result]:
    return [netsim.simulate(model, seed=seed, **length) for seed in range(seeds)]
