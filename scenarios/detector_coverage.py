"""How often plain 95% intervals cover with each detector, with no control variates."""

from pathlib import Path

from scenarios.support.coverage import Coverage, model_coverage
from scenarios.support.known_models import example, long_run_values
from scenarios.support.output import print_table

DETECTORS = ("classic", "weak", "quasi-weak", "batch")
RUNS = (
    ("mm1", "q.wait", 100_000),
    ("md40", "number", 20_000),
    ("clinic", "sojourn", 50_000),
    ("tandem10x4", "sojourn", 10_000),
)
_TRIES = 20  # Seeds without any interval, after which a detector is not run further.


def main(quick: bool, folder: Path) -> None:
    runs, seeds = (RUNS[:1], 1) if quick else (RUNS, 500)
    rows = (
        [name, f"{length:,}", metric, *(count(name, metric, length, d, seeds) for d in DETECTORS)]
        for name, metric, length in runs
    )
    header = ["model", "customers", "metric", *DETECTORS]
    print_table(f"Coverage of plain intervals, over {seeds:,} seeds", header, rows)


def count(name: str, metric: str, customers: int, detector: str, seeds: int) -> Coverage:
    model, truth = example(name), {metric: long_run_values(name)[metric]}
    keywords = {"customers": customers, "detector": detector, "controls": "none"}
    first = model_coverage(model, truth, min(seeds, _TRIES), **keywords)[metric]
    if seeds <= _TRIES or not first.given:
        return first
    return model_coverage(model, truth, seeds, **keywords)[metric]
