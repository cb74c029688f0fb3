"""Runs from far too short to ample: how many give a wrong interval."""

import math
from collections.abc import Callable
from pathlib import Path

import netsim
from netsim import Lognormal, Network
from scenarios.support.coverage import Coverage, model_coverage
from scenarios.support.known_models import Known, queue
from scenarios.support.output import print_table

LEVELS = (0.95, 0.99, 0.999)
COLUMNS = ("mean wait, or loss", "a 1% tail", "p95", "p99", "p99.9")
Counter = Callable[[Known, int, int], dict[str, Coverage]]


def _mm1(load: float) -> Known:
    """Its sojourn is exponential."""
    mean = 1 / (1 - load)
    far = round(mean * math.log(100))
    values = {"q.wait": mean - 1, f"sojourn>{far}": math.exp(-far / mean)}
    values |= {f"sojourn.p{100 * level:g}": -mean * math.log(1 - level) for level in LEVELS}
    return Known(queue(load), values, {"quantiles": LEVELS, "tails": {"sojourn": [far]}})


def _by_formula(model: Network, metric: str) -> Known:
    return Known(model, {metric: netsim.exact(model)[metric]})


GRID = {
    "M/M/1, load 0.5": (_mm1(0.5), (300, 2_000, 20_000)),
    "M/M/1, load 0.8": (_mm1(0.8), (300, 1_000, 10_000, 100_000)),
    "M/M/1, load 0.9": (_mm1(0.9), (1_000, 5_000, 20_000, 300_000)),
    "M/M/1, load 0.95": (_mm1(0.95), (2_000, 10_000, 100_000)),
    "M/M/100, load 0.95": (_by_formula(queue(95, servers=100), "q.wait"), (5_000, 20_000, 100_000)),
    "M/G/1, load 0.85": (
        _by_formula(queue(0.85, service=Lognormal(mean=1, sd=2**0.5)), "q.wait"),
        (1_000, 10_000, 100_000),
    ),
    "M/M/1/30, load 0.9": (_by_formula(queue(0.9, capacity=30), "loss"), (2_000, 10_000, 50_000)),
}


def main(quick: bool, folder: Path) -> None:
    print_grid("Our own runs", simulated, quick)


def print_grid(title: str, count: Counter, quick: bool, longest: float = math.inf) -> None:
    grid, seeds = (dict([*GRID.items()][:1]), 1) if quick else (GRID, 300)
    rows = (
        [name, f"{length:,}", *cells, *[""] * (len(COLUMNS) - len(cells))]
        for name, (known, lengths) in grid.items()
        for length in lengths
        if length <= longest
        for cells in [list(map(_figures, count(known, length, seeds).values()))]
    )
    title += f", over {seeds:,} seeds: % wrong of all runs (% covering, of the % with an interval)"
    print_table(title, ["model", "customers", *COLUMNS], rows)


def simulated(known: Known, customers: int, seeds: int) -> dict[str, Coverage]:
    return model_coverage(known.model, known.values, seeds, customers=customers, **known.keywords)


def _figures(count: Coverage) -> str:
    if not count.given:
        return "none"
    wrong, given = 100 * (count.given - count.covered) / count.runs, 100 * count.given / count.runs
    return f"{wrong:.1f} ({100 * count.share:.0f} of {given:.{0 if given >= 1 else 1}f})"
