"""Which of a table's columns holds what, by their names and contents."""

import re
from functools import cached_property

from detectors.events import MOST_CLASSES
from netsim.errors import ModelError, listed
from netsim.external.logs.cells import Cells, coded, name_of
from netsim.external.logs.columns import ROLES, RUN, TIMES, plain, rank, stem, words_of
from netsim.external.logs.contents import Kind, is_unix_time, kind_of
from netsim.external.logs.dates import complete_dates, is_weekday
from netsim.external.logs.options import Options, Question
from netsim.external.logs.outcomes import is_flag, tells_outcome
from netsim.external.logs.rows import places_of
from netsim.external.logs.table import Table

_PLAIN_NAMES = {
    "customer": ("customer", "customer_id", "id_number"),
    "node": ("node", "node_id"),
    "arrival": ("arrival", "arrival_time", "arrival_date"),
    "start": ("start", "start_time", "service_start_date"),
    "end": ("end", "end_time", "exit_date", "service_end_date"),
}
"""These are taken whatever they hold, and need no note."""
_DATE_WORDS = {"date", "day", "datum", "tag", "fecha", "dia", "día", "data", "jour", "dag", "дата"}
_DATE_WORDS |= {"tanggal", "hari", "tarih", "giorno", "dato"}
_DATE_PARTS = {"date": ("day",), "month": ("month",), "year": ("year",)}
_OTHER_DATES = re.compile("birth|dob|due|deadline|appoint|book|schedul|expir|geburt|nacim")
_MOMENTS = (Kind.STAMP, Kind.DATE, Kind.CLOCK, Kind.NUMBER)
_GENERAL_START = 1  # The rank of "start", which may be that of the whole stay.


