"""The analysis that observed models and logs share, on a simulated network's events."""

import numpy as np
import pytest

import netsim
from detectors import Barrier, Weak
from detectors.events import ENTER, EXIT, JOIN, LEAVE, START
from detectors.linking import Linker
from netsim.analysis.results import build_result
from netsim.external.run import ExternalRun
from netsim.model.properties import layout_of
from netsim.networks.segments import trace_until
from netsim.run.settings import Settings
from netsim.run.stopping import Outcome


def analysed(network, customers, seed=1, block=30_000, **keywords):
    settings = Settings.of(**keywords)
    run = ExternalRun(layout_of(network), settings)
    trace = np.concatenate(list(trace_until(network, seed, customers)))
    for start in range(0, len(trace), block):
        run.add(trace[start : start + block])
    return build_result(Outcome.given(run.report("run on"), settings, "customers", customers))


@pytest.mark.parametrize("customers", [3_000, 54_321])
def test_the_same_events_give_the_estimates_of_a_simulation(example, customers):
    clinic = example("clinic")
    run = netsim.simulate(clinic, customers=customers, seed=1, detector="quasi-weak")
    log = netsim.visits(clinic, customers=customers, seed=1, detector="quasi-weak")
    found = netsim.analyze(log, detector="quasi-weak")
    assert found.cycles == run.cycles
    assert vars(found["doctor.wait"]) == pytest.approx(vars(run["doctor.wait"]))


def test_the_size_of_the_blocks_changes_nothing(example):
    one, other = (analysed(example("clinic"), 30_000, block=size) for size in (7_001, 50_000))
    assert one.cycles == other.cycles
    assert vars(one["doctor.wait"]) == pytest.approx(vars(other["doctor.wait"]))


@pytest.mark.parametrize(
    ("name", "customers", "detector"),
    [
        ("mm1", 10_000, "classic"),
        ("never_empty", 20_000, "quasi-weak"),
        ("never_empty", 100_000, "weak"),
        ("mesh50", 100_000, "batch"),
    ],
)
def test_auto_takes_the_firmest_detector_that_serves(example, name, customers, detector):
    result = analysed(example(name), customers)
    assert result.detector == detector and result.converged
    assert result.regeneration == ("none" if detector == "batch" else "assumed")


def test_the_stretch_that_fitted_the_barrier_is_left_out(example):
    network = example("never_empty")
    result = analysed(network, 15_000, detector="weak")
    weak = Weak(Barrier(**result.details["barrier"]))
    whole = analysed(network, 15_000, detector=weak)
    assert result.cycles / whole.cycles == pytest.approx(2 / 3, abs=0.03)


def test_poisson_arrivals_are_seldom_taken_for_varying_ones(example):
    results = [analysed(example("mm1"), 20_000, seed) for seed in range(30)]
    assert sum("arrival" in " ".join(result.warnings) for result in results) <= 1


def test_the_linker_still_knows_a_customer_that_it_has_set_aside():
    linker, crowd = Linker(), np.arange(1, 100_001)
    linker.link([0], [0], [0], [ENTER | JOIN | START])
    for part in np.split(crowd, 10):
        linker.link(part, part, 0 * part, 0 * part + (ENTER | EXIT))
    assert linker.link([2e5, 3e5], [0, 0], [0, 0], [LEAVE, EXIT])["elapsed"].tolist() == [2e5, 3e5]
    for gone in (0, 5):
        with pytest.raises(ValueError, match="does not follow"):
            linker.link([3e5], [gone], [0], [JOIN])
