"""However a log was saved or passed, it gives the result of a clean one."""

import dataclasses

import pandas as pd
import pytest

import netsim
from tests.external.logs.support import TIMES, assert_same

MIDNIGHT = pd.Timestamp("2024-03-11")


@pytest.fixture(scope="module")
def clean(clinic_log):
    result = netsim.analyze(clinic_log)
    assert result["sojourn"].low is not None
    return result


def csv(log, **options):
    return log.to_csv(**{"index": False, "lineterminator": "\n", **options})


def with_times(log, written):
    return log.assign(**{name: log[name].map(written) for name in TIMES})


def stamped(log):
    return with_times(log, lambda minutes: MIDNIGHT + pd.Timedelta(minutes=minutes))


FILES = {
    "byte-order mark": lambda log: csv(log).encode("utf-8-sig"),
    "utf-16 with tabs": lambda log: csv(log, sep="\t", lineterminator="\r\n").encode("utf-16"),
    "utf-16 with no mark": lambda log: csv(log).encode("utf-16-be"),
    "code page": lambda log: csv(log).encode("cp1252"),
    "semicolons": lambda log: csv(log, sep=";"),
    "decimal commas": lambda log: csv(log, sep=";", decimal=","),
    "quoted decimal commas": lambda log: csv(log, decimal=","),
    "spaces": lambda log: csv(log, sep=" "),
    "padding": lambda log: csv(log).replace(",", " , "),
    "all quoted": lambda log: csv(log, quoting=1),
    "thousands": lambda log: csv(with_times(log, "{:,}".format)),
    "german thousands": lambda log: csv(
        with_times(log, lambda time: f"{time:_}".replace(".", ",").replace("_", ".")), sep=";"
    ),
    "exponents": lambda log: csv(log, sep=";", decimal=",", float_format="%.9E"),
    "header case": lambda log: csv(log.rename(columns=str.upper)),
    "title": lambda log: "Arrival, start and end by customer and node\n\nsep=,\n" + csv(log),
    "empty rows": lambda log: "\n" + csv(log).replace("\n1", "\n\n,,,,\n  \n1") + "\n\n",
    "units and a footer": lambda log: csv(log).replace("\n", "\n,,min,min,min\n", 1) + "The end",
    "comments": lambda log: csv(log).replace("\n7,", "\n# a remark\n7,"),
    "trailing delimiters": lambda log: csv(log).replace("\n", ",\n").replace("end,", "end"),
    "two files joined": lambda log: csv(log[:500]) + "\ufeff" + csv(log[500:]),
    "more columns": lambda log: csv(log.assign(remark='a, "b"\nc').iloc[:, ::-1], index=True),
    "any order": lambda log: csv(log.sample(frac=1, random_state=1)),
    "named customers": lambda log: csv(log.assign(customer="P" + log.customer.astype(str))),
    "all at once": lambda log: (
        "Klinik;;;;\r\n;;;;\r\n"
        + csv(log.rename(columns=str.title), sep=";", decimal=",", lineterminator="\r\n")
    ).encode("cp1252"),
}


@pytest.mark.parametrize("form", FILES)
def test_files(analyze_file, clinic_log, clean, form):
    assert_same(analyze_file(FILES[form](clinic_log)), clean)


Visit = dataclasses.make_dataclass("Visit", ["customer", "node", *TIMES])
OBJECTS = {
    "tuples": lambda log: list(log.itertuples(index=False, name=None)),
    "named tuples": lambda log: log.itertuples(),
    "dicts": lambda log: log.to_dict("records"),
    "dataclasses": lambda log: [Visit(**row) for row in log.to_dict("records")],
    "columns": lambda log: log.to_dict("list"),
    "record array": lambda log: log.to_records(),
    "array": lambda log: log.to_numpy(),
    "text": lambda log: log.astype(str),
    "nullable and categorical": lambda log: log.convert_dtypes().astype({"node": "category"}),
    "repeated index": lambda log: log.set_axis([0] * len(log)),
    "customers as the index": lambda log: log.set_index("customer"),
}


@pytest.mark.parametrize("form", OBJECTS)
def test_objects(clinic_log, clean, form):
    assert_same(netsim.analyze(OBJECTS[form](clinic_log)), clean)


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%d %H:%M:%S.%f",
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y/%m/%d %H:%M:%S.%f +0530",
        "%d.%m.%Y %H:%M:%S,%f",
        "%d/%m/%y %H:%M:%S.%f",
        "%m/%d/%Y %I:%M:%S.%f %p",
        "%b %d, %Y %H:%M:%S.%f UTC",
    ],
)
def test_timestamps_as_text(analyze_file, clinic_log, clean, pattern):
    text = csv(stamped(clinic_log), date_format=pattern)
    assert_same(analyze_file(text, unit="minutes"), clean)


def test_timestamps_as_objects_and_durations(analyze_file, clinic_log, clean):
    durations = with_times(clinic_log, lambda minutes: pd.Timedelta(minutes=minutes))
    for log in (stamped(clinic_log), stamped(clinic_log).to_dict("records"), durations):
        assert_same(netsim.analyze(log, unit="minutes"), clean)
    clock = with_times(clinic_log, lambda m: f"{m // 60:.0f}:{int(m % 60):02}:{m % 1 * 60:04.1f}")
    for log in (clock, durations):
        assert_same(analyze_file(csv(log), unit="minutes"), clean)


def test_a_change_to_summer_time(analyze_file, clinic_log, clean):
    start = pd.Timestamp("2024-03-30 12:00", tz="Europe/Paris")
    log = with_times(clinic_log, lambda minutes: start + pd.Timedelta(minutes=minutes))
    assert_same(netsim.analyze(log, unit="minutes"), clean)
    assert_same(analyze_file(csv(log), unit="minutes"), clean)


def test_timestamps_are_in_seconds_unless_told(clinic_log, clean):
    result = netsim.analyze(stamped(clinic_log))
    assert result["sojourn"].value == pytest.approx(60 * clean["sojourn"].value)
    assert "Times are in seconds." in result.details["notes"]


def test_an_ambiguous_date_needs_its_order(analyze_file, clinic_log, clean):
    log = with_times(stamped(clinic_log), lambda moment: moment - pd.Timedelta(days=9))
    text = csv(log, date_format="%d/%m/%Y %H:%M:%S.%f")
    with pytest.raises(netsim.ModelError, match=r"row \d+: \w+ is '03/03/2024.*ambiguous"):
        analyze_file(text)
    assert_same(analyze_file(text, date_order="dmy", unit="minutes"), clean)


def test_other_column_names(clinic_log, clean):
    theirs = {"customer": "Patient", "node": "Room no", "end": "left"}
    log = clinic_log.rename(columns=theirs)
    assert_same(netsim.analyze(log, columns=theirs), clean)
    assert_same(netsim.analyze(log, columns={v: k for k, v in theirs.items()}), clean)


def test_a_single_queue_needs_no_customers_or_nodes(clinic_log):
    triage = clinic_log[clinic_log.node == "triage"]
    found = netsim.analyze(triage[TIMES], columns={"customer": None, "node": None})
    assert_same(found, netsim.analyze(triage.assign(node="queue")))


def test_a_guessed_code_page_is_stated_and_can_be_set(analyze_file, clinic_log):
    data = csv(clinic_log.replace("médecin", "lékař")).encode("cp1250")
    assert "read as cp1252" in analyze_file(data).details["notes"][-1]
    assert "lékař.wait" in analyze_file(data, encoding="cp1250")
    assert "lékař.wait" in analyze_file(data, servers={"lékař": 5})
