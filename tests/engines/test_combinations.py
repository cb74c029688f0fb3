"""Small models in which features meet, with answers that can be worked out on paper."""

import pytest

import netsim
from detectors.events import ENTER, LOST
from netsim import Deterministic, Network, Node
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
