import numpy as np
import pytest

from netsim.stats.estimator import IntervalOptions, assess
from netsim.stats.intervals import Ratio
from netsim.stats.metric import Metric
from netsim.stats.pooling import Cycles

CYCLES, SIZE = 400, 250


def sides(memories_in_the_run, is_delay=True):
    """The upper side over the lower, for normal cycles whose controls gained 25 times."""
    sizes = np.full(CYCLES, float(SIZE))
    values = np.random.default_rng(0).normal(10, 1, CYCLES)
    ratio = Ratio((values * sizes)[:, None], sizes[:, None])
    memory = CYCLES * SIZE / memories_in_the_run
    options = IntervalOptions(lag=0, proven=True, gains=25.0, memories=memory)
    cycles = Cycles(np.zeros(0), sizes, CYCLES, 0)
    found = assess([Metric("x", is_delay=is_delay)], ratio, cycles, options).unchecked["x"]
    return (found.high - found.value) / (found.value - found.low)


def test_the_allowance_for_congestion_fades_as_a_run_grows():
    short, middling, long = sides(30), sides(300), sides(30_000)
    assert short > 2 > middling > 1.2 > long
    assert long == pytest.approx(1, abs=0.06)


def test_only_delays_get_that_allowance():
    assert sides(30, is_delay=False) == pytest.approx(1, abs=0.1)
