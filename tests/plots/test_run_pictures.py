from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from matplotlib import pyplot
from matplotlib.figure import Figure

import netsim
from detectors import Detector, QuasiWeak
from detectors.events import entries
from netsim import ModelError, plots
from netsim.external.logs.columns import RUN
from netsim.model.properties import layout_of
from netsim.networks.segments import snapshots, sojourn_cycles
from tests.random_networks import networks, points_of, seeds, trace


def drawn(ax, label):
    (line,) = [line for line in ax.lines if line.get_label() == label]
    return line.get_xydata().T


def bars(ax, label):
    (found,) = [each for each in ax.containers if each.get_label() == label]
    return np.array([bar.get_height() for bar in found])


@pytest.mark.parametrize("name", ["network", "path", "groups", "growth", "cycles"])
def test_a_picture_stays_on_the_users_axes(example, name):
    result = netsim.simulate(example("mm1"), customers=2000, seed=1)
    mine, other = Figure().subplots(2)
    assert getattr(plots, name)(result, ax=mine) is mine
    assert mine.has_data()
    assert not other.has_data()
    assert not pyplot.get_fignums()


def test_classic_points_are_where_the_path_leaves_zero(example):
    ax = plots.path(example("mm1"), detectors="classic", start=9000, customers=400, seed=1)
    times, levels = ax.lines[0].get_xydata().T
    leaves_zero = times[1:][(levels[:-1] == 0) & (levels[1:] == 1)]
    marked = drawn(ax, "classic")[0]
    assert len(leaves_zero) > 10
    assert marked[marked > times[0]].tolist() == leaves_zero.tolist()


def test_the_path_at_a_node_has_the_runs_mean(example):
    result = netsim.simulate(example("clinic"), customers=20_000, detector="quasi-weak", seed=1)
    ax = plots.path(result, node="lab", customers=20_000, detectors=[])
    times, levels = ax.lines[0].get_xydata().T
    mean = np.average(levels[:-1], weights=np.diff(times))
    assert mean == pytest.approx(result["lab.number"].value, rel=0.02)


def test_a_users_detector_is_marked_and_left_as_it_was(example):
    class Tenth(Detector):
        def on_enter(self, event):
            if event.customer % 10 == 0:
                self.emit()

    detector = Tenth()
    ax = plots.path(example("mm1"), detectors=detector, customers=95, seed=1)
    assert len(drawn(ax, "Tenth")[0]) == 10
    assert not hasattr(detector, "layout")


def test_fluid_points_are_at_the_ends_of_the_buffer(example):
    queue = replace(example("brownian_buffer"), step=0.5)
    ax = plots.path(queue, start=100, slots=600, seed=1)
    workload = dict(ax.lines[0].get_xydata())
    for rule, level in (("empty", 0), ("fills", 0), ("full", queue.buffer)):
        assert {workload[time] for time in drawn(ax, rule)[0]} == {level}


@settings(max_examples=25)
@given(networks(), seeds)
def test_the_groups_give_the_compiled_detectors_cuts(network, seed):
    events = trace(network, seed)
    last = min(len(entries(events)) - 1, 60)
    events = events[: np.argmax(events["customer"] == last) + 1]
    seen = snapshots(network, seed, range(last + 1), "everyone")
    expected = [customer for customer, _ in points_of(QuasiWeak(), layout_of(network), events)]
    assert [cut for each in seen for cut in each.cuts] == expected[1:]
    for each in seen:
        released = each.release[0][1] if each.release and each.release[0][0] == 0 else -1
        covered = [high + 1 for _, high in each.dependence if high <= released]
        assert covered == each.cuts


def test_the_groups_picture_finds_a_stretch_with_points_or_says_there_are_none(example):
    cuts, arrivals = drawn(plots.groups(example("clinic"), seed=1), "quasi-weak point")
    assert (arrivals > cuts + 1).any()
    assert "none does" in plots.groups(example("mesh50"), start=500, seed=1).get_title("left")


@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        ("mm1", {"precision": 0.1}),
        ("mm1", {"customers": 20_001, "streams": 3, "quantiles": [0.9], "target": "sojourn.p90"}),
        ("md2", {"customers": 20_000, "detector": "batch"}),
        ("mm1", {"customers": 3}),
        ("brownian_buffer", {"slots": 30_000}),
        ("fbm_sources", {"paths": 1000}),
    ],
)
def test_growth_ends_at_the_reported_estimate(example, name, keywords):
    result = netsim.simulate(example(name), seed=1, **keywords)
    ax, reported = plots.growth(result), result[result.targets[0]]
    lengths, values = drawn(ax, "estimate")
    assert lengths[-1] == (result.customers or result.slots or result.paths)
    assert values[-1] == pytest.approx(reported.value, rel=1e-9)
    if reported.low is None:
        assert drawn(ax, "no interval")[0][-1] == lengths[-1]
    else:
        ends = ax.collections[-1].get_segments()[-1][:, 1]
        assert ends == pytest.approx([reported.low, reported.high], rel=1e-6)


def test_each_point_of_growth_is_a_shorter_run(example):
    keywords = {"detector": "classic", "seed": 1}
    ax = plots.growth(netsim.simulate(example("mm1"), customers=30_000, **keywords))
    for length, value in drawn(ax, "estimate").T[::9]:
        shorter = netsim.simulate(example("mm1"), customers=int(length), **keywords)
        assert value == pytest.approx(shorter["sojourn"].value)


