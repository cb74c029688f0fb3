"""Time to a precision beside cimba, and what control variates add to the cost of a visit."""

import statistics
import time
from functools import partial

import netsim
from benchmarks.paired import time_ratio
from benchmarks.peer_models import in_cimba, in_netsim
from benchmarks.peers import MODELS, example, measure, visit_rate
from scenarios.support.known_models import queue
from scenarios.support.output import print_table

ASKED = {
    "M/M/1, load 0.9": (queue(0.9), "q.wait", 0.005),
    "clinic": (example("clinic"), "sojourn", 0.0025),
}


def against_cimba():
    """cimba is told the length that plain estimates need, and owes no warm-up and no interval."""
    for name, (model, target, precision) in ASKED.items():
        plain = netsim.simulate(model, customers=10**7, controls="none", interval="normal", seed=0)
        customers = 10**7 * (plain[target].half_width / plain[target].value / precision) ** 2
        visits = customers * visit_rate(model) / plain.exact["throughput"]
        theirs, ours = visits / measure(in_cimba, 5_000_000, model)[0], []
        for seed in range(11):
            started = time.perf_counter()
            netsim.simulate(model, precision=precision, target=target, seed=seed)
            ours.append(time.perf_counter() - started)
        mean = statistics.mean(ours[1:])
        yield [name, f"±{precision:.2%}", f"{mean:.2f}", f"{theirs:.1f}", f"{theirs / mean:.0f}×"]


def costs():
    for name, model in MODELS.items():
        run = partial(in_netsim, model, 1e7 / visit_rate(model))
        yield [name, f"{time_ratio(run, partial(run, controls='none'), rounds=3):.2f}"]


if __name__ == "__main__":
    header = ["model", "precision", "netsim", "cimba", "sooner"]
    print_table("Seconds to a precision, pilots included", header, against_cimba())
    print_table("A visit's cost with controls over that without", ["model", "ratio"], costs())
    loaded = netsim.simulate(queue(0.99), target="q.wait", seed=1)
    print(f"\nLoad 0.99 to ±1%: {loaded.customers:,} customers, converged: {loaded.converged}")
