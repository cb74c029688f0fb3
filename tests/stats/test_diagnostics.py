import math

import numpy as np
import pytest
import scipy.stats

import netsim
from netsim import Exponential, Network, Node, Pareto
from netsim.model.tail_weight import tail_weight
from netsim.stats import diagnostics
from netsim.stats.estimator import IntervalOptions, assess
from netsim.stats.intervals import Ratio
from netsim.stats.metric import Metric
from netsim.stats.pooling import Cycles
from scenarios.support.coverage import model_coverage

COUNT = 400


def queue(service, rate=1, **fields):
    return Network({"q": Node(arrivals=Exponential(rate=rate), service=service, **fields)})


def assessed(values, sizes=None, unfinished=0):
    sizes = np.ones(len(values)) if sizes is None else sizes
    ratio = Ratio((values * sizes)[:, None], sizes[:, None])
    cycles = Cycles(np.zeros(0), sizes, len(sizes), unfinished)
    return assess([Metric("x", lowest=-math.inf)], ratio, cycles, IntervalOptions())


def reported(assessment):
    return {
        cause: names for cause, names in assessment.causes.items() if cause != diagnostics.SKEWED
    }


def noise(seed=0):
    return np.random.default_rng(seed).normal(size=COUNT)


def test_healthy_cycles_seldom_give_a_finding():
    assert sum(bool(reported(assessed(10 + noise(seed)))) for seed in range(500)) <= 5


@pytest.mark.parametrize(
    ("finding", "found"),
    [
        (diagnostics.TOO_FEW, lambda: assessed(noise()[:10])),
        (diagnostics.TOO_FEW, lambda: assessed(noise(), np.r_[np.ones(COUNT - 2), 500, 500])),
        (diagnostics.UNFINISHED, lambda: assessed(noise(), np.r_[np.ones(COUNT - 1), 99], 99)),
        (diagnostics.SELDOM, lambda: assessed(1.0 * (np.arange(COUNT) % 90 == 0))),
        (diagnostics.TREND, lambda: assessed(noise() + np.linspace(0, 2, COUNT))),
        (diagnostics.DEPENDENT, lambda: assessed(noise() + 2 * np.cos(np.arange(COUNT) / 32))),
        (diagnostics.CARRIED, lambda: assessed(noise() + 200 * (np.arange(COUNT) == 150))),
    ],
)
def test_each_fault_is_named_and_changes_the_answer(finding, found):
    assessment = found()
    assert reported(assessment) == {finding: ["x"]}
    assert (assessment.estimates["x"].low is None) == finding.effect.withholds


def test_mild_dependence_widens_the_interval():
    independent, averaged = noise(), np.convolve(noise(), np.ones(4) / 2, "same")
    widths = [assessed(each).estimates["x"].half_width for each in (independent, averaged)]
    assert widths[1] > 1.6 * widths[0]


@pytest.mark.parametrize("width", [{"precision": 0.1}, {"tolerance": 0.01}, {}])
def test_wait_that_was_never_seen_is_not_converged(width):
    roomy = queue(Exponential(mean=10), servers=30)
    result = netsim.simulate(roomy, customers=500_000, target="q.wait", seed=1, **width)
    assert result["q.wait"].low is None and not result.converged
    assert "q.wait" in result.warnings[0] and "fewer than 10" in result.warnings[0]


@pytest.mark.parametrize(
    ("service", "servers", "warned", "withheld"),
    [
        (Pareto(shape=2.5, mean=0.5), 1, True, True),
        (scipy.stats.pareto(2.5, scale=0.3), 1, True, True),
        (Pareto(shape=3.5, mean=0.5), 1, True, False),
        (Pareto(shape=4.5, mean=0.5), 1, False, False),
        (Pareto(shape=2.5, mean=0.5), math.inf, False, False),
        (Pareto(shape=1.5, mean=0.5), math.inf, True, True),
    ],
)
def test_heavy_tails(service, servers, warned, withheld):
    result = netsim.simulate(queue(service, servers=servers), customers=50_000, seed=1)
    assert any("heavy tail" in warning for warning in result.warnings) == warned
    assert (result["sojourn"].low is None) == withheld
    assert result["throughput"].low is not None


@pytest.mark.parametrize(
    "times",
    [
        netsim.Lognormal(mean=2, sd=1),
        netsim.Weibull(shape=0.9, mean=2),
        Pareto(shape=12, mean=2),
        netsim.Gamma(mean=2, scv=2),
        netsim.Hyperexponential(mean=2, scv=3),
        netsim.Empirical(values=[1, 1, 1, 9]),
        Node(service=scipy.stats.gamma(2, loc=1)).service,
    ],
)
def test_tail_weight_is_that_of_a_sample(times):
    squares = times.sample(np.random.default_rng(0), 2_000_000) ** 2
    assert tail_weight(times) == pytest.approx(np.mean(squares**2) / squares.mean() ** 2, rel=0.1)


@pytest.mark.parametrize(
    ("nodes", "cause"),
    [
        (queue(netsim.Lognormal(mean=0.5, sd=5)).nodes, "heavy tail"),
        (queue(netsim.Hyperexponential(mean=1, scv=1e5), servers=math.inf).nodes, "heavy tail"),
        (
            {
                "q": Node(
                    arrivals=netsim.Hyperexponential(mean=4, scv=1e5), service=Exponential(mean=1)
                )
            },
            "the interarrival times at node 'q' have a heavy tail",
        ),
        (queue(Exponential(mean=1e-3), rate=1e-9).nodes, "clock"),
        (
            {
                "q": Node(
                    arrivals=Exponential(rate=1), service=Exponential(mean=0.5), routing={"r": 1e-6}
                ),
                "r": Node(service=Exponential(mean=1e5)),
            },
            "node 'r' are long, and too rare",
        ),
    ],
)
def test_model_shows_what_the_run_could_not(nodes, cause):
    result = netsim.simulate(Network(nodes), customers=100_000, seed=1)
    assert result["sojourn"].low is None and cause in " ".join(result.warnings)


@pytest.mark.parametrize("name", ["mm1", "mm3_loss", "clinic", "never_empty", "mesh50"])
def test_healthy_run_prints_no_warning(example, name):
    assert netsim.simulate(example(name), seed=0).warnings == ()


def test_constant_at_a_seldom_visited_node_allows_for_what_was_not_seen():
    first = Node(arrivals=Exponential(rate=1), service=Exponential(mean=0.5), routing={"b": 0.002})
    network = Network({"a": first, "b": Node(service=netsim.Deterministic(value=5))})
    truths = {"b.sojourn": netsim.exact(network)["b.sojourn"]}
    assert model_coverage(network, truths, 40, customers=50_000)["b.sojourn"].agrees_with(0.95)


def test_every_target_reaches_its_precision(example):
    result = netsim.simulate(
        example("clinic"), precision=0.05, target=["sojourn", "lab.wait"], seed=0
    )
    assert result.converged and result["lab.wait"].half_width <= 0.05 * result["lab.wait"].value
    assert netsim.simulate(example("mm1"), tolerance=0.2, seed=0)["sojourn"].half_width <= 0.2


def test_run_at_its_cap_says_about_how_much_it_needs(example):
    result = netsim.simulate(
        example("mm1"), precision=0.005, customers=300_000, target="q.wait", controls="none", seed=0
    )
    (warning,) = result.warnings
    needed = int(warning.split("needs about ")[1].split()[0].replace(",", ""))
    assert not result.converged and "cap of 300,000" in warning
    assert 0.7 < needed / 19_000_000 < 2.5
