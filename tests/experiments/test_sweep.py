import csv
import json
import math
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import netsim
from netsim import Exponential, Network, Node
from netsim.experiments.sweep import run_sweep
from netsim.run.settings import Settings

SHORT = {"customers": 5_000, "seed": 1, "detector": "classic"}


def test_each_run_is_that_of_its_variant(example):
    queue, means = example("mm1"), np.arange(0.1, 0.35, 0.1)
    found = netsim.sweep(queue, {"q.service.mean": means, "q.servers": range(1, 3)}, **SHORT)
    assert len(found) == 6
    variant = netsim.vary(queue, {"q.service.mean": means[2], "q.servers": 2})
    assert found[0.3, 2] == netsim.simulate(variant, **SHORT)
    frame = found.to_frame().set_index(["q.service.mean", "q.servers", "metric"])
    assert frame.loc[(0.1, 1, "sojourn"), "low"] == found[0.1, 1]["sojourn"].low


def test_a_drawn_seed_is_shared(example):
    found = netsim.sweep(example("mm1"), {"q.servers": [1, 2]}, customers=100)
    assert found[1].seed == found[2].seed


def test_a_bad_value_is_refused_before_anything_runs(example):
    with pytest.raises(netsim.ModelError, match=r"at doctor\.servers=3"):
        netsim.sweep(example("clinic"), {"doctor.servers": [6, 3]}, customers=10**15)


@pytest.mark.parametrize("values", ["q.servers", {}, {"q.servers": 2}, {"q.servers": []}])
def test_values_must_be_lists_by_field(example, values):
    with pytest.raises(netsim.ModelError):
        netsim.sweep(example("mm1"), values)


def test_ctrl_c_keeps_the_runs_so_far(example):
    ends = []

    def stop_in_second_run(done, length):
        if ends:
            raise KeyboardInterrupt
        ends.extend([done] * (done == length))

    with pytest.raises(netsim.Interrupted) as caught:
        run_sweep(example("mm1"), {"q.servers": [1, 2, 3]}, Settings(**SHORT), stop_in_second_run)
    found = caught.value.result
    assert list(found) == [1, 2]
    assert not found.converged
    assert "after 2 of 3 runs" in found.warnings[-1]


@pytest.mark.parametrize("name", ["[red]", "<b>", "=1+1", "$x$"])
def test_names_stay_as_typed(name):
    queue = Network({name: Node(arrivals=Exponential(rate=1), service=Exponential(mean=0.5))})
    found = netsim.sweep(queue, {f"{name}.servers": [1, math.inf]}, **SHORT)
    assert f"{name}.servers" in repr(found)
    assert "<b>" not in found._repr_html_()
    assert not found.to_csv().startswith("=")
    ax = netsim.plots.sweep(found, ax=Figure().add_subplot())
    assert (ax.get_xlabel(), ax.xaxis.label.get_parse_math()) == (f"{name}.servers", False)
    assert [label.get_text() for label in ax.get_xticklabels()] == ["1", "inf"]


def test_distributions_are_values_too(example):
    services = [netsim.Deterministic(value=0.5), stats.gamma(2, scale=0.25)]
    found = netsim.sweep(example("mm1"), {"q.service": services}, **SHORT)
    assert "gamma(2, scale=0.25)" in repr(found)
    assert found[services[0]]["q.wait"].value < found[services[1]]["q.wait"].value
    assert json.dumps(found.to_dict(), allow_nan=False)


def test_the_command_writes_a_table_a_csv_and_a_plot(cli):
    words = ["sweep", "mm1", "q.servers=1:3", "--customers", 20_000, "--seed", 1]
    done = cli(*words, "--csv", "out.csv", "--plot", "out.png")
    assert done.exit_code == 0
    runs = json.loads(cli(*words, "--json").stdout)["runs"]
    rows = csv.DictReader(Path("out.csv").read_text().splitlines())
    written = {int(r["q.servers"]): float(r["value"]) for r in rows if r["metric"] == "sojourn"}
    assert written == {r["values"]["q.servers"]: r["estimates"]["sojourn"]["value"] for r in runs}
    assert [line.split()[0] for line in done.stdout.splitlines()[-3:]] == ["1", "2", "3"]
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


def test_the_command_exits_3_if_any_run_falls_short(cli):
    assert cli("sweep", "mm1", "q.servers=1,2", "--customers", 10, "--seed", 1).exit_code == 3
