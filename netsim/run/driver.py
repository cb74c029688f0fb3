"""Take a study to its length or its precision."""

import math
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

from netsim.errors import WorkersLost
from netsim.run.backends import backend_for
from netsim.run.settings import Settings
from netsim.run.stopping import Outcome, Stop, StoppingRule, run_in_stages
from netsim.run.streams import Progress, Streams
from netsim.run.study import FEWEST_CELLS, Study
from netsim.stats.grid import Grid


def drive(
    study: Study,
    settings: Settings,
    progress: Progress | None = None,
    rule: StoppingRule | None = None,
) -> Outcome:
    """Ctrl-C, or the loss of the workers, gives the outcome so far, with that as its `error`.

    The default `rule` is the one that the settings ask for.
    """
    given_length = getattr(settings, study.unit)
    rule = rule or StoppingRule.of(settings, study.metrics, has_length=bool(given_length))
    cap = given_length or study.default_cap
    count = min(settings.stream_count, cap)
    round_up = partial(next_stage, streams=count, cap=cap)
    first = round_up(study.first_length) if rule.asks_for_width else cap
    if settings.stream_count > 1:  # The result says how many, so that it can be repeated.
        settings = replace(settings, streams=settings.stream_count)

    def outcome(summaries: list[Any], length: int) -> Outcome:
        return Outcome(study.report(summaries), settings, rule, study.unit, length, Stop.CAP)

    with closing(Streams(study, count, first, cap, backend_for(settings, count))) as streams:
        try:
            return run_in_stages(
                lambda length: outcome(streams.extend(length, progress), length),
                first,
                cap,
                round_up,
            )
        except (KeyboardInterrupt, WorkersLost) as error:
            if isinstance(error, WorkersLost) and not streams.position:
                raise
            return outcome(streams.so_far(), streams.position).cut_short(error)


def next_stage(wanted: float, streams: int, cap: int) -> int:
    """A length at which every stream is at a boundary of its grid."""
    length = streams * Grid(cells=FEWEST_CELLS).round_up(math.ceil(wanted / streams))
    return cap if length > cap - streams else length
