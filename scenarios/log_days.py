"""Intervals from 60-day logs of a shop cover its mean wait, also when the days are not alike.

The shop is `shop_day`. Its days come from a recursion of this file's own, so that their volumes
can vary. `analyze` gets the timestamps alone: not the hours, the shifts or the kind of days. The
true wait is that of many more days from the same recursion.
"""

import functools
import heapq
from pathlib import Path

import numpy as np
import pandas as pd

import netsim
from scenarios.support.coverage import coverage
from scenarios.support.output import print_table

EDGES, RATES, SERVERS, MEAN_SERVICE = (0, 120, 300, 480), (0.5, 1.0, 0.4), (3, 4, 2), 4
SPREAD, CORRELATION, WEEKEND = 0.15, 0.5, 0.5
FIRST_OPENING = pd.Timestamp("2025-03-03 09:00")


def day(random: np.random.Generator, volume: float) -> np.ndarray:
    """The rows arrival, start and end, in minutes from opening."""
    counts = random.poisson(volume * np.multiply(RATES, np.diff(EDGES)))
    arrivals = np.sort(random.uniform(np.repeat(EDGES[:-1], counts), np.repeat(EDGES[1:], counts)))
    services = random.exponential(MEAN_SERVICE, len(arrivals))
    ends: list[float] = []
    starts, now, shift = [], 0.0, 0
    for arrival, service in zip(arrivals.tolist(), services.tolist(), strict=True):
        now = max(now, arrival)
        while True:
            while ends and ends[0] <= now:
                heapq.heappop(ends)
            while shift < 2 and now >= EDGES[shift + 1]:
                shift += 1
            if len(ends) < SERVERS[shift]:
                break
            now = min(ends[0], EDGES[shift + 1]) if shift < 2 else ends[0]
        heapq.heappush(ends, now + service)
        starts.append(now)
    return np.array([arrivals, starts, starts + services])


def volumes(random: np.random.Generator, days: int, vary: bool) -> np.ndarray:
    """Lognormal factors whose logarithms are autoregressive, with quiet weekends."""
    if not vary:
        return np.ones(days)
    levels = random.normal(size=days)
    for number in range(1, days):
        levels[number] *= np.sqrt(1 - CORRELATION**2)
        levels[number] += CORRELATION * levels[number - 1]
    weekend = (np.arange(days) + random.integers(7)) % 7 >= 5
    return np.exp(SPREAD * levels - SPREAD**2 / 2) * np.where(weekend, WEEKEND, 1)


def shop_log(days: int, vary: bool, seed: int) -> pd.DataFrame:
    random = np.random.default_rng([seed, vary])
    rows = [1440 * n + day(random, volume) for n, volume in enumerate(volumes(random, days, vary))]
    stamps = (FIRST_OPENING + pd.to_timedelta(times, "min") for times in np.hstack(rows))
    return pd.DataFrame(dict(zip(("arrival", "start", "end"), stamps, strict=True)))


def true_wait(days: int, vary: bool) -> float:
    random, totals = np.random.default_rng(2**32), np.zeros(2)
    for volume in volumes(random, days, vary):
        arrival, start, _ = day(random, volume)
        totals += (start - arrival).sum(), len(arrival)
    return totals[0] / totals[1]


def analyzed(vary: bool, seed: int) -> netsim.Result:
    return netsim.analyze(shop_log(60, vary, seed), unit="minutes")


def row(vary: bool, seeds: int, days: int) -> list[str]:
    truth = true_wait(days, vary)
    found = coverage(functools.partial(analyzed, vary), {"queue.wait": truth}, seeds)["queue.wait"]
    kind = "correlated, with quiet weekends" if vary else "alike"
    return [kind, f"{truth:.3f}", str(found), f"{100 * found.error:.1f}"]


def main(quick: bool, folder: Path) -> None:
    seeds, days = (2, 140) if quick else (500, 70_000)
    print_table(
        f"Coverage of 95% intervals for the wait, from {seeds} logs of 60 days",
        ["days", "true wait", "coverage", "standard error"],
        (row(vary, seeds, days) for vary in (False, True)),
    )
