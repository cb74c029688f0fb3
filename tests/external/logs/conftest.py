import pytest

import netsim
from tests.external.logs.support import TIMES, plain_log


@pytest.fixture(scope="session")
def clinic_log():
    """A plain log whose times are whole eighths, so that every way of writing them is exact."""
    clinic = netsim.load(netsim.examples.path("clinic"))
    log = plain_log(clinic, 1500, seed=1)
    log[TIMES] = (8 * log[TIMES]).round() / 8
    return log.replace("doctor", "médecin")


@pytest.fixture
def analyze_file(tmp_path):
    def analyze(content, **keywords):
        path = tmp_path / "log.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return netsim.analyze(path, **keywords)

    return analyze
