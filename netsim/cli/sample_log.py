"""The tutorial's log: the bundled help desk, simulated, as a telephone system might export it."""

import pandas as pd

from netsim import examples
from netsim.external.logs.export import visits
from netsim.model.files import load

_FIRST_DAY, _DAYS, _OPENS = "2025-03-03", 40, 8 * 60


def calls_csv() -> str:
    log = visits(load(examples.path("help_desk")), replications=_DAYS, seed=1)  # type: ignore[arg-type]
    days = pd.bdate_range(_FIRST_DAY, periods=_DAYS)[pd.factorize(log["replication"])[0]]
    columns = {"date": days.strftime("%Y-%m-%d"), "queue": log["node"]}
    for name, column in (("arrived", "arrival"), ("answered", "start"), ("ended", "end")):
        stamps = days + pd.to_timedelta(_OPENS + log[column], "min")
        columns[name] = stamps.dt.strftime("%H:%M:%S")
    columns["outcome"] = log["outcome"].map({"served": "answered", "reneged": "abandoned"})
    return pd.DataFrame(columns).to_csv(index=False, lineterminator="\n")
