"""Runs from far too short to ample: how many give a wrong interval, for our models and as logs."""

import math
from collections.abc import Iterator
from pathlib import Path

import netsim
from netsim import Lognormal, Network
from scenarios.support.coverage import Coverage, coverage, model_coverage
from scenarios.support.known_models import Known, queue
from scenarios.support.output import print_table

LEVELS = (0.95, 0.99, 0.999)
_LONGEST_LOG = 20_000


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
    grid = dict([*GRID.items()][:1]) if quick else GRID
    seeds, header = 1 if quick else 300, ["model", "customers", "metric"]
    figures = ["given", "wrong", "of those given, covering"]
    kinds = ("Our own runs", simulated, math.inf), ("The same runs as logs", logged, _LONGEST_LOG)
    for title, count, longest in kinds:
        rows = (
            [name, f"{length:,}", metric, *_figures(found)]
            for name, (known, lengths) in grid.items()
            for length in lengths
            if length <= longest
            for metric, found in count(known, length, seeds)
        )
        print_table(f"{title}, over {seeds:,} seeds", header + figures, rows)


def simulated(known: Known, customers: int, seeds: int) -> Iterator[tuple[str, Coverage]]:
    model, values, keywords = known
    yield from model_coverage(model, values, seeds, customers=customers, **keywords).items()


def logged(known: Known, customers: int, seeds: int) -> Iterator[tuple[str, Coverage]]:
    """A log is cut off where it ends, and knows nothing of its model."""
    model, values, keywords = known
    servers = {name: node.servers for name, node in model.nodes.items()}

    def analysed(seed: int) -> netsim.Result:
        log = netsim.visits(
            model, customers=customers, detector="batch", controls="none", seed=seed
        )
        log = log[log["customer"] < customers].drop(columns="netsim_run")
        return netsim.analyze(log, servers=servers, **keywords)

    yield from coverage(analysed, values, seeds).items()


def _figures(count: Coverage) -> list[str]:
    shares = count.given / count.runs, (count.given - count.covered) / count.runs
    return [*(f"{share:.1%}" for share in shares), f"{count.share:.1%}" if count.given else ""]
