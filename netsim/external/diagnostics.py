"""What is said of a run whose model is not known, and when it gets no interval."""

from collections.abc import Container, Iterable, Iterator

from netsim.analysis.columns import NETWORK_MEASURES
from netsim.external.population import PopulationMonitor
from netsim.stats import diagnostics
from netsim.stats.findings import Assessment, Effect, Finding
from netsim.stats.metric import Metric, MetricSet

ASSUMPTION = (
    "Assumed, not proven: arrivals are a renewal stream, and no hidden state outlasts a cycle. "
    "The run was tested for trend and dependence."
)
STATIONARITY = (
    "Assumed, not proven: the system has a steady state, and forgets its past within a batch. "
    "The run was tested for trend and dependence."
)

_UNEVEN_ARRIVALS = Finding(
    "arrivals are not a renewal stream, as when their rate varies with the time of day or with the "
    "number inside",
    "cycles were pooled into long stretches, and the figures are long-run averages",
    Effect.REMARK,
)
_GROWING = Finding(
    "the number of customers inside keeps growing, so there is no steady state",
    "check for an overloaded node, and for customers who never leave; otherwise {longer}",
    Effect.WITHHOLD_ALL,
)
_FILLING = Finding(
    "the system is still filling up: the number inside rises, although few of them wait",
    "check that customers leave in the end, and {longer}",
    Effect.WITHHOLD_ALL,
)
_SLOW_RATE = Finding(
    "the arrival rate varies over time, and the run holds too few of its swings",
    "{longer}, to cover some dozens of days or whatever its period is",
    Effect.WITHHOLD_ALL,
)
_STAYING = Finding(
    "some customers never leave, and their time counts toward these values",
    "the other metrics are averaged over time instead, and are not affected",
)
_NOBODY_LOST = Finding("nobody was seen to be lost", effect=Effect.WITHHOLD_QUIETLY)
HELD_BACK = Finding(
    "too few cycles have ended, as customers who came long ago are still inside",
    "check that every customer leaves; otherwise {longer}",
    Effect.WITHHOLD_ALL,
)


def unsteady_population(population: PopulationMonitor) -> Iterator[Finding]:
    if population.grows:
        yield _FILLING if population.few_wait else _GROWING
    elif population.rate_varies_slowly:
        yield _SLOW_RATE


def uneven_arrivals(population: PopulationMonitor, metrics: MetricSet) -> Iterator[Finding]:
    if population.arrivals_have_memory:
        yield _UNEVEN_ARRIVALS.about(metrics.names)


def staying_customers(metrics: MetricSet) -> Finding:
    stays = [metric.name for metric in metrics if metric.is_mean and metric.measure == "sojourn"]
    return _STAYING.about([*metrics.at(None, NETWORK_MEASURES), *stays])


def unseen_losses(metrics: Iterable[Metric], found: Assessment, targets: Iterable[str]) -> set[str]:
    """The names of the losses that are 0, and that the user did not ask about."""
    losses = (metric.name for metric in metrics if metric.measure in ("loss", "renege", "balk"))
    return {name for name in losses if found.unchecked[name].value == 0} - set(targets)


def without_a_model(findings: Iterable[Finding], unseen: Container[str] = ()) -> Iterator[Finding]:
    """Restate the estimator's findings for a run whose model is not known.

    With no model to say what affects what, one unsteady metric discredits them all. And most
    models lose nobody, so the losses named in `unseen` get a note in place of a warning.
    """
    for finding in findings:
        if finding.cause == diagnostics.SELDOM:
            yield _NOBODY_LOST.about(name for name in finding.metrics if name in unseen)
        unsteady = finding.cause in (diagnostics.TREND, diagnostics.DEPENDENT)
        yield finding._replace(effect=Effect.WITHHOLD_ALL) if unsteady else finding
