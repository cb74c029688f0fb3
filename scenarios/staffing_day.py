"""An hourly schedule from `staff`, beside one from Erlang C hour by hour."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import netsim
from netsim import Lognormal, Network
from scenarios.support.known_models import example
from scenarios.support.output import print_table
from scenarios.support.staffing import by_erlang_c, staffed

SHARE, HOURS = 0.8, 24


class Centre(NamedTuple):
    model: Network
    within: float
    days: int
    """Of the run that judges a schedule."""


def centres() -> dict[str, Centre]:
    calls = example("call_centre")
    changes = {"service": Lognormal(mean=40, sd=30), "patience": None, "arrivals.rate": 0.4}
    slow = netsim.vary(calls, {f"agents.{field}": value for field, value in changes.items()})
    return {"call_centre": Centre(calls, 1 / 3, 4_000), "long services": Centre(slow, 5, 20_000)}


def main(quick: bool, folder: Path) -> None:
    header = ["model", "schedule by", "staff hours", "hours that miss", "worst hour"]
    rows = (row for name, centre in centres().items() for row in compared(name, centre, quick))
    title = f"{SHARE:.0%} answered in time in each hour, judged by a long run of its own"
    print_table(title, [*header, "at best, with any one fewer"], rows)


def compared(name: str, centre: Centre, quick: bool) -> Iterator[list[object]]:
    node = centre.model.nodes["agents"]
    rates = np.repeat(node.arrivals.values, HOURS // len(node.arrivals.values))
    erlang = [by_erlang_c(rate, node.service.mean, centre.within, SHARE) for rate in rates]
    yield [name, "Erlang C", *figures(centre._replace(days=20) if quick else centre, erlang), ""]
    if not quick:
        found = schedule(centre)
        shorter = centre._replace(days=centre.days // 5)
        fewer = (np.subtract(found, np.arange(HOURS) == hour).tolist() for hour in range(HOURS))
        best = max(levels(shorter, counts).min() for counts in fewer)
        yield [name, "staff", *figures(centre, found), f"{best:.1%}"]


def schedule(centre: Centre) -> list[int]:
    requirement, limits = f"agents.service_level>={SHARE}", {"agents": centre.within}
    plan = netsim.staff(
        centre.model, "agents", requirement, steps=HOURS, service_level=limits, seed=1
    )
    return [count for _, count in plan.servers["agents"]]


def levels(centre: Centre, counts: list[int]) -> np.ndarray:
    model, limits = staffed(centre.model, {"agents": counts}), {"agents": centre.within}
    result = netsim.simulate(model, periods=centre.days, bins=HOURS, service_level=limits, seed=2)
    return np.array([result[f"agents.service_level@{60 * hour}"].value for hour in range(HOURS)])


def figures(centre: Centre, counts: list[int]) -> list[object]:
    found = levels(centre, counts)
    return [sum(counts), np.count_nonzero(found < SHARE), f"{found.min():.1%}"]
