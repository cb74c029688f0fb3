"""The replay test of exactness, on networks with every feature for which weak points are proven.

Each customer's draws are its own, so the old and the new can be run alone on the SimPy engine.
"""

import random
from collections import Counter
from functools import partial
from itertools import repeat

import numpy as np
import simpy
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from detectors import Barrier, Weak
from detectors.events import BLOCKED, CONTACT, ENDS_VISIT, ENTER, IN_BATCH, JOIN, LOST, entries
from netsim.engines.inputs import NetworkInputs
from netsim.engines.simpy_clock import Clock
from netsim.engines.simpy_processes import NetworkProcesses, _outcomes
from netsim.engines.source import ARRIVING, BATCHING
from netsim.model.properties import Properties
from tests.detectors.replay import Customer, Moment, Referee, ticks
from tests.random_networks import points_of, seeds
from tests.rich_networks import rich_networks


class Scripted(NetworkProcesses):
    """Admits the given entries. A draw depends on the customer, its visit and its purpose alone."""

    def __init__(self, inputs, rows):
        self.rows, self.visits = rows, Counter()
        super().__init__(inputs, Clock(simpy.Environment(), inputs.ticks_per_unit, 1))
        purposes = {draws: key for key, draws in inputs._made.items()}
        self._draws = lambda draws: self.own_draws(draws, purposes[draws])
        self._picks = partial(_outcomes, self._draws)

    def own_draws(self, draws, purpose):
        customer = self.clock.env.active_process._generator.gi_frame.f_locals["customer"]
        key = customer.number + int(self.rows[0]["customer"]), self.visits[customer], purpose
        uniform = random.Random(repr(key)).random()
        if draws.distribution is None:
            return repeat(uniform)
        return repeat(pool(draws)[int(uniform * 2000)])

    def _begin(self):
        self._is_closed = False
        self.clock.env.process(self.entries())

    def entries(self):
        for row in self.rows:
            follows = int(row["kind"]) & IN_BATCH
            source = next(each for each in self._inputs.sources if each.node == row["node"])
            time = round(row["time"] * self._inputs.ticks_per_unit * 2**20) / 2**20
            self.clock.now, _ = yield self.clock.at(time, BATCHING if follows else ARRIVING, 0)
            self._admit(source, int(row["entry_class"]), follows)

    def _join(self, customer, station, kind):
        self.visits[customer] += 1
        return super()._join(customer, station, kind)


def pool(draws):
    if not hasattr(draws, "pool"):
        draws.pool = draws.chunk()
    return draws.pool


def run(inputs, rows):
    if not len(rows):
        return rows
    processes = Scripted(inputs, rows)
    processes.clock.env.run()
    assume(not processes._inside)  # A deadlock.
    return processes.clock.take_block()


def alone(inputs, arrivals, network, customers):
    first = customers[0].number if customers else 0
    block = run(inputs, arrivals[first : first + len(customers)])
    names, present, last = list(network.nodes), dict.fromkeys(network.nodes, 0), -1
    for index, row in enumerate(block):
        kind, name = row["kind"], names[row["node"]]
        last = first + row["customer"] if kind & ENTER else last
        if kind & LOST or (kind == CONTACT and block[index - 1]["kind"] == BLOCKED):
            yield Moment(ticks(row["time"]), present | {name: present[name] + 1}, last)
        present[name] += int(kind & JOIN != 0) - int(kind & ENDS_VISIT != 0)
        yield Moment(ticks(row["time"]), dict(present), last)


@st.composite
def barriers(draw, network):
    offset = st.sampled_from([0, 0.3, 0.6, 0.9, 1.5])
    finite = {name: n.servers for name, n in network.nodes.items() if n.servers != np.inf}
    return Barrier({name: [draw(offset) for _ in range(n)] for name, n in finite.items()}, 1.5)


@settings(max_examples=50)
@given(rich_networks(("steady",), for_weak=True), seeds, st.data())
def test_a_trial_succeeds_exactly_when_each_side_alone_keeps_to_the_barrier(network, seed, data):
    properties, barrier = Properties(network), data.draw(barriers(network))
    assert properties.why_not("weak") is None
    inputs, layout = NetworkInputs(network, seed, 0), properties.layout
    ordinary = NetworkProcesses(
        NetworkInputs(network, seed, 1), Clock(simpy.Environment(), inputs.ticks_per_unit, 1)
    )
    while ordinary._entered < 31:
        ordinary.clock.env.step()
    arrivals = entries(ordinary.clock.take_block())[:30]
    block = run(inputs, arrivals)
    customers = [
        Customer(
            int(r["customer"]),
            ticks(r["time"]),
            [[layout.nodes[r["node"]]]],
            bool(r["kind"] & IN_BATCH),
        )
        for r in entries(block)
    ]
    referee = Referee(network, barrier, customers, partial(alone, inputs, arrivals))
    trials = list(referee.trials(layout.restart_node))
    assume(trials)
    found = [
        first for first, _ in points_of(Weak(barrier), layout, block) if first <= trials[-1].first
    ]
    assert found == [trial.first for trial in trials if trial.succeeded]
