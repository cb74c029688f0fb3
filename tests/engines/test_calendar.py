from unittest import mock

from hypothesis import given

from netsim.engines import compiled
from tests.random_networks import networks, seeds, trace


@given(networks(), seeds)
def test_calendar_changes_no_event(network, seed):
    traces = []
    for shallow in (0, 10**9):
        with mock.patch.object(compiled, "_SHALLOW_HEAP", shallow):
            traces.append(trace(network, seed).tolist())
    assert traces[0] == traces[1]
