"""How long a log of a million rows takes, beside the time that pandas takes to read and parse it.

With the argument `memory`: the peak memory of `netsim analyze` on ten million rows of timestamps.
"""

import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.csv

import netsim

ROWS, ROUNDS, COPIES = 1_000_000, 3, 10
TIMES = ["arrival", "start", "end"]
DAY_FIRST = "%d/%m/%Y %H:%M:%S"


def seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def read_then_parse(path: Path, dates: list[str], form: str | None) -> None:
    frame = pd.read_csv(path)
    for name in dates:
        pd.to_datetime(frame[name], format=form)


def clinic_log() -> pd.DataFrame:
    clinic = netsim.load(netsim.examples.path("clinic"))
    log = netsim.visits(clinic, customers=ROWS // 2, seed=1, detector="batch").iloc[:ROWS, :5]
    return log.round(4)


def stamped(log: pd.DataFrame) -> pd.DataFrame:
    new_year = pd.Timestamp("2024-01-01")
    spans = {name: pd.to_timedelta((60 * log[name]).round(), "s") for name in TIMES}
    return log.assign(**{n: (new_year + s).astype("datetime64[s]") for n, s in spans.items()})


def speed(path: Path) -> None:
    log = clinic_log()
    netsim.analyze(log[:50_000])  # Loads the compiled code.
    forms = {
        "ISO timestamps": (stamped(log), None),
        "ISO timestamps, shuffled": (stamped(log).sample(frac=1, random_state=1), None),
        "day/month/year": (stamped(log), DAY_FIRST),
        "numbers": (log, None),
    }
    print(f"{len(log):,} rows of clinic: netsim's CPU seconds, and its median ratios to pandas")
    print(f"{'':26}{'seconds':>8}{'parse_dates':>13}{'to_datetime':>13}")
    for name, (frame, form) in forms.items():
        frame.to_csv(path, index=False, date_format=form)
        dates = [] if frame is log else TIMES
        works: list[Callable[[], object]] = [
            partial(netsim.analyze, path),
            partial(pd.read_csv, path, parse_dates=dates, date_format=form),
            partial(read_then_parse, path, dates, form),
        ]
        rounds = np.array([list(map(seconds, works)) for _ in range(ROUNDS)])
        _, at_once, afterwards = np.median(rounds[:, :1] / rounds, axis=0)
        print(f"{name:26}{rounds[:, 0].min():8.1f}{at_once:13.1f}{afterwards:13.1f}", flush=True)


def memory(path: Path) -> None:
    log = clinic_log()
    with path.open("wb") as file:
        for copy in range(COPIES):
            later = {name: log[name] + copy * log["end"].max() for name in TIMES}
            part = stamped(log.assign(customer=log["customer"] + copy * ROWS, **later))
            options = pyarrow.csv.WriteOptions(include_header=copy == 0)
            pyarrow.csv.write_csv(pyarrow.table(part.reset_index(drop=True)), file, options)
    subprocess.run(
        [sys.executable, "-m", "netsim", "analyze", path], capture_output=True, check=True
    )
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    peak = used.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    print(f"{COPIES * len(log):,} rows: {peak:.2f} GB at the peak, {used.ru_utime:.0f} CPU seconds")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        (memory if "memory" in sys.argv else speed)(Path(folder, "visits.csv"))
