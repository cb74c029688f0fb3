from dataclasses import dataclass

import netsim
from netsim import Deterministic, Exponential, Network, Node


@dataclass(frozen=True, init=False)
class NodeWithMore(Node):
    setup_time: float = 1.0


def test_a_field_that_nothing_accounts_for_means_no_proof_and_no_exact_value():
    times = {"arrivals": Exponential(rate=1), "service": Exponential(mean=0.5)}
    known, unknown = (
        netsim.simulate(Network({"q": kind(**times)}), customers=5_000, seed=1)
        for kind in (Node, NodeWithMore)
    )
    assert known.regeneration == "proven" and known.exact and known["loss"].half_width == 0
    assert unknown.regeneration == "approximate" and not unknown.exact
    assert unknown["loss"].low is None and "setup_time" in unknown.details["choice"]


def test_a_full_load_is_stable_if_nothing_is_random():
    tick = Deterministic(value=1)
    result = netsim.simulate(Network({"q": Node(arrivals=tick, service=tick)}), seed=1)
    assert result["q.wait"] == netsim.Estimate(0, 0, 0)
    assert result["q.utilization"] == netsim.Estimate(1, 1, 1)
