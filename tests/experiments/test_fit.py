import tomllib

import numpy as np
import pandas as pd
import pytest

import netsim
from netsim import CustomerClass, Exponential, Lognormal, ModelError, Network, Node
from netsim.experiments.fitting import check
from netsim.experiments.fitting.times import Times, fit_times
from netsim.model.files import from_dict
from scenarios.support.known_models import queue

STRICT = 0.9999  # So that none of a model's many parameters misses by chance.


@pytest.fixture(autouse=True)
def short_checks(monkeypatch):
    monkeypatch.setattr(check, "_FEWEST_VISITS", 50_000)
    monkeypatch.setattr(check, "_MOST_VISITS", 150_000)


def log_of(model, seed=1, **length):
    return netsim.visits(model, seed=seed, controls="none", **length).drop(columns="netsim_run")


def fitted(log, **keywords):
    fit = netsim.fit(log, seed=1, **keywords)
    assert from_dict(tomllib.loads(fit.to_toml())) == fit.model
    return fit


def assert_recovers(fit, truths):
    missed = {
        k: fit.parameters[k] for k, value in truths.items() if not fit.parameters[k].covers(value)
    }
    assert missed == {}


def test_recovers_the_call_centre(example):
    centre = example("call_centre").nodes["agents"]
    fit = fitted(log_of(example("call_centre"), periods=100), confidence=STRICT)
    agents, starts = fit.model.nodes["agents"], [0, *range(240, 1440, 120)]
    assert fit.agrees and fit.model.period == 1440
    assert agents.arrivals.starts == agents.servers.starts == tuple(starts)
    assert agents.servers.values == centre.servers.values[1:]
    assert type(agents.service) is type(agents.patience) is Exponential
    rates = {
        f"agents.arrivals@{s}": r for s, r in zip(starts, centre.arrivals.values[1:], strict=True)
    }
    assert_recovers(fit, {**rates, "agents.service.mean": 4, "agents.patience.mean": 3})


def test_recovers_feedback_classes_and_lognormal_services():
    desk = Node(
        arrivals=Exponential(rate=0.5),
        service=Lognormal(mean=2, sd=1.5),
        servers=2,
        routing={"lab": 0.3},
    )
    lab = Node(service=Lognormal(mean=3, sd=2), routing={"desk": 0.6})
    own = {"desk": {"service": Lognormal(mean=3, sd=1), "routing": {"lab": 0.5}}}
    classes = {
        "urgent": CustomerClass(share=0.3, at=own),
        "routine": CustomerClass(share=0.7, priority=1),
    }
    fit = fitted(
        log_of(Network({"desk": desk, "lab": lab}, classes), customers=20_000), confidence=STRICT
    )
    found = fit.model
    assert fit.agrees and [node.servers for node in found.nodes.values()] == [2, 1]
    assert found.classes["urgent"].priority < found.classes["routine"].priority
    assert found.classes["urgent"].share == pytest.approx(0.3, abs=0.013)
    assert found.classes["routine"].at["desk"]["service"].sd == pytest.approx(1.5, rel=0.05)
    assert type(found.nodes["lab"].service) is Lognormal
    truths = {"desk.arrivals.rate": 0.5, "lab.service.mean": 3, "lab.routing.desk": 0.6}
    truths |= {"classes.urgent.at.desk.service.mean": 3, "classes.urgent.at.desk.routing.lab": 0.5}
    assert_recovers(fit, truths | {"classes.routine.at.desk.routing.lab": 0.3})
    assert netsim.vary(found, {name: each.value for name, each in fit.parameters.items()})


def test_days_that_vary_are_said_to(example):
    random, shop, days = np.random.default_rng(1), example("help_desk"), []
    for day, volume in enumerate(random.uniform(0.7, 1.3, 30)):
        busy = netsim.vary(shop, {"agents.arrivals.rate": 0.92 * volume})
        days.append(log_of(busy, day, replications=1).assign(replication=day))
    fit = fitted(pd.concat(days))
    assert not fit.agrees
    assert "falls short: days vary more than Poisson arrivals do, by another ±1" in fit.warnings[0]
    assert "# Warning: the model falls short" in fit.to_toml()


