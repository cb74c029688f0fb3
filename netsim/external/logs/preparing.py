"""From a log and the user's options to its checked visits, its days and its staff."""

import contextlib
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from netsim.errors import ModelError, located
from netsim.external.logs.days import Asked, Calendar, calendar_of
from netsim.external.logs.options import Options
from netsim.external.logs.reading import Log, read_log
from netsim.external.logs.servers import Staffing, given_servers, named_in, staffing
from netsim.external.logs.shifts import Shifts
from netsim.external.logs.window import Window, window_of
from netsim.run.settings import Settings, keywords_among

_ENOUGH_CUSTOMERS = 1_000  # In the window, for it to be used however much it leaves out.


@dataclass(frozen=True)
class PreparedLog:
    """What is found from the visits is found on first use, as a replayed run needs none of it."""

    log: Log
    keywords: dict[str, Any]
    """Those of `Settings` that were given, with times of day as numbers."""
    asked: Asked
    given_servers: dict[str, float | Shifts]

    @cached_property
    def _as_given(self) -> Settings:
        return Settings.of(**self.keywords)

    @cached_property
    def settings(self) -> Settings:
        """With the bins on the calendar's clock."""
        settings, day = self._as_given, self.log.clock.day
        if day and isinstance(settings.bins, tuple):
            return replace(settings, bins=self.calendar.in_its_day(settings.bins, day))
        return settings

    @cached_property
    def calendar(self) -> Calendar:
        """The regime, the opening hours, and the visits on that regime's clock."""
        asked, settings = self.asked, self._as_given
        if asked == Asked() and {"detector", "cut"} & settings.given.keys():
            return calendar_of(self.log, Asked("steady"))
        schedules = [each for each in self.given_servers.values() if isinstance(each, Shifts)]
        period = asked.period or max((each.period or 0 for each in schedules), default=0) or None
        by_time_of_day = bool(settings.bins or schedules)
        return calendar_of(self.log, asked._replace(period=period, by_time_of_day=by_time_of_day))

    @cached_property
    def window(self) -> Window | None:
        """The stretch of one long run in which nobody is missing. None if all rows are used."""
        if self.calendar.regime == "finite":
            return None
        visits, warm_up = self.calendar.visits, self.settings.warm_up
        window = window_of(visits, warm_up or 0)
        if warm_up and not window.customers:
            raise ModelError(f"warm_up ({warm_up:g}) leaves nothing of the log; shorten it")
        if window.closes - window.opens <= (self.calendar.period or 0):
            return None
        enough = len(window.customers) >= min(len(visits.entries) / 2, _ENOUGH_CUSTOMERS)
        return window if enough or warm_up else None

    @cached_property
    def staff(self) -> dict[str, Staffing]:
        """Each node's servers or shifts, as given or inferred."""
        unknown = dict.fromkeys(self.log.visits.nodes, math.inf)
        if not self.log.has_services:
            return {node: Staffing(count, inferred=False) for node, count in unknown.items()}
        given = self.given_servers if self.log.has_waits else unknown | self.given_servers
        span = (self.window.opens, self.window.closes) if self.window else (-math.inf, math.inf)
        return staffing(self.calendar, given, span)


def prepare_log(source: object, arguments: Mapping[str, Any]) -> PreparedLog:
    """`arguments` are the keywords of `analyze`. Any may be left out, and others are ignored."""
    keywords = {n: value for n, value in keywords_among(arguments).items() if value is not None}
    options, servers = Options.among(arguments), arguments.get("servers")
    # A mistake in a keyword should not have to wait for a large log.
    Settings.of(**{name: value for name, value in keywords.items() if name != "bins"})
    in_file = isinstance(source, str | os.PathLike)
    with located(str(source)) if in_file else contextlib.nullcontext():
        log = read_log(source, options, named_in(servers))
    if isinstance(bins := keywords.get("bins"), list | tuple):
        keywords["bins"] = log.clock.times_of("each of bins", bins)
    asked = Asked.of(log.clock, *map(arguments.get, ("regime", "period", "hours")))
    return PreparedLog(log, keywords, asked, given_servers(servers, log.visits.nodes, log.clock))
