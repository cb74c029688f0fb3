import numpy as np
import pytest

import netsim
from netsim.gaussian.paths import CholeskyPaths, CirculantPaths, exact_paths
from netsim.model.gaussian import Traffic


def fbm(hurst, **more):
    return netsim.FractionalBrownian(hurst=hurst, **more)


INPUTS = {
    "fbm 0.2": (fbm(0.2), lambda t: t**0.4),
    "fbm 0.5": (fbm(0.5), lambda t: t),
    "fbm 0.9": (fbm(0.9), lambda t: t**1.8),
    "iou": (netsim.IntegratedOU(), lambda t: t + np.exp(-t) - 1),
    "sum": (fbm([0.8, 0.3], weights=[1, 2]), lambda t: t**1.6 + 2 * t**0.6),
    "function": (lambda t: t * np.log1p(t), lambda t: t * np.log1p(t)),
    "singular": (lambda t: t * t, lambda t: t * t),
}
each_method = pytest.mark.parametrize("method", [CholeskyPaths, CirculantPaths])


def traffic(given, **more):
    return Traffic(netsim.GaussianQueue(input=given, mean_rate=0, service_rate=1, level=1, **more))


def covariance(variance, times):
    return (variance(times)[:, None] + variance(times) - variance(abs(times[:, None] - times))) / 2


class UnitVectors:
    """Stands in for a generator. The paths that it gives are the rows of the linear map."""

    def __init__(self):
        self.drawn, self.is_spent = 0, False

    def standard_normal(self, shape):
        block = np.eye(*shape, k=self.drawn)
        self.drawn += shape[0]
        self.is_spent = self.drawn >= shape[1]
        return block


def implied_covariance(paths):
    vectors, blocks = UnitVectors(), []
    while not vectors.is_spent:
        blocks.append(paths.draw(vectors))
    rows = np.concatenate(blocks)
    paths_from_each_draw = len(rows) / vectors.drawn
    return rows.T @ rows / paths_from_each_draw


@each_method
@pytest.mark.parametrize("name", INPUTS)
@pytest.mark.parametrize(("steps", "step"), [(1, 1), (37, 1), (50, 0.05)])
def test_covariance_is_exact(method, name, steps, step):
    given, variance = INPUTS[name]
    paths = method(traffic(given, step=step, sources=4, variance_scale=3), steps)
    expected = 3 / 4 * covariance(variance, step * np.arange(1, steps + 1))
    tolerance = 2e-6 if name == "singular" else 1e-9
    np.testing.assert_allclose(implied_covariance(paths), expected, rtol=tolerance)


@each_method
@pytest.mark.parametrize("name", ["fbm 0.2", "fbm 0.5", "fbm 0.9", "iou"])
def test_drawn_paths_are_independent_and_have_that_covariance(method, name):
    given, variance = INPUTS[name]
    paths, generator = method(traffic(given), 20), np.random.default_rng(1)
    # The halves of a block side by side: one FFT gives a path in each.
    pairs = np.concatenate([np.hstack(np.split(paths.draw(generator), 2)) for _ in range(20)])
    expected = np.kron(np.eye(2), covariance(variance, np.arange(1.0, 21)))
    errors = np.sqrt((np.outer(*[expected.diagonal()] * 2) + expected**2) / len(pairs))
    assert np.abs((pairs.T @ pairs / len(pairs) - expected) / errors).max() < 5


def test_the_method_goes_by_the_horizon():
    assert exact_paths(traffic(fbm(0.8)), 100).name == "cholesky"
    assert exact_paths(traffic(fbm(0.8)), 5000).name == "circulant"


def test_long_lags_keep_their_digits():
    lag = 10**6
    found = fbm(0.99).increment_covariance(1, lag + 1)[-1]
    assert found == pytest.approx(0.99 * 0.98 * lag**-0.02, rel=1e-8)


def test_an_input_with_no_embedding_falls_back_or_is_refused():
    periodic = traffic(lambda t: 1 - np.cos(t) + t / 1000)
    assert exact_paths(periodic, 900).name == "cholesky"
    with pytest.raises(netsim.ModelError, match=r"no exact paths.*raise step"):
        exact_paths(periodic, 600_000)
