"""What `netsim.observe` costs a plain SimPy model, in time and in memory."""

import tracemalloc
from functools import partial
from random import Random

import simpy

import netsim
from benchmarks.paired import time_ratio
from scenarios.support.simpy_models import (
    Build,
    impatient,
    many_servers,
    store_of_customers,
    store_of_servers,
    tandem,
    two_classes,
)

CUSTOMERS, REPEATS = 60_000, 7
MODELS: dict[str, tuple[Build, float]] = {
    "one server at load 0.8": (many_servers(0.8, 1), 0.8),
    "13 servers at load 0.94": (many_servers(12.22, 13), 12.22),
    "reneging": (impatient, 1),
    "tandem of child processes": (tandem, 1),
    "two priorities": (two_classes, 0.8),
    "a Store of servers": (store_of_servers, 1.6),
    "a Store of customers": (store_of_customers, 0.8),
}


def run(build: Build, until: float, observe: bool) -> None:
    env = simpy.Environment()
    build(env, Random(1))
    observer = netsim.observe(env) if observe else None
    env.run(until)
    if observer:
        observer.result()


def peak_megabytes(build: Build, until: float) -> float:
    tracemalloc.start()
    run(build, until, observe=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    for name, (build, rate) in MODELS.items():
        observed, plain = (partial(run, build, CUSTOMERS / rate, each) for each in (True, False))
        print(f"{name}: {time_ratio(observed, plain, REPEATS) - 1:.0%} slower when observed")
    build, rate = MODELS["one server at load 0.8"]
    short, long = (peak_megabytes(build, length / rate) for length in (CUSTOMERS, 5 * CUSTOMERS))
    print(f"peak memory: {short:.1f} MB for {CUSTOMERS:,}, {long:.1f} MB for five times as many")


if __name__ == "__main__":
    main()
