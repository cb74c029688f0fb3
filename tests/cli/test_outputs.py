import errno
import json
import os
from pathlib import Path

import pytest

import netsim

RUN = ("run", "mm1", "--customers", 5000, "--seed", 1)


def test_every_form_holds_the_same_result(cli):
    done = cli(*RUN, "--json", "--save", "a.json", "--csv", "a.csv")
    Path("printed.json").write_text(done.stdout)
    result = netsim.load_result("a.json")
    assert done.exit_code == 0
    assert netsim.load_result("printed.json") == result
    assert Path("a.csv").read_text() == result.to_csv() == cli(*RUN, "--csv", "-").stdout


def test_a_saved_run_repeats_and_takes_changes(cli):
    first = cli(*RUN, "--quantiles", 0.9, "--set", "q.servers=2", "--save", "a.json")
    assert cli("run", "a.json").stdout == first.stdout
    changed = json.loads(cli("run", "a.json", "--seed", 0, "--json").stdout)
    assert (changed["seed"], changed["settings"]["quantiles"]) == (0, [0.9])


def test_a_saved_run_that_does_not_repeat_says_so(cli):
    saved = json.loads(cli(*RUN, "--json").stdout)
    Path("a.json").write_text(json.dumps(saved | {"seed": 2}))
    assert "differs from the first run's" in cli("run", "a.json").stderr
    assert "differs" not in cli("run", "a.json", "--set", "q.servers=2").stderr


@pytest.mark.parametrize("option", ["--csv", "--save", "--plot"])
@pytest.mark.parametrize("path", ["model.toml", "./model.toml", "link.png"])
def test_the_model_file_is_never_overwritten(cli, option, path):
    cli("examples", "mm1", "model.toml")
    Path("link.png").symlink_to("model.toml")
    done = cli("run", "model.toml", option, path)
    assert (done.exit_code, done.stdout) == (2, "")
    assert "what this command reads" in done.stderr
    assert Path("model.toml").read_bytes() == netsim.examples.path("mm1").read_bytes()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--csv", "missing/a.csv"], "folder does not exist"),
        (["--save", "."], "is a folder"),
        (["--plot", "a.docx"], ".png"),
        (["--plot", "missing/a.png"], "folder does not exist"),
        (["--csv", "a", "--save", "./a"], "both write to"),
        (["--csv", "-", "--json"], "both write to"),
        (["--picture", "path"], "--plot"),
    ],
)
def test_a_bad_output_is_refused_before_the_run(cli, options, cause):
    done = cli(*RUN, *options)
    assert (done.exit_code, done.stdout) == (2, "")
    assert cause in done.stderr
    assert not list(Path().iterdir())


def test_a_write_that_fails_late_loses_nothing_else(cli, monkeypatch):
    failures = [OSError(errno.ENOSPC, "No space left on device")]

    def fail_once(descriptor):
        if failures:
            raise failures.pop()

    Path("a.json").write_text("old")
    monkeypatch.setattr(os, "fsync", fail_once)
    done = cli(*RUN, "--save", "a.json", "--csv", "a.csv")
    assert done.exit_code == 2
    assert "cannot write a.json: no space left" in done.stderr
    assert "q.wait" in done.stdout
    assert "q.wait" in Path("a.csv").read_text()
    assert Path("a.json").read_text() == "old"


def test_a_run_that_falls_short_is_still_written(cli):
    assert cli("run", "mm1", "--customers", 5, "--save", "a.json").exit_code == 3
    assert netsim.load_result("a.json")["sojourn"].low is None
