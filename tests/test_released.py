"""What a release offered keeps working, and what it stored still opens.

Each folder of `released` holds one release's surface, and files that it wrote.
"""

import importlib
import inspect
import json
import shlex
from functools import reduce
from pathlib import Path

import click
import pandas
import pytest

import netsim
from netsim.cli.main import main

FOLDERS = sorted((Path(__file__).parent / "released").iterdir())
pytestmark = pytest.mark.parametrize("release", FOLDERS, ids=lambda folder: folder.name)


def read(release, name):
    return json.loads((release / f"{name}.json").read_text("utf-8"))


def found(dotted):
    importlib.import_module("detectors.fluid")
    package, *names = dotted.split(".")
    return reduce(getattr, names, importlib.import_module(package))


def test_every_call_still_binds(release):
    for name, released in read(release, "surface")["calls"].items():
        if name == "netsim.ModelError":  # It takes what any ValueError takes.
            assert issubclass(found(name), ValueError)
            continue
        before, _, after = (part.split() for part in f" {released} ".partition(" * "))
        signature = inspect.signature(found(name))
        current = [each for each in signature.parameters if each != "self"]
        assert current[: len(before)] == [each.rstrip("=") for each in before], name
        own = [None] * ("self" in signature.parameters)
        signature.bind(*own, *before, **{each.rstrip("="): None for each in after})
        signature.bind(*own, **{each: None for each in before + after if "=" not in each})


def test_every_attribute_is_still_there(release):
    for name, attributes in read(release, "surface")["attributes"].items():
        kind = found(name)
        declared = {key for base in kind.__mro__ for key in vars(base).get("__annotations__", ())}
        assert set(attributes.split()) <= declared | set(dir(kind)), name


def test_every_option_is_still_there(release):
    for name, options in read(release, "surface")["commands"].items():
        command = main.get_command(click.Context(main), name)
        assert set(options.split()) <= {flag for each in command.params for flag in each.opts}, name


def missing_keys(old, new, path=""):
    if isinstance(old, dict):
        for key, value in old.items():
            if key not in new:
                yield f"{path}/{key}"
            elif key != "offsets":  # The nodes that a barrier names depend on the draws.
                yield from missing_keys(value, new[key], f"{path}/{key}")
    elif isinstance(old, list) and old and isinstance(old[0], dict):
        yield from missing_keys(old[0], new[0], path)


def test_every_json_key_is_still_printed(release, cli):
    pandas.read_csv(release / "visits.csv").drop(columns="netsim_run").to_csv(
        "log.csv", index=False
    )
    for name, line in read(release, "surface")["outputs"].items():
        printed = json.loads(cli(*shlex.split(line), "--json").stdout)
        assert list(missing_keys(read(release, name), printed)) == [], line


def saved_by(release, *commands):
    outputs = read(release, "surface")["outputs"]
    names = [name for name, line in outputs.items() if line.startswith(commands)]
    assert names
    return {name: netsim.load_result(release / f"{name}.json") for name in names}


def test_saved_results_open_whole(release):
    for name, result in saved_by(release, "run", "difference", "analyze").items():
        saved = read(release, name)
        assert {key: result.to_dict()[key] for key in saved} == saved, name
        assert result.targets[0] in str(result)


def test_saved_runs_repeat_and_their_model_files_mean_the_same(release):
    for name, saved in saved_by(release, "run").items():
        again, target = netsim.repeat(saved), saved.targets[0]  # It warns if the values differ.
        assert again.model == saved.model
        assert again[target].value == pytest.approx(saved[target].value, rel=1e-6), name
        if (file := release / f"{name}.toml").exists():
            assert netsim.load(file).to_dict() == saved.model


def test_exported_visits_give_the_result_of_their_run(release):
    saved, result = (
        netsim.load_result(release / "visits.json"),
        netsim.analyze(release / "visits.csv"),
    )
    for name, estimate in saved.estimates.items():
        assert result[name].value == pytest.approx(estimate.value, rel=1e-6), name
