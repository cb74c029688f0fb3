"""What a log's columns may hold, and the names that people give them."""

import re
import reprlib
import unicodedata
from collections.abc import Mapping
from typing import Any

from netsim.errors import ModelError, unknown

TIMES = ("arrival", "start", "end")
MOMENTS = (*TIMES, "left", "time")
"""`left` is when a customer left the queue, and `time` that of a row that is one event."""
DURATIONS = ("wait", "service", "sojourn")
ROLES = (
    "customer", "node", *MOMENTS, *DURATIONS, "date", "event", "outcome", "class", "replication",
)  # fmt: skip
RUN = "netsim_run"
"""The column in which an exported log describes the run that made it."""

PLAIN_FIELDS = ("customer", "node", *TIMES)
CIW_FIELDS = (
    "id_number", "customer_class", "original_customer_class", "node", "arrival_date",
    "waiting_time", "service_start_date", "service_time", "service_end_date", "time_blocked",
    "exit_date", "destination", "queue_size_at_arrival", "queue_size_at_departure", "server_id",
    "record_type",
)  # fmt: skip

# Each role's names less their filler words, in groups from the surest down.
_STEMS = {
    "arrival": (
        "arrival arrivals arrive arrived arr",
        "queued enqueue enqueued queueentry enterqueue enteredqueue queueenter queuestart qstart "
        "queuein queuejoin joinqueue joinedqueue waitstart waitbegin startwait waitingstart "
        "submit submitted submission",
        "join joined checkin checkedin entry enter entered rang ring ringing ringstart offered "
        "received request requested created creation opened issued issue signin in",
    ),
    "start": (
        "servicestart startservice servicestarted servicebegin servicebegins beginservice "
        "servicebegan serstart svcstart servingstart talkstart processingstart executionstart "
        "treatmentstart consultationstart consultstart servestart answer answered connect "
        "connected connectedtoagent seen dequeue dequeued",
        "start started starting starts begin began begins",
        "served called pickup pickedup serving",
    ),
    "end": (
        "end ended ends ending",
        "serviceend endservice serviceended serviceends servicefinish servicecomplete serexit "
        "servicecompleted servicecompletion serend svcend talkend processingend executionend "
        "treatmentend consultationend consultend finish finished finishing complete completed "
        "completion done",
        "departure depart departed dep exit exited leave left leaving hungup hangup disconnect "
        "disconnected checkout checkedout closed stop stopped discharge discharged out",
    ),
    "left": ("abandon abandoned abandonment reneged renege gaveup qexit queueexit leftqueue",),
    "wait": (
        "wait waiting waited waitlength waitduration waitingduration queuewait queueduration",
        "queue inqueue q queueing queuing delay speedanswer toanswer ringduration",
    ),
    "service": (
        "service servicelength serviceduration inservice ser svc handle handling",
        "talk talkduration talklength processing execution run runtime serving treatment "
        "consultation consultationduration burst billsec",
    ),
    "sojourn": ("sojourn insystem system turnaround lengthstay los stay response flow total",),
    "time": ("time timestamp datetime event sim simulation ts t clock now when calldate",),
}
# Whole names, for the columns that hold no times.
_NAMES = {
    "customer": (
        "customer customerid idnumber",
        "case caseid entity entityid patient patientid job jobid ticket ticketid ticketno "
        "ticketnumber call callid order orderid visitid requestid taskid customerno "
        "customernumber",
        "client clientid id name item itemid person personid",
    ),
    "node": (
        "node nodeid",
        "nodename station stationid stationname queuename queueid qid stage activity activityname "
        "workstation servicepoint",
        "queue step",
    ),
    "class": ("class customerclass",),
    "replication": (
        "replication replicationid replicationnumber replicate rep run runid runno runnumber "
        "simulationrun simrun",
        "trial seed iteration",
    ),
    "outcome": (
        "outcome calloutcome disposition abandoned isabandoned abandon reneged balked lost "
        "missed answered answeredyn isanswered served wasserved lwbs",
        "status callstatus result callresult state",
    ),
    "event": ("event eventtype eventname action transition lifecycle", "status state type"),
}
_UNIT_WORDS = {
    "milliseconds": "ms msec millis milliseconds",
    "seconds": "s sec secs second seconds",
    "minutes": "min mins minute minutes",
    "hours": "h hr hrs hour hours",
    "days": "days",
}
_UNITS = {word: unit for unit, words in _UNIT_WORDS.items() for word in words.split()}
_FILLER = re.compile(
    "^(?:call|job|task|customer|patient|ticket|avg|actual|datetime|timestamp|time|date)+"
    "|(?:datetime|timestamp|times?|date)+$"
)
_FILLER_WORDS = {
    "at", "of", "on", "the", "ts", "dt", "utc", "local", "hh", "mm", "ss", "t", "ns", "us",
}  # fmt: skip


def plain(name: object) -> str:
    """A name without its case, spaces and signs."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFC", str(name))).casefold()


def words_of(name: object) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", str(name)).casefold())


def unit_in(name: object) -> str | None:
    """The unit of time that ends a name, as in "Wait (min)"."""
    words = words_of(name)
    return _UNITS.get(words[-1]) if len(words) > 1 else None


def stem(name: object) -> str:
    """What is left of a name such as "Call start time (s)": "start"."""
    words = words_of(name)
    if unit_in(name):
        words = words[: -2 if words[-2] == "in" and len(words) > 2 else -1]
    kept = "".join(word for word in words if word not in _FILLER_WORDS)
    return _FILLER.sub("", kept) or "".join(words)


def rank(name: object, role: str) -> int | None:
    """0 for the surest names of the role, more for others, and None for a name that is not one."""
    groups, key = (_STEMS[role], stem(name)) if role in _STEMS else (_NAMES[role], plain(name))
    return next((n for n, group in enumerate(groups) if key in group.split()), None)


def is_usual(name: str) -> bool:
    """Whether a header might hold this."""
    return len(name) < 40 and any(rank(name, role) is not None for role in _STEMS | _NAMES)


def checked_columns(given: object) -> dict[str, Any]:
    """The user's names by role. None says that the log has no such column."""
    if not isinstance(given, Mapping):
        raise ModelError(
            'columns must map netsim\'s names to the log\'s, as in {"customer": "patient"}, '
            f"not {reprlib.repr(given)}"
        )
    if not all(plain(role) in ROLES for role in given) and all(
        plain(name) in ROLES for name in given.values()
    ):
        given = {role: name for name, role in given.items()}  # As DataFrame.rename has it.
    for key in given:
        if plain(key) not in ROLES:
            raise unknown("key of columns", key, ROLES)
    return {plain(key): name for key, name in given.items()}
