"""Hypothesis strategies for small networks, with ties, losses and feedback."""

import math

import numpy as np
from hypothesis import assume
from hypothesis import strategies as st

import netsim
from detectors.linking import Linker
from netsim.engines.compiled import CompiledNetwork

seeds = st.integers(0, 2**32)


def times(mean):
    return st.sampled_from(
        [
            netsim.Exponential(mean=mean),
            netsim.Deterministic(value=mean),
            netsim.Empirical(values=[0, mean, 2 * mean]),
            netsim.Uniform(low=mean / 2, high=1.5 * mean),
            netsim.Hyperexponential(mean=mean, scv=3),
        ]
    )


@st.composite
def networks(draw):
    names = [f"n{index}" for index in range(draw(st.integers(1, 4)))]
    nodes = {}
    for name in names:
        servers = draw(st.sampled_from([1, 1, 2, 3, math.inf]))
        room = None if math.isinf(servers) else draw(st.sampled_from([None, None, 0, 1, 3]))
        fed = name == "n0" or draw(st.booleans())
        onward = draw(st.lists(st.sampled_from(names), max_size=2, unique=True))
        nodes[name] = netsim.Node(
            arrivals=draw(times(draw(st.sampled_from([0.9, 1.2, 3.0])))) if fed else None,
            service=draw(times(draw(st.sampled_from([0.3, 0.6, 0.9])))),
            servers=servers,
            capacity=None if room is None else servers + room,
            routing={to: draw(st.sampled_from([0.2, 0.4, 1.0])) / len(onward) for to in onward},
        )
    try:
        return netsim.Network(nodes)
    except netsim.ModelError:
        assume(False)


def trace(network, seed, rows=1500):
    return CompiledNetwork(network, seed).next_block(rows)[:rows]


def linked(events):
    """A block from a list of (time, customer, node, kind)."""
    return Linker().link_flat([value for event in events for value in event])


def points_of(detector, layout, block, size=None):
    """The (customer, time) pairs that a detector finds, given the events `size` at a time."""
    detector.reset(layout)
    pieces = [block] if size is None else np.split(block, range(size, len(block), size))
    found = [detector.scan(piece) for piece in pieces]
    return [pair for c, t in found for pair in zip(c.tolist(), t.tolist(), strict=True)]
