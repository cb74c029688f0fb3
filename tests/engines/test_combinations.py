"""Small models in which features meet, with answers that can be worked out on paper."""

import pytest

import netsim
from netsim import Deterministic, Network, Node
from netsim.engines.compiled import CompiledNetwork
from netsim.engines.simpy_engine import SimpyNetwork

BLOCKS = {"when_full": "block"}


@pytest.fixture(params=[CompiledNetwork, SimpyNetwork])
def engine(request):
    return request.param


def fixed(value):
    return Deterministic(value=value)


def test_a_deadlock_of_the_last_shift_stops_the_run(engine):
    both = {"arrivals": fixed(3), "service": fixed(1), **BLOCKS}
    nodes = {
        "a": Node(**both, batch=[0, 0, 1], servers=[3, 1], capacity=3, routing={"b": 1}),
        "b": Node(**both, capacity=1, routing={"a": 0.999}),
    }
    with pytest.raises(netsim.ModelError, match="deadlock: nodes 'a', 'b' are full"):
        engine(Network(nodes, closes=3.5), 1).next_block(100)
