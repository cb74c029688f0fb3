"""Networks with a time of day or with richer rules, and values that are known for them.

The values that `netsim.exact` does not give were found by solving each model's Markov chain.
"""

import math
from typing import Any, NamedTuple

import netsim
from netsim import ArrivalRates, CustomerClass, Exponential, Lognormal, Network, Node

# By Crommelin's chain, by the GI/M/c formula, and for md40 since nobody waits.
_BEYOND_EXACT = {
    "md2": {"q.wait": 0.90328},
    "dm2": {"q.wait": 0.71111},
    "nine_series": {"n1.wait": 3.3562},
    "md40": {"number": 10.0},
}


class Known(NamedTuple):
    model: Network
    values: dict[str, float]
    keywords: dict[str, Any] = {}  # noqa: RUF012


def example(name: str) -> Network:
    model = netsim.load(netsim.examples.path(name))
    assert isinstance(model, Network)
    return model


def long_run_values(name: str) -> dict[str, float]:
    return _BEYOND_EXACT.get(name, {}) | netsim.exact(example(name))


def queue(rate: float, **fields: Any) -> Network:
    fields = {"service": Exponential(mean=1), **fields}
    return Network({"q": Node(arrivals=Exponential(rate=rate), **fields)})


def _priorities(preemption: str, rate: float = 0.8) -> Network:
    classes = {"high": CustomerClass(share=0.25), "low": CustomerClass(priority=1, share=0.75)}
    node = Node(arrivals=Exponential(rate=rate), service=Exponential(mean=1), preemption=preemption)
    return Network({"q": node}, classes)


def saturated_line(machines: int) -> Network:
    """The first machine always has a part, as a population waits for it."""
    names = [f"m{number}" for number in range(machines)]
    nodes = {
        names[0]: Node(service=Exponential(mean=1), population=machines + 1, routing={names[1]: 1})
    }
    for name, to in zip(names[1:], [*names[2:], names[0]], strict=True):
        nodes[name] = Node(
            service=Exponential(mean=1), capacity=1, when_full="block", routing={to: 1}
        )
    return Network(nodes)


def _dispatched(rule: str) -> Network:
    door = Node(
        arrivals=Exponential(rate=1.4),
        service=netsim.Deterministic(value=0),
        routing={"a": 0.5, "b": 0.5},
        dispatch=rule,
    )
    return Network({"door": door, **dict.fromkeys("ab", Node(service=Exponential(mean=1)))})


def _erlang_2_sojourn(rate: float) -> float:
    """In turn, each of two servers has an E2/M/1 queue. `rate` is that of both together."""
    root = (2 * rate + 1 - math.sqrt(4 * rate + 1)) / 2
    return 1 / (1 - root)


def _never_empty() -> Known:
    """Infinite servers, whose mean number relaxes towards the rate times the mean service."""
    node = Node(arrivals=ArrivalRates([4, 1]), service=Exponential(mean=15), servers=math.inf)
    kept = math.exp(-12 / 15)
    at_start = (15 + 60 * kept) / (1 + kept)
    first_half = 60 + (at_start - 60) * 15 * (1 - kept) / 12
    values = {"number": 37.5, "number@0": first_half, "number@12": 75 - first_half}
    return Known(Network({"beds": node}, period=24), values, {"bins": 2})


DAYS = {
    "ward": Known(
        example("ward"),
        {
            "ward.wait": 1.069716,
            "number": 7.588959,
            "ward.utilization": 0.846154,
            "number@0": 5.432460,
            "number@8": 8.767138,
            "number@16": 8.567277,
        },
        {"bins": 3},
    ),
    "shop_day": Known(
        example("shop_day"),
        {
            "counter.wait": 10.55895,
            "number": 9.138743,
            "counter.utilization": 0.844769,
            "overtime": 17.59428,
            "number@0": 2.628252,
            "number@120": 11.608127,
            "number@300": 11.009688,
        },
        {"bins": [0, 120, 300]},
    ),
    "never empty": _never_empty(),
    "call_centre": Known(
        example("call_centre"),
        {"agents.renege": 0.059342, "number": 17.732963, "agents.utilization": 0.860942},
    ),
}
_LOADED_LOW = 1 + 0.95 / ((1 - 0.95 / 4) * (1 - 0.95))  # By Cobham's formula.
FEATURES = {
    "patience": Known(
        queue(48, servers=50, patience=Exponential(mean=2)),
        {"q.renege": 0.030912, "q.queue": 2.967576},
    ),
    "balking": Known(
        queue(1.2, balking=[0, 0.25, 0.5, 1]), {"number": 1.938953, "q.balk": 0.312518}
    ),
    "batches": Known(queue(0.4, batch=[0.5, 0.3, 0.2]), {"number": 3.25}),
    "priorities": Known(_priorities("none"), {"sojourn[high]": 2, "sojourn[low]": 6}),
    "pre-emption": Known(_priorities("resume"), {"sojourn[high]": 1.25, "sojourn[low]": 6.25}),
    "priorities at load 0.95": Known(_priorities("none", 0.95), {"sojourn[low]": _LOADED_LOW}),
    "sharing": Known(queue(0.8, discipline="ps", service=Lognormal(mean=1, sd=1)), {"sojourn": 5}),
    "LIFO": Known(queue(0.8, discipline="lifo"), {"q.wait": 4}),
    "random order": Known(queue(0.8, discipline="random"), {"q.wait": 4}),
    "shortest queue": Known(_dispatched("shortest"), {"sojourn": 2.108197}),
    "round-robin": Known(_dispatched("round-robin"), {"sojourn": _erlang_2_sojourn(1.4)}),
    "blocking": Known(
        example("production_line"), {"throughput": 0.678869, "cut.blocked": 0.185529}
    ),
    "closed": Known(example("repair_crew"), {"repair.number": 1.677427, "throughput": 0.416129}),
}
