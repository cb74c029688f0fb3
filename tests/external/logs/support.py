import numpy as np

import netsim
from netsim.external.logs.cells import read_cells
from netsim.external.logs.columns import Columns
from netsim.external.logs.times import Notation, read_times
from netsim.external.logs.visits import read_visits

TIMES = ["arrival", "start", "end"]


def plain_log(network, customers, seed):
    """With nothing to show that netsim made it."""
    log = netsim.visits(network, customers=customers, seed=seed, detector="batch")
    return log.drop(columns="netsim_run")


def as_visits(log):
    cells = read_cells(log, Columns())
    return read_visits(cells, read_times(cells, Notation()))


def assert_same(found, expected):
    """The same metrics, values and intervals, but for rounding."""
    assert (found.detector, found.cycles) == (expected.detector, expected.cycles)
    assert list(found.estimates) == list(expected.estimates)
    tables = (
        np.array([(e.value, e.low, e.high) for e in result.estimates.values()], float)
        for result in (found, expected)
    )
    np.testing.assert_allclose(*tables, rtol=1e-9, atol=1e-12)
