import json
import tomllib
from pathlib import Path

import pytest

import netsim
from netsim.model.files import from_dict
from netsim.model.writing import with_servers_of
from scenarios.support.known_models import queue

MODEL = """# Our desk.
[Nodes."front desk"]
arrivals = { dist = "exponential", rate = 4 }  # At the peak.
service = { dist = "exponential", mean = 1 }
Servers = 1
"""
STAFF = "staff", "desk.toml", "front desk", "--seed", 1, "--require"


@pytest.fixture
def files(cli):
    Path("desk.toml").write_text(MODEL)
    netsim.visits(queue(0.5), customers=1000, seed=1).iloc[:, :5].to_csv("log.csv", index=False)


def test_staff_takes_an_overloaded_model_and_keeps_its_comments(cli, files):
    assert cli(*STAFF, "front desk.wait<=0.1", "--output", "new.toml").exit_code == 0
    assert Path("new.toml").read_text() == MODEL.replace("= 1\n", "= 7 # Chosen by netsim staff.\n")
    done = cli(*STAFF, "sojourn<=1.1", "--set", "front desk.arrivals.rate=8", "--output", "-")
    assert "rate = 8" in done.stdout and "servers = 11" in done.stdout
    assert cli("run", "desk.toml").exit_code == 2


@pytest.mark.parametrize(
    "layout",
    [
        "[nodes]\nq.arrivals = A\nq.service = A\nq.servers = 2 # Mine.\n",
        "[nodes]\nq = { arrivals = A, servers = 2, service = A } # Mine.\n",
        "[nodes.q]\nservers = 2\narrivals = A\n[nodes.q.service]\ndist = 'exponential'\nmean = 1\n",
    ],
)
def test_servers_are_put_into_any_layout(layout):
    text = layout.replace("A", '{ dist = "exponential", mean = 1 }')
    model = netsim.vary(from_dict(tomllib.loads(text)), {"q.servers": 5})
    assert from_dict(tomllib.loads(with_servers_of(model, text))) == model


def test_staff_writes_no_model_if_none_will_do(cli, files):
    done = cli(*STAFF, "sojourn<=0.5", "--output", "new.toml", "--json")
    assert done.exit_code == 3 and json.loads(done.stdout)["model"] is None
    assert "was not written" in done.stderr and not Path("new.toml").exists()


@pytest.mark.parametrize("words", [("fit", "log.csv"), (*STAFF, "sojourn<=2")])
def test_a_file_is_replaced_only_when_asked(cli, files, words):
    Path("mine.toml").write_text("mine")
    done = cli(*words, "--output", "mine.toml")
    assert (
        done.exit_code == 2 and "--force" in done.stderr and Path("mine.toml").read_text() == "mine"
    )
    assert cli(*words, "--output", words[1], "--force").exit_code == 2
    assert cli(*words, "--output", "mine.toml", "--force").exit_code == 0
    assert isinstance(netsim.load("mine.toml"), netsim.Network)


def test_fit_offers_its_own_command_for_a_log_that_raises_a_question(cli):
    Path("odd.csv").write_text("a,b\n1,2\n3,4\n")
    done = cli("fit", "odd.csv")
    assert done.exit_code == 2 and "Try: netsim fit odd.csv" in done.stderr