def test_a_true_model_is_seldom_said_to_fall_short(example):
    fits = [fitted(log_of(example("shop_day"), seed, replications=15)) for seed in range(8)]
    assert sum(fit.agrees for fit in fits) >= 7


def test_a_disagreement_is_named():
    log = log_of(queue(0.5), customers=5000)
    fit = fitted(log.assign(start=log.start + 2, end=log.end + 2), servers=1)
    assert not fit.agrees and "differs" in str(fit)
    assert any("lower than the log on sojourn" in warning for warning in fit.warnings)


@pytest.mark.parametrize(
    "fields",
    [
        {"capacity": 4},
        {"discipline": "lifo"},
        {"discipline": "random"},
        {"batch": (0.5, 0.5), "service": Exponential(mean=0.6)},
        {"balking": (0.2, 0.5, 0.8)},
    ],
    ids=lambda fields: str(next(iter(fields.items()))),
)
def test_recovers_the_rules_of_a_queue(fields):
    (field, value), *_ = fields.items()
    fit = fitted(log_of(queue(0.8, **fields), customers=8000))
    node = fit.model.nodes["q"]
    found = getattr(node, field)[:3] if isinstance(value, tuple) else getattr(node, field)
    assert fit.agrees and found == pytest.approx(value, abs=0.08)
    assert node._given.keys() == {"arrivals", "service", "servers", field}


def test_time_between_visits_and_changes_of_class_are_kept():
    nodes = {
        "in": Node(
            arrivals=Exponential(rate=0.5), service=Exponential(mean=1), routing={"walk": 1}
        ),
        "walk": Node(service=Exponential(mean=3), servers="inf", routing={"out": 1}),
        "out": Node(service=Exponential(mean=1)),
    }
    classes = {
        "a": CustomerClass(share=1, at={"in": {"becomes": {"b": 0.4}}}),
        "b": CustomerClass(),
    }
    log = log_of(Network(nodes, classes), customers=5000)
    fit = fitted(log[log.node != "walk"], confidence=STRICT)
    assert fit.agrees and fit.model.classes["a"].at["in"]["becomes"]["b"] == pytest.approx(
        0.4, abs=0.03
    )
    assert_recovers(fit, {"to out.service.mean": 3})


def test_a_clock_in_whole_minutes_makes_no_batches(example):
    log = log_of(example("help_desk"), replications=15)
    fit = fitted(log.round({"arrival": 0, "start": 0, "end": 0}), confidence=STRICT)
    assert fit.model.nodes["agents"].batch is None
    assert_recovers(fit, {"agents.service.mean": 5})


def test_a_log_with_no_ends_needs_its_servers():
    log = log_of(queue(1.6, servers=2), customers=8000).drop(columns="end")
    with pytest.raises(ModelError, match="set servers"):
        netsim.fit(log, columns={"end": None})
    assert_recovers(
        fitted(log, columns={"end": None}, servers=2, confidence=STRICT), {"q.service.mean": 1}
    )


def test_an_overloaded_log_gives_a_stable_model_and_says_so():
    arrival = np.cumsum(np.random.default_rng(1).exponential(0.7, 500))
    start = arrival[0] + np.arange(500.0)
    fit = fitted(
        pd.DataFrame(
            {
                "arrival": arrival,
                "start": np.maximum(start, arrival),
                "end": np.maximum(start, arrival) + 1,
            }
        )
    )
    assert max(fit.model.loads.values()) < 1 and not fit.agrees


def stamped(log, opens):
    """With a day for each replication, and its times as minutes from `opens`."""
    days = pd.Timestamp("2025-03-03") + pd.to_timedelta(log["replication"], "D")
    times = {c: days + pd.to_timedelta(opens + log[c], "min") for c in ("arrival", "start", "end")}
    return pd.DataFrame(times)


