"""Days, periods, shifts and classes, beside direct calculations from the rows."""

from pathlib import Path

import ciw
import numpy as np
import pandas as pd
import pytest

import netsim
from netsim import plots
from netsim.external.logs.preparing import prepare_log
from scenarios.log_days import shop_log
from tests.external.logs.support import TIMES

MINUTE = pd.Timedelta(minutes=1)


@pytest.fixture(scope="module")
def shop():
    log = shop_log(20, vary=False, seed=1)
    return log.assign(kind=np.where(log.index % 3, "usual", "rare"))


def test_a_place_that_closes_is_a_set_of_days(shop):
    keywords = {"bins": ["9:00", "11:00"], "service_level": {"queue": 2}, "unit": "minutes"}
    result = netsim.analyze(shop, columns={"class": "kind"}, **keywords)
    wait, closes = (shop.start - shop.arrival) / MINUTE, shop.arrival.dt.normalize() + 1020 * MINUTE
    expected = {
        "queue.wait": wait.mean(),
        "queue.wait[rare]": wait[shop.kind == "rare"].mean(),
        "queue.wait@540": wait[shop.arrival.dt.hour < 11].mean(),
        "queue.service_level": (wait <= 2).mean(),
        "number": ((shop.end.clip(upper=closes) - shop.arrival) / MINUTE).sum() / (20 * 480),
    }
    assert (result.regime, result.replications) == ("finite", 20)
    assert {name: result[name].value for name in expected} == pytest.approx(expected)
    assert result["queue.wait"].low is not None


def test_the_hours_and_the_shifts_are_found_or_given(shop):
    found = prepare_log(shop, {"unit": "hours"})
    assert found.calendar.hours == (9, 17)
    assert found.staff["queue"].shifts == ((9, 11, 14), (3, 4, 2), 24)
    shifts = [["9:00", 3], ["11:00", 4], ["14:00", 2]]
    given = netsim.analyze(shop, servers=shifts, hours="9:00-17:00")
    assert given["queue.utilization"] == netsim.analyze(shop)["queue.utilization"]
    assert netsim.analyze(shop, regime="periodic", period="day").regime == "periodic"


@pytest.mark.parametrize(("regime", "late"), [("finite", 24), ("periodic", 0)])
def test_bins_and_shifts_may_pass_midnight(shop, regime, late):
    night = shop[TIMES] + pd.Timedelta(hours=13)
    shifts = [["22:00", 3], ["0:00", 4], ["3:00", 2]]
    by_day = netsim.analyze(shop, unit="hours", bins=["9:00", "11:00", "14:00"])
    keywords = {"unit": "hours", "regime": regime, "servers": shifts}
    result = netsim.analyze(night, bins=["22:00", "0:00", "3:00"], **keywords)
    assert result.details["shifts"]["queue"] == {"period": 24, "servers": [[0, 4], [3, 2], [22, 3]]}
    assert regime != "finite" or "opens at 22:00 and closes at 06:00" in str(result)
    for start, at_night in ((9, 22), (11, late), (14, late + 3)):
        expected, found = by_day[f"queue.wait@{start}"].value, result[f"queue.wait@{at_night}"]
        # Periods leave out the first and last night, so they agree only within their error.
        assert (
            found.value == pytest.approx(expected) if regime == "finite" else found.covers(expected)
        )
    assert f"queue.wait@{late + 3}" in netsim.analyze(night, bins=["3:00"], **keywords)


def test_a_node_whose_name_begins_like_a_metric_keeps_its_metrics(shop):
    log = shop[["arrival", "end"]].assign(node="queue.payment")
    result = netsim.analyze(log, columns={"start": "arrival"})
    assert "queue.payment.sojourn" in result and "queue.payment.queue" not in result


@pytest.mark.parametrize(("weekend", "days"), [(1, 1), (0.4, 7)])
def test_a_place_that_never_closes_has_a_period(weekend, days):
    random = np.random.default_rng(1)
    hours = np.sort(random.uniform(0, 24 * 7 * 14, 12_000))
    rate = (0.6 + 0.4 * np.sin(hours * np.pi / 12)) * np.where(hours // 24 % 7 < 5, 1, weekend)
    arrival = pd.Timestamp("2025-03-03") + pd.to_timedelta(hours[random.random(12_000) < rate], "h")
    log = {"arrival": arrival, "start": arrival, "end": arrival + 30 * MINUTE}
    calendar = prepare_log(log, {"unit": "days"}).calendar
    assert (calendar.regime, calendar.period) == ("periodic", days)
    result = netsim.analyze(log, unit="hours", confidence=0.999)
    assert result["number"].covers(12_000 / (24 * 7 * 14) * 0.6 * (5 + 2 * weekend) / 7 / 2)


def test_utilization_is_a_share_of_the_time_on_duty():
    shifts = ciw.Schedule(numbers_of_servers=[3, 1], shift_end_dates=[10, 30])
    dists = {"arrival_distributions": [ciw.dists.Exponential(0.5)]}
    dists["service_distributions"] = [ciw.dists.Exponential(1)]
    ciw.seed(1)
    simulation = ciw.Simulation(ciw.create_network(number_of_servers=[shifts], **dists))
    simulation.simulate_until_max_time(3000)
    result = netsim.analyze(simulation.get_all_records(), servers=[shifts], confidence=0.999)
    assert result["1.utilization"].covers(0.5 * 30 / (3 * 10 + 20))


def test_the_pictures_show_the_rows(shop, clinic_log, cli):
    result = netsim.analyze(shop)
    rates, edges, _ = plots.log(result, "arrivals").patches[0].get_data()
    assert rates @ np.diff(edges) / 3600 == pytest.approx(len(shop) / 20, rel=1e-3)
    assert set(plots.log(result, "staff").patches[1].get_data().values) == {2, 3, 4}
    cards = [text.get_text() for text in plots.log(netsim.analyze(clinic_log), "flow").texts]
    assert f"lab\n{(clinic_log.node == 'lab').sum()} visits" in cards
    shop[TIMES].to_csv("shop.csv")
    assert cli("analyze", "shop.csv", "--plot", "shop.svg", "--servers", "4@9:00").exit_code == 0
    assert "Arrivals per hour" in Path("shop.svg").read_text(encoding="utf-8")
