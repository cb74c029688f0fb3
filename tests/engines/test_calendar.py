from unittest import mock

from hypothesis import given

from netsim.engines import kernel_tables
from tests.random_networks import networks, seeds, trace
from tests.rich_networks import rich_networks


@given(networks() | rich_networks().filter(lambda n: not n._traffic.blocking), seeds)
def test_calendar_changes_no_event(network, seed):
    traces = []
    for shallow in (0, 10**9):
        with mock.patch.object(kernel_tables, "_SHALLOW_HEAP", shallow):
            traces.append(trace(network, seed).tolist())
    assert traces[0] == traces[1]
