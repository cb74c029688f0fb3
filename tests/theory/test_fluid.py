import math

import numpy as np
import pytest
from scipy.special import ndtr

import netsim
from netsim.theory import fluid_law
from netsim.theory.fluid import fluid_values, loss_approximations

# m, σ², b, h; then loss, workload and Kim–Shroff (0 if none), from a separate implementation.
TABLE = [
    ((0.8, 0.8, 4, 1), 2.1863712e-2, 1.085768, 4.4950e-2),
    ((0.8, 1, 4, 1), 3.6282879e-2, 1.215632, 7.7451e-2),
    ((0.7, 0.7, 4, 1), 6.1289572e-3, 0.678504, 9.4987e-3),
    ((0.8, 0.8, 4, 0.1), 3.2414726e-2, 1.278776, 4.4950e-2),
    ((0.8, 0.8, 4, 0.01), 3.6849804e-2, 1.343430, 4.4950e-2),
    ((0.7, 0.7, 30, 1), 1.2666508e-12, 0.749776, 1.9911e-12),
    ((1.2, 1, 4, 1), 1.9085525e-1, 2.784368, 0),
    ((0.5, 1, math.inf, 1), 0, 0.532063, 0),
]


@pytest.mark.parametrize(("sizes", "loss", "workload", "kim_shroff"), TABLE)
def test_known_values_by_quadrature_and_by_simulation(fluid, sizes, loss, workload, kim_shroff):
    queue = fluid(*sizes)
    exact = netsim.exact(queue)
    assert exact["loss"] == pytest.approx(loss, rel=1e-7, abs=0)
    assert exact["workload"] == pytest.approx(workload, abs=5e-7)
    assert loss_approximations(queue).get("Kim-Shroff", 0) == pytest.approx(kim_shroff, 5e-5, 0)

    slots = int(10**6 / math.sqrt(queue.step))
    result = netsim.simulate(
        queue, slots=slots, confidence=0.9999, tails={"workload": [0, 2]}, seed=1
    )
    for metric, estimate in result.estimates.items():
        assert estimate.covers(result.exact[metric]), metric
        assert estimate.half_width <= 0.15 * estimate.value


@pytest.mark.parametrize("spare", [0.02, 0.3, 1, 3, 8])
def test_an_unbounded_buffer_follows_spitzers_series(spare):
    n = np.arange(1, 400_000)
    reach = spare * np.sqrt(n)
    mean = np.sum(
        (np.exp(-(reach**2) / 2) / math.sqrt(2 * math.pi) - reach * ndtr(-reach)) / n**0.5
    )
    busy = -math.expm1(-np.sum(ndtr(-reach) / n))
    found = fluid_values(netsim.FluidQueue(mean_rate=1, variance=1, service_rate=1 + spare), [0])
    assert (found["workload"], found["workload>0"]) == pytest.approx((mean, busy), 1e-8, abs=0)


@pytest.mark.parametrize("drift", [0, -0.01, -0.5, -1.5])
def test_the_exponential_middle_agrees_with_one_long_chain(drift, monkeypatch):
    def facts():
        walk = fluid_law.ReflectedWalk(drift, 70)
        return [walk.mean, walk.spill, *map(walk.above, (0, 5, 20, 35, 60, 69.5))]

    with_seam = facts()
    monkeypatch.setattr(fluid_law, "_FADED", math.inf)
    assert with_seam == pytest.approx(facts(), rel=1e-8, abs=0)


def test_without_a_buffer_the_loss_is_the_excess_of_one_slot(fluid):
    assert netsim.exact(fluid(1, 4, 0))["loss"] == pytest.approx(2 / math.sqrt(2 * math.pi))


@pytest.mark.parametrize("mean_rate", [0.8, 1, 1.2])
def test_the_continuous_time_formulas_are_the_limit_of_short_steps(fluid, mean_rate):
    queue = fluid(mean_rate, step=1e-6)
    loss, near = netsim.exact(queue)["loss"], loss_approximations(queue)
    assert near["continuous-time"] == pytest.approx(loss, rel=2e-3)
    assert near["slot-corrected"] == pytest.approx(loss, rel=1e-7)
