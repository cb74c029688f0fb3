"""For a table that lacks a time, the columns that might give it. The user is asked first."""

import re
from collections.abc import Iterator

import pandas as pd

from netsim.errors import ModelError
from netsim.external.logs.cells import Cells
from netsim.external.logs.columns import ROLES, TIMES, unit_in, words_of
from netsim.external.logs.contents import Kind
from netsim.external.logs.guessing import Guess
from netsim.external.logs.options import Options, Question
from netsim.external.logs.times import read_times

Answer = dict[str, str | None]

_HINTS = {
    "arrival": re.compile("arriv|enter|entry|submit"),
    "wait": re.compile(r"wait|queue.* time|time.* queue|\bq\b|delay"),
    "service": re.compile(r"serv.* time|talk|handl|treat|consult|\bwith\b|durat|length|elapsed"),
}
_NO_TIMES = re.compile(r"\b(id|no|number|count|idle|(queue|q) length|ivr|hold|wrap|inter\w*)\b")


def missing_times(guess: Guess) -> Question:
    lacking, others = guess.lacking(), {"start": " (or wait)", "end": " (or service)"}
    wanted = ", ".join(role + others.get(role, "") for role in lacking)
    taken = ", ".join(f"{role}={guess.name(role)}" for role in ROLES if role in guess.places)
    return Question(
        f"no column was found for {wanted} among {guess.table.shown()}"
        + f"; found were {taken}" * bool(taken)
        + "; name the others in columns, and check any that are offered below",
        *({"columns": answer} for answer in _answers(guess, lacking)),
        columns=dict.fromkeys(lacking, "NAME"),
    )


def _answers(guess: Guess, lacking: list[str]) -> Iterator[Answer]:
    """From the likeliest down."""
    has = guess.places
    if lacking == ["arrival"] and {"start", "wait"} <= has.keys():
        yield {"arrival": guess.name("start"), "start": None}
        yield {"arrival": None}
    if chained := _by_order(guess, lacking):
        yield chained
    answer: Answer = {}
    if "arrival" in lacking:
        stamps = [guess.table.names[place].strip() for place in guess.unread(Kind.STAMP)]
        start = guess.name("start") if "start" in has else None
        if not (arrival := _hinted(guess, "arrival") or start or next(iter(stamps), None)):
            return
        answer = {"arrival": arrival}
    wait = _hinted(guess, "wait") if "start" in lacking else None
    service = _hinted(guess, "service", wait) if {"start", "end"} & {*lacking} else None
    if wait:
        answer["wait"] = wait
    if service and not (wait and "end" not in lacking):
        answer["sojourn" if "service" in has else "service"] = service
    if lacking == ["start", "end"] and not answer:
        chain = _in_order(guess, [has["arrival"], *guess.unread(Kind.STAMP)])
        if chain[1:] and chain[0] == has["arrival"]:
            answer["end"] = guess.table.names[chain[-1]].strip()
    known = {*has, *answer}
    if {"end", "sojourn"} & known:
        if not {"start", "wait", "service"} & known:  # It shows stays, and no waits.
            answer |= dict.fromkeys(TIMES[:2], answer.get("arrival") or guess.name("arrival"))
        yield answer
    elif {"start", "wait"} & known:
        yield answer if "service" in known else answer | {"end": None}


def _hinted(guess: Guess, role: str, taken: str | None = None) -> str | None:
    """The first column with a word for the role in its name; a total comes before its parts."""
    kinds = (Kind.CLOCK, Kind.NUMBER, *[Kind.STAMP] * (role == "arrival"))
    names = [guess.table.names[place].strip() for place in guess.unread(*kinds)]
    texts = {name: " ".join(words_of(name)) for name in names if name != taken}
    found = [n for n, t in texts.items() if _HINTS[role].search(t) and not _NO_TIMES.search(t)]
    return min(found, key=lambda name: "total" not in texts[name], default=None)


def _by_order(guess: Guess, lacking: list[str]) -> Answer | None:
    """Columns of moments that come in the right order with those that were found."""
    names, has = guess.table.names, {r: guess.places[r] for r in TIMES if r in guess.places}
    kinds = [guess.kinds[place] for place in has.values()][:1] or [Kind.STAMP, Kind.CLOCK]
    for kind in kinds + [Kind.NUMBER] * (not has and not guess.unread(Kind.STAMP)):
        free = [n for n in guess.unread(kind) if not _HINTS["wait"].search(names[n].casefold())]
        free = [n for n in free if kind is Kind.NUMBER or not unit_in(names[n])]
        chain = _in_order(guess, [*has.values(), *free])
        if len(chain) >= 3 and set(has.values()) <= set(chain):
            first = chain.index(has.get("arrival", chain[0]))
            chain = chain[first : 1 + chain.index(has.get("end", chain[-1]))]
            roles = dict(zip(TIMES, (*chain[:1], *chain[-2:]), strict=False)) | has
            if len(set(roles.values())) == 3:
                return {role: names[roles[role]].strip() for role in lacking}
    return None


def _in_order(guess: Guess, places: list[int]) -> list[int]:
    """The most of these columns whose times rise along nearly every row, and rise together."""
    columns = {}
    options = Options(date_order=guess.options.date_order or "dmy", columns={"date": None})
    for place in places[:30]:
        frame = pd.DataFrame({"arrival": guess.table.head[place]})
        try:
            values, clock = read_times(Cells(frame, {"arrival": ""}, options))
        except ModelError:
            continue
        days = clock.origin.toordinal() if clock.origin else 0
        columns[place] = pd.Series(values["arrival"] + days * (clock.day or 0))
    times = pd.DataFrame(columns).dropna(axis="columns", how="all").dropna()
    chains: list[list[int]] = []
    for place in times.mean().sort_values(kind="stable").index:
        fitting = [chain for chain in chains if _follows(times[place], times[chain[-1]])]
        chains.append([*max(fitting, key=len, default=[]), place])
    return max(chains, key=len, default=[])


def _follows(later: pd.Series, earlier: pd.Series) -> bool:
    gaps = later - earlier
    return bool((gaps >= 0).mean() > 0.95 and (len(gaps) < 10 or gaps.median() < earlier.std()))
