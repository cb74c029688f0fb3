"""Coverage with a time of day: repeating days, days that close, and their bins."""

from collections.abc import Iterator
from pathlib import Path

from scenarios.support.coverage import model_coverage
from scenarios.support.known_models import DAYS
from scenarios.support.output import print_table

RUNS = (
    ("ward", "periods", 300, ("ward.wait", "number", "ward.utilization", "number@8")),
    ("never empty", "periods", 300, ("number", "number@12")),
    ("shop_day", "replications", 100, ("counter.wait", "number", "overtime", "number@120")),
    ("shop_day", "replications", 10, ("counter.wait", "number", "overtime", "number@120")),
)


def main(quick: bool, folder: Path) -> None:
    seeds = 2 if quick else 1000
    header = ["model", "length", "metric", "coverage"]
    print_table(f"Coverage with a time of day, over {seeds:,} seeds", header, rows(seeds))


def rows(seeds: int) -> Iterator[list[object]]:
    for name, unit, length, metrics in RUNS:
        model, values, keywords = DAYS[name]
        truths = {metric: values[metric] for metric in metrics}
        counts = model_coverage(model, truths, seeds, **{unit: length}, **keywords)
        yield from ([name, f"{length} {unit}", *each] for each in counts.items())
