import numpy as np

import netsim
from netsim.external.logs.options import Options
from netsim.external.logs.reading import read_log

TIMES = ["arrival", "start", "end"]


def plain_log(network, customers, seed):
    """With nothing to show that netsim made it."""
    log = netsim.visits(network, customers=customers, seed=seed, detector="batch")
    return log.drop(columns="netsim_run")


def as_visits(log):
    return read_log(log, Options()).visits


def assert_same(found, expected):
    """The same metrics, values and intervals, but for rounding."""
    assert (found.detector, found.cycles) == (expected.detector, expected.cycles)
    assert list(found.estimates) == list(expected.estimates)
    tables = (
        np.array([(e.value, e.low, e.high) for e in result.estimates.values()], float)
        for result in (found, expected)
    )
    np.testing.assert_allclose(*tables, rtol=1e-9, atol=1e-12)
