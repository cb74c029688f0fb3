"""A run's visits as a log, and that log analysed as the run was.

A run chooses its detector from a pilot, and its model can prove what a log can only suggest. So an
exported log describes its run in one cell, from which `analyze` makes the same choices. For FIFO
nodes every event still comes from the rows. Those of any other network, such as its interruptions
and its shifts, are not all in the rows: its run is repeated, and must give these very rows.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from detectors.base import Detector
from detectors.events import END, ENTER, EXIT, ROW, Block
from netsim.engines.compiled import CompiledNetwork
from netsim.engines.source import EventSource
from netsim.errors import ModelError
from netsim.external.logs.cells import Cells, name_of
from netsim.external.logs.columns import RUN
from netsim.external.logs.events import blocks
from netsim.external.logs.visit_table import as_log
from netsim.external.logs.visits import Visits
from netsim.model.files import from_dict
from netsim.model.network import Network
from netsim.model.properties import Properties
from netsim.networks.study import customers_in_a_unit, keywords_for, plan_network
from netsim.run.driver import drive
from netsim.run.keywords import Bins, Levels, Limits, Tails, run_keywords
from netsim.run.settings import FOR_CYCLES, Settings
from netsim.run.stopping import Outcome

_KEYWORDS = FOR_CYCLES | {
    "confidence", "quantiles", "tails", "service_level", "bins", "warm_up", "controls",
}  # fmt: skip
_LENGTHS = {"customers", "replications", "periods"}
_TIMES = ["arrival", "start", "end"]
_MOST_VISITS = 20_000_000
_BLOCK_ROWS = 2048  # Small, as the log ends with the block that completes the run.
_SAVING_ERROR = 1e-6  # Relative: what writing times as text may do to their sums.


class NotThatRun(Exception):
    """Why a log cannot be analysed as the run that it describes."""


@run_keywords("an export of visits")
def visits(
    network: Network,
    *,
    customers: int | None = None,
    replications: int | None = None,
    periods: int | None = None,
    seed: int | None = None,
    detector: str | Detector = "auto",
    cut: str = "auto",
    lag: int | str = "auto",
    pool: int | str = "auto",
    interval: str = "auto",
    controls: str = "auto",
    confidence: float = 0.95,
    quantiles: Levels = None,
    tails: Tails = None,
    service_level: Limits = None,
    bins: Bins = None,
    warm_up: float | None = None,
) -> pd.DataFrame:
    """Return the visits of the run that `simulate` makes from the same arguments.

    Parameters
    ----------
    network : Network
        What to simulate.
    customers, replications, periods : int
        The run's length, in the unit of its regime. It finishes its last cycle, so the log may have
        a few more.
    {keywords}

    Returns
    -------
    pandas.DataFrame
        A row for each visit, in order of arrival, with the columns customer, node, arrival, start
        and end; a lost customer has no start. One cell of the column netsim_run describes the run,
        so that `analyze` gives the same estimates as `simulate`. Where the network needs them,
        there are also replication, class, outcome, time_interrupted and time_blocked.

    Examples
    --------
    >>> import netsim
    >>> clinic = netsim.load(netsim.examples.path("clinic"))
    >>> list(netsim.visits(clinic, customers=100, seed=1).columns)
    ['customer', 'node', 'arrival', 'start', 'end', 'netsim_run']
    """
    if not isinstance(network, Network):
        raise ModelError("only a Network has visits; read one from a file with netsim.load")
    settings = Settings.from_arguments(locals())
    log = _simulated_log(network, settings)
    given = settings.to_dict()
    if not isinstance(settings.detector, str):
        del given["detector"]
    sums = _sums(*log[_TIMES].to_numpy().T)
    run = {
        "model": network.to_dict(),
        "settings": given | {"seed": settings.seed, "controls": settings.controls},
        "sums": sums,
    }
    log[RUN] = [json.dumps(run), *[""] * (len(log) - 1)]
    return log


@dataclass(frozen=True)
class ExportedRun:
    """What a log says of the run that made it."""

    network: Network
    keywords: dict[str, Any]
    sums: list[float]

    @classmethod
    def of(cls, cells: Cells) -> "ExportedRun":
        described = [cell for cell in cells.frame[RUN].dropna().tolist() if str(cell).strip()]
        if len(described) != 1:
            raise NotThatRun(f"it describes {len(described):,} runs")
        try:
            run = json.loads(described[0])
            network = from_dict(run["model"])
            keywords = {"controls": "none", **run["settings"]}  # The first release had none.
            Settings.of(**keywords).allow_only(_KEYWORDS | _LENGTHS, "an export of visits")
            sums = [float(each) for each in run["sums"]]
            if isinstance(network, Network) and "seed" in keywords and _LENGTHS & keywords.keys():
                return cls(network, keywords, sums)
        except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
            pass
        raise NotThatRun("the model or the settings in it cannot be read")

    def replay(self, log: Visits, servers: dict[str, float], keywords: dict[str, Any]) -> Outcome:
        """`servers` and `keywords` are the user's."""
        nodes = {name_of(name): node for name, node in self.network.nodes.items()}
        found = _sums(log.arrival, log.start, log.end)
        if (
            not nodes.keys() >= set(log.nodes)
            or len(nodes) < len(self.network.nodes)
            or not _agree(found, self.sums)
        ):
            raise NotThatRun("the rows are no longer those that were exported")
        if any(nodes[name].servers != count for name, count in servers.items()):
            raise NotThatRun("other numbers of servers were given")
        settings = Settings.of(**self.keywords | keywords)
        if not Properties(self.network).is_plain:
            return self._repeated(settings)
        numbers = np.array([list(nodes).index(name) for name in log.nodes])
        playback = _Playback(blocks(log, nodes=numbers), int(log.customer[-1]))
        return _run_on(playback, self.network, settings)

    def _repeated(self, settings: Settings) -> Outcome:
        again = _simulated_log(self.network, Settings.of(**self.keywords))
        if not _agree(_sums(*again[_TIMES].to_numpy().T), self.sums):
            raise NotThatRun("its seed gives other rows with these versions of netsim and NumPy")
        return drive(plan_network(self.network, settings), settings)


