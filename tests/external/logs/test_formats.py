"""What is peculiar to each tool's export, on logs small enough to work out by hand."""

import pytest

SACCT = """JobID|JobName|Partition|Submit|Start|End|State
7|a|b|gpu|2025-01-01T00:00:00|2025-01-01T00:01:00|2025-01-01T00:03:00|COMPLETED
7.batch|batch||2025-01-01T00:01:00|2025-01-01T00:01:00|2025-01-01T00:03:00|COMPLETED
8|c|gpu|2025-01-01T00:00:30|2025-01-01T00:02:00|2025-01-01T00:02:00|CANCELLED by 5
9|d|gpu|2025-01-01T00:02:30|Unknown|Unknown|PENDING
"""
SACCT_IN_COLUMNS = """\
       JobID              Submit               Start    Elapsed
------------ ------------------- ------------------- ----------
7            2025-01-01T00:00:00 2025-01-01T00:00:20 1-00:00:00
"""
CIW_RENEGE_BEFORE_ITS_INTERRUPTION = """\
id_number,node,arrival_date,service_start_date,exit_date,record_type
1,1,0,0,5,interrupted service
1,1,0,,2,renege
2,1,5,5,8,service
"""
SIMMER_BY_TRAJECTORY = """name,start_time,end_time,activity_time,finished,replication
a0,1,4,3,TRUE,1
a1,2,6,2,TRUE,1
a2,3,5,0,FALSE,1
a3,-1,NA,NA,FALSE,1
"""
STARTS_AND_COMPLETES = """case,activity,lifecycle,time
1,Sort,start,0
1,Sort,complete,4
1,Pack,start,7
1,Pack,complete,12
"""
COMPLETIONS = """Case ID,Activity,Complete Timestamp
1,Sort,2025-01-01 09:00
1,Pack,2025-01-01 09:10
2,Sort,2025-01-01 09:05
2,Pack,2025-01-01 09:25
"""
QUEUEING_TOOL = "arrival,service,departure,num_queued,q_id\n1,1,4,0,0\n2,4,0,1,0\n3,0,0,2,0\n"
CLOCKS_A_SECOND_APART = """date\tvru_exit\tq_exit\toutcome\tser_start\tser_exit
240105\t8:00:10\t0:00:00\tAGENT\t8:00:09\t8:02:10
240105\t8:01:00\t8:01:30\tHANG\t0:00:00\t0:00:00
240105\t8:05:00\t0:00:00\tPHANTOM\t0:00:00\t0:00:00
240105\t23:59:00\t23:59:41\tAGENT\t23:59:40\t0:03:00
"""
ASTERISK_QUEUE = """time,callid,event
1,1,ENTERQUEUE
2,2,ENTERQUEUE
3,1,RINGNOANSWER
5,1,CONNECT
8,2,EXITWITHTIMEOUT
9,1,COMPLETECALLER
"""
CASES = {
    "sacct": (SACCT, {"gpu.wait": 60, "sojourn": 180, "loss": 1 / 3}, "1 unfinished"),
    "sacct in columns": (SACCT_IN_COLUMNS, {"queue.wait": 20, "sojourn": 86_420}, "sacct"),
    "ciw": (
        CIW_RENEGE_BEFORE_ITS_INTERRUPTION,
        {"number": 1, "1.queue": 0, "1.renege": 1 / 3},
        "Ciw",
    ),
    "simmer": (SIMMER_BY_TRAJECTORY, {"queue.wait": 1, "loss": 1 / 3}, "Left out 1"),
    "lifecycle": (STARTS_AND_COMPLETES, {"Pack.wait": 3, "throughput": 1 / 12}, "process"),
    "completions": (COMPLETIONS, {"Pack.sojourn": 900, "Pack.wait": None}, "process"),
    "queueing-tool": (QUEUEING_TOOL, {"sojourn": 3}, "2 unfinished"),
    "technion": (CLOCKS_A_SECOND_APART, {"queue.wait": 20, "loss": 1 / 3}, "by a second"),
    "asterisk": (ASTERISK_QUEUE, {"queue.wait": 4, "sojourn": 8, "loss": 0.5}, "RINGNOANSWER"),
}


@pytest.mark.parametrize("case", CASES)
def test_a_small_export(analyze_file, case):
    text, expected, note = CASES[case]
    result = analyze_file(text)
    found = {name: result[name].value if name in result else None for name in expected}
    assert found == pytest.approx(expected)
    assert any(note in each for each in result.details["notes"])
