"""Which of a log's columns holds what."""

import re
import reprlib
import unicodedata
from collections.abc import Mapping, Sequence

from netsim.errors import ModelError, listed, unknown

TIMES = ("arrival", "start", "end")
ROLES = ("customer", "node", *TIMES)
RUN = "netsim_run"
"""The column in which an exported log describes the run that made it."""

CIW_FIELDS = (
    "id_number", "customer_class", "original_customer_class", "node", "arrival_date",
    "waiting_time", "service_start_date", "service_time", "service_end_date", "time_blocked",
    "exit_date", "destination", "queue_size_at_arrival", "queue_size_at_departure", "server_id",
    "record_type",
)  # fmt: skip
# The first that a log has is used. Ciw's blocked customers hold their servers until exit_date.
_USUAL_NAMES = {
    "customer": ("customer", "customer_id", "id_number"),
    "node": ("node", "node_id"),
    "arrival": ("arrival", "arrival_time", "arrival_date"),
    "start": ("start", "start_time", "service_start_date"),
    "end": ("end", "end_time", "exit_date", "service_end_date"),
}


def _plain(name: object) -> str:
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFC", str(name))).casefold()


class Columns:
    """`given` maps roles to the log's own names; None says that it has no such column."""

    def __init__(self, given: object = None) -> None:
        if not isinstance(given := {} if given is None else given, Mapping):
            raise ModelError(
                'columns must map netsim\'s names to the log\'s, as in {"customer": "patient"}, '
                f"not {reprlib.repr(given)}"
            )
        if not all(_plain(role) in ROLES for role in given) and all(
            _plain(name) in ROLES for name in given.values()
        ):
            given = {role: name for name, role in given.items()}  # As DataFrame.rename has it.
        self._names: dict[str, tuple[object, ...]] = dict(_USUAL_NAMES)
        for key, name in given.items():
            if (role := _plain(key)) not in ROLES:
                raise unknown("key of columns", key, ROLES)
            if name is not None:
                self._names[role] = (name,)
            elif role in TIMES:
                raise ModelError(f"columns: a log cannot do without {role}; name its column")
            else:
                del self._names[role]
        self._wanted = {role: list(map(_plain, names)) for role, names in self._names.items()}

    @property
    def names(self) -> list[str]:
        return [str(names[0]) for names in self._names.values()]

    def count_in(self, header: Sequence[object]) -> int:
        present = set(map(_plain, header))
        return sum(not present.isdisjoint(names) for names in self._wanted.values())

    def positions(self, header: Sequence[object]) -> dict[str, int]:
        """Of each role's column, and of those that Ciw or netsim add."""
        plain = list(map(_plain, header))
        extras = [RUN, *(("record_type", "destination") if "idnumber" in plain else ())]
        found = {extra: plain.index(_plain(extra)) for extra in extras if _plain(extra) in plain}
        for role, names in self._wanted.items():
            name = next((name for name in names if name in plain), None)
            if name is None:
                raise self._missing(role, header)
            if plain.count(name) > 1:
                raise ModelError(
                    f"two columns are called {header[plain.index(name)]!r}; rename or remove one"
                )
            for other in ROLES:
                if found.get(other) == plain.index(name):
                    raise ModelError(
                        f"column {header[found[other]]!r} would be both {other} and {role}; "
                        "name a column for each in columns"
                    )
            found[role] = plain.index(name)
        return found

    def _missing(self, role: str, header: Sequence[object]) -> ModelError:
        present = listed((reprlib.repr(name) for name in header if str(name).strip()), 20)
        without = {
            "customer": "; if each row is a different customer, give None, or no NAME",
            "node": "; if there is only one node, give None, or no NAME",
        }
        return ModelError(
            f"there is no column {self._names[role][0]!r} among {present}; say which holds the "
            f'{role} with columns={{"{role}": NAME}} or --columns {role}=NAME'
            f"{without.get(role, '')}"
        )
