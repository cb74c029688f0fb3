"""`compare`, from Python and from the command line."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import netsim
from detectors import Batch, Classic, Detector, QuasiWeak
from detectors.events import EXIT, START
from netsim.engines.compiled import CompiledNetwork
from netsim.experiments.detector_facts import cycle_correlation
from netsim.model.properties import layout_of
from netsim.stats.metric import Metric
from tests.random_networks import points_of, trace

FACTS = {"mean_cycle_length", "lag1_correlation", "first_usable_length", "seconds"}


def without_facts(result):
    plain = result.to_dict()
    return plain | {"details": {k: v for k, v in plain["details"].items() if k not in FACTS}}


@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        ("clinic", {"quantiles": [0.9], "target": "doctor.wait.p90"}),
        ("never_empty", {"cut": "time", "lag": 1, "pool": 1, "interval": "normal"}),
        ("mm3_loss", {"streams": 3, "averages": {"a": lambda n: n["q"] > 1}, "target": "a"}),
        ("mm1", {"engine": "simpy", "customers": 1_000}),
    ],
)
def test_each_result_is_that_of_simulate(example, name, keywords):
    keywords = {"customers": 5_000, "seed": 4, **keywords}
    results = netsim.compare(example(name), **keywords)
    assert list(results) == ["classic", "weak", "quasi-weak", "batch"]
    for detector, result in results.items():
        alone = netsim.simulate(example(name), detector=detector, **keywords)
        assert without_facts(result) == alone.to_dict()


def test_an_executor_changes_nothing(example):
    keywords = {"detectors": ["classic", "batch"], "customers": 9_000, "seed": 1, "streams": 3}
    with ThreadPoolExecutor(2) as executor:
        shared = netsim.compare(example("mm1"), executor=executor, **keywords)
    alone = netsim.compare(example("mm1"), **keywords)
    assert [*map(without_facts, shared.values())] == [*map(without_facts, alone.values())]


def test_facts_agree_with_theory(example):
    results = netsim.compare(example("mm1"), customers=100_000, seed=2)
    classic, batch = results["classic"].details, results["batch"].details
    assert classic["mean_cycle_length"] == pytest.approx(1 / (1 - 0.8), rel=0.08)
    assert abs(classic["lag1_correlation"]) < 0.05
    assert batch["mean_cycle_length"] == 1
    assert batch["lag1_correlation"] > 0.9
    assert classic["seconds"] > 0


@pytest.mark.parametrize(("metric", "kind"), [("sojourn", EXIT), ("doctor.wait", START)])
def test_correlation_is_that_of_the_cycles_summed_by_hand(example, metric, kind):
    clinic, customers = example("clinic"), 4_000
    layout, block = layout_of(clinic), trace(clinic, 1, 60_000)
    cuts = np.array([customer for customer, _ in points_of(QuasiWeak(), layout, block)])
    cuts = cuts[: np.searchsorted(cuts, customers) + 1]
    rows = block[(block["kind"] & kind != 0) & (block["customer"] < cuts[-1])]
    if kind == START:
        rows = rows[rows["node"] == layout.nodes.index("doctor")]
    cycle = np.searchsorted(cuts, rows["customer"], "right") - 1
    residuals = np.bincount(cycle, rows["elapsed"] - rows["elapsed"].mean())
    found = cycle_correlation(
        CompiledNetwork(clinic, 1),
        layout,
        QuasiWeak(),
        metric=Metric(*reversed(metric.split("."))),
        cut="customer",
        lag=1,
        customers=customers,
    )
    assert found == pytest.approx(residuals[1:] @ residuals[:-1] / (residuals @ residuals))


def test_a_run_of_the_first_usable_length_has_an_interval(example):
    results = netsim.compare(example("tandem10"), customers=30_000, seed=3)
    lengths = {name: result.details["first_usable_length"] for name, result in results.items()}
    assert lengths["quasi-weak"] < lengths["weak"] < (lengths["classic"] or np.inf)
    for name in ("weak", "quasi-weak", "batch"):
        short = netsim.simulate(example("tandem10"), detector=name, customers=lengths[name], seed=3)
        assert short["sojourn"].covers(results[name]["sojourn"].value)


def test_a_precision_is_met_by_all_that_have_an_interval(example):
    results = netsim.compare(example("never_empty"), precision=0.002, seed=1)
    assert [result.converged for result in results.values()] == [False, True, True, True]
    assert len({result.customers for result in results.values()}) == 1
    assert results["weak"].customers < 10**6
    assert results["classic"].details["first_usable_length"] is None


class Counts(Detector):
    def __init__(self, interrupt_at=None):
        self.interrupt_at = interrupt_at

    def begin(self, layout):
        self.entered = 0

    def on_enter(self, event):
        if event.customer == self.interrupt_at:
            raise KeyboardInterrupt
        self.entered += 1
        self.emit()


def test_objects_are_added_or_replace_the_list(example):
    counts, keywords = Counts(), {"customers": 50_000, "seed": 1}
    chosen = ["batch", Batch(), counts, "batch"]
    results = netsim.compare(example("md2"), detectors=chosen, detector=[counts], **keywords)
    assert list(results) == ["batch", "batch (2)", "Counts"]
    assert counts.entered >= 50_000


def test_ctrl_c_keeps_every_detector_s_result(example):
    with pytest.raises(netsim.Interrupted) as caught:
        netsim.compare(example("mm1"), detector=Counts(100_000), customers=10**6, seed=1)
    results = caught.value.result
    assert len(results) == 5
    assert all(r["sojourn"].low and not r.converged for r in results.values())
    assert "interrupted" in str(results)


@pytest.mark.parametrize(
    ("name", "keywords", "message"),
    [
        ("mm1", {"detectors": ["clasic"]}, "did you mean 'classic'"),
        ("mm1", {"detectors": []}, "is empty"),
        ("mm1", {"detector": Classic}, r"as in Classic\(\)"),
        ("mm1", {"detector": 3}, "not 3"),
        ("mm1", {"slots": 10}, "does not apply"),
        ("mm1", {"target": "sojurn"}, "did you mean 'sojourn'"),
        ("brownian_buffer", {"detectors": ["classic"]}, "unknown fluid detector"),
        ("brownian_buffer", {"detector": Classic()}, "names of rules"),
        ("fbm_sources", {}, "no detectors to compare"),
    ],
)
def test_bad_input_is_refused(example, name, keywords, message):
    with pytest.raises(netsim.ModelError, match=message):
        netsim.compare(example(name), **keywords)


def test_command_prints_a_row_for_each_detector(cli):
    done = cli("compare", "never_empty", "--customers", 3_000, "--seed", 1)
    assert done.exit_code == 0
    rows = [line.split() for line in done.stdout.splitlines() if line.startswith("classic")]
    assert rows[0][:6] == ["classic", "proven", "0", "-", "-", "-"]
    assert rows[1][2] == "none"
    assert "warning: classic: no interval" in done.stderr and "warning" not in done.stdout


def test_command_exits_3_if_no_detector_has_an_interval(cli):
    done = cli("compare", "never_empty", "--customers", 3_000, "--detectors", "classic", "--json")
    assert done.exit_code == 3
    assert json.loads(done.stdout)["classic"]["estimates"]["sojourn"]["low"] is None


def test_command_compares_the_rules_of_a_fluid_queue(cli):
    done = cli(
        "compare", "brownian_buffer", "--slots", 20_000, "--detectors", "fills,empty", "--json"
    )
    results = json.loads(done.stdout)
    assert list(results) == ["fills", "empty"]
    assert set(results["fills"]["details"]) >= FACTS
