"""One trace gives the same values in every shape, with no options."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import netsim
from tests.external.logs.shapes import MIDNIGHT, SHAPES, trace
from tests.external.logs.support import TIMES, as_visits


def values(log):
    return [estimate.value for estimate in netsim.analyze(log).estimates.values()]


@pytest.mark.parametrize("feature", ["nothing more", "nodes", "losses"])
@settings(max_examples=2, deadline=None, phases=[Phase.reuse, Phase.generate])
@given(
    st.integers(0, 2**32), st.integers(20, 60), st.sampled_from([9, 23.75]), st.sampled_from(",;\t")
)
def test_every_shape_gives_the_same(tmp_path_factory, feature, seed, customers, hour, sep):
    more = {"nodes": {"nodes": ("desk", "till")}, "losses": {"patience": 25}}.get(feature, {})
    log = trace(seed, customers, 3600 * hour, **more).sort_values(["customer", "arrival"])
    path, expected = tmp_path_factory.mktemp("shapes") / "log.txt", values(log)
    for name, (write, holds) in SHAPES.items():
        if feature in holds or (not more and name != "stages"):
            table = write(log)
            text = (
                table
                if isinstance(table, str)
                else pd.DataFrame(table).to_csv(index=False, sep=sep)
            )
            path.write_text(text, encoding="utf-8")
            visits = as_visits(path)
            times = np.transpose([visits.arrival, visits.start, visits.end]) - visits.arrival[0]
            np.testing.assert_allclose(times, log[TIMES] - log.arrival.min(), err_msg=name)
            assert values(path) == pytest.approx(expected, nan_ok=True), name


@pytest.mark.parametrize("suffix", [".xlsx", ".parquet", ".csv.gz"])
def test_other_kinds_of_file(tmp_path, suffix):
    log, path = trace(1, 50, 9 * 3600, ("desk", "till"), 60), tmp_path / f"log{suffix}"
    dated = log.assign(**{role: MIDNIGHT + pd.to_timedelta(log[role], "s") for role in TIMES})
    if suffix == ".xlsx":
        clocks = dated.assign(date=MIDNIGHT, **{role: dated[role].dt.time for role in TIMES})
        with pd.ExcelWriter(path) as book:
            pd.DataFrame({"About": ["Visits in March"]}).to_excel(book, sheet_name="Notes")
            clocks.to_excel(book, sheet_name="Visits", startrow=2, index=False)
    else:
        (dated.to_parquet if suffix == ".parquet" else dated.to_csv)(path)
    assert values(path) == pytest.approx(values(log), nan_ok=True)
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(netsim.ModelError, match=r"save it again|cut short"):
        netsim.analyze(path)
