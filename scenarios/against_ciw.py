"""Random mixed models, converted from Ciw, beside long runs of Ciw itself."""

from collections.abc import Iterator
from pathlib import Path

from scenarios.support.output import print_table


def main(quick: bool, folder: Path) -> None:
    models, until = (1, 500) if quick else (10, 100_000)
    title = f"Losses and sojourns by node and class, against {until:,} units of time in Ciw"
    header = ["model", "metrics", "beyond a 95% interval", "the largest, in half-widths"]
    print_table(title, header, rows(models, until))


def rows(models: int, until: float) -> Iterator[list[object]]:
    from scenarios.support.ciw_models import disagreements, random_model

    for seed in range(models):
        gaps = disagreements(random_model(seed), until, 0.95).values()
        yield [seed, len(gaps), sum(gap > 1 for gap in gaps), f"{max(gaps):.2f}"]
