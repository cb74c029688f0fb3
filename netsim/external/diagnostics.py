"""What is said of a run whose model is not known, and when it gets no interval."""

from collections.abc import Collection

from netsim.errors import listed
from netsim.external.population import PopulationMonitor
from netsim.stats import diagnostics
from netsim.stats.diagnostics import Doubt
from netsim.stats.estimate import Estimate
from netsim.stats.estimator import Assessment

ASSUMPTION = (
    "Assumed, not proven: arrivals are a renewal stream, and no hidden state outlasts a cycle. "
    "The run was tested for trend and dependence."
)
STATIONARITY = (
    "Assumed, not proven: the system has a steady state, and forgets its past within a batch. "
    "The run was tested for trend and dependence."
)
UNEVEN_ARRIVALS = (
    "arrivals are not a renewal stream, as when their rate varies with the time of day or with the "
    "number inside; cycles were pooled into long stretches, and the figures are long-run averages"
)

GROWING = Doubt(
    "the number of customers inside keeps growing, so there is no steady state",
    "check for an overloaded node, and for customers who never leave; otherwise {longer}",
)
SLOW_RATE = Doubt(
    "the arrival rate varies over time, and the run holds too few of its swings",
    "{longer}, to cover some dozens of days or whatever its period is",
)
STAYING = Doubt(
    "some customers never leave, and their time counts toward these values",
    "the other metrics are averaged over time instead, and are not affected",
)
HELD_BACK = Doubt(
    "too few cycles have ended, as customers who came long ago are still inside",
    "check that every customer leaves; otherwise {longer}",
)

_OF_THE_WHOLE = (diagnostics.TREND, diagnostics.DEPENDENT)


def withhold_all(assessment: Assessment, doubt: Doubt) -> None:
    """Give this as the only reason, since the others follow from it."""
    assessment.estimates = {name: Estimate(e.value) for name, e in assessment.estimates.items()}
    assessment.doubts = {doubt: list(assessment.estimates)}


def judge(assessment: Assessment, population: PopulationMonitor) -> None:
    if population.grows:
        withhold_all(assessment, GROWING)
    elif population.rate_varies_slowly:
        withhold_all(assessment, SLOW_RATE)
    else:
        spread(assessment)


def spread(assessment: Assessment) -> None:
    """With no model to say what affects what, one unsteady metric discredits them all."""
    for doubt in _OF_THE_WHOLE:
        if doubt in assessment.doubts:
            withhold_all(assessment, doubt)


def keep_only(assessment: Assessment, names: Collection[str]) -> None:
    assessment.estimates = {n: e for n, e in assessment.estimates.items() if n in names}
    _keep_doubts(assessment, names)


def excuse_unseen_losses(assessment: Assessment, targets: Collection[str]) -> list[str]:
    """Most models lose nobody, which deserves a note and not a warning."""
    unseen = [
        name
        for name in assessment.doubts.get(diagnostics.SELDOM, ())
        if name.rpartition(".")[2] == "loss"
        and assessment.estimates[name].value == 0
        and name not in targets
    ]
    _keep_doubts(assessment, assessment.estimates.keys() - unseen)
    return [f"No interval for {listed(unseen, 4)}: nobody was seen to be lost."] if unseen else []


def _keep_doubts(assessment: Assessment, names: Collection[str]) -> None:
    kept = {d: [n for n in doubted if n in names] for d, doubted in assessment.doubts.items()}
    assessment.doubts = {doubt: doubted for doubt, doubted in kept.items() if doubted}
