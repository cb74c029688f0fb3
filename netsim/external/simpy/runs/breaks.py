"""Which visits are a server's breaks and breakdowns, and no customers."""

import math
import re
from collections.abc import Collection, Iterator, Mapping

from netsim.external.simpy.runs.trace import Role, Tag

Who = tuple[str, Role]

_ABSENCE = re.compile(r"break(?!fast)|pause|lunch|obstruct|unavail|off_?duty|downtime|outage", re.I)
_PERHAPS_ABSENCE = re.compile(
    r"fail|maint|shift|rota($|_)|roster|vacation|holiday|absen|clos(e|ing|ure)", re.I
)


def breaks_among(
    visitors: Collection[Tag],
    servers: float,
    residents: Mapping[str, int],
    initial_functions: Collection[str],
    handlers: Collection[str],
    named: Collection[str] | None,
) -> Iterator[Who]:
    """Of one node's visitors. `named` gives their functions, and None leaves that to a guess.

    A break takes a server from the customers: it goes before them, or is named for what it is. An
    endless process that goes behind them is background work, and a crowd of them a population.
    """
    everybody = {tag.who for tag in visitors if tag.role != "no request"}
    if named is not None:
        yield from (who for who in everybody if {who[0], short_name(who[0])} & set(named))
        return
    endless = {who for who in everybody if who[1] == "spell" and who[0] not in handlers}
    by_name = {who for who in everybody if who[1] != "item" and _ABSENCE.search(who[0])}
    lasting = endless | {who for who in everybody if who[0] in initial_functions}
    by_name |= {who for who in lasting if names_an_absence(who[0])}
    customers = everybody - endless - by_name
    rivals = _priorities(visitors, customers or everybody - by_name)
    for who in (endless | by_name) if everybody - by_name else ():
        own = _priorities(visitors, {who})
        lead = min(rivals) - max(own) if own and rivals else 0
        is_few = residents.get(who[0], 0) <= max(servers, 1)
        if who in by_name:
            is_break = lead >= 0 and (is_few or bool(customers))
        else:
            is_break = lead > 0 and is_few and bool(customers)
        if is_break and math.isfinite(servers):
            yield who


def names_an_absence(function: str) -> bool:
    """Enough of a sign in a process that lasts, though not in one that comes and goes."""
    return any(each.search(short_name(function)) for each in (_ABSENCE, _PERHAPS_ABSENCE))


def short_name(function: str) -> str:
    return function.rpartition(".")[2]


def _priorities(visitors: Collection[Tag], of: Collection[Who]) -> list[float]:
    return [t.priority for t in visitors if t.who in of and isinstance(t.priority, int | float)]
