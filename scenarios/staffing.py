"""How often `staff` finds the number of servers that the exact formulas give."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import netsim
from scenarios.support.known_models import example
from scenarios.support.output import print_table
from scenarios.support.staffing import close_case, sojourns_by_formula

_PRECISIONS = (0.01, 0.001)


def main(quick: bool, folder: Path) -> None:
    seeds = 1 if quick else 200
    print_table(
        f"Random queues whose limit is 2 to 20% from a boundary, {seeds} seeds",
        ["queue", "exact", "too many", "too few"],
        (one_node(name, seeds) for name in ("M/M/c", "Erlang A")[: 1 if quick else 2]),
    )
    header = ["sojourn at most", "costs", "least cost", "its sojourn"]
    header += [f"found at precision {precision}" for precision in _PRECISIONS]
    print_table("All four nodes of clinic", header, with_costs(0 if quick else 6))


def one_node(name: str, seeds: int) -> list[object]:
    errors = []
    for seed in range(seeds):
        model, requirement, least = close_case(seed, impatient=name == "Erlang A")
        errors.append(netsim.staff(model, "q", requirement, seed=seed).servers["q"] - least)
    return [name, *(np.count_nonzero(np.sign(errors) == sign) for sign in (0, 1, -1))]


def with_costs(cases: int) -> Iterator[list[object]]:
    clinic = example("clinic")
    sojourns = sojourns_by_formula(clinic, most_extra=5 if cases else 0)
    for seed, limit in enumerate((60, 45, 41, 37, 35, 33)[:cases]):
        costs = np.random.default_rng(seed).integers(1, 6, len(clinic.nodes))
        by_node = dict(zip(clinic.nodes, costs.tolist(), strict=True))
        search = partial(netsim.staff, clinic, by_node, f"sojourn<={limit}", costs=by_node)
        plans = (search(precision=precision, seed=seed) for precision in _PRECISIONS)
        found = [costs @ list(plan.servers.values()) for plan in plans]
        least, sojourn = min((costs @ n, value) for n, value in sojourns.items() if value <= limit)
        yield [limit, ", ".join(map(str, costs)), least, f"{sojourn:.2f}", *found]
