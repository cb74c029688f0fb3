"""Plain SimPy models, written as their users would write them, and their exact values.

Each is a function of an Environment and a `random.Random`, and knows nothing of netsim.
"""

import math
from collections.abc import Callable, Generator
from itertools import pairwise
from random import Random
from typing import Any, NamedTuple

import simpy

import netsim

Steps = Generator[simpy.Event, Any, None]
Build = Callable[[simpy.Environment, Random], object]


class Case(NamedTuple):
    build: Build
    truths: dict[str, float]
    customers: int


def observed(build: Build, customers: int, seed: int, **keywords: Any) -> netsim.Result:
    env = simpy.Environment()
    build(env, Random(seed))
    with netsim.observe(env, **keywords) as observer:
        return observer.run(customers=customers)


def arrivals(
    env: simpy.Environment, rng: Random, rate: float, customer: Callable[..., Steps], *given: Any
) -> Steps:
    while True:
        yield env.timeout(rng.expovariate(rate))
        env.process(customer(env, rng, *given))


def visit(env: simpy.Environment, rng: Random, desk: simpy.Resource, rate: float = 1) -> Steps:
    with desk.request() as turn:
        yield turn
        yield env.timeout(rng.expovariate(rate))


def borrow(env: simpy.Environment, rng: Random, pool: simpy.Store, rate: float = 1) -> Steps:
    item = yield pool.get()
    yield env.timeout(rng.expovariate(rate))
    pool.put(item)


def store_of_servers(env: simpy.Environment, rng: Random) -> None:
    pool = simpy.Store(env)
    pool.items = ["first", "second"]
    env.process(arrivals(env, rng, 1.6, borrow, pool))


def store_of_customers(env: simpy.Environment, rng: Random) -> None:
    inbox = simpy.Store(env)

    def post() -> Steps:
        while True:
            yield env.timeout(rng.expovariate(0.8))
            inbox.put({"sent": env.now})

    def clerk() -> Steps:
        while True:
            yield inbox.get()
            yield env.timeout(rng.expovariate(1))

    env.process(post())
    env.process(clerk())


def many_servers(rate: float, servers: int) -> Build:
    return lambda env, rng: env.process(
        arrivals(env, rng, rate, visit, simpy.Resource(env, servers))
    )


def erlang_wait(rate: float, servers: int) -> float:
    """Of M/M/c with a service rate of 1."""
    queued = rate**servers / math.factorial(servers) * servers / (servers - rate)
    free = sum(rate**busy / math.factorial(busy) for busy in range(servers))
    return queued / (queued + free) / (servers - rate)


def impatient(env: simpy.Environment, rng: Random) -> None:
    def caller(env: simpy.Environment, rng: Random, desk: simpy.Resource) -> Steps:
        with desk.request() as turn:
            if turn in (yield turn | env.timeout(rng.expovariate(1))):
                yield env.timeout(rng.expovariate(1))

    env.process(arrivals(env, rng, 1, caller, simpy.Resource(env)))


def two_classes(env: simpy.Environment, rng: Random) -> None:
    """Short jobs go first, so the mean wait is not that of first come, first served."""

    def job(env: simpy.Environment, rng: Random, desk: Any, priority: int, rate: float) -> Steps:
        with desk.request(priority=priority) as turn:
            yield turn
            yield env.timeout(rng.expovariate(rate))

    desk = simpy.PriorityResource(env)
    env.process(arrivals(env, rng, 0.6, job, desk, 0, 2))
    env.process(arrivals(env, rng, 0.2, job, desk, 1, 0.5))


def tandem(env: simpy.Environment, rng: Random) -> None:
    def part(env: simpy.Environment, rng: Random, saw: Any, drill: Any) -> Steps:
        yield env.process(visit(env, rng, saw, 2))
        yield env.timeout(2)
        yield env.process(visit(env, rng, drill, 1.5))

    env.process(arrivals(env, rng, 1, part, simpy.Resource(env), simpy.Resource(env)))


def daily(day: float, swing: float, rate: float = 1.0) -> Build:
    """Arrivals follow a sine about their mean rate, and nobody waits: the mean number is `rate`."""

    def source(env: simpy.Environment, rng: Random, desk: simpy.Resource) -> Steps:
        while True:
            yield env.timeout(rng.expovariate(rate * (1 + swing)))
            if rng.random() * (1 + swing) < 1 + swing * math.sin(2 * math.pi * env.now / day):
                env.process(visit(env, rng, desk))

    return lambda env, rng: env.process(source(env, rng, simpy.Resource(env, 20)))


SHOP_DAY = ((120, 0.5, 3), (300, 1.0, 4), (480, 0.4, 2))
"""Each shift's end, arrival rate and servers."""


def shop_day(env: simpy.Environment, rng: Random, as_store: bool) -> None:
    """It opens empty, and serves those who are inside when it locks its door."""
    counter: Any = simpy.Store(env) if as_store else simpy.Resource(env, SHOP_DAY[0][2])
    if as_store:
        counter.items = ["clerk"] * SHOP_DAY[0][2]

    def door() -> Steps:
        for end, rate, _ in SHOP_DAY:
            while (pause := rng.expovariate(rate)) < end - env.now:
                yield env.timeout(pause)
                env.process((borrow if as_store else visit)(env, rng, counter, 1 / 4))
            yield env.timeout(end - env.now)

    def shifts() -> Steps:
        for (end, _, before), (_, _, after) in pairwise(SHOP_DAY):
            yield env.timeout(end - env.now)
            if not as_store:
                counter._capacity = after
                counter._trigger_put(None)
                continue
            for _ in range(after - before):
                counter.put("clerk")
            for _ in range(before - after):
                if not counter.get().triggered:  # The next clerk who is free goes home.
                    counter.get_queue.insert(0, counter.get_queue.pop())

    env.process(door())
    env.process(shifts())


def rush_day(env: simpy.Environment, rng: Random, rate: float, servers: int) -> None:
    """Over 1,440 minutes the arrival rate swings fourfold about its mean; the mean load is 0.6."""

    def door(desk: simpy.Resource) -> Steps:
        while True:
            yield env.timeout(rng.expovariate(1.6 * rate))
            if 1.6 * rng.random() < 1 - 0.6 * math.sin(2 * math.pi * env.now / 1440):
                env.process(visit(env, rng, desk, rate / 0.6 / servers))

    env.process(door(simpy.Resource(env, servers)))


# Cobham's formula: the work that an arrival finds in service, over what the classes leave free.
_RESIDUAL = 0.6 / 2**2 + 0.2 / 0.5**2
_PRIORITY_WAIT = (0.6 * _RESIDUAL / 0.7 + 0.2 * _RESIDUAL / (0.7 * 0.3)) / 0.8

CASES = {
    "three servers": Case(
        many_servers(2, 3), {"desk.wait": 4 / 9, "desk.utilization": 2 / 3}, 10_000
    ),
    "reneging": Case(impatient, {"number": 1, "loss": 1 / math.e}, 5_000),
    "two priorities": Case(two_classes, {"desk.wait": _PRIORITY_WAIT}, 10_000),
    "tandem with a delay": Case(tandem, {"sojourn": 5, "drill.wait": 4 / 3}, 10_000),
    "13 servers at load 0.94": Case(
        many_servers(12.22, 13), {"desk.wait": erlang_wait(12.22, 13)}, 50_000
    ),
}
