"""Coverage on one model for each feature: priorities, patience, blocking and the rest."""

from collections.abc import Iterator
from pathlib import Path

from scenarios.support.coverage import model_coverage
from scenarios.support.known_models import FEATURES
from scenarios.support.output import print_table

_LONGER = {"patience": 2, "priorities at load 0.95": 4}  # These have a long memory.


def main(quick: bool, folder: Path) -> None:
    customers, seeds = (1_000, 1) if quick else (100_000, 1000)
    header = ["feature", "customers", "metric", "coverage"]
    print_table(f"Coverage by feature, over {seeds:,} seeds", header, rows(customers, seeds))


def rows(customers: int, seeds: int) -> Iterator[list[object]]:
    for name, (model, truths, keywords) in FEATURES.items():
        length = customers * _LONGER.get(name, 1)
        counts = model_coverage(model, truths, seeds, customers=length, **keywords)
        yield from ([name, f"{length:,}", *each] for each in counts.items())
