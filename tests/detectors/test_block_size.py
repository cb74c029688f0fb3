"""A result does not depend on how its events were divided into blocks."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from detectors import Batch, Classic, QuasiWeak, QuasiWeakSets
from netsim.networks import study as network_study
from tests.random_networks import networks, seeds

detectors = st.sampled_from([Classic(), QuasiWeak(), QuasiWeakSets("handover"), Batch(), "weak"])
recipes = st.sampled_from([{}, {"lag": 1, "pool": 1, "interval": "normal"}, {"pool": 3}])


def numbers(result):
    return {
        (name, end): value
        for name, estimate in result.estimates.items()
        for end, value in vars(estimate).items()
        if value is not None
    }


@pytest.mark.parametrize("cut", ["customer", "time"])
@settings(max_examples=30)
@given(networks(), seeds, detectors, recipes, st.integers(7, 300))
def test_block_size_does_not_change_the_result(cut, network, seed, detector, options, size):
    def run():
        keywords = {"customers": 600, "tails": {"sojourn": [1]}, **options}
        return netsim.simulate(network, detector=detector, cut=cut, seed=seed, **keywords)

    usual = run()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(network_study, "BLOCK_ROWS", size)
        small = run()
    assert (small.cycles, small.warnings) == (usual.cycles, usual.warnings)
    assert numbers(small) == pytest.approx(numbers(usual), rel=1e-7, abs=1e-10)
