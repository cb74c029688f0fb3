"""Observed SimPy models of a day: coverage across replications, and refusals of a single day."""

from functools import partial
from pathlib import Path
from random import Random

import simpy

import netsim
from netsim.external.simpy.observer import Observer
from scenarios.support.coverage import coverage
from scenarios.support.known_models import DAYS
from scenarios.support.output import print_table
from scenarios.support.simpy_models import Build, rush_day, shop_day

SHOP_WAIT = DAYS["shop_day"].values["counter.wait"]
RUNS = 20


def day(build: Build, seed: int, until: float | None = None) -> Observer:
    env = simpy.Environment()
    with netsim.observe(env) as observer:
        build(env, Random(seed))
        env.run(until)
    return observer


def replicated(build: Build, seed: int) -> netsim.Result:
    return netsim.combine([day(build, RUNS * seed + run) for run in range(RUNS)])


def main(quick: bool, folder: Path) -> None:
    seeds, rows = 1 if quick else 500, list[list[object]]()
    for name, as_store in (("Resource", False), ("Store", True)):
        study = partial(replicated, partial(shop_day, as_store=as_store))
        found = coverage(study, {"counter.wait": SHOP_WAIT}, seeds)["counter.wait"]
        rows.append([name, found.given, f"{found.covered / seeds:.1%} ± {found.error:.1%}"])
    title = f"The wait in {RUNS} replications of a shop's day, {seeds} seeds"
    print_table(title, ["servers as a", "intervals", "covered"], rows)

    rows = []
    for rate, servers in ((0.1, 1), (0.4, 3), (2, 12)):
        build = partial(rush_day, rate=rate, servers=servers)
        results = (day(build, seed, 1440).result() for seed in range(seeds))
        given = sum(any(e.low is not None for e in r.estimates.values()) for r in results)
        rows.append([f"{1440 * rate:,.0f}", servers, f"{given / seeds:.1%}"])
    title = f"A single day with a fourfold swing in arrivals, {seeds} seeds"
    print_table(title, ["customers", "servers", "with any interval"], rows)
