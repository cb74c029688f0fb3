"""Each feature beside Ciw on the same model, and the cost of a visit among many."""

import math
from functools import partial

import ciw
from ciw import dists, routing

import netsim
from benchmarks.paired import time_ratio
from netsim import Deterministic, Exponential, Network, Node
from scenarios.support.output import print_table

OURS, THEIRS = 2_000_000, 10_000  # Customers.
UNIT, RATE = dists.Exponential(1), 0.8


def queue(nodes=1, **changes):
    given = {
        "arrival_distributions": [dists.Exponential(RATE), *[None] * (nodes - 1)],
        "service_distributions": [UNIT] * nodes,
        "number_of_servers": [1] * nodes,
        "routing": [[0.0] * nodes] * nodes,
    }
    return ciw.create_network(**given | changes)


def two_classes(ranks, preemption=False):
    return ciw.create_network(
        arrival_distributions={name: [dists.Exponential(RATE / 2)] for name in "ab"},
        service_distributions={name: [UNIT] for name in "ab"},
        number_of_servers=[1],
        priority_classes=(dict(zip("ab", ranks, strict=True)), [preemption]),
    )


def dispatched(router):
    return queue(3, routing=routing.NetworkRouting([router, routing.Leave(), routing.Leave()]))


MODELS = {
    "classes": two_classes((0, 0)),
    "priorities": two_classes((0, 1)),
    "pre-emption": two_classes((0, 1), "resume"),
    "LIFO": queue(service_disciplines=[ciw.disciplines.LIFO]),
    "random order": queue(service_disciplines=[ciw.disciplines.SIRO]),
    "reneging": queue(reneging_time_distributions=[dists.Exponential(0.2)]),
    "balking": queue(baulking_functions=[lambda n, **_: min(n / 8, 1)]),
    "batches": queue(
        arrival_distributions=[dists.Exponential(RATE / 2)],
        batching_distributions=[dists.Pmf([1, 3], [0.5, 0.5])],
    ),
    "blocking": queue(2, routing=[[0.0, 1.0], [0.0, 0.0]], queue_capacities=[5, 1]),
    "shortest queue": dispatched(routing.LoadBalancing([2, 3])),
    "round-robin": dispatched(routing.Cycle([2, 3])),
}


def pairs():
    """Ciw's model, how to run it, and netsim's. In each, customers come at about `RATE`."""
    for name, model in MODELS.items():
        yield name, model, {}, Network.from_ciw(model)
    sharing = netsim.vary(Network.from_ciw(queue()), {"node1.discipline": "ps"})
    yield "sharing", queue(number_of_servers=[math.inf]), {"node_class": ciw.PSNode}, sharing
    once = [dists.Sequential([1e-9] * 4 + [math.inf]), None]
    ring = queue(2, arrival_distributions=once, routing=[[0.0, 1.0], [1.0, 0.0]])
    node = partial(Node, service=Exponential(mean=1))
    closed = Network({"a": node(population=4, routing={"b": 1}), "b": node(routing={"a": 1})})
    yield "closed", ring, {}, closed


def in_ciw(model, keywords):
    ciw.seed(1)
    ciw.Simulation(model, **keywords).simulate_until_max_time(THEIRS / RATE)


def in_netsim(model):
    return partial(netsim.simulate, model, customers=OURS, detector="auto", seed=1)


def against_ciw():
    for name, theirs, keywords, ours in pairs():
        ratio = time_ratio(partial(in_ciw, theirs, keywords), in_netsim(ours), rounds=5)
        yield [name, f"{ratio * OURS / THEIRS:.0f}×"]


def crowded(name, count):
    """An overloaded node, at which about `count` share the server or wait."""
    fields = {"discipline": "ps", "capacity": count}
    if name == "impatient":
        fields = {"patience": Exponential(mean=count)}
    node = Node(arrivals=Exponential(rate=2), service=Deterministic(value=1), **fields)
    return in_netsim(Network({"q": node}))


if __name__ == "__main__":
    print_table("Speed with intervals", ["feature", "over Ciw"], against_ciw())
    print()
    for name in ("sharing", "impatient"):
        cost = time_ratio(crowded(name, 1000), crowded(name, 10), rounds=5)
        print(f"A visit among 1,000 {name} customers costs {cost:.2f} times one among 10")
