"""Customers who are inside when a log begins or ends must not fake a regeneration."""

import numpy as np
import pandas as pd
import pytest

import netsim
from detectors import Classic
from netsim.external.logs.window import window_of
from scenarios.log_lengths import logged
from scenarios.support.coverage import coverage
from scenarios.support.known_models import Known, queue
from tests.external.logs.support import as_visits, plain_log


def as_known_at(log, time):
    return log[log.arrival < time].assign(
        start=log.start.where(log.start < time), end=log.end.where(log.end < time)
    )


def of_customers(log, kept):
    return log[kept.groupby(log.customer).transform("all")]


CUTS = {
    "finished visits": lambda log, a, b: log[log.end.between(a, b)],
    "visits begun": lambda log, a, b: log[log.arrival.between(a, b)],
    "whole journeys": lambda log, a, b: of_customers(log, (log.arrival > a) & (log.end < b)),
    "with open rows": lambda log, a, b: as_known_at(log[log.arrival > a], b),
}


@pytest.mark.parametrize("cut", CUTS)
def test_a_network_that_never_empties_gets_no_classic_cycle(example, cut):
    log = plain_log(example("never_empty_tandem"), 1500, seed=1)
    for begin in np.linspace(0.1, 0.2, 5) * log.end.max():
        result = netsim.analyze(CUTS[cut](log, begin, 4 * begin), detector="classic")
        assert (result.cycles, result["sojourn"].low) == (0, None)


@pytest.mark.parametrize("cut", CUTS)
def test_the_cycles_counted_are_true_ones(cut):
    """A few long stays among short ones: near the ends, the log hides those who spoil a point."""
    service = netsim.Empirical(values=[0.1] * 39 + [60])
    node = netsim.Node(arrivals=netsim.Exponential(rate=1), service=service, servers="inf")
    log = plain_log(netsim.Network({"q": node}), 3000, seed=2)
    fakes = 0
    for begin in range(200, 400, 20):
        part = CUTS[cut](log, begin, begin + 2000)
        window = window_of(as_visits(part))
        fake = find_it_empty(part) - find_it_empty(log)
        true = [time for time in find_it_empty(log) if window.opens < time <= window.closes]
        assert not any(window.opens < time <= window.closes for time in fake)
        assert 0.97 * len(true) < netsim.analyze(part, detector="classic").cycles < len(true)
        fakes += len(fake)
    assert fakes > 50


def find_it_empty(log):
    return set(log.arrival[log.arrival >= log.end.fillna(np.inf).cummax().shift()])


def test_a_customer_who_never_leaves_ends_the_cycles_and_is_named(example):
    log = plain_log(example("mm1"), 6000, seed=3)
    log.loc[3000, "end"] = np.nan
    result = netsim.analyze(log, servers=1, detector=Classic())
    before = netsim.analyze(log[:3000], servers=1, detector=Classic())
    assert result.cycles == pytest.approx(before.cycles, abs=15)
    assert "customer 3000 (row 3000) never leaves" in result.warnings[0]

    log.loc[100, "end"] = np.nan
    result = netsim.analyze(log)
    assert not result.converged
    assert any("customer 100 (row 100) never leaves" in each for each in result.warnings)


@pytest.mark.parametrize("load", [1.05, 1.5, 4])
@pytest.mark.parametrize("cut", [None, "finished visits", "with open rows"])
def test_a_growing_queue_gets_no_interval(load, cut):
    random = np.random.default_rng(1)
    arrival, service = random.exponential(size=20_000).cumsum(), random.exponential(load, 20_000)
    work = service.cumsum()
    end = work + np.maximum.accumulate(arrival - work + service)
    log = pd.DataFrame({"arrival": arrival, "start": end - service, "end": end})
    log = log.assign(customer=log.index, node="q", start=np.maximum(log.start, arrival))
    result = netsim.analyze(CUTS[cut](log, 0, arrival[-1]) if cut else log)
    assert all(estimate.low is None for estimate in result.estimates.values())
    assert any("growing" in warning for warning in result.warnings)


def test_a_short_log_gives_the_means_of_its_rows_and_no_interval():
    result = netsim.analyze([(1, "a", 0, 0, 2), (2, "a", 1, 2, 5), (3, "a", 7, 7, 8)])
    assert result["a.wait"].value == pytest.approx(1 / 3)
    assert result["a.utilization"].value == pytest.approx(6 / 8)
    assert not result.converged


def test_a_name_used_for_two_stays_is_pointed_out(example):
    log = plain_log(example("mm1"), 3000, seed=1)
    result = netsim.analyze(log.assign(customer=log.customer % 2500))
    assert not result.converged
    assert any("comes again has a new name" in warning for warning in result.warnings)


def test_coverage_of_logs_cut_from_the_middle_of_a_run(example):
    def run(seed):
        log = plain_log(example("md2"), 5000, seed)
        return netsim.analyze(CUTS["finished visits"](log, *log.end.quantile([0.1, 0.9])))

    counts = coverage(run, {"q.wait": 0.90328}, 60)["q.wait"]
    assert counts.given >= 54
    assert counts.agrees_with(0.92)


@pytest.mark.parametrize(("load", "customers", "given"), [(0.9, 1000, 0), (0.9, 5000, 40)])
def test_a_short_loaded_log_is_seldom_wrong(load, customers, given):
    known = Known(queue(load), {"q.wait": load / (1 - load)})
    count = logged(known, customers, 60)["q.wait"]
    assert count.given >= given and count.given - count.covered <= 0.07 * count.runs
