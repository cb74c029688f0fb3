"""Take a study to its length or its precision."""

import math
from dataclasses import replace
from typing import Any

from netsim.report.result import Result
from netsim.run.backends import backend_for
from netsim.run.settings import DEFAULT_PRECISION, Settings
from netsim.run.stopping import StoppingRule
from netsim.run.streams import Progress, Streams, stream_count
from netsim.run.study import FEWEST_CELLS, Study
from netsim.stats.grid import Grid


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a run. `result` is what the call would have returned, as far as it got."""

    __module__ = "netsim"

    def __init__(self, result: Any) -> None:
        super().__init__("the run was interrupted; this exception's .result has what it found")
        self.result = result


def drive(study: Study, settings: Settings, progress: Progress | None = None) -> Result:
    given_length = getattr(settings, study.unit)
    goal = StoppingRule.of(settings, study.metrics, None if given_length else DEFAULT_PRECISION)
    cap = given_length or study.default_cap
    count = min(stream_count(settings), cap)
    length = next_stage(study.first_length, count, cap) if goal.asks_for_width else cap
    streams, planned = Streams(study, count, length, cap, backend_for(settings, count)), False
    if stream_count(settings) > 1:  # The result says how many, so that it can be repeated.
        settings = replace(settings, streams=stream_count(settings))
    try:
        while True:
            result, skewed = study.report(streams.extend(length, progress or _no_progress))
            settled = planned and not any(name in skewed for name in goal.targets)
            if length == cap or (settled and goal.is_met(result)):
                break
            length, planned = next_stage(length * goal.growth(result), count, cap), True
    except KeyboardInterrupt:
        result, length = study.report(streams.so_far()).result, streams.position
        stop = "the run was interrupted at"
        misses = goal.misses(result, length, study.unit, stop) or [
            f"{stop} {length:,} {study.unit}"
        ]
        result = completed(result, settings, goal, misses, **{study.unit: length})
        raise Interrupted(replace(result, converged=False)) from None
    finally:
        streams.close()
    misses = goal.misses(result, length, study.unit, "the run stopped at its cap of")
    return completed(result, settings, goal, misses, **{study.unit: length})


def completed(
    result: Result, settings: Settings, goal: StoppingRule, misses: list[str], **length: Any
) -> Result:
    return replace(
        result,
        seed=settings.seed,
        confidence=settings.confidence,
        targets=goal.targets,
        converged=goal.is_met(result),
        warnings=(*result.warnings, *misses),
        settings=settings.to_dict(),
        **length,
    )


def next_stage(wanted: float, streams: int, cap: int) -> int:
    """A length at which every stream is at a mark of its grid."""
    length = streams * Grid(cells=FEWEST_CELLS).round_up(math.ceil(wanted / streams))
    return cap if length > cap - streams else length


def _no_progress(done: int, length: int) -> None:
    """For callers that show none."""
