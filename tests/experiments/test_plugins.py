"""Detectors from outside: as objects, and offered by installed packages."""

import json
import os
import subprocess
import sys
import tomllib
import zipfile

import pytest

import netsim
from detectors import Detector
from netsim.analysis.plugins import plugin_detectors
from scenarios.support.coverage import model_coverage

SOUND = """
from detectors import Detector

class Tenth(Detector):
    def on_enter(self, event):
        if event.customer % 10 == 0:
            self.emit()

class Crashes(Tenth):
    def on_exit(self, event):
        1 / (event.customer - 300)

class ByTime(Tenth):
    cuts = {"time": None}

def number():
    return 3
"""


def wheel_of(project, source, folder):
    name, group = project["name"].replace("-", "_"), "netsim.detectors"
    info = f"{name}-{project['version']}.dist-info"
    entries = [f"{key} = {value}" for key, value in project["entry-points"][group].items()]
    files = {
        "returns.py": source,
        f"{info}/METADATA": f"Metadata-Version: 2.1\nName: {name}\nVersion: {project['version']}\n",
        f"{info}/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        f"{info}/entry_points.txt": "\n".join([f"[{group}]", *entries]),
        f"{info}/RECORD": "",
    }
    path = folder / f"{name}-{project['version']}-py3-none-any.whl"
    with zipfile.ZipFile(path, "w") as wheel:
        for file, text in files.items():
            wheel.writestr(file, text)
    return path


def test_an_installed_package_is_found_by_name_and_compared(how_to_file, tmp_path):
    pytest.importorskip("pip")
    project = tomllib.loads(how_to_file("pyproject.toml"))["project"]
    wheel, site = wheel_of(project, how_to_file("returns.py"), tmp_path), tmp_path / "site"
    offline = ["--no-index", "--no-deps", "--no-cache-dir", "--disable-pip-version-check"]
    pip = [sys.executable, "-m", "pip", "install", "--quiet", *offline, "--target", site, wheel]
    subprocess.run(pip, check=True, capture_output=True)

    def printed(*words):
        command = [sys.executable, "-m", "netsim", *words, "--customers=5000", "--seed=1", "--json"]
        environment = {**os.environ, "PYTHONPATH": str(site)}
        return json.loads(subprocess.check_output(command, env=environment))

    compared, alone = printed("compare", "mm1"), printed("run", "mm1", "--detector=return-to-empty")
    assert list(compared) == ["classic", "weak", "quasi-weak", "batch", "return-to-empty"]
    assert compared["return-to-empty"]["estimates"] == alone["estimates"]
    assert alone["detector"] == "return-to-empty"
    assert abs(alone["cycles"] - compared["classic"]["cycles"]) <= 2


def test_nothing_is_imported_until_it_is_asked_for(offer):
    offer("sound", SOUND, tenth="Tenth")
    makers = plugin_detectors()
    assert "sound" not in sys.modules
    assert makers["tenth"]().name == "tenth"


@pytest.mark.parametrize(
    ("source", "entry", "cause"),
    [
        ("import not_installed", "Tenth", "No module named 'not_installed'"),
        ("raise SystemExit(1)", "Tenth", "SystemExit"),
        (SOUND, "Missing", "no attribute 'Missing'"),
        (SOUND, "number", "type int"),
    ],
    ids=["import", "exit", "name", "type"],
)
def test_a_broken_plugin_is_an_error_only_when_named(offer, cli, source, entry, cause):
    offer("faulty", source, broken=entry)
    offer("sound", SOUND, tenth="Tenth")
    for command in ("run", "compare"):
        named = cli(command, "mm1", "--detector", "broken", "--customers", 500)
        assert named.exit_code == 2
        assert "package faulty" in named.stderr and cause in named.stderr
    compared = cli("compare", "mm1", "--customers", 500, "--seed", 1, "--json")
    assert list(json.loads(compared.stdout))[4:] == ["tenth"]
    assert "'broken' was left out" in compared.stderr and cause in compared.stderr


def test_plugins_that_fail_on_the_way_or_do_not_suit_are_left_out(offer, example, how_to_file):
    offer("sound", SOUND, crashes="Crashes", by_time="ByTime", classic="Tenth", auto="Tenth")
    offer("returns", how_to_file("returns.py"), markovian="ReturnToState")
    results = netsim.compare(example("md2"), customers=500, seed=1)
    assert list(results)[4:] == ["by_time"]
    assert set(results.left_out) == {"auto", "classic", "crashes", "markovian"}
    assert "ZeroDivisionError" in results.left_out["crashes"]
    assert "Markov chain" in results.left_out["markovian"]
    assert results["classic"].regeneration == "proven"
    by_customer = netsim.compare(example("md2"), customers=200, seed=1, cut="customer")
    assert "only by time" in by_customer.left_out["by_time"]


def test_two_packages_cannot_offer_one_name(offer, example):
    offer("one", SOUND, tenth="Tenth")
    offer("other", SOUND, tenth="Tenth")
    with pytest.raises(netsim.ModelError, match="one, other each offer"):
        netsim.simulate(example("mm1"), detector="tenth")


def test_return_to_a_state_covers_where_the_network_hardly_empties(return_to_state, example):
    queue = example("mm20")
    truths = {metric: netsim.exact(queue)[metric] for metric in ("number", "sojourn")}
    counts = model_coverage(queue, truths, 320, detector=return_to_state(q=10), customers=1_500)
    assert all(count.given == 320 and count.agrees_with(0.94, 0.97) for count in counts.values())


def test_an_object_gives_the_same_with_both_engines(return_to_state, example):
    detector = return_to_state(triage=1, doctor=3)
    compiled, simpy = (
        netsim.simulate(example("clinic"), detector=detector, engine=e, customers=3_000, seed=1)
        for e in ("compiled", "simpy")
    )
    assert compiled.cycles == simpy.cycles > 25
    assert vars(simpy["number"]) == pytest.approx(vars(compiled["number"]))


@pytest.mark.parametrize("engine", ["compiled", "simpy"])
@pytest.mark.parametrize("point", [{"customer": 3}, {"time": 0.5}, {"time": float("nan")}])
def test_points_out_of_order_are_refused(example, engine, point):
    class Backward(Detector):
        def on_enter(self, event):
            self.emit(**point if event.customer == 50 else {})

    with pytest.raises(netsim.ModelError, match=r"'Backward'.*out of order"):
        netsim.simulate(example("mm1"), detector=Backward(), engine=engine, customers=200)


def test_emit_refuses_a_time_for_a_customer(example):
    class Swapped(Detector):
        def on_enter(self, event):
            self.emit(event.time)

    with pytest.raises(TypeError, match="a customer's number and a time"):
        netsim.simulate(example("mm1"), detector=Swapped(), customers=200)


def test_an_object_may_set_its_own_name_and_hooks(example):
    detector = Detector()
    detector.name, detector.on_exit = "exits", lambda event: detector.emit()
    result = netsim.simulate(example("mm1"), detector=detector, customers=2_000, seed=1)
    assert result.detector == "exits"
    assert result.cycles > 100
