"""The built-in detectors pass the checks, and each check catches its fault."""

import itertools
import threading

import pytest

import netsim
from detectors import Batch, Classic, Detector, Point, QuasiWeak, QuasiWeakSets, Weak


def fitted(network):
    return Weak(netsim.fit_barrier(network))


@pytest.mark.parametrize(
    "detector", [Classic(), fitted, QuasiWeak(), QuasiWeak("handover"), QuasiWeakSets(), Batch()]
)
def test_built_in_detectors_pass(detector):
    customers = 2_500 if isinstance(detector, Batch) else 800
    passed = netsim.check_detector(detector, customers=customers, seeds=10)
    assert sum("in order" in line for line in passed) == 3
    assert sum("held the exact" in line for line in passed) == 4


def test_a_usual_model_that_is_refused_is_skipped(return_to_state):
    passed = netsim.check_detector(return_to_state(a=1), customers=800, seeds=10)
    assert "not tried" in passed[-1]
    assert sum("correlation" in line for line in passed) == 2


class Empties(Detector):
    def begin(self, layout):
        self.inside = 0

    def on_enter(self, event):
        if self.inside == 0:
            self.emit()
        self.inside += 1

    def on_exit(self, event):
        self.inside -= 1


def variant(base=Empties, **members):
    return type("Faulty", (base,), members)()


def begin_with_a_lock(self, layout):
    self.inside, self.lock = 0, threading.Lock()


def emit_on_a_shared_count(self, event, count=itertools.count()):  # noqa: B008
    if next(count) % 7 == 0:
        self.emit()


def first_of_each_block(self, block):
    return Detector.scan(self, block).first(1)


FAULTS = {
    "did you mean 'proven'": variant(regeneration="proved"),
    "must map each valid cut": variant(cuts=["time"]),
    "the lag of the cut by time": variant(cuts={"time": -1}),
    "did you mean 'on_leave'": variant(on_leaves=lambda self, event: None),
    "on_exit would never be called": variant(Classic, on_exit=lambda self, event: None),
    "out of order; neither": variant(on_enter=lambda self, event: self.emit(time=-event.time)),
    "must override undecided": variant(Detector, on_exit=lambda self, e: self.emit(e.customer)),
    "make undecided.. move on": variant(undecided=lambda self: Point(0, 0.0)),
    "when it is used again": variant(on_enter=emit_on_a_shared_count),
    "in smaller blocks": variant(scan=first_of_each_block),
    "cannot be copied": variant(begin=begin_with_a_lock),
    "layout.restart_node": variant(regeneration="proven", cuts={"customer": 0}),
    "cannot be judged": variant(Detector, cuts={"time": None}),
}


@pytest.mark.parametrize("message", FAULTS)
def test_faults_are_named(message):
    with pytest.raises(netsim.ModelError, match=message):
        netsim.check_detector(FAULTS[message], customers=500, seeds=10)


def test_a_cut_that_is_not_valid_is_caught(return_to_state):
    detector = return_to_state(a=2)
    detector.cuts = {"customer": 0}
    with pytest.raises(netsim.ModelError, match=r"cut by customer: cycles 1 apart .* claims none"):
        netsim.check_detector(detector)


def test_intervals_that_miss_are_caught():
    def on_enter(self, event):
        if event.customer % 16 == 0:  # Enough cycles for an interval, and not for a correlation.
            self.emit()

    overconfident = variant(on_enter=on_enter, regeneration="proven", cuts={"customer": 0})
    # With a capacity, the model does not say how long a run must be.
    slow = netsim.vary(netsim.topologies.tandem(1, load=0.99), {"n1.capacity": 500})
    with pytest.raises(netsim.ModelError, match=r"only \d+ of \d+ 95% intervals"):
        netsim.check_detector(overconfident, slow, customers=400)


@pytest.mark.parametrize(
    "arguments", [(Classic,), ("classic",), (Classic(), []), (Classic(), "mm1.toml")]
)
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(netsim.ModelError, match=r"must be|expected"):
        netsim.check_detector(*arguments)


@pytest.mark.parametrize("name", ["shop_day", "ward"])
def test_a_model_with_a_time_of_day_is_refused_and_the_detector_not_blamed(example, name):
    with pytest.raises(netsim.ModelError, match="model 1 has a time of day"):
        netsim.check_detector(Classic(), example(name))