def test_growth_says_if_it_could_not_repeat_the_run(example):
    result = netsim.simulate(example("mm1"), customers=300, seed=1)
    with pytest.warns(UserWarning, match="the picture ends at"):
        plots.growth(replace(result, seed=2))


def test_cycles_of_mm1_agree_with_theory(example):
    sums = sojourn_cycles(example("mm1"), 1, 200_000, "classic")
    count, load = len(sums.lengths), 0.8
    deviation = (load * (1 + load) / (1 - load) ** 3) ** 0.5
    assert abs(sums.lengths.mean() - 1 / (1 - load)) < 4 * deviation / count**0.5
    ax = plots.cycles(example("mm1"), customers=200_000, detector="classic", seed=1)
    two_or_more = dict(ax.lines[0].get_xydata())[2]
    assert abs(two_or_more - load / (1 + load)) < 4 * 0.5 / count**0.5
    assert abs(bars(ax.figure.axes[1], "lengths")).max() < 5 / count**0.5


def test_correlated_cycles_show(example):
    ax = plots.cycles(example("mm1"), customers=20_000, detector="batch", seed=1)
    assert bars(ax.figure.axes[1], "sojourn residuals")[0] > 0.9
    assert not bars(ax.figure.axes[1], "lengths").any()


def test_cycles_fall_back_on_points_that_hold(example):
    result = netsim.simulate(example("mm1"), customers=300, seed=1)
    by_state = replace(result, detector="recurrent-state")
    assert "quasi-weak cycles" in plots.cycles(by_state).get_title("left")
    in_turn = netsim.vary(example("clinic"), {"doctor.dispatch": "round-robin"})
    assert "classic cycles" in plots.cycles(in_turn, customers=300, seed=1).get_title("left")
    with pytest.raises(ModelError, match="no groups picture"):
        plots.groups(in_turn)


def test_a_sweeps_legend_keeps_a_name_that_begins_with_an_underscore(example):
    network = netsim.Network({"_q": example("mm1").nodes["q"]})
    runs = netsim.sweep(network, {"_q.servers": [2], "_q.capacity": [5]}, customers=300, seed=1)
    assert "_q.capacity" in plots.sweep(runs).get_legend().get_texts()[0].get_text()


def test_an_exported_log_says_how_to_get_its_pictures(example):
    visits = netsim.visits(example("mm1"), customers=300, seed=1)
    with pytest.raises(ModelError, match=f"without its column {RUN}"):
        plots.log(netsim.analyze(visits))
    assert plots.log(netsim.analyze(visits.drop(columns=RUN)), "waits").has_data()


def test_no_cycles_are_said_to_be_none(example):
    ax = plots.cycles(example("mesh50"), customers=300, detector="classic", seed=3)
    assert "No cycle" in ax.texts[0].get_text()


@pytest.mark.parametrize(
    ("draw", "cause"),
    [
        (lambda example: plots.network(example("brownian_buffer")), "choose from path"),
        (lambda example: plots.network("clinic.toml"), "netsim.load"),
        (lambda example: plots.network(netsim.Result(estimates={})), "holds no model"),
        (lambda example: plots.network(example("mm1"), ax=Figure()), "one matplotlib Axes"),
        (lambda example: plots.cycles(example("repair_crew")), "no cycles picture"),
        (lambda example: plots.groups(example("repair_crew")), "no groups picture"),
        (lambda example: plots.growth(example("mm1")), "netsim.simulate"),
        (lambda example: plots.path(example("clinic"), node="docter"), "did you mean 'doctor'"),
        (lambda example: plots.path(example("mm1"), slots=10), "slots does not apply"),
        (lambda example: plots.path(example("mm1"), start=-1), "start must be"),
        (lambda example: plots.path(example("mm1"), detectors=["clasic"]), "did you mean"),
        (lambda example: plots.groups(example("mm1"), customers=10**6), "can hold 500"),
    ],
)
def test_a_picture_that_cannot_be_drawn_says_why(example, draw, cause):
    with pytest.raises(ModelError, match=cause):
        draw(example)
    assert not pyplot.get_fignums()


@pytest.mark.parametrize(
    ("words", "shown"),
    [
        (["mm1", "--customers", 3000], "each server is busy"),
        (["mm1", "--customers", 3000, "--picture", "path", "--detector", "classic"], "classic ("),
        (["mm1", "--customers", 3000, "--picture", "groups"], "R: have left"),
        (["mm1", "--customers", 3000, "--picture", "cycles"], "cycles apart"),
        (["mm1", "--customers", 3000, "--picture", "growth", "--target", "q.wait"], "q.wait: "),
        (["brownian_buffer", "--slots", 20_000], "Workload"),
        (["fbm_sources", "--paths", 1000], "overflow: "),
    ],
)
def test_the_command_draws_each_picture(cli, words, shown):
    assert cli("run", *words, "--seed", 1, "--plot", "a.SVG").exit_code == 0
    assert shown in Path("a.SVG").read_text("utf-8")
    assert not pyplot.get_fignums()


def test_the_command_refuses_a_picture_of_another_kind_before_the_run(cli):
    done = cli("run", "fbm_sources", "--plot", "a.png", "--picture", "network")
    assert (done.exit_code, done.stdout) == (2, "")
    assert "choose from growth" in done.stderr
