"""Both engines give one trace for a seed, however it is divided into blocks."""

import os
import subprocess
import sys
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from detectors.events import ENDS_VISIT, ENTER, EXIT, JOIN, LOST, START
from netsim.engines.compiled import CompiledNetwork
from netsim.engines.simpy_engine import SimpyNetwork
from netsim.engines.simpy_processes import NetworkProcesses
from tests.random_networks import networks, seeds, trace

EVENT_FIELDS = ["time", "customer", "node", "kind", "elapsed"]  # Slots are each engine's own.


def in_blocks(source, size, rows):
    blocks = []
    while sum(map(len, blocks)) < rows:
        blocks.append(source.next_block(size))
    return np.concatenate(blocks)[:rows]


def assert_same_events(one, other):
    for field in EVENT_FIELDS:
        np.testing.assert_array_equal(one[field], other[field], err_msg=field)


@settings(max_examples=100)
@given(networks(), seeds)
def test_engines_give_the_same_events(network, seed):
    assert_same_events(in_blocks(SimpyNetwork(network, seed), 1500, 1500), trace(network, seed))


@settings(max_examples=30)
@given(networks(), seeds)
def test_the_general_processes_give_the_events_of_the_fifo_ones(network, seed):
    fifo = in_blocks(SimpyNetwork(network, seed), 600, 600)
    with mock.patch("netsim.engines.simpy_engine.FifoProcesses", NetworkProcesses):
        assert_same_events(in_blocks(SimpyNetwork(network, seed), 600, 600), fifo)


@pytest.mark.parametrize("name", ["clinic", "dm2", "mm3_loss", "never_empty_tandem"])
def test_engines_agree_past_the_first_chunk_of_random_numbers(example, name):
    network, rows = example(name), 20_000
    from_simpy = in_blocks(SimpyNetwork(network, 3), 7_000, rows)
    assert_same_events(from_simpy, trace(network, 3, rows))


def test_the_kernel_gives_the_same_events_in_plain_python(example, tmp_path):
    names = ["clinic", "emergency", "call_centre", "production_line", "computer"]
    script = (
        "import sys, numpy, netsim; from netsim.engines.compiled import CompiledNetwork\n"
        "for name in sys.argv[1:]:\n"
        "    model = netsim.load(netsim.examples.path(name))\n"
        "    numpy.save(name, CompiledNetwork(model, 3).next_block(2000))"
    )
    uncompiled = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    subprocess.run([sys.executable, "-c", script, *names], cwd=tmp_path, env=uncompiled, check=True)
    for name in names:
        assert_same_events(np.load(tmp_path / f"{name}.npy")[:2000], trace(example(name), 3, 2000))


@settings(max_examples=30)
@given(networks(), seeds, st.sampled_from([CompiledNetwork, SimpyNetwork]), st.integers(1, 60))
def test_block_size_does_not_change_the_events(network, seed, engine, size):
    assert_same_events(in_blocks(engine(network, seed), size, 400), trace(network, seed, 400))


@settings(max_examples=50)
@given(networks(), seeds)
def test_events_keep_to_servers_and_capacities(network, seed):
    block = trace(network, seed)
    assert (np.diff(block["time"]) >= 0).all()
    entered = block["customer"][block["kind"] & ENTER != 0]
    assert entered.tolist() == list(range(len(entered)))
    exited = block["customer"][block["kind"] & EXIT != 0]
    assert len(set(exited.tolist())) == len(exited)
    for index, node in enumerate(network.nodes.values()):
        rows = block[block["node"] == index]
        joins, starts, ends, lost = (rows["kind"] & b != 0 for b in (JOIN, START, ENDS_VISIT, LOST))
        present, busy = np.cumsum(joins) - np.cumsum(ends), np.cumsum(starts) - np.cumsum(ends)
        assert (busy <= node.servers).all()
        assert (busy[joins & ~starts] == node.servers).all()
        assert (present <= (node.capacity or np.inf)).all()
        assert (present[lost] == node.capacity).all()
        assert rows["customer"][starts].tolist() == rows["customer"][joins][: starts.sum()].tolist()


@settings(max_examples=10)
@given(networks(), seeds)
def test_engines_give_the_same_result(network, seed):
    compiled, simpy = (
        netsim.simulate(network, customers=500, seed=seed, detector="quasi-weak", engine=engine)
        for engine in ("compiled", "simpy")
    )
    assert (simpy.cycles, simpy.estimates) == (compiled.cycles, compiled.estimates)