class Guess:
    """`places` has the column of each role: first the user's, then those that are safe to take."""

    def __init__(self, table: Table, options: Options) -> None:
        self.table, self.options = table, options
        self.places = places_of(table, options, {RUN: (RUN,)})
        self.guessed: list[str] = []
        for role, names in _PLAIN_NAMES.items():
            place = None if role in options.columns else table.find(*names)
            if place is not None and place not in self.places.values():
                self.places[role] = place

    @cached_property
    def kinds(self) -> list[Kind]:
        return [kind_of(self.table.head[place]) for place in range(len(self.table.names))]

    def name(self, role: str) -> str:
        return self.table.names[self.places[role]].strip()

    def unread(self, *kinds: Kind) -> list[int]:
        taken = set(self.places.values())
        return [n for n, kind in enumerate(self.kinds) if n not in taken and kind in kinds]

    def words(self, place: int) -> list[str]:
        return list(map(name_of, coded(self.table.head[place])[1].to_pylist()))

    def take(self, role: str, among: list[int], named: str | None = None) -> None:
        """Give the role to the column with the surest name for it, or for the role `named`."""
        if role in self.places or role in self.options.columns:
            return
        ranks = {n: r for n in among if (r := rank(self.table.names[n], named or role)) is not None}
        best = [n for n in ranks if ranks[n] == min(ranks.values())]
        best = [n for n in best if self.kinds[n] is not Kind.DATE] or best
        best = [n for n in best if self.kinds[n] is Kind.STAMP] or best
        if len(best) > 1 and role != "customer":
            names = [self.table.names[n].strip() for n in best]
            raise Question(
                f"any of {listed(map(repr, names))} may be the {role}; name one in columns",
                columns={role: names[0]},
            )
        if best:
            self.assign(role, best[0])

    def assign(self, role: str, place: int) -> None:
        self.places[role] = place
        if plain(self.table.names[place]) != role:
            self.guessed.append(role)

    def take_labels(self) -> None:
        """The columns that hold no times."""
        texts = [n for n in self.unread(Kind.TEXT) if plain(self.table.names[n]) != "rep"]
        self.take("replication", self.unread(Kind.NUMBER) + texts)  # A rep with a name is an agent.
        named = self.unread(Kind.TEXT) + [
            n for n in self.unread(Kind.NUMBER) if plain(self.table.names[n]) != "queue"
        ]
        self.take("node", [n for n in named if not is_flag(self.words(n)) or self._is_id(n)])
        self.take("customer", self.unread(Kind.NUMBER, Kind.TEXT))
        few = self.unread(Kind.NUMBER, Kind.TEXT)
        self.take("class", [n for n in few if self.table.head[n].nunique() <= MOST_CLASSES])

    def _is_id(self, place: int) -> bool:
        return plain(self.table.names[place]).endswith("id")

    def take_outcome(self) -> None:
        names, found = self.table.names, self.unread(Kind.TEXT, Kind.NUMBER, Kind.EMPTY)
        found = [n for n in found if rank(names[n], "outcome") is not None]
        # The first rows may all have been served, so a name that can only be an outcome suffices.
        sure = [n for n in found if tells_outcome(names[n], self.words(n))]
        sure = sure or [n for n in found if self._tells_later(n)]
        if len(flags := [n for n in sure if is_flag(self.words(n))]) > 1:
            sure = [n for n in sure if n not in flags[1:]]
        self.take("outcome", [n for n in sure if n not in flags] or sure)

    def _tells_later(self, place: int) -> bool:
        words = coded(self.table.read([place])[place])[1][:1000].to_pylist()
        return tells_outcome(self.table.names[place], list(map(name_of, words)))

    def take_visit_times(self) -> None:
        for role in ("arrival", "end"):
            self._take_moment(role)
        self._take_start()
        self._take_moment("left")
        if "arrival" not in self.places and "start" not in self.places:
            self.take("arrival", self.unread(*_MOMENTS), named="time")
        if not {"arrival", "start"} <= self.places.keys() or self._lacks_some_ends():
            self.take("wait", self._spans())
        if not {"start", "end"} <= self.places.keys():
            self.take("service", self._spans())
        if self.lacking():
            self.take("sojourn", self._spans())

    def _spans(self) -> list[int]:
        """Columns that may hold lengths of time. "run" is no run time."""
        found = [n for n in self.unread(Kind.CLOCK, Kind.NUMBER) if n not in self._stamps()]
        return [n for n in found if rank(self.table.names[n], "replication") is None]

    def _stamps(self) -> list[int]:
        """Columns that can only hold moments: timestamps, or numbers that count from 1970."""
        unix = [n for n in self.unread(Kind.NUMBER) if is_unix_time(self.table.head[n])]
        return self.unread(Kind.STAMP) + unix

    def _lacks_some_ends(self) -> bool:
        """Those who gave up may then have their wait, and nothing else."""
        ends = self.table.head[self.places["end"]].tolist() if "end" in self.places else [""]
        return "outcome" in self.places and not all(re.search("[1-9]", str(end)) for end in ends)

    def _take_moment(self, role: str) -> None:
        """Its own name, or one for a duration on a column that holds timestamps."""
        lead = self.places.get("arrival")
        numeric = lead is not None and self.kinds[lead] is Kind.NUMBER
        kinds = _MOMENTS if lead is None else (Kind.NUMBER,) if numeric else _MOMENTS[:3]
        self.take(role, self.unread(*kinds))
        if alias := {"arrival": "wait", "start": "service"}.get(role):
            self.take(role, self._stamps(), named=alias)

    def _take_start(self) -> None:
        """Beside a time of answer, a call's "start" is its arrival."""
        self._take_moment("start")
        if "arrival" in self.places or "arrival" in self.options.columns:
            return
        general = "start" in self.places and rank(self.name("start"), "start") == _GENERAL_START
        names, free = self.table.names, self.unread(*_MOMENTS)
        if general and "start" not in self.options.columns:
            if answers := [n for n in free if rank(names[n], "start") in (0, 2)]:
                self.assign("arrival", self.places.pop("start"))
                self.take("start", answers)
        elif "start" in self.places:
            starts = [n for n in free if rank(names[n], "start") == _GENERAL_START]
            self.take("arrival", starts, named="start")

    def take_dates(self, roles: tuple[str, ...]) -> None:
        """Clock times get the dates that share their name, or else the log's."""
        names = self.table.names
        for role in roles:
            if role not in self.places:
                continue
            own, kind = self.places[role], self.kinds[self.places[role]]
            other = {Kind.CLOCK: Kind.DATE, Kind.DATE: Kind.CLOCK}.get(kind)
            pairs = [n for n in self.unread(other or kind) if stem(names[n]) == stem(names[own])]
            if other and pairs:
                pair = (own, pairs[0]) if kind is Kind.CLOCK else (pairs[0], own)
                self.places[role], self.places[f"{role}_date"] = pair
        first = next((role for role in roles if role in self.places), None)
        if first is None or f"{first}_date" in self.places or "date" in self.options.columns:
            return
        if (kind := self.kinds[self.places[first]]) in (Kind.CLOCK, Kind.NUMBER):
            self._take_date(kind is Kind.CLOCK)

    def _take_date(self, beside_clocks: bool) -> None:
        names = self.table.names
        named = [
            n
            for n in self.unread(Kind.DATE, Kind.STAMP, Kind.NUMBER, Kind.TEXT)
            if _DATE_WORDS & set(words_of(names[n]))
            and not re.search(r"week|^dow$|month|per|of.?(the.?)?day", names[n].casefold())
            and any(map(str.isdigit, "".join(self.words(n))))
        ]
        dated = self.unread(Kind.DATE, Kind.STAMP) if beside_clocks else []
        found = [n for n in named if self.kinds[n] is Kind.DATE] or named
        found = [n for n in found if not _OTHER_DATES.search(plain(names[n]))]
        if beside_clocks and not found and not dated:
            found = [n for n in self.unread(Kind.TEXT) if self._holds_weekdays(n)]
        if len(found) == 1:
            self.assign("date", found[0])
            if self.kinds[found[0]] is Kind.NUMBER and self.table.has("day", "month"):
                self.places |= places_of(self.table, Options(), _DATE_PARTS)
        elif possible := [names[n].strip() for n in found or dated]:
            raise Question(
                f"the times have no dates, and {listed(map(repr, possible))} may hold them; name "
                "the column as date, or give date no column if all is one day",
                columns={"date": possible[0]},
            )

    def _holds_weekdays(self, place: int) -> bool:
        return all(map(is_weekday, self.words(place)))

    def lacking(self) -> list[str]:
        """Of arrival, start and end, those that the columns do not fix."""
        has = self.places.keys()
        ends = bool({"end", "sojourn"} & has)
        starts = bool({"start", "wait"} & has) or (ends and "service" in has)
        absent = {role for role, name in self.options.columns.items() if name is None}
        known = {
            "arrival": "arrival" in has or ("arrival" in absent and {"start", "wait"} <= has),
            "start": starts,
            "end": ends or "service" in has or "end" in absent,
        }
        return [role for role in TIMES if not known[role]]

    def check_named_times(self) -> None:
        for role in self.lacking():
            if role in self.options.columns:
                raise ModelError(f"columns: a log cannot do without {role}; name its column")
            if (place := self.table.find(*_PLAIN_NAMES[role])) is not None and (
                self.table.find(*filter(None, self.options.columns.values())) == place
            ):  # The user has given this column another role too.
                self.places[role] = place
        if self.places.get("end", -1) in (self.places.get("arrival"), self.places.get("start")):
            other = "start" if self.places["end"] == self.places.get("start") else "arrival"
            raise ModelError(
                f"column {self.name('end')!r} would be both {other} and end; "
                "name a column for each in columns"
            )

    def cells(self) -> Cells:
        cells = Cells.of(self.table, self.places, self.options)
        complete_dates(cells)
        if guessed := [f"{role}={self.name(role)}" for role in ROLES if role in self.guessed]:
            cells.notes.append(f"Columns guessed: {', '.join(guessed)}. If wrong, set columns.")
        return cells
