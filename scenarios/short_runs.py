"""Coverage where it is hardest: short loaded runs beside the usual methods, and stopping early."""

from functools import partial
from pathlib import Path

import netsim
from scenarios.support.baselines import batch_means, replications
from scenarios.support.coverage import coverage, model_coverage
from scenarios.support.known_models import queue
from scenarios.support.output import print_table

CUSTOMERS = 10_000


def main(quick: bool, folder: Path) -> None:
    seeds = 1 if quick else 1000
    print_table(
        f"The mean wait in M/M/1 from {CUSTOMERS:,} customers, over {seeds:,} seeds",
        ["load", "default", "no controls", "30 batches", "10 replications"],
        (beside_baselines(load, seeds) for load in (0.8, 0.9)),
    )
    print_table(
        f"Stopping at a precision on the wait in M/M/1 at load 0.8, over {seeds:,} seeds",
        ["precision", "coverage", "mean customers"],
        (stopping(precision, seeds) for precision in (0.15, 0.05, 0.01)),
    )


def beside_baselines(load: float, seeds: int) -> list[object]:
    model = queue(load)
    truth = {"q.wait": netsim.exact(model)["q.wait"]}
    counts = [
        *(
            model_coverage(model, truth, seeds, customers=CUSTOMERS, controls=c)
            for c in ("auto", "none")
        ),
        coverage(partial(batch_means, model, truth, CUSTOMERS), truth, seeds),
        coverage(partial(replications, model, truth, CUSTOMERS), truth, max(seeds // 5, 1)),
    ]
    return [load, *(each["q.wait"] for each in counts)]


def stopping(precision: float, seeds: int) -> list[object]:
    model = queue(0.8)
    truth = {"q.wait": netsim.exact(model)["q.wait"]}
    found = model_coverage(model, truth, seeds, precision=precision, target="q.wait")["q.wait"]
    return [f"±{precision:.0%}", found, f"{found.mean_length:,.0f}"]
