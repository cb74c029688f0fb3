import gc
import os
import signal
import sys

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

import netsim
from netsim.cli.main import main

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
os.environ["MPLBACKEND"] = "agg"


def pytest_collection_finish():
    """What is imported by now stays, and searching it for garbage would slow every test."""
    gc.freeze()


@pytest.fixture(autouse=True)
def no_figures_left():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture
def example():
    """Loads a bundled model by name."""
    return lambda name: netsim.load(netsim.examples.path(name))


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs the command in an empty folder; an exception other than an exit fails the test."""
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


@pytest.fixture
def fluid():
    """Makes a queue with C = 1; by default that of the bundled example."""

    def make(mean_rate=0.8, variance=0.8, buffer=4, step=1):
        return netsim.FluidQueue(
            mean_rate=mean_rate, variance=variance, service_rate=1, buffer=buffer, step=step
        )

    return make


@pytest.fixture(autouse=True, scope="session")
def ctrl_c_is_not_ignored():
    """A shell starts a background job with it ignored, and some tests press it."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
