"""The results of a watched script: one for each scenario, or for each Environment."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from netsim.analysis.results import build_result
from netsim.errors import ModelError
from netsim.external.simpy.runs.outcomes import outcome_of
from netsim.external.simpy.runs.reading import Choices
from netsim.external.simpy.runs.scenarios import scenarios_among
from netsim.external.simpy.runs.trace import Recording
from netsim.report.result import Result
from netsim.run.settings import Settings


def by_scenario(
    runs: Sequence[Recording], settings: Settings, choices: Choices, named: Collection[str] | None
) -> Iterator[Result]:
    """A mistyped name must not cost the runs, so here it is a warning, and no result converges."""
    if not runs:
        return
    mistakes = []
    try:
        scenarios = scenarios_among(runs, named)
    except ModelError as error:
        scenarios, mistakes = scenarios_among(runs, None), [error]
    for label, own in scenarios:
        yield lenient_result(own, settings, choices, mistakes, scenario=label, runs=len(own))


def lenient_result(
    runs: Sequence[Recording],
    settings: Settings,
    choices: Choices,
    mistakes: Sequence[ModelError] = (),
    /,
    **details: object,
) -> Result:
    """Leave out more and more of what was asked, until the runs can give the rest."""
    lenient = replace(settings, target=())
    plainer = replace(lenient, tails={}, service_level={})
    attempts = [
        (settings, choices),
        (lenient, choices),
        (plainer, replace(choices, off_duty=None)),
        (replace(plainer, bins=None, warm_up=None), replace(choices, off_duty=None)),
    ]
    errors = {str(error): error for error in mistakes}
    for number, attempt in enumerate(attempts, start=1):
        try:
            outcome = outcome_of(runs, *attempt)
            break
        except ModelError as error:
            if number == len(attempts):
                raise
            errors[str(error)] = error
    report = outcome.report.plus((), errors, (), **details)
    return build_result(
        outcome._replace(report=report, error=next(iter(errors.values()), outcome.error))
    )
