"""The finite and periodic regimes on small traces whose values are known."""

import numpy as np
import pytest

from detectors import Classic
from detectors.events import (
    BALK,
    BLOCKED,
    CLOSE,
    DEFERRED,
    DUTY,
    END,
    ENTER,
    EXIT,
    JOIN,
    LEAVE,
    LOST,
    NOWHERE,
    OPEN,
    RESUME,
    START,
    SUSPEND,
    Layout,
)
from detectors.linking import Linker, of_class
from netsim.analysis.estimation import Analysis
from netsim.analysis.periods import Day, PeriodAnalysis, ReplicationAnalysis
from netsim.run.settings import Settings
from netsim.stats.grid import Grid

LAYOUT = Layout(
    ("q",), (2,), classes=("low", "high"), balking=("q",), blocking=("q",), on_shifts=("q",)
)
COMES = ENTER | JOIN | START | DEFERRED


def day(first, at=0):
    """Low waits from 2 to 5 while high is served, somebody balks, and low is blocked 11 to 12."""
    low, high, balker = first, first + 1, first + 2
    rows = [
        (0, 1, DUTY),
        (1, low, COMES),
        (2, low, SUSPEND),
        (2, high, COMES + of_class(1)),
        (3, balker, ENTER | LOST | BALK | EXIT),
        (5, high, DEFERRED),
        (5, high, LEAVE),
        (5, high, EXIT),
        (5, low, RESUME),
        (6, 2, DUTY),
        (11, low, DEFERRED),
        (11, low, BLOCKED),
        (12, low, LEAVE | BLOCKED),
        (12, low, EXIT),
    ]
    return [(at + time, who, 0, kind) for time, who, kind in rows]


def values_of(analysis, rows, size=7):
    collector = analysis.collector(Grid())
    block = Linker().link(*np.transpose(rows))
    for start in range(0, len(block), size):
        collector.add(block[start : start + size])
    found = analysis.assess([collector.so_far()])
    values = {name: each.value for name, each in found.assessment.unchecked.items()}
    return values, found


def replication(number):
    events = day(3 * number)
    opens, closes, ends = ((t, 0, NOWHERE, kind) for t, kind in ((0, OPEN), (10, CLOSE), (12, END)))
    return [opens, *events[:10], closes, *events[10:], ends]


@pytest.mark.parametrize(("days", "size"), [(1, 1), (6, 7), (1500, 10_000)])
def test_replications_by_bin_and_class(days, size):
    settings = Settings.of(bins=[0, 2, 6], service_level={"q": 0}, tails={"q.wait": [2.5]})
    rows = [row for number in range(days) for row in replication(number)]
    values, found = values_of(ReplicationAnalysis(Day(10), LAYOUT, settings), rows, size)
    expected = {
        "overtime": 2,
        "sojourn": 7,
        "sojourn[high]": 3,
        "number": 1.2,
        "throughput": 0.1,
        "loss[low]": 0.5,
        "q.wait": 1.5,
        "q.wait[low]@0": 3,
        "q.wait@2": 0,
        "q.wait>2.5[low]": 1,
        "q.balk@2": 0.5,
        "q.service_level": 2 / 3,
        "q.queue@2": 0.75,
        "q.number[high]@2": 0.75,
        "q.utilization": 9 / 14,
        "q.utilization[high]": 3 / 14,
        "q.utilization@6": 0.5,
        "q.blocked": 0,
    }
    assert {name: values[name] for name in expected} == pytest.approx(expected)
    assert found.cycles.count == days and "q.wait@6" in found.undefined


def test_a_warm_up_leaves_out_those_who_came_in_it():
    analysis = ReplicationAnalysis(Day(10), LAYOUT, Settings.of(warm_up=1.5))
    values, _ = values_of(analysis, replication(0))
    assert (values["sojourn"], values["q.wait"], values["loss"]) == (3, 0, 0.5)
    assert values["number"] == pytest.approx(11.5 / 8.5)


@pytest.mark.parametrize(
    "analysis",
    [
        PeriodAnalysis(20, LAYOUT, Settings.of(bins=[2, 15]), start=24, settled=True),
        PeriodAnalysis(20, LAYOUT, Settings.of(), start=13, when_empty=True),
        Analysis(Classic(), LAYOUT, Settings.of()),
        Analysis(Classic(), LAYOUT, Settings.of(cut="time")),
    ],
)
def test_every_cut_of_a_repeating_trace_gives_its_averages(analysis):
    rows = [row for number in range(700) for row in day(3 * number, at=20 * number)]
    values, _ = values_of(analysis, rows, size=999)
    expected = {
        "sojourn[low]": 11,
        "number": 14 / 20,
        "q.wait[low]": 3,
        "q.queue": 3 / 20,
        "q.utilization": 10 / 34,
        "q.blocked": 1 / 34,
        "q.throughput[high]": 1 / 20,
    }
    assert {name: values[name] for name in expected} == pytest.approx(expected)
    if "q.wait@15" in values:  # That bin goes on past the end of the period.
        assert (values["q.wait@15"], values["q.number@15"]) == pytest.approx((3, 1 / 7))
