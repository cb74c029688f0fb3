"""Exported visits of networks with classes, rules and a time of day."""

import pytest

import netsim

RUNS = {
    "emergency": {"customers": 2000},
    "production_line": {"customers": 2000},
    "repair_crew": {"customers": 2000},
    "computer": {"customers": 300},
    "call_centre": {"periods": 1, "bins": 3},
    "ward": {"periods": 60, "service_level": {"ward": 1}},
    "shop_day": {"replications": 12, "warm_up": 60},
}


@pytest.mark.parametrize("name", RUNS)
def test_a_saved_export_gives_its_run_again(example, tmp_path, name):
    model, path = example(name), tmp_path / "visits.csv"
    netsim.visits(model, seed=1, **RUNS[name]).to_csv(path, index=False)
    assert netsim.analyze(path).estimates == netsim.simulate(model, seed=1, **RUNS[name]).estimates


def test_the_rows_alone_give_the_values_of_the_days(example):
    model = netsim.Network(example("emergency").nodes, example("emergency").classes, closes=600)
    log, run = (
        each(model, replications=20, controls="none", seed=1)
        for each in (netsim.visits, netsim.simulate)
    )
    routine = log[(log["node"] == "doctor") & (log["class"] == "routine")]
    waits = routine["start"] - routine["arrival"] + routine["time_interrupted"]
    assert log["replication"].nunique() == 20 and routine["time_interrupted"].any()
    assert waits.mean() == pytest.approx(run["doctor.wait[routine]"].value)
    reneged = (routine["outcome"] == "reneged").mean()
    assert reneged == pytest.approx(run["doctor.renege[routine]"].value) and reneged > 0


def test_the_time_blocked_lies_within_the_stay(example):
    log = netsim.visits(example("production_line"), customers=20_000, seed=1)
    cut = log[log["node"] == "cut"].dropna()
    assert (cut["time_blocked"] <= cut["end"] - cut["start"]).all()
    assert cut["time_blocked"].sum() / cut["end"].max() == pytest.approx(0.185529, abs=0.02)


def test_edited_rows_are_analysed_as_any_log(example):
    log = netsim.visits(example("shop_day"), replications=8, seed=1)
    result = netsim.analyze(log[log["replication"] <= 6])
    assert result.replications == 6 and "was ignored" in " ".join(result.details["notes"])
