"""`fit` passes the logs that its models can describe, and fails those that they cannot.

The shop's logs come from the recursion in `log_days`, and hold timestamps alone.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

import netsim
from scenarios.log_days import shop_log
from scenarios.support.known_models import example
from scenarios.support.output import print_table


def own_log(name: str, unit: str, length: int, seed: int) -> pd.DataFrame:
    keywords: dict[str, Any] = {unit: length, "controls": "none", "seed": seed}
    return netsim.visits(example(name), **keywords).drop(columns="netsim_run")


LOGS: dict[str, Callable[[int], pd.DataFrame]] = {
    "a shop, 60 days": partial(shop_log, 60, False),
    "the same, with days that vary": partial(shop_log, 60, True),
    "help_desk, 40 days": partial(own_log, "help_desk", "replications", 40),
    "ward, 100 days": partial(own_log, "ward", "periods", 100),
    "clinic, 10,000 customers": partial(own_log, "clinic", "customers", 10_000),
}


def agreeing(name: str, seeds: int) -> int:
    return sum(netsim.fit(LOGS[name](seed), seed=seeds + seed).agrees for seed in range(seeds))


def main(quick: bool, folder: Path) -> None:
    seeds, names = (1, list(LOGS)[:1]) if quick else (100, list(LOGS))
    print_table(
        f"Of {seeds} logs, those whose fitted model passes the check",
        ["log", "agree"],
        ([name, agreeing(name, seeds)] for name in names),
    )
