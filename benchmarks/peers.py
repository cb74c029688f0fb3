"""netsim beside plain SimPy, Ciw and cimba: visits a second, peak memory, and time to ±1%.

Needs the `peers` extra. Every measurement has a process of its own, so that memory is its own.
"""

import multiprocessing
import re
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import netsim
from benchmarks.paired import time_ratio
from benchmarks.peer_models import in_cimba, in_ciw, in_netsim, in_simpy
from detectors import QuasiWeakSets
from netsim import Deterministic, Exponential, Network, Node, topologies
from scenarios.support.output import print_table

# The peers have no control variates. `benchmarks.controls` measures what those cost and gain.
in_plain_netsim = partial(in_netsim, controls="none")
# Visits in one measurement: a second or two of work for each.
TOOLS = {
    "netsim": (in_plain_netsim, 20_000_000),
    "SimPy": (in_simpy, 150_000),
    "Ciw": (in_ciw, 10_000),
    "cimba": (in_cimba, 5_000_000),
}
ROUNDS, ENOUGH_SECONDS = 5, 6


def example(name):
    return netsim.load(netsim.examples.path(name))


def one_node(service, **fields):
    return Network({"q": Node(arrivals=Exponential(rate=1), service=service, **fields)})


MODELS = {
    **{name: example(name) for name in ("mm1", "tandem10x4", "mesh50")},
    "1,000-node mesh": topologies.random_mesh(1000, load=0.5, leave=0.4),
    "1,000-server node": one_node(Exponential(mean=950), servers=1000),
}


def visit_rate(network):
    return sum(
        load * node.servers / node.service.mean
        for load, node in zip(network.loads.values(), network.nodes.values(), strict=True)
    )


def _measure(run, visits, network):
    until = visits / visit_rate(network)
    run(network, until / 50)  # Compiles, or loads what was compiled.
    seconds = []
    for _ in range(ROUNDS):
        started = time.perf_counter()
        run(network, until)
        seconds.append(time.perf_counter() - started)
        if sum(seconds) > ENOUGH_SECONDS:
            break
    return visits / min(seconds), peak_memory()


def peak_memory():
    """In MB, on Linux. `getrusage` would give a new process the peak of its parent."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def in_own_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(function, *arguments).result()


def measure(run, visits, network):
    """Visits a second, and the process's peak memory in MB."""
    return in_own_process(_measure, run, visits, network)


def against_peers():
    found = {}

    def row(name):
        found[name] = {tool: measure(*how, MODELS[name]) for tool, how in TOOLS.items()}
        rates = [rate for rate, _ in found[name].values()]
        ratios = [f"{rates[0] / rate:,.{1 if rates[0] < 20 * rate else 0}f}×" for rate in rates[1:]]
        return [name, *(f"{float(f'{rate:.3g}'):,.0f}" for rate in rates), *ratios]

    header = ["model", *TOOLS, *(f"over {tool}" for tool in list(TOOLS)[1:])]
    print_table("Visits a second", header, map(row, MODELS))
    peaks = ([name, *(f"{mb:.0f}" for _, mb in of.values())] for name, of in found.items())
    print_table("Peak memory of the process, MB", ["model", *TOOLS], peaks)
    return {name: {tool: rate for tool, (rate, _) in of.items()} for name, of in found.items()}


def scaling(rates):
    print()
    for name in ("1,000-node mesh", "1,000-server node"):
        cost = rates["tandem10x4"]["netsim"] / rates[name]["netsim"]
        print(f"A visit in the {name} costs {cost:.2f} times one in tandem10x4")


def near_ties():
    """Ratios near 1, which need the two sides to take turns."""
    deep, short = (
        partial(in_plain_netsim, one_node(Deterministic(value=1.1), capacity=room), 5e6)
        for room in (10_000, 10)
    )
    print(f"A visit in a queue 10,000 deep costs {time_ratio(deep, short):.2f} times one in 10")
    by_sets = partial(in_plain_netsim, engine="simpy", detector=QuasiWeakSets())
    for name in ("mm1", "tandem10x4", "mesh50"):
        given = MODELS[name], 120_000 / visit_rate(MODELS[name])
        ratio = time_ratio(partial(in_simpy, *given), partial(by_sets, *given), rounds=5)
        print(f"The SimPy engine with the interval sets, on {name}: {ratio:.2f} times plain SimPy")


def memory_with_length():
    def row(name):
        per_customer = visit_rate(MODELS[name]) / netsim.exact(MODELS[name])["throughput"]
        short, long = (measure(in_netsim, n * per_customer, MODELS[name])[1] for n in (1e6, 1e7))
        return [name, f"{short:.0f}", f"{long:.0f}", f"{long / short:.3f}"]

    header = ["model", "10⁶ customers", "10⁷ customers", "ratio"]
    print_table("netsim's peak memory, MB", header, map(row, ("mm1", "tandem10x4", "mesh50")))


def time_to_one_percent():
    """The peers are given netsim's length for free, and owe no warm-up and no interval."""
    clinic = example("clinic")
    run = partial(netsim.simulate, clinic, precision=0.01, controls="none")
    run(seed=0)
    started = time.perf_counter()
    lengths = [run(seed=seed).customers for seed in range(10)]
    seconds = (time.perf_counter() - started) / len(lengths)
    visits = sum(lengths) / len(lengths) * visit_rate(clinic) / netsim.exact(clinic)["throughput"]
    peers = [f"{visits / measure(*how, clinic)[0]:.2f}" for how in list(TOOLS.values())[1:]]
    title = f"Seconds to ±1% on clinic's sojourn ({visits:,.0f} visits on average)"
    print_table(title, list(TOOLS), [[f"{seconds:.2f}", *peers]])


if __name__ == "__main__":
    scaling(against_peers())
    near_ties()
    memory_with_length()
    time_to_one_percent()
