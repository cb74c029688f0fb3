"""Random models made of common idioms keep their own counts, which the observer must match."""

import copy
import pickle
from collections import defaultdict
from functools import partial
from random import Random

import numpy as np
import pytest
import simpy
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from scenarios.observed_days import day
from scenarios.support.simpy_models import arrivals, shop_day, visit

END = 150


class Model:
    """Customers of two kinds go through some stages. A stage returns whether it served them."""

    def __init__(self, idioms, servers, seed, whole_minutes):
        self.env, self.rng, self.whole_minutes = simpy.Environment(), Random(seed), whole_minutes
        self.own, self.nodes, self.servers = defaultdict(list), {}, servers
        self.stages = [getattr(self, idiom)(f"{idiom}{n}") for n, idiom in enumerate(idioms)]
        self.env.process(self.arrivals())

    def pause(self, mean):
        time = self.rng.expovariate(1 / mean)
        return self.env.timeout(1 + int(time) if self.whole_minutes else time)

    def arrivals(self):
        while True:
            yield self.pause(2)
            self.env.process(self.customer(self.rng.choice(["a", "b"])))

    def customer(self, kind):
        came = self.env.now
        for stage in self.stages:
            if not (yield from stage(kind)):
                return
        self.own["sojourn"].append(self.env.now - came)

    def served(self, name, kind, wait):
        for metric in (f"{name}.wait", f"{name}.wait[{kind}]"):
            self.own[metric].append(wait)
        self.own[f"{name}.loss"].append(0)

    def lost(self, name):
        self.own[f"{name}.loss"].append(1)

    def plain(self, name, make=simpy.Resource, **request):
        desk = self.nodes[name] = make(self.env, self.servers)

        def stage(kind):
            came = self.env.now
            with desk.request(**request) as turn:
                yield turn
                self.served(name, kind, self.env.now - came)
                yield self.pause(2)
            return True

        return stage

    def child(self, name):
        inner = self.plain(name)

        def stage(kind):
            return (yield self.env.process(inner(kind)))

        return stage

    def breaks(self, name):
        def away():
            while True:
                yield self.pause(10)
                with self.nodes[name].request(priority=-1) as turn:
                    yield turn
                    yield self.pause(3)

        self.env.process(away())
        return self.plain(name, simpy.PriorityResource)

    def limited(self, name):
        inner = self.plain(name, simpy.PriorityResource)
        self.nodes[name].queue.maxlen = 2

        def stage(kind):
            try:
                return (yield from inner(kind))
            except RuntimeError:
                self.lost(name)

        return stage

    def impatient(self, name):
        desk = self.nodes[name] = simpy.Resource(self.env, self.servers)

        def stage(kind):
            came = self.env.now
            with desk.request() as turn:
                if turn not in (yield turn | self.pause(2)):
                    return self.lost(name)
                self.served(name, kind, self.env.now - came)
                yield self.pause(2)
            return True

        return stage

    def resumed(self, name):
        desk = self.nodes[name] = simpy.PreemptiveResource(self.env, self.servers)

        def stage(kind):
            came, left = self.env.now, 2
            while left is not None:
                with desk.request(priority=ord(kind)) as turn:
                    try:
                        yield turn
                        yield self.env.timeout(left)
                        left = None
                    except simpy.Interrupt as interrupt:
                        left = max(left - (self.env.now - interrupt.cause.usage_since), 0)
            self.served(name, kind, self.env.now - came - 2)
            return True

        return stage

    def pool(self, name):
        store = self.nodes[name] = simpy.FilterStore(self.env)
        store.items = ["token"] * self.servers

        def stage(kind):
            came = self.env.now
            token = yield store.get()
            self.served(name, kind, self.env.now - came)
            yield self.pause(2)
            store.put(token)
            return True

        return stage

    def cleaned(self, name):
        beds = self.nodes[name] = simpy.Resource(self.env, self.servers)

        def clean(turn):
            yield self.pause(1)
            beds.release(turn)

        def stage(kind):
            came = self.env.now
            yield (turn := beds.request())
            self.served(name, kind, self.env.now - came)
            yield self.pause(1)
            self.env.process(clean(turn))
            return True

        return stage

    def tank(self, name):
        tank = self.nodes[name] = simpy.Container(self.env, 9, init=3)

        def refill():
            while True:
                yield self.pause(3)
                yield tank.put(3)

        def stage(kind):
            came = self.env.now
            yield tank.get(1.5)
            self.served(name, kind, self.env.now - came)
            return True

        self.env.process(refill())
        return stage


IDIOMS = ["plain", "child", "breaks", "limited", "impatient", "resumed", "pool", "cleaned", "tank"]


def assert_matches(result, own):
    for metric, values in own.items():
        assert result[metric].value == pytest.approx(sum(values) / len(values), abs=1e-9), metric


