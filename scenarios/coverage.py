"""How often the default 95% intervals cover in long runs, and what control variates gain there."""

from collections.abc import Iterator
from pathlib import Path

import netsim
from scenarios.support.gains import FIGURES, figures, gain
from scenarios.support.known_models import example, long_run_values
from scenarios.support.output import print_table

RUNS = {
    "mm1": (200_000, ("sojourn", "q.wait", "q.utilization", "throughput")),
    "mm20": (200_000, ("sojourn", "number", "q.utilization")),
    "md40": (100_000, ("number",)),
    "md2": (100_000, ("q.wait",)),
    "dm2": (100_000, ("q.wait", "q.utilization")),
    "mm3_loss": (100_000, ("loss", "throughput")),
    "clinic": (100_000, ("sojourn", "number", "doctor.wait", "doctor.utilization", "throughput")),
    "tandem10": (50_000, ("sojourn", "throughput")),
    "tandem10x4": (20_000, ("sojourn", "number")),
    "mesh10x4": (50_000, ("sojourn", "number")),
    "mesh50": (100_000, ("sojourn", "n1.utilization")),
    "nine_series": (50_000, ("n1.wait",)),
}


def main(quick: bool, folder: Path) -> None:
    names, seeds = (["mm1"], 2) if quick else ([*RUNS], 1000)
    least: list[list[object]] = []
    header = ["model", "customers", "metric", *FIGURES]
    print_table(f"Default intervals, over {seeds:,} seeds", header, rows(names, seeds, least))
    print_table("The least gain among all metrics", ["model", "least gain", "for"], least)


def rows(names: list[str], seeds: int, least: list[list[object]]) -> Iterator[list[object]]:
    """A row for each model is added to `least` too."""
    for name in names:
        (customers, metrics), model, truths = RUNS[name], example(name), long_run_values(name)
        runs = [netsim.simulate(model, customers=customers, seed=seed) for seed in range(seeds)]
        for metric in metrics:
            yield [name, f"{customers:,}", metric, *figures(runs, metric, truths[metric])]
        lowest, worst = min((gain(runs, metric), metric) for metric in runs[0].estimates)
        least.append([name, f"{lowest:.2f}", worst if lowest < 1 else ""])
