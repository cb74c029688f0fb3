"""The time to find an hourly schedule, beside plain SimPy's time to estimate one as precisely."""

import random
import time

import simpy

import netsim
from benchmarks.peers import example

WITHIN, DAYS = 1 / 3, 10


def in_simpy(rates, counts):
    """call_centre, with a Container of tokens for the agents, and its service level by hour."""
    draw, env, came, prompt = random.Random(1), simpy.Environment(), [0] * 24, [0] * 24
    agents = simpy.Container(env)

    def caller(hour):
        since, came[hour] = env.now, came[hour] + 1
        with agents.get(1) as turn:
            if turn not in (yield turn | env.timeout(draw.expovariate(1 / 3))):
                return
        prompt[hour] += env.now - since <= WITHIN
        yield env.timeout(draw.expovariate(1 / 4))
        agents.put(1)

    def hours(on_duty=0):
        for step in range(24 * DAYS):
            hour, until = step % 24, 60 * (step + 1)
            if change := counts[hour] - on_duty:
                (agents.put if change > 0 else agents.get)(abs(change))
            on_duty = counts[hour]
            while env.now + (gap := draw.expovariate(rates[hour // 2])) < until:
                yield env.timeout(gap)
                env.process(caller(hour))
            yield env.timeout(until - env.now)

    env.run(env.process(hours()))
    return [some / every for some, every in zip(prompt, came, strict=True)]


if __name__ == "__main__":
    centre, limits = example("call_centre"), {"agents": WITHIN}
    netsim.simulate(centre, periods=20, bins=24, service_level=limits)  # Compiles.
    started = time.process_time()
    plan = netsim.staff(
        centre, "agents", "agents.service_level>=0.8", steps=24, service_level=limits, seed=1
    )
    found = time.process_time()
    in_simpy(centre.nodes["agents"].arrivals.values, [count for _, count in plan.servers["agents"]])
    theirs, ours = (time.process_time() - found) / DAYS * plan.result.periods, found - started
    print(f"staff took {ours:.0f} s, and confirmed its schedule on {plan.result.periods:,} days")
    print(
        f"plain SimPy needs {theirs:.0f} s for those days alone: {theirs / ours:.1f} times as long"
    )