@settings(max_examples=60)
@given(
    st.lists(st.sampled_from(IDIOMS), min_size=1, max_size=3),
    st.integers(1, 3),
    st.integers(0, 10**6),
    st.booleans(),
)
def test_the_values_are_the_models_own(idioms, servers, seed, whole_minutes):
    model, unobserved = (Model(idioms, servers, seed, whole_minutes) for _ in range(2))
    observer = netsim.observe(model.env, model.nodes, classes="kind")
    for each in (model, unobserved):
        each.env.run(END + 0.5)
    assert model.own == unobserved.own and model.rng.random() == unobserved.rng.random()
    assert_matches(observer.result(), model.own)


@settings(max_examples=25)
@given(
    st.lists(st.sampled_from([1, 3, float("inf")]), max_size=2), st.integers(1, 2), st.integers()
)
def test_a_line_of_buffers_gives_its_own_values(rooms, machines, seed):
    env, rng, own = simpy.Environment(), Random(seed), defaultdict(list)
    observer = netsim.observe(env)
    line = [simpy.Store(env, room) for room in [float("inf"), *rooms, float("inf")]]

    def source():
        while True:
            yield env.timeout(rng.expovariate(0.7))
            line[0].put({"made": env.now, "put": env.now})

    def machine(place):
        while True:
            part = yield line[place].get()
            own[f"line[{place}].wait"].append(env.now - part["put"])
            yield env.timeout(rng.expovariate(1))
            yield line[place + 1].put(part)
            part["put"] = env.now
            if place == len(rooms):
                own["sojourn"].append(env.now - part["made"])

    def stamped(store):
        put = store._do_put
        store._do_put = lambda event: (event.item.update(put=env.now), put(event))[1]

    for place in range(len(line) - 1):
        stamped(line[place])
        for _ in range(machines):
            env.process(machine(place))
    env.process(source())
    env.run(END)
    result = observer.result()
    assert_matches(result, own)
    assert list(result.details["servers"].values()) == [machines] * (len(rooms) + 1)


def test_a_stage_that_starts_the_next_as_it_ends_is_the_same_customer():
    env, rng, own = simpy.Environment(), Random(1), defaultdict(list)
    phone, nurse = simpy.Resource(env), simpy.Resource(env)

    def call(env, rng):
        came = env.now
        yield from visit(env, rng, phone)
        if rng.random() < 0.4:
            env.process(call_back(came))
        else:
            own["sojourn"].append(env.now - came)

    def call_back(came):
        yield env.timeout(2)
        with nurse.request() as turn:
            yield turn
            yield env.timeout(1)
        own["sojourn"].append(env.now - came)

    observer = netsim.observe(env)
    env.process(arrivals(env, rng, 0.7, call))
    env.run(END)
    assert_matches(observer.result(), own)


def test_shifts_of_like_tokens_give_what_a_changing_capacity_gives():
    one, other = (day(partial(shop_day, as_store=each), 1).result() for each in (False, True))
    for name in ("counter.wait", "sojourn", "loss", "number"):
        assert one[name].value == pytest.approx(other[name].value)
    # Only the Store's clerks are on duty while they finish a service after their shift.
    name = "counter.utilization"
    assert one[name].value == pytest.approx(other[name].value, rel=0.02)


def test_times_may_be_arrays_of_one_number():
    env = simpy.Environment()
    observer, desk = netsim.observe(env), simpy.Resource(env)

    def job():
        with desk.request() as turn:
            yield turn
            yield env.timeout(np.array([2.0]))

    for _ in range(3):
        env.process(job())
    env.run(8)
    assert observer.result()["desk.wait"].value == 2


@pytest.mark.parametrize("make", [simpy.Resource, simpy.Store])
def test_a_source_that_turns_arrivals_away_leaves_no_loss_of_zero(make):
    env, rng = simpy.Environment(), Random(1)
    observer, desk = netsim.observe(env), make(env)

    def door():
        while True:
            yield env.timeout(rng.expovariate(1))
            if make is simpy.Store and len(desk.items) < 2:
                desk.put("letter")
            elif make is simpy.Resource and len(desk.queue) < 2:
                env.process(visit(env, rng, desk))

    def clerk():
        while make is simpy.Store:
            yield desk.get()
            yield env.timeout(1)

    env.process(door()), env.process(clerk())
    env.run(END)
    result = observer.result()
    assert "desk.wait" in result and "loss" not in result and "door turns away" in str(result)


def test_a_closed_model_that_stops_by_the_clock_has_a_customer_for_each_round():
    env, rng, own = simpy.Environment(), Random(1), defaultdict(list)
    observer, cpu, disk = netsim.observe(env), simpy.Resource(env), simpy.Resource(env)

    def user():
        while env.now < END:
            yield env.timeout(rng.expovariate(0.2))
            asked = env.now
            for device in (cpu, disk):
                yield from visit(env, rng, device)
            own["sojourn"].append(env.now - asked)

    for _ in range(4):
        env.process(user())
    env.run()
    assert_matches(observer.result(), own)


