import json

import pytest

import netsim


@pytest.fixture
def analyze(cli, clinic_log):
    clinic_log.rename(columns={"node": "room, or desk"}).to_csv("log.csv", index=False)
    return lambda *words: cli("analyze", "log.csv", "--columns", "node=room, or desk", *words)


@pytest.mark.parametrize(
    "servers",
    ["triage=2 --servers médecin=5", "triage=2 médecin=5", "triage=2,médecin=5"],
)
def test_it_gives_what_python_gives(analyze, clinic_log, servers):
    printed = json.loads(analyze("--servers", *servers.split(), "--json").stdout)
    columns = {"node": "room, or desk"}
    expected = netsim.analyze("log.csv", servers={"triage": 2, "médecin": 5}, columns=columns)
    assert printed == expected.to_dict()


def test_exit_statuses(cli, example):
    netsim.visits(example("mm1"), customers=5000, seed=1).iloc[:, :5].to_csv("log.csv")
    assert cli("analyze", "--servers", "1", "log.csv").exit_code == 0
    short = cli("analyze", "log.csv", "--precision", "0.001")
    assert short.exit_code == 3
    assert "sojourn" in short.stdout
    assert "use a longer log" in short.stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--servers triage", "is not like doctor=5"),
        ("--servers triage=two", "whole number"),
        ("--servers triage=2 triage=3", "given twice"),
        ("--servers triag=2", "did you mean 'triage'"),
        ("--columns end", "is not like customer=patient"),
        ("--csv log.csv", "what this command reads"),
    ],
)
def test_bad_input_gives_one_message(analyze, words, message):
    outcome = analyze(*words.split())
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert message in outcome.stderr
