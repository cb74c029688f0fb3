"""Days a second beside plain SimPy, and memory as the days grow in number."""

import random

import simpy

import netsim
from benchmarks.paired import time_ratio
from benchmarks.peers import example, in_own_process, peak_memory

OURS, THEIRS = 20_000, 200


def in_simpy(days):
    """shop_day, with a Container of tokens for the staff, and its mean wait."""
    draw, waits = random.Random(1), []
    steps = [(120, 0.5, 3), (300, 1.0, 4), (480, 0.4, 2)]

    def customer(env, staff):
        came = env.now
        yield staff.get(1)
        waits.append(env.now - came)
        yield env.timeout(draw.expovariate(1 / 4))
        staff.put(1)

    def door(env, staff, on_duty=0):
        for until, rate, wanted in steps:
            (staff.put if wanted > on_duty else staff.get)(abs(wanted - on_duty))
            on_duty = wanted
            while env.now + (gap := draw.expovariate(rate)) < until:
                yield env.timeout(gap)
                env.process(customer(env, staff))
            yield env.timeout(until - env.now)

    for _ in range(days):
        env = simpy.Environment()
        env.process(door(env, simpy.Container(env)))
        env.run()
    return sum(waits) / len(waits)


def in_netsim(days):
    netsim.simulate(example("shop_day"), replications=days, seed=1)
    return peak_memory()


if __name__ == "__main__":
    ratio = time_ratio(lambda: in_simpy(THEIRS), lambda: in_netsim(OURS), rounds=5) * OURS / THEIRS
    print(f"shop_day, with intervals: {ratio:.0f} times as many days a second as plain SimPy")
    short, long = (in_own_process(in_netsim, days) for days in (10**4, 10**5))
    print(f"peak memory: {short:.0f} MB for 10⁴ days, and {long:.0f} MB for 10⁵")
