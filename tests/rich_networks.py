"""Hypothesis strategies for small networks that mix every feature, with ties."""

import math

from hypothesis import assume
from hypothesis import strategies as st

import netsim
from tests.random_networks import times

DAY = 6


def maybe(strategy, one_in=3):
    return st.sampled_from([True, *[False] * (one_in - 1)]).flatmap(
        lambda given: strategy if given else st.none()
    )


def steps(values):
    """On multiples of the fixed times, so that changes tie with other events."""
    starts = st.lists(st.sampled_from([0.3, 0.9, 1.8, 3, 4.5]), max_size=3, unique=True)
    return starts.flatmap(
        lambda later: st.tuples(*(st.tuples(st.just(at), values) for at in [0, *sorted(later)]))
    ).filter(lambda found: found[-1][1] > 0)


def some_time(*means):
    return st.sampled_from(means).flatmap(times)


@st.composite
def routings(draw, names, closed=False):
    onward = draw(st.lists(st.sampled_from(names), min_size=closed, max_size=2, unique=True))
    return {
        to: (1 if closed else draw(st.sampled_from([0.3, 0.6, 0.8]))) / len(onward) for to in onward
    }


@st.composite
def nodes(draw, names, is_entry, timed, plain, classes, dispatches):
    arrivals = some_time(0.9, 1.2, 3.0)
    servers = st.sampled_from([1, 1, 2, 3, math.inf])
    if timed:
        arrivals |= steps(st.sampled_from([0, 0.5, 2])).map(netsim.ArrivalRates)
        servers = steps(st.integers(0, 3)) | servers
    fields = {
        "service": draw(some_time(0.3, 0.6, 0.9)),
        "servers": draw(servers),
        "arrivals": draw(arrivals if is_entry else maybe(arrivals)),
        "routing": draw(routings(names)),
    }
    if fields["servers"] != math.inf:
        most = netsim.Node(**fields)._most_servers
        fields["capacity"] = draw(maybe(st.integers(most, most + 2), 2))
    if plain:
        return netsim.Node(**fields)
    fields["discipline"] = draw(st.sampled_from(["fifo", "fifo", "lifo", "random", "ps"]))
    fields["balking"] = draw(maybe(st.sampled_from([[0, 0.5, 1], [0.3]]), 4))
    if fields["discipline"] != "ps":
        fields["patience"] = draw(maybe(some_time(0.3, 0.9)))
        fields["preemption"] = draw(
            st.sampled_from(["none", "resume", "restart"][: 1 + 2 * classes])
        )
    if fields.get("capacity"):
        fields["when_full"] = draw(st.sampled_from(["lose", "block"]))
    if fields["routing"]:
        fields["dispatch"] = draw(st.sampled_from(dispatches))
    if fields["arrivals"]:
        fields["batch"] = draw(maybe(st.just([0.6, 0.2, 0.2]), 4))
    return netsim.Node(**fields)


@st.composite
def classes_for(draw, names, closed):
    def at(other):
        fields = {
            "service": maybe(some_time(0.3, 0.6)),
            "routing": maybe(routings(names)),
            "arrivals": maybe(some_time(3.0), 6),
            "becomes": maybe(st.just({other: 0.5})),
        }
        return {name: draw(st.fixed_dictionaries(fields)) for name in names}

    classes = {
        "high": netsim.CustomerClass(share=0.4, at=at("low")),
        "low": netsim.CustomerClass(
            priority=draw(st.sampled_from([0, 1, 1])), share=0.6, at=at("high")
        ),
    }
    if closed:
        ring = zip(closed, [*closed[1:], closed[0]], strict=True)
        at_ring = {name: {"routing": {to: 1}} for name, to in ring}
        at_ring[closed[0]]["population"] = 1
        classes["closed"] = netsim.CustomerClass(priority=2, at=at_ring)
    return classes


@st.composite
def rich_networks(draw, regimes=("steady", "period", "closes"), plain=False, for_weak=False):
    names = [f"n{index}" for index in range(draw(st.integers(1, 3)))]
    regime, has_classes = draw(st.sampled_from(regimes)), not plain and draw(st.booleans())
    dispatches = ["random"] if for_weak else ["random", "shortest", "round-robin"]
    built = {
        name: draw(nodes(names, name == "n0", regime != "steady", plain, has_classes, dispatches))
        for name in names
    }
    closed = []
    if regime != "closes" and not for_weak and draw(st.booleans()):
        keeps = {name for name, n in built.items() if not (n.patience or n.balking)}
        closed = [
            n for n in sorted(keeps) if built[n].when_full == "block" or not built[n].capacity
        ]
    classes = draw(classes_for(names, closed)) if has_classes else None
    try:
        return netsim.Network(built, classes, **({} if regime == "steady" else {regime: DAY}))
    except netsim.ModelError:
        assume(False)