def _run_on(events: EventSource, network: Network, settings: Settings) -> Outcome:
    """Analyse these events as `simulate` would its engine's."""
    return drive(replace(plan_network(network, settings), events=events), settings)


def _simulated_log(network: Network, settings: Settings) -> pd.DataFrame:
    settings.allow_only(*keywords_for(network))
    unit = network._unit
    visits_in_a_unit = network._traffic.visits_per_customer * customers_in_a_unit(network)
    if not 0 < (getattr(settings, unit) or 0) <= (most := int(_MOST_VISITS / visits_in_a_unit)):
        raise ModelError(f"{unit} must be from 1 to {most:,}, for the visits to fit in memory")
    recording = _Recording(CompiledNetwork(network, settings.seed))
    if interruption := _run_on(recording, network, settings).error:
        raise interruption
    days = settings.replications
    return as_log(recording.whole_days(days) if days else recording.whole_journeys(), network)


class _Recording:
    def __init__(self, engine: EventSource) -> None:
        self._engine = engine
        self._blocks: list[Block] = []

    def next_block(self, rows: int) -> Block:
        self._blocks.append(self._engine.next_block(min(rows, _BLOCK_ROWS)))
        return self._blocks[-1]

    def whole_days(self, count: int) -> Block:
        events = np.concatenate(self._blocks, dtype=ROW)
        return events[: np.flatnonzero(events["kind"] & END)[count - 1] + 1]

    def whole_journeys(self) -> Block:
        """Go on until all who have entered, and one more, have left; give their events alone."""
        kept = sum(_count(block, ENTER) for block in self._blocks) + 1
        inside = kept - sum(_count(block, EXIT) for block in self._blocks)
        for _ in range(_MOST_VISITS // _BLOCK_ROWS):  # A low priority may never be served.
            if not inside:
                break
            block = self._engine.next_block(_BLOCK_ROWS)
            self._blocks.append(block[block["customer"] < kept])
            inside -= _count(self._blocks[-1], EXIT)
        return np.concatenate(self._blocks, dtype=ROW)


class _Playback:
    """Ends as the last customer enters, since those who came after it are not in the log."""

    def __init__(self, events: Iterator[Block], last_customer: int) -> None:
        self._events, self._last = events, last_customer

    def next_block(self, rows: int) -> Block:
        block = next(self._events, np.zeros(0, ROW))
        if len(last := np.flatnonzero(block["customer"] == self._last)):
            block, self._events = block[: last[0] + 1], iter(())
        if len(block) == 0:
            raise NotThatRun("with these settings the run would have gone on beyond the log")
        return block


def _count(block: Block, kind: int) -> int:
    return int(np.count_nonzero(block["kind"] & kind))


def _sums(arrival: np.ndarray, start: np.ndarray, end: np.ndarray) -> list[float]:
    """Enough to notice that rows were dropped, added or edited."""
    spans = (arrival, start - arrival, end - arrival)
    return [len(arrival), *(float(np.nansum(span)) for span in spans)]


def _agree(found: list[float], sums: list[float]) -> bool:
    same_rows = len(found) == len(sums) and found[0] == sums[0]
    return same_rows and np.allclose(found, sums, _SAVING_ERROR, 0)