def test_those_who_come_early_wait_for_the_staff():
    desk = Node(arrivals=Exponential(rate=0.5), service=Exponential(mean=5), servers=[0, *[4] * 7])
    log = stamped(log_of(Network({"desk": desk}, closes=240), replications=20), 8 * 60 + 20)
    fit = fitted(log, unit="hours")  # In which these times of day have rounding errors.
    (node,) = fit.model.nodes.values()
    assert fit.agrees and (node.servers.starts, node.servers.values) == ((0, 0.5), (0, 4))
    fit = fitted(log, unit="hours", hours="8:40-12:20", servers=[["8:10", 0], ["8:50", 4]])
    assert "came outside the opening hours" in fit.warnings[0]


def test_appointments_are_said_not_to_be_poisson():
    doctor = Node(arrivals=netsim.Uniform(low=9, high=11), service=Exponential(mean=8))
    fit = fitted(log_of(Network({"doctor": doctor}, closes=480), replications=30))
    assert "vary less than Poisson" in fit.warnings[0]


def test_a_rare_class_can_go_wherever_the_model_sends_it():
    own = {"a": {"routing": {"a": 0.4}}, "b": {"service": Exponential(mean=0.2)}}
    node = Node(arrivals=Exponential(rate=0.3), service=Exponential(mean=1))
    classes = {"x": CustomerClass(share=0.5, at=own), "y": CustomerClass(share=0.5)}
    log = log_of(Network({"a": node, "b": node}, classes), customers=1500).astype({"class": str})
    # Its one customer never sees b, and is not seen to leave a.
    rows = log.index[log.customer == log.customer[log.customer.duplicated()].iloc[50]]
    log.loc[rows, "class"] = "z"
    log.loc[rows[-1], "start"] = np.nan
    assert fitted(log).model.classes["z"].share > 0


def test_a_log_with_no_intervals_is_neither_confirmed_nor_refuted():
    assert "not seen to differ" in str(fitted(log_of(queue(0.8), customers=12)))


def test_names_stay_names_in_the_file():
    log = log_of(queue(0.5), customers=500).assign(node='a "b".c\n# = é')
    assert list(fitted(log).model.nodes) == ['a "b".c\n# = é']


@pytest.mark.parametrize(
    "times",
    [
        Exponential(mean=2),
        netsim.Gamma(mean=2, scv=0.3),
        Lognormal(mean=2, sd=3),
        netsim.Weibull(mean=2, shape=3),
        netsim.Hyperexponential(mean=2, scv=4),
        netsim.Uniform(low=1, high=3),
        netsim.Deterministic(value=2),
    ],
    ids=lambda times: type(times).__name__,
)
def test_each_family_is_recognised(times):
    values = times.sample(np.random.default_rng(1), 10_000)
    found = fit_times(Times.whole(values), 0).distribution
    assert type(found) is type(times) and found.mean == pytest.approx(values.mean(), rel=1e-3)
    assert found.variance == pytest.approx(times.variance, rel=0.2)


def test_data_that_no_family_fits_are_kept():
    random = np.random.default_rng(1)
    values = np.where(random.random(20_000) < 0.7, 1, 10) * random.gamma(20, 0.05, 20_000)
    found = fit_times(Times.whole(values), 0).distribution
    assert type(found) is netsim.Empirical and len(found.values) <= 200
    assert (found.mean, found.variance) == pytest.approx((values.mean(), values.var()), rel=0.02)
    cuts = random.exponential(15, len(values))
    censored = fit_times(Times(np.minimum(values, cuts), values <= cuts), 0).distribution
    assert type(censored) is netsim.Empirical and censored.mean == pytest.approx(3.7, rel=0.04)


def test_censored_means_are_unbiased_and_their_errors_true():
    patience, errors = netsim.Weibull(mean=4, shape=1.5), []
    for seed in range(40):
        random = np.random.default_rng(seed)
        values, waits = patience.sample(random, 3000), random.exponential(1.5, 3000)
        found = fit_times(Times(np.minimum(values, waits), values <= waits), 0)
        errors.append((found.distribution.mean - 4) / found.standard_error)
    assert abs(np.median(errors)) < 0.6 and np.mean(np.abs(errors) < 2) >= 0.8
