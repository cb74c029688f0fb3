"""The public function, and the order in which a model's parts are fitted."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from netsim.errors import ModelError
from netsim.experiments.fitting.answer import heading, outline_of, size_of
from netsim.experiments.fitting.arrivals import Arrivals
from netsim.experiments.fitting.check import check
from netsim.experiments.fitting.draft import Draft, Place
from netsim.experiments.fitting.durations import fit_patience, fit_service
from netsim.experiments.fitting.queues import Order, fit_room, fit_servers
from netsim.experiments.fitting.routes import Routes
from netsim.external.logs.keywords import LOG_KEYWORDS
from netsim.external.logs.preparing import prepare_log
from netsim.external.logs.shifts import Spells
from netsim.model.classes import CustomerClass
from netsim.model.network import Network
from netsim.model.node import Node
from netsim.model.stability import allowing_overload, least_works
from netsim.model.variants import vary
from netsim.model.writing import as_toml
from netsim.report.fit import Fit
from netsim.run.keywords import Bins, Levels, Limits, Tails, run_keywords
from netsim.run.streams import Progress

_FEWEST_CUSTOMERS = 5


@run_keywords("a fit", LOG_KEYWORDS)
def fit(
    visits: str | os.PathLike[str] | Iterable[Any],
    *,
    servers: Mapping[Any, Any] | Sequence[Any] | float | None = None,
    columns: Mapping[str, Any] | None = None,
    unit: str | None = None,
    duration_unit: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    gave_up: str | Iterable[str] | None = None,
    skip_bad_rows: bool = False,
    regime: str | None = None,
    period: str | float | None = None,
    hours: str | Sequence[str | float] | None = None,
    confidence: float | None = None,
    quantiles: Levels = None,
    tails: Tails = None,
    service_level: Limits = None,
    bins: Bins = None,
    warm_up: float | None = None,
    seed: int | None = None,
) -> Fit:
    """Fit a model to a log, simulate it, and compare the two.

    The log is read as `analyze` reads it. The keywords about estimates shape the comparison.

    Parameters
    ----------
    {keywords}

    Returns
    -------
    Fit
        Its `model` is a `Network`, and its `warnings` say where that falls short.

    Examples
    --------
    >>> import netsim
    >>> shop = netsim.load(netsim.examples.path("shop_day"))
    >>> fitted = fit(netsim.visits(shop, replications=50, seed=1), seed=1)
    >>> fitted.model.nodes["counter"].servers
    Shifts([[0.0, 3], [120.0, 4], [300.0, 2]])
    """
    return run_fit(visits, dict(locals()))


def run_fit(source: object, arguments: Mapping[str, Any], progress: Progress | None = None) -> Fit:
    """`arguments` are the keywords of `fit`."""
    draft = Draft(prepare_log(source, arguments))
    if len(set(draft.visits.entries.tolist()[:1000])) < _FEWEST_CUSTOMERS:
        raise ModelError("the log has too few arrivals to fit a model to; use a longer log")
    Arrivals(draft).fit()
    order = Order(draft)
    for node, rows in draft.at_nodes():
        spells = Spells.of(draft.visits, rows)
        fit_service(draft, node, rows)
        fit_servers(draft, node, spells)
        fit_patience(draft, node, rows)
        fit_room(draft, node, spells)
        order.read(node, spells)
    order.fit_priorities()
    Routes(draft).fit()
    model = _stable(draft, _network(draft))
    observed, simulated, pairs = check(draft, model, progress)
    outline = outline_of(draft, pairs, observed, simulated)
    level = f"{100 * observed.confidence:.10g}%"
    top = [f"Fitted to {size_of(draft)}. {heading(draft)}", f"Each ± gives a {level} interval."]
    top += [f"Warning: {each}." for each in outline.warnings]
    return Fit(
        model=model,
        parameters=draft.parameters,
        agrees=not outline.warnings,
        observed=observed,
        simulated=simulated,
        _pairs=pairs,
        _text=as_toml(model, {**draft.comments, (): top}),
        _outline=outline,
    )


def _network(draft: Draft) -> Network:
    """It may be overloaded."""
    tables, time = dict(draft.tables), {}
    nodes = {path[1]: Node(**fields) for path, fields in tables.items() if path[0] == "nodes"}
    classes = {
        name: CustomerClass(
            **tables["classes", name],
            at={node: tables[path] for node in nodes if (path := Place(node, name).path) in tables},
        )
        for name in draft.visits.classes
    }
    if draft.day:
        time = {
            "closes" if draft.calendar.hours else "period": draft.of_the_day(
                draft.opens + draft.day
            )
        }
    with allowing_overload():
        return Network(nodes, classes, **time)


def _stable(draft: Draft, network: Network) -> Network:
    """A log may end before its queue has drained, and a model must keep up in the long run."""
    changes = {}
    for node, work in least_works(network._traffic)[1].items() if not network.closes else ():
        if work >= 0.999 * (servers := network._traffic.servers[node]):
            changes[f"{node}.servers"] = needed = math.floor(work / 0.999) + 1
            draft.comments["nodes", node, "servers"] = (
                f"The log has {servers:.4g}, which cannot keep up."
            )
            draft.lack(
                f"node {node!r} has work for {work:.4g} servers and shows {servers:.4g}, so "
                f"its queue would grow for ever; the model has {needed:,}"
            )
    return vary(network, changes)
