"""A log that can be read in several ways gets one message, whose command gives the right values."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest

import netsim
from tests.external.logs.shapes import clocks, services, stamps, trace, waits
from tests.external.logs.support import TIMES, as_visits

LOG = pd.concat(
    [trace(day, 60, 11.5 * 3600).assign(day=day) for day in range(6)], ignore_index=True
)
DATED = LOG.assign(**{role: LOG[role] + 86_400 * LOG.day for role in TIMES})
ARRIVAL, START, END = (stamps(DATED[role]) for role in TIMES)
CLOCKS = {role: clocks(LOG[role]) for role in TIMES}
WAIT = waits(LOG).mean()

ASKED = {
    "other words": ({"Llegada": ARRIVAL, "Inicio": START, "Fin": END}, "'Llegada', 'Inicio'"),
    "no unit": ({"arrival": ARRIVAL, "wait": waits(LOG), "talk": services(LOG)}, "their unit"),
    "a start that is the arrival": (
        {"Call start": ARRIVAL, "Wait (s)": waits(LOG), "Talk (s)": services(LOG)},
        "for arrival",
    ),
    "a start after the wait": ({"start": START, "end": END, "wait_s": waits(LOG)}, "for arrival"),
    "only waits": ({"Visit": ARRIVAL, "Total wait (min)": waits(LOG) / 60}, "for arrival, start"),
    "damaged ends": ({"arrival": ARRIVAL, "start": START, "end": "07:61.0"}, "too many to skip"),
    "two dates": ({"Due": stamps(DATED.arrival, "%Y-%m-%d"), **CLOCKS}, "'Due' may hold them"),
    "unnamed runs": ({"Session": LOG.day, **LOG[TIMES]}, "values of 'Session' cover the same"),
    "a bad row": (
        {"arrival": ARRIVAL, "start": START, "end": END.mask(LOG.index == 7, "x")},
        "row 9",
    ),
}


@pytest.mark.parametrize("case", ASKED)
def test_the_command_that_is_offered_works(cli, case):
    columns, cause = ASKED[case]
    pd.DataFrame(columns).to_csv("my log.csv", index=False)
    refusal = cli("analyze", "my log.csv")
    assert refusal.exit_code == 2
    assert cause in refusal.stderr
    words = shlex.split(re.search("Try: netsim (.*)", refusal.stderr)[1])
    result = json.loads(cli(*words, "--json").stdout)
    skipped = [7] * (case == "a bad row")
    assert (result["replications"], result["details"]["skipped_rows"]) == (6, len(skipped))
    assert result["estimates"]["queue.wait"]["value"] == pytest.approx(
        waits(LOG).drop(skipped).mean()
    )
    assert ("sojourn" in result["estimates"]) == ("end=" not in words)


UNASKED = {
    "weekdays": {"Day": stamps(DATED.arrival, "%A"), **CLOCKS},
    "numbered days": {"Day": LOG.day + 1, **CLOCKS},
    "a date once a day": {"Date": ARRIVAL.str[:10].where(LOG.day.diff() != 0), **CLOCKS},
    "dotted clocks": {
        "Date": ARRIVAL.str[:10],
        **{r: CLOCKS[r].str.replace(":", ".") for r in TIMES},
    },
    "twelve hours": {
        "Date": ARRIVAL.str[:10],
        **{role: stamps(LOG[role] + 3600, "%I:%M:%S") for role in TIMES},
    },
    "runs": {"run": LOG.day, "arrival": LOG.arrival, "wait": waits(LOG), "service": services(LOG)},
    "a run of a few jobs": {
        "run_id": LOG.index // 3,
        "arrival": ARRIVAL,
        "start": START,
        "end": END,
    },
}


@pytest.mark.parametrize("case", UNASKED)
def test_days_are_told_apart(case):
    result = netsim.analyze(UNASKED[case])
    assert (result.replications, result.details["servers"]) == (6, {"queue": 2})
    assert result["queue.wait"].value == pytest.approx(WAIT)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (CLOCKS, "row .* hours before the row above"),
        (LOG[TIMES], "starts again as in runs that were joined"),
        ({"scenario": LOG.day % 2, **DATED[TIMES]}, "analyse the rows of each by themselves"),
    ],
)
def test_nothing_is_stacked(columns, message):
    with pytest.raises(netsim.ModelError, match=message):
        netsim.analyze(columns)


def test_a_log_of_stays_alone_gives_no_waits():
    log = {"Request": ARRIVAL, "Drop": END.mask(LOG.index == 5)}
    with pytest.raises(netsim.ModelError, match="'end': 'Drop', 'arrival': 'Request', 'start'"):
        netsim.analyze(log)
    result = netsim.analyze(log, columns={"start": "Request", "arrival": "Request", "end": "Drop"})
    assert result["sojourn"].value == pytest.approx((LOG.end - LOG.arrival).drop(5).mean())
    assert result["loss"].value == pytest.approx(1 / len(LOG))
    assert "queue.wait" not in result


def test_rows_sorted_by_server_are_one_run():
    log = DATED[TIMES].assign(server=LOG.index % 2).sort_values("server", kind="stable")
    assert as_visits(log).runs == 1


def test_a_service_of_zero_means_never_unless_rounding_explains_it():
    lengths = np.random.default_rng(1).exponential(4, len(LOG)).round()
    rounded = as_visits({"arrival": ARRIVAL, "wait_min": 1, "service_min": lengths})
    assert not np.isnan(rounded.start).any()
    lengths = np.where(LOG.index % 4, services(LOG), 0)
    never = as_visits({"arrival": ARRIVAL, "wait_s": 1, "service_s": lengths})
    assert np.isnan(never.start).sum() == len(LOG) / 4


def test_one_with_no_start_or_end_has_left_unless_the_log_ends_soon():
    never = LOG.index.isin([5, len(LOG) - 1])
    visits = as_visits({"arrival": ARRIVAL, "start": START.mask(never), "end": END.mask(never)})
    assert visits.end[5] == visits.arrival[5]
    assert np.isnan(visits.end[-1])
