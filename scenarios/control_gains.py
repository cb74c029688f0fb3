"""What control variates gain, by the spread over seeds; and their bias and coverage."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import netsim
from netsim import Lognormal
from scenarios.support.coverage import Coverage
from scenarios.support.known_models import example, queue
from scenarios.support.output import print_table

RUNS = {
    "M/M/1, load 0.9": (queue(0.9), 100_000, ("q.wait", "q.utilization", "throughput")),
    "M/M/1, load 0.9, short": (queue(0.9), 10_000, ("q.wait",)),
    "M/M/3, load 0.9": (queue(2.7, servers=3), 100_000, ("q.wait",)),
    "M/G/1, load 0.85": (queue(0.85, service=Lognormal(mean=1, sd=2**0.5)), 100_000, ("q.wait",)),
    "clinic": (example("clinic"), 100_000, ("sojourn", "doctor.wait", "doctor.utilization")),
    "tandem10": (example("tandem10"), 50_000, ("sojourn",)),
}


def main(quick: bool, folder: Path) -> None:
    seeds = 2 if quick else 1000
    header = ["model", "customers", "metric", "gain", "bias", "coverage", "median half-width"]
    title = f"Control variates over {seeds:,} seeds; the bias is in its own standard errors"
    print_table(title, header, rows([*RUNS][1:2] if quick else [*RUNS], seeds))


def rows(names: list[str], seeds: int) -> Iterator[list[object]]:
    for name in names:
        model, customers, metrics = RUNS[name]
        runs = [netsim.simulate(model, customers=customers, seed=seed) for seed in range(seeds)]
        for metric in metrics:
            yield [name, f"{customers:,}", metric, *_figures(runs, metric)]


def _figures(runs: list[netsim.Result], metric: str) -> list[object]:
    truth, count = runs[0].exact[metric], Coverage()
    values = np.array([run[metric].value for run in runs])
    plain = [
        run.details.get("controls", {}).get(metric, {"plain": run[metric].value})["plain"]
        for run in runs
    ]
    for run in runs:
        count.add(run[metric], truth)
    bias = (values.mean() - truth) / values.std(ddof=1) * math.sqrt(len(runs))
    width = np.median([run[metric].half_width or math.inf for run in runs]) / truth
    return [f"{np.var(plain) / values.var():.3g}", f"{bias:+.1f}", count, f"{width:.2%}"]
