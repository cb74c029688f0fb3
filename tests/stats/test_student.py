import pytest
from scipy.special import stdtrit

from netsim.stats.student import student_ppf


@pytest.mark.parametrize("level", [0.6, 0.95, 0.975, 0.9995, 1 - 1e-9])
def test_agrees_with_scipy(level):
    for freedom in (1, 4.5, 10, 13, 15, 31, 37, 63, 121, 255, 10_000):
        assert student_ppf(freedom, level) == pytest.approx(stdtrit(freedom, level), rel=2e-5)
