import importlib.metadata
import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from detectors import Classic
from netsim import ModelError, Result, load_result
from netsim.experiments.repetition import repeat
from netsim.version import VERSION

VERSION_1 = Path(__file__).parents[1] / "released" / "c0c6bb0" / "version_1.json"
"""Never edit this file: it stands for those that users have saved."""


def loaded(tmp_path, text):
    (file := tmp_path / "saved.json").write_text(text, encoding="utf-8")
    return load_result(file)


def edited(**changes):
    return json.dumps(json.loads(VERSION_1.read_text("utf-8")) | changes)


def test_a_version_1_file_loads_and_its_model_runs():
    result, saved = load_result(VERSION_1), json.loads(VERSION_1.read_text("utf-8"))
    assert (result.seed, result.customers, result.targets) == (7, 4000, ("café.wait",))
    assert vars(result["café.wait"]) == saved["estimates"]["café.wait"]
    again = repeat(result, customers=2000)
    assert list(again.estimates) == list(result.estimates)
    assert again.exact == pytest.approx(result.exact)


@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        ("clinic", {"customers": 5000, "quantiles": [0.9], "tails": {"doctor.wait": [10]}}),
        ("mm1", {"precision": 0.2, "target": "q.wait", "confidence": 0.9, "streams": 3}),
        ("mm1", {"customers": 10}),
        ("brownian_buffer", {"slots": 5000}),
        ("fbm_sources", {"paths": 300}),
    ],
)
def test_a_saved_result_loads_equal_and_repeats(example, tmp_path, name, keywords):
    result = netsim.simulate(example(name), seed=2**70, **keywords)
    result.save(tmp_path / "saved.json")
    again = load_result(tmp_path / "saved.json")
    assert again == result
    assert again != replace(result, seed=1)
    assert str(again) == str(result)
    assert repeat(again) == result


def test_infinities_in_a_model_survive_strict_json(tmp_path):
    service = scipy.stats.truncnorm(0, math.inf)
    node = netsim.Node(arrivals=netsim.Exponential(rate=1), service=service, servers=math.inf)
    result = netsim.simulate(netsim.Network({"inf": node}), customers=500, seed=1)
    assert repeat(loaded(tmp_path, result.to_json())) == result


def test_numpy_values_and_tuples_in_the_details_are_saved(tmp_path):
    result = Result(estimates={}, details={"pair": (np.int64(1), np.ones(2)), "notes": ("a",)})
    assert loaded(tmp_path, result.to_json()) == result


def test_what_a_result_cannot_hold_is_asked_for(example):
    averages = {"busy": lambda number: number["q"] > 0}
    result = netsim.simulate(example("mm1"), customers=500, averages=averages, detector=Classic())
    with pytest.raises(ModelError, match="give averages again"):
        repeat(result)
    assert repeat(result, averages=averages) == result
    with pytest.raises(ModelError, match="holds no model"):
        repeat(replace(result, model=None))


def test_a_repeat_that_differs_says_so(example):
    result = netsim.simulate(example("mm1"), customers=500, seed=1)
    with pytest.warns(UserWarning, match="differ"):
        repeat(replace(result, seed=2))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_redirected_on_windows_loads(tmp_path, encoding):
    (file := tmp_path / "a.json").write_text(VERSION_1.read_text("utf-8"), encoding, newline="\r\n")
    assert load_result(file) == load_result(VERSION_1)


def test_a_key_added_by_a_later_release_is_passed_over(tmp_path):
    assert loaded(tmp_path, edited(later=[1])) == load_result(VERSION_1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("[nodes.q]", "not a saved result"),
        ('{"name": "package"}', "not a saved result"),
        ('{"a":' * 100_000, "not a saved result"),
        ('{"format": "netsim result",\n"seed": ', "line 2"),
        ('{"format": "netsim result", "format_version": 1}', "'estimates' is missing"),
        ('{"seed": 1, "seed": 2}', "given twice"),
        (edited(format_version=2), "upgrade netsim"),
        (edited(seed="1"), "seed is damaged"),
        (edited(confidence=95), "confidence"),
        (edited(confidence=math.nan), "finite"),
        (edited(estimates={"a": {"value": "1,5"}}), "estimates > a > value"),
        (edited(estimates={"a": {"value": 1, "low": 2, "high": 0}}), "interval of 'a'"),
        (edited(estimates={"a": {"value": 1, "low": 0}}), "interval of 'a'"),
        (edited(exact={"sojourn": 10**400}), "(finite|valid) number"),
        (edited(details={"notes": 3}), "notes"),
    ],
    ids=lambda value: value[-20:],
)
def test_another_file_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(ModelError, match=f"saved.json: .*{cause}"):
        loaded(tmp_path, text)


values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner, max_size=2)
    ),
    max_leaves=3,
)


@settings(max_examples=200)
@given(data=st.data())
def test_a_damaged_file_gives_a_result_that_prints_or_a_clear_error(tmp_path, data):
    table = saved = json.loads(VERSION_1.read_text("utf-8"))
    key = data.draw(st.sampled_from(list(table)))
    while isinstance(table[key], dict) and table[key] and data.draw(st.booleans()):
        table, key = table[key], data.draw(st.sampled_from(list(table[key])))
    table[key] = data.draw(values)
    try:
        result = loaded(tmp_path, json.dumps(saved))
    except ModelError as error:
        assert "saved.json" in str(error)
    else:
        assert "sojourn" in str(result)
        assert loaded(tmp_path, result.to_json()) == result


def test_a_saved_result_records_the_versions_that_made_it(example, tmp_path):
    netsim.simulate(example("mm1"), customers=500).save(tmp_path / "run.json")
    versions = netsim.load_result(tmp_path / "run.json").versions
    assert versions == {"netsim": VERSION, "numpy": importlib.metadata.version("numpy")}
