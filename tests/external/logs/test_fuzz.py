"""A damaged log gives a result or a clear error. FUZZ_CASES sets how many are tried."""

import json
import os
from collections import Counter

import pandas as pd

import netsim
from tests.damage import damaged
from tests.external.logs.support import TIMES

CASES = int(os.environ.get("FUZZ_CASES", 120))


def samples(clinic_log, example):
    log = clinic_log[:40]
    minutes = {name: pd.to_timedelta(log[name], "min") for name in TIMES}
    stamped = log.assign(**{name: pd.Timestamp("2024-03-13") + minutes[name] for name in TIMES})
    ciw = log.set_axis(
        ["id_number", "node", "arrival_date", "service_start_date", "exit_date"], axis=1
    )
    ciw = ciw.assign(destination="lab", record_type=["service", "interrupted service"] * 20)
    return [
        log[:3].to_csv(index=False),
        log.to_csv(index=False),
        clinic_log[:300].to_csv(index=False),
        log.to_csv(sep=";", decimal=","),
        stamped.to_csv(index=False),
        stamped[:6].to_csv(index=False, date_format="%d/%m/%Y %I:%M:%S %p +01:00"),
        ciw.to_csv(index=False),
        netsim.visits(example("mm3_loss"), customers=5, seed=1, detector="batch").to_csv(),
    ]


def test_damaged_logs_give_a_result_or_a_clear_error(analyze_file, clinic_log, example):
    texts, outcomes = samples(clinic_log, example), Counter()
    for seed in range(CASES):
        try:
            result = analyze_file(damaged(texts[seed % len(texts)], seed))
        except netsim.ModelError as error:
            assert "log.csv: " in str(error), seed
            assert len(str(error)) < 1000, seed
            outcomes["error"] += 1
        else:
            json.dumps(result.to_dict(), allow_nan=False)
            outcomes["result"] += 1
    assert min(outcomes["result"], outcomes["error"]) > CASES / 10
