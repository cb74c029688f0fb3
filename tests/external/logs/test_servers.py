import pytest

import netsim
from tests.external.logs.support import plain_log


def test_inferred_servers_are_stated(clinic_log):
    result = netsim.analyze(clinic_log, servers={"Triage": 2})
    assert result.details["servers"] == {"triage": 2, "médecin": 5, "lab": 2, "xray": 1}
    assert set(result.details["inferred_servers"]) == {"médecin", "lab", "xray"}
    assert any("inferred" in note and "médecin=5" in note for note in result.details["notes"])
    given = netsim.analyze(clinic_log, servers=result.details["servers"])
    assert given.estimates == result.estimates
    assert not any("inferred" in note for note in given.details["notes"])


def test_one_overlapping_entry_makes_no_extra_server(clinic_log):
    log = clinic_log.copy()
    waiter = log.index[(log.node == "triage") & (log.start > log.arrival + 1)][20]
    log.loc[waiter, "start"] -= 1
    assert netsim.analyze(log).details["servers"]["triage"] == 2
    assert netsim.analyze(log, servers={"triage": 2}).details["servers"]["triage"] == 2


def test_too_few_servers_are_refused_with_the_row():
    log = [(1, "a", 0, 0, 5), (2, "a", 1, 1, 2), (3, "a", 2, 2, 6), (4, "a", 3, 3, 7)]
    with pytest.raises(netsim.ModelError, match=r"row 3 starts a service at node 'a' .* up to 3"):
        netsim.analyze(log, servers=2)


def test_too_many_servers_get_a_warning(clinic_log):
    warnings = netsim.analyze(clinic_log, servers={"triage": 3}).warnings
    assert "'triage' customers often waited with fewer than 3 in service" in warnings[0]


def test_where_nobody_waits_the_log_cannot_tell(example):
    log = plain_log(example("md40"), 4000, seed=1)
    guessed = netsim.analyze(log, target="q.utilization")
    assert (guessed["q.utilization"].low, guessed.converged) == (None, False)
    assert "nobody waited" in guessed.warnings[0]
    assert netsim.analyze(log, servers=40, confidence=0.999)["q.utilization"].covers(0.25)
    assert "q.utilization" not in netsim.analyze(log, servers="inf")
