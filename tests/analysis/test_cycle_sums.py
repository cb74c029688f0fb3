"""The sums kept in bounded memory, against a plain reading of the whole trace."""

import numpy as np
import pytest

import netsim
from detectors import Batch, Classic, QuasiWeak
from detectors.events import ENTER, EXIT
from netsim.analysis.estimation import Analysis
from netsim.engines.compiled import CompiledNetwork
from netsim.model.properties import layout_of
from netsim.run.settings import Settings
from netsim.stats.grid import CELLS, Grid
from tests.random_networks import points_of, trace

LENGTH = 5000


def cycles_by_hand(network, cut, pool):
    """Summed sojourn and duration of each cycle of `pool` quasi-weak points."""
    block = trace(network, seed=1, rows=200_000)
    customers, times = np.array(points_of(QuasiWeak(), layout_of(network), block)).T
    entered = block["time"][block["kind"] & ENTER != 0]
    if cut == "time":
        times = np.unique(times)[::pool]
        times = times[: np.searchsorted(times, entered[LENGTH]) + 1]
        inside = np.cumsum((block["kind"] & ENTER != 0).astype(int) - (block["kind"] & EXIT != 0))
        area = np.append(0, np.cumsum(inside[:-1] * np.diff(block["time"])))
        return np.diff(np.interp(times, block["time"], area)), np.diff(times)
    firsts = customers.astype(int)[::pool]
    firsts = firsts[: np.searchsorted(firsts, LENGTH) + 1]
    exits = block[block["kind"] & EXIT != 0]
    stays = np.bincount(exits["customer"], exits["elapsed"])[: firsts[-1]]
    return np.add.reduceat(stays, firsts[:-1]), np.diff(entered[firsts])


@pytest.mark.parametrize(("lag", "pool"), [(0, 1), (1, 1), (8, 1), (1, 7)])
@pytest.mark.parametrize("cut", ["customer", "time"])
@pytest.mark.parametrize("name", ["mm3_loss", "mesh10x4"])
def test_the_papers_options_give_the_formula_on_unpooled_cycles(example, name, cut, lag, pool):
    keywords = {"detector": "quasi-weak", "cut": cut, "lag": lag, "pool": pool}
    result = netsim.simulate(example(name), customers=LENGTH, seed=1, **keywords)
    totals, lengths = cycles_by_hand(example(name), cut, pool)
    expected = netsim.ratio_interval(totals, lengths, lag=lag)
    assert result.cycles == pool * len(totals)
    assert vars(result["number"]) == pytest.approx(vars(expected), rel=1e-7)


@pytest.mark.parametrize("keywords", [{}, {"cut": "time"}, {"lag": 1, "pool": 1}])
@pytest.mark.parametrize(
    ("name", "detector"), [("mm1", Classic), ("never_empty", Classic), ("mm1", Batch)]
)
def test_rows_stay_few_however_long_the_run(example, name, detector, keywords):
    network = example(name)
    collector = Analysis(detector(), layout_of(network), Settings.of(**keywords)).collector(Grid())
    source = CompiledNetwork(network, seed=1)
    while collector.position < 300_000:
        collector.add(source.next_block(30_000))
    (rows,) = collector.so_far()
    assert len(rows.sums) <= 4 * CELLS + 2
    assert rows.sums[:, 0].sum() == pytest.approx(collector.position, rel=0.01)


def test_run_that_was_extended_has_the_sums_of_one_that_was_not(example):
    staged = netsim.simulate(example("mm1"), precision=0.03, detector="classic", seed=1)
    direct = netsim.simulate(example("mm1"), customers=staged.customers, detector="classic", seed=1)
    assert staged.cycles == direct.cycles
    assert vars(staged["q.wait"]) == pytest.approx(vars(direct["q.wait"]), rel=1e-9)