def test_a_dispatcher_matches_a_store_of_customers_with_a_store_of_servers():
    env, rng, own = simpy.Environment(), Random(1), defaultdict(list)
    observer, calls, crews = netsim.observe(env), simpy.Store(env), simpy.Store(env)
    crews.items = [1, 2]

    def trip(called, crew):
        yield env.timeout(rng.expovariate(1))
        yield crews.put(crew)
        own["sojourn"].append(env.now - called)

    def dispatcher():
        while True:
            env.process(trip((yield calls.get()), (yield crews.get())))

    def town():
        while True:
            yield env.timeout(rng.expovariate(1.5))
            calls.put(env.now)

    env.process(town()), env.process(dispatcher())
    env.run(END)
    assert_matches(observer.result(), own)


def test_a_server_may_be_released_in_the_instant_that_its_customer_ends():
    env = simpy.Environment()
    observer, bed = netsim.observe(env), simpy.Resource(env)

    def clean(turn):
        yield env.timeout(2)
        bed.release(turn)

    def patient():
        yield (turn := bed.request())
        env.process(clean(turn))
        yield env.timeout(2)

    env.process(patient())
    env.run()
    assert observer.result()["sojourn"].value == 2


def shop(seed, tills=1, balks=lambda desk, rng: False):
    env, rng, lost = simpy.Environment(), Random(seed), []
    desk = simpy.Resource(env, tills)

    def shopper():
        lost.append(balks(desk, rng))
        if not lost[-1]:
            with desk.request() as turn:
                yield turn
                yield env.timeout(rng.expovariate(1))

    def door():
        while True:
            yield env.timeout(rng.expovariate(0.8))
            env.process(shopper())

    env.process(door())
    with netsim.observe(env) as observer:
        env.run(END)
    return observer, sum(lost) / len(lost)


def test_no_request_is_balking_only_where_the_servers_were_busy():
    observer, share = shop(1, balks=lambda desk, _: len(desk.queue) > 0)
    assert observer.result()["loss"].value == pytest.approx(share)
    observer, share = shop(1, balks=lambda _, rng: rng.random() < 0.3)
    assert "loss" not in observer.result() and f"{share:.1%}" in str(observer.result())


def test_observers_combine_after_pickling_unless_their_scenarios_differ():
    observers = [pickle.loads(pickle.dumps(shop(seed)[0])) for seed in range(5)]
    number = netsim.combine(observers)["number"]
    own = [observer.result()["number"].value for observer in observers]
    assert number.low < number.value == pytest.approx(sum(own) / 5)
    with pytest.raises(netsim.ModelError, match="differ in tills"):
        netsim.combine([*observers, shop(6, tills=2)[0]])


def test_replications_observed_from_midway_warn_of_those_already_inside():
    def observed_late(seed):
        env, rng = simpy.Environment(), Random(seed)
        desk = simpy.Resource(env)

        def customer(delay):
            yield env.timeout(delay)
            with desk.request() as turn:
                yield turn
                yield env.timeout(1 + rng.random())

        for delay in (0, 0, 0, 10, 20):
            env.process(customer(delay))
        env.run(0.5)
        with netsim.observe(env, {"desk": desk}) as observer:
            env.run(30)
        return observer

    observers = [observed_late(seed) for seed in range(5)]
    assert "15 customers were inside before" in netsim.combine(observers).warnings[0]
    later = netsim.combine(observers, warm_up=1)
    assert later["desk.wait"].value == 0 and "inside before" not in str(later)
    assert "inside before" not in str(observers[0].result())


def test_a_level_a_wait_that_is_no_node_and_customers_who_are_stuck():
    env = simpy.Environment()
    tank, bell = simpy.Container(env, init=10), env.event()

    def driver(at):
        yield env.timeout(at)
        yield tank.get(4)
        yield bell if at == 1 else env.timeout(0)
        if at == 2:
            bell.succeed()

    observer = netsim.observe(env)
    for at in (1, 2, 3):
        env.process(driver(at))
    env.run(10)
    result = observer.result()
    assert result["tank.level"].value == pytest.approx((10 + 6 + 8 * 2) / 10)
    assert "stuck at tank" in str(result) and "driver waited 1 times" in str(result)


def test_a_public_capacity_and_keywords_of_schedule():
    class Logging(simpy.Environment):
        def schedule(self, event, priority=1, delay=0, note=None):
            super().schedule(event, priority, delay)

    class Rota(simpy.Resource):
        capacity = property(lambda self: 1 if env.now < 4 else 3)

    env = Logging()
    observer, desk = netsim.observe(env), Rota(env)
    env.schedule(env.timeout(99), delay=99, note="kept")
    desk.request()
    env.process(env.timeout(4) for _ in range(3))
    env.run(10)
    assert observer.result()["desk.utilization"].value == pytest.approx(10 / (4 + 3 * 6))


def test_a_deep_copy_runs_by_itself():
    env = simpy.Environment()
    netsim.observe(env)
    twin = copy.deepcopy(env)
    twin.timeout(5)
    twin.run()
    assert (twin.now, env.peek()) == (5, float("inf"))
