"""Where a network's nodes go: each in a cell of its own, so that no two can overlap."""

import math

import networkx
import numpy as np
from scipy.optimize import linear_sum_assignment

from netsim.model.network import Network

_MOST_COLUMNS = 6
_TALLEST_LAYER = 9
_LONGEST_MEAN_STEP = 1.7  # Cells. With longer routes than this, layers show no flow.


def flow_graph(network: Network) -> networkx.DiGraph:
    """The routes of all classes together, each with the share of a node's visits that take it."""
    traffic, graph = network._traffic, networkx.DiGraph()
    for name, rate in traffic.by_node(traffic.entering).items():
        graph.add_node(name, entering=rate, leaving=0.0)
    for (name, of_class), stage in traffic.all_stages.items():
        rate, whole = traffic.stage_rates.get((name, of_class), 0), traffic.rates[name]
        weight = rate / whole if whole else 1 / (len(network.classes) or 1)
        graph.nodes[name]["leaving"] += weight * stage.exit_probability
        for (to, _), chance in traffic.moves[name, of_class].items() if weight else ():
            before = graph.edges[name, to]["share"] if graph.has_edge(name, to) else 0
            graph.add_edge(name, to, share=before + weight * chance)
    return graph


def cells_of(graph: networkx.DiGraph) -> dict[str, np.ndarray]:
    """Each node's column and height: in the order of the flow, if there is one to show."""
    layers = _layers(graph)
    if max(map(len, layers)) <= _TALLEST_LAYER:
        cells = _in_bands(layers)
        steps = [np.linalg.norm(cells[a] - cells[b]) for a, b in graph.edges if a != b]
        if len(layers) <= 3 or np.mean(steps) <= _LONGEST_MEAN_STEP:
            return cells
    return _by_nearness(graph)


def _layers(graph: networkx.DiGraph) -> list[list[str]]:
    """Every route leads to a later layer, except those that go back to close a loop."""
    rooted = networkx.DiGraph(graph.edges)
    fed_first = sorted(graph, key=lambda name: not graph.nodes[name]["entering"])
    rooted.add_edges_from(((), name) for name in fed_first)
    finished = {name: i for i, name in enumerate(networkx.dfs_postorder_nodes(rooted, ()))}
    forward = networkx.DiGraph()
    forward.add_nodes_from(graph)
    forward.add_edges_from((a, b) for a, b in graph.edges if finished[a] > finished[b])
    layers = []
    row: dict[str, float] = {}
    for names in networkx.topological_generations(forward):
        sources = {name: [row[a] for a in forward.predecessors(name)] or [0] for name in names}
        layers.append(sorted(names, key=lambda name: np.mean(sources[name])))
        row |= {name: index - (len(names) - 1) / 2 for index, name in enumerate(layers[-1])}
    return layers


def _in_bands(layers: list[list[str]]) -> dict[str, np.ndarray]:
    """Left to right; a long line turns and comes back beneath itself."""
    bands = math.ceil(len(layers) / max(_MOST_COLUMNS, math.sqrt(len(layers))))
    columns, top, cells = math.ceil(len(layers) / bands), 0, {}
    for band in range(bands):
        part = layers[band * columns : (band + 1) * columns]
        height = max(map(len, part), default=0)
        for place, names in enumerate(part):
            column = columns - 1 - place if band % 2 else place
            for index, name in enumerate(names):
                cells[name] = np.array([column, top - (height - len(names)) / 2 - index])
        top -= height
    return cells


def _by_nearness(graph: networkx.DiGraph) -> dict[str, np.ndarray]:
    """Kamada and Kawai's layout, moved to the nearest free cells of a brick pattern."""
    hops = dict(networkx.all_pairs_shortest_path_length(graph.to_undirected()))
    apart = 1 + max(max(row.values()) for row in hops.values())
    distances = {a: {b: hops[a].get(b, apart) for b in graph} for a in graph}
    free = networkx.kamada_kawai_layout(graph, distances)
    wanted = np.array([free[name] for name in graph])
    columns = math.ceil(math.sqrt(len(graph)))
    rows = math.ceil(1.15 * len(graph) / columns)
    cells = np.array([(x + y % 2 / 2, y) for y in range(rows) for x in range(columns)])
    wanted = (wanted - wanted.min(axis=0)) / (np.ptp(wanted, axis=0) + 1e-9) * cells.max(axis=0)
    _, chosen = linear_sum_assignment(((wanted[:, None] - cells) ** 2).sum(axis=2))
    return dict(zip(graph, cells[chosen], strict=True))
