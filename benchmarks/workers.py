"""Two workers against one, on a job of about ten seconds. It needs two idle cores."""

import statistics
import subprocess
import sys
import time

import netsim
from netsim.run.processes import stop_resting

SECONDS, ROUNDS = 10, 3
CLINIC = netsim.load(netsim.examples.path("clinic"))


def call(customers: int, workers: int) -> float:
    stop_resting()  # So that the workers' start is counted.
    started = time.perf_counter()
    netsim.simulate(CLINIC, customers=customers, workers=workers, seed=1)
    return time.perf_counter() - started


def command(customers: int, workers: int) -> float:
    options = [f"--customers={customers}", f"--workers={workers}", "--seed=1"]
    started = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "netsim", "run", "clinic", *options], check=True, capture_output=True
    )
    return time.perf_counter() - started


def main() -> None:
    call(1_000_000, 1)
    trial = 20_000_000
    customers = int(trial * SECONDS / call(trial, 1))
    print(f"clinic, {customers:,} customers, median of {ROUNDS} rounds")
    for name, timed in (("netsim.simulate", call), ("netsim run, as a whole process", command)):
        rounds = [(timed(customers, 1), timed(customers, 2)) for _ in range(ROUNDS)]
        one, two = map(statistics.median, zip(*rounds, strict=True))
        print(f"{name}: one worker {one:.1f} s, two {two:.1f} s, ratio {one / two:.2f}")


if __name__ == "__main__":
    main()
