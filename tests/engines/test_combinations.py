"""Small models in which features meet, with answers that can be worked out on paper."""

import pytest

import netsim
from detectors.events import BLOCKED, ENTER, EXIT, LEAVE, LOST, SUSPEND
from netsim import CustomerClass, Deterministic, Exponential, Network, Node
from netsim.engines.compiled import CompiledNetwork
from netsim.engines.simpy_engine import SimpyNetwork

BLOCKS = {"when_full": "block"}


@pytest.fixture(params=[CompiledNetwork, SimpyNetwork])
def engine(request):
    return request.param


def fixed(value):
    return Deterministic(value=value)


def times_of(block, kind):
    return block["time"][block["kind"] & kind != 0].tolist()


def test_a_deadlock_of_the_last_shift_stops_the_run(engine):
    both = {"arrivals": fixed(3), "service": fixed(1), **BLOCKS}
    nodes = {
        "a": Node(**both, batch=[0, 0, 1], servers=[3, 1], capacity=3, routing={"b": 1}),
        "b": Node(**both, capacity=1, routing={"a": 0.999}),
    }
    with pytest.raises(netsim.ModelError, match="deadlock: nodes 'a', 'b' are full"):
        engine(Network(nodes, closes=3.5), 1).next_block(100)


def test_a_population_is_in_place_before_anybody_moves(engine):
    nodes = {
        "a": Node(service=fixed(0), population=1, routing={"b": 1}),
        "b": Node(service=fixed(1), population=1, capacity=1, **BLOCKS, routing={"a": 1}),
    }
    block = engine(Network(nodes), 1).next_block(4)
    assert times_of(block, ENTER)[:2] == [0, 0] and not times_of(block, LOST)


@pytest.mark.parametrize("size", [1, 3, 49])  # 49 × (1 / 49) rounds to less than 1.
def test_a_shared_service_that_ends_with_the_shift_is_over(engine, size):
    node = Node(
        arrivals=fixed(100),
        batch=[0] * (size - 1) + [1],
        service=fixed(1),
        servers=[[0, 1], [100 + size, 0], [190, 1]],
        discipline="ps",
    )
    block = engine(Network({"q": node}, period=200), 1).next_block(500)
    assert times_of(block, LEAVE)[:size] == [100 + size] * size


def test_a_shared_service_of_no_length_needs_a_server(engine):
    node = Node(arrivals=fixed(1), service=fixed(0), servers=[0, 1], discipline="ps")
    block = engine(Network({"q": node}, period=6), 1).next_block(20)
    assert times_of(block, LEAVE)[:2] == [3, 3]


def urgent_at_twelve(**routine):
    """Two routine services start at 10 and end at 13. An urgent customer comes at 12."""
    routine = {"arrivals": fixed(10), "batch": [0, 1], "service": fixed(3)} | routine
    return {
        "urgent": CustomerClass(at={"q": {"arrivals": fixed(12), "service": fixed(1)}}),
        "routine": CustomerClass(priority=1, at={"q": routine}),
    }


@pytest.mark.parametrize("rule", ["resume", "restart"])
@pytest.mark.parametrize("later", [[[11, 1]], [[11, 0], [13, 2]]])
def test_a_service_is_not_pre_empted_as_it_ends(engine, rule, later):
    nodes = {"q": Node(servers=[[0, 2], *later], preemption=rule)}
    block = engine(Network(nodes, urgent_at_twelve(), closes=15), 1).next_block(30)
    assert times_of(block, LEAVE)[:3] == [13, 13, 14] and not times_of(block, SUSPEND)


def test_a_pre_emption_goes_ahead_if_the_service_that_ends_is_blocked(engine):
    nodes = {
        "q": Node(servers=[[0, 3], [11.5, 0], [13, 3]], preemption="resume"),
        "full": Node(arrivals=fixed(9), service=fixed(9), capacity=1, **BLOCKS),
    }
    classes = urgent_at_twelve(routing={"full": 1})
    slow = {"arrivals": fixed(11), "service": fixed(9)}
    classes["slow"] = CustomerClass(priority=1, share=1, at={"q": slow})
    block = engine(Network(nodes, classes, closes=15), 1).next_block(30)
    assert times_of(block, SUSPEND)[0] == 13


def assert_blocking_changes_nothing(engine, name, nodes, classes=None):
    """A capacity that is never reached blocks nobody."""
    exits = []
    for rule in ("lose", "block"):
        given = nodes | {name: nodes[name] | {"capacity": 1000, "when_full": rule}}
        network = Network({key: Node(**fields) for key, fields in given.items()}, classes)
        exits.append(times_of(engine(network, 1).next_block(3000), EXIT)[:200])
    assert exits[0] == exits[1]


@pytest.mark.parametrize(
    ("fields", "priority"),
    [({}, 1), ({"discipline": "lifo"}, 0), ({"discipline": "random"}, 0), ({"balking": [0.3]}, 0)],
)
def test_one_who_comes_straight_back_finds_its_server_taken(engine, fields, priority):
    node = {"arrivals": Exponential(rate=0.4), "service": Exponential(mean=1), **fields}
    classes = {"a": CustomerClass(share=0.5), "b": CustomerClass(priority=priority, share=0.5)}
    assert_blocking_changes_nothing(engine, "q", {"q": node | {"routing": {"q": 0.5}}}, classes)


def test_those_who_are_dispatched_together_see_each_other(engine):
    door = Node(
        arrivals=fixed(10),
        batch=[0, 1],
        service=fixed(0),
        servers=2,
        routing={"left": 0.5, "right": 0.5},
        dispatch="shortest",
    )
    till = Node(service=fixed(1), capacity=1, **BLOCKS)
    block = engine(Network({"door": door, "left": till, "right": till}), 1).next_block(500)
    assert not times_of(block, BLOCKED)


def test_one_who_is_dispatched_does_not_count_itself(engine):
    service, routing = {"service": Exponential(mean=1)}, {"q": 0.3, "r": 0.3}
    first = service | {"arrivals": Exponential(rate=0.4), "routing": routing}
    nodes = {"q": first | {"dispatch": "shortest"}, "r": service}
    assert_blocking_changes_nothing(engine, "r", nodes)
