"""The builders give the shape and the load that were asked for."""

import networkx
import pytest
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from netsim.topologies import feedback_loop, from_graph, random_mesh, ring, star, tandem, tree

BUILDERS = [tandem, feedback_loop, star, tree, ring, random_mesh]


def routing(network):
    return {name: node.routing for name, node in network.nodes.items()}


def entries(network):
    return [name for name, node in network.nodes.items() if node.arrivals]


@pytest.mark.parametrize("build", BUILDERS)
@pytest.mark.parametrize("size", [1, 2, 3, 12])
def test_every_node_has_the_load(build, size):
    network = build(size, load=0.7, servers=3, arrival_rate=5)
    assert list(network.loads.values()) == pytest.approx([0.7] * size)
    assert {node.servers for node in network.nodes.values()} == {3}
    assert netsim.exact(network)["throughput"] == pytest.approx(5)


def test_a_run_finds_that_load():
    result = netsim.simulate(
        star(4, load=0.4, servers=2), customers=50_000, seed=1, confidence=0.9999
    )
    assert all(result[f"n{number}.utilization"].covers(0.4) for number in range(1, 5))


def test_shapes():
    assert routing(tandem(2, load=0.5)) == {"n1": {"n2": 1}, "n2": {}}
    assert routing(feedback_loop(2, load=0.5, feedback=0.2))["n2"] == {"n1": 0.2}
    assert routing(ring(3, load=0.5, leave=0.25))["n3"] == {"n1": 0.75}
    spoke = {"n1": 0.5}
    assert routing(star(3, load=0.5)) == {"n1": {"n2": 0.5, "n3": 0.5}, "n2": spoke, "n3": spoke}
    branches = tree(13, load=0.5, branching=3).to_networkx()
    assert networkx.is_isomorphic(branches, networkx.balanced_tree(3, 2, networkx.DiGraph))


def test_a_mesh_is_connected_and_follows_its_seed():
    mesh = random_mesh(400, load=0.5, degree=4)
    graph = mesh.to_networkx()
    assert {degree for _, degree in graph.out_degree} == {4}
    assert networkx.is_strongly_connected(graph) and networkx.number_of_selfloops(graph) == 0
    assert mesh == random_mesh(400, load=0.5, degree=4)
    assert mesh != random_mesh(400, load=0.5, degree=4, seed=1)


@settings(max_examples=60)
@given(
    st.sampled_from([networkx.Graph, networkx.DiGraph, networkx.MultiGraph, networkx.MultiDiGraph]),
    st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5), st.integers(0, 3)), min_size=1),
)
def test_any_graph_gives_a_network_at_the_load(kind, edges):
    graph = kind()
    graph.add_weighted_edges_from(edges)
    loads = from_graph(graph, load=0.6).loads
    assert loads == pytest.approx(dict.fromkeys(map(str, graph), 0.6))


def test_a_flow_is_entered_at_its_sources_and_follows_its_weights():
    graph = networkx.MultiDiGraph([("in", "a"), ("in", "a"), ("in", "b", {"weight": 6})])
    network = from_graph(graph, load=0.5)
    assert entries(network) == ["in"]
    assert routing(network) == {"in": {"a": 0.25, "b": 0.75}, "a": {}, "b": {}}


@pytest.mark.parametrize("given", [(0, 1), [(0, 1)], "(0, 1)"])
def test_entries_are_nodes_or_their_names(given):
    assert entries(from_graph(networkx.grid_2d_graph(2, 2), entries=given, load=0.5)) == ["(0, 1)"]


@pytest.mark.parametrize(
    ("service", "variance"),
    [(netsim.Deterministic, 0), (lambda mean: scipy.stats.gamma(4, scale=mean / 4), 1 / 16)],
)
def test_service_may_be_of_any_family(service, variance):
    times = tandem(1, load=0.5, service=service).nodes["n1"].service
    assert (times.mean, times.variance) == pytest.approx((0.5, variance))


@pytest.mark.parametrize(
    ("build", "first", "keywords", "message"),
    [
        (tandem, 0, {}, "size must be"),
        (tandem, 10**9, {}, "size must be"),
        (tandem, 2, {"load": 1}, "load must be"),
        (tandem, 2, {"load": None}, "load is missing"),
        (tandem, 2, {"servers": float("inf")}, "servers must be"),
        (tandem, 2, {"server": 2}, "did you mean 'servers'"),
        (tandem, 2, {"feedback": 0.5}, "unknown keyword 'feedback'"),
        (ring, 2, {"degree": 2}, "unknown keyword 'degree'"),
        (tandem, 2, {"service": netsim.Exponential(mean=1)}, "called with mean="),
        (tandem, 2, {"service": lambda mean: netsim.Exponential(rate=mean)}, "asked for the mean"),
        (feedback_loop, 2, {"feedback": 1}, "feedback must be"),
        (ring, 2, {"leave": 0}, "leave must be"),
        (from_graph, [(1, 2)], {}, "expected a networkx graph"),
        (from_graph, networkx.Graph([(1, "1")]), {}, "same name"),
        (from_graph, networkx.Graph([(1, 2, {"weight": -1})]), {}, "weight of the edge"),
        (from_graph, networkx.Graph([(1, 2)]), {"entries": [3]}, "unknown node '3'"),
        (from_graph, networkx.Graph([(1, 2)]), {"leave": 0}, "never leave"),
        (from_graph, networkx.DiGraph([(1, 2)]), {"entries": [2]}, "would reach '1'"),
        (from_graph, networkx.DiGraph([(1, 2)]), {"leave": 1}, "would reach '2'"),
    ],
)
def test_bad_input_is_refused(build, first, keywords, message):
    with pytest.raises(netsim.ModelError, match=message):
        build(first, **{"load": 0.5, **keywords})
