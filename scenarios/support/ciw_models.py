"""Random Ciw models that mix the features, and batch means from Ciw's own records."""

import math
import random
from collections import defaultdict
from typing import Any

import ciw
import numpy as np
from ciw import dists, routing
from scipy.special import stdtrit

import netsim

_BATCHES = 20
_CLASSES = ("first", "second")


def _times(draw: random.Random, mean: float) -> Any:
    makers = [
        lambda: dists.Exponential(1 / mean),
        lambda: dists.Uniform(0, 2 * mean),
        lambda: dists.Gamma(2, mean / 2),
        lambda: dists.Erlang(3 / mean, 3),
        lambda: dists.Lognormal(math.log(mean) - 0.18, 0.6),
        lambda: dists.Weibull(mean, 1.5),
        lambda: dists.Normal(mean, mean / 2),
        lambda: dists.Triangular(0, mean / 2, 2.5 * mean),
        lambda: dists.HyperExponential([0.5 / mean, 1.5 / mean], [0.25, 0.75]),
    ]
    return draw.choice(makers)()


def _baulks(n: int, **_: Any) -> float:
    return min(max(n - 2, 0) / 5, 1)


def _routers(dispatch: int, back: float) -> Any:
    first = [
        routing.Probabilistic([2, 3], [0.4, 0.5]),
        routing.LoadBalancing([2, 3]),
        routing.Cycle([2, 3]),
    ]
    onward = [routing.Probabilistic([3], [0.3]), routing.Probabilistic([1], [back])]
    return routing.NetworkRouting([first[dispatch], *onward])


def _candidate(draw: random.Random) -> Any:
    def maybe(given: Any, otherwise: Any = None) -> Any:
        return given if draw.random() < 0.4 else otherwise

    def by_class(make: Any) -> dict[str, list[Any]]:
        return {name: [make(node) for node in range(3)] for name in _CLASSES}

    servers, dispatch = [draw.randint(1, 2) for _ in range(3)], draw.randrange(3)
    back, one = maybe(0.15, 0.0), dists.Deterministic(1)
    stay = {a: {b: float(a == b) for b in _CLASSES} for a in _CLASSES}
    mix = {"first": {"first": 0.7, "second": 0.3}, "second": {"first": 0.2, "second": 0.8}}
    orders = [ciw.disciplines.FIFO] * 3 + [ciw.disciplines.LIFO, ciw.disciplines.SIRO]
    preemption = [draw.choice([False, False, "resume", "restart"]) for _ in servers]
    changes = maybe(mix, stay)  # Ciw fails when somebody reneges after a change of priority.
    return ciw.create_network(
        number_of_servers=servers,
        arrival_distributions=by_class(lambda node: None if node else dists.Exponential(0.3)),
        batching_distributions=by_class(lambda _: maybe(dists.Pmf([1, 2], [0.7, 0.3]), one)),
        service_distributions=by_class(lambda n: _times(draw, servers[n] * (0.9 if n else 0.6))),
        reneging_time_distributions=by_class(
            lambda _: maybe(_times(draw, 3)) if changes is stay else None
        ),
        baulking_functions=by_class(lambda node: None if node or back else maybe(_baulks)),
        queue_capacities=[math.inf, maybe(1, math.inf), maybe(2, math.inf)],
        service_disciplines=[draw.choice(orders) for _ in servers],
        priority_classes=({"first": 0, "second": 1}, preemption),
        class_change_matrices=[stay, changes, stay],
        routing={name: _routers(dispatch, back) for name in _CLASSES},
    )


def random_model(seed: int) -> Any:
    """The first of this seed's models that netsim takes."""
    draw = random.Random(seed)
    while True:
        try:
            netsim.Network.from_ciw(model := _candidate(draw))
        except netsim.ModelError:
            continue
        return model


def batch_means(model: Any, until: float, confidence: float) -> dict[str, netsim.Estimate]:
    """For each class at each node, from the visits that began in the middle nine tenths."""
    ciw.seed(1)
    run = ciw.Simulation(model)
    run.simulate_until_max_time(until)
    span = 0.9 * until / _BATCHES
    sums: dict[str, np.ndarray] = defaultdict(lambda: np.zeros((2, _BATCHES)))
    for record in run.get_all_records():
        batch = math.floor((record.arrival_date - 0.05 * until) / span)
        if 0 <= batch < _BATCHES and record.record_type != "interrupted service":
            name = f"node{record.node}.{{}}[{record.original_customer_class}]"
            served = record.record_type == "service"
            stay = record.exit_date - record.arrival_date
            sums[name.format("loss")][:, batch] += not served, 1
            sums[name.format("sojourn")][:, batch] += stay * served, served
    quantile, found = stdtrit(_BATCHES - 1, (1 + confidence) / 2), {}
    for name, (totals, counts) in sums.items():
        value = totals.sum() / counts.sum()
        width = quantile * (totals - value * counts).std(ddof=1) * _BATCHES**0.5 / counts.sum()
        found[name] = netsim.Estimate(value, value - width, value + width)
    return found


def disagreements(model: Any, until: float, confidence: float) -> dict[str, float]:
    """Each metric's difference from Ciw's, in half-widths of that difference."""
    converted = netsim.Network.from_ciw(model)
    ours = netsim.simulate(converted, customers=int(5 * until), confidence=confidence, seed=1)
    found = {}
    for name, theirs in batch_means(model, until, confidence).items():
        if width := math.hypot(theirs.half_width or 0, ours[name].half_width or 0):
            found[name] = abs(ours[name].value - theirs.value) / width
    return found
