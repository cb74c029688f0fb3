"""The checks that the built-in detectors pass, for those who write their own."""

import copy
import math
import reprlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from scipy.special import bdtr, stdtrit

from detectors.base import Detector
from detectors.events import Block, Layout, entries
from netsim.analysis.estimation import Analysis
from netsim.analysis.plugins import check_declarations
from netsim.engines.compiled import CompiledNetwork
from netsim.engines.simpy_engine import SimpyNetwork
from netsim.errors import ModelError, located
from netsim.experiments.detector_facts import cycle_correlation
from netsim.model.bounded_distributions import Deterministic
from netsim.model.checks import COUNT, Range
from netsim.model.distributions import Exponential
from netsim.model.network import Network
from netsim.model.node import Node
from netsim.model.properties import layout_of
from netsim.run.settings import Settings
from netsim.run.tasks import packed, unpacked
from netsim.simulation import simulate
from netsim.stats.grid import Grid
from netsim.stats.metric import Metric
from netsim.theory.networks import network_values

_ROWS = 3_000
_FEWEST_RUNS = 10
_SEEDS = Range(f"a whole number, {_FEWEST_RUNS} or more", {"ge": _FEWEST_RUNS}, whole=True)
_FALSE_ALARM = 1e-4  # Of each statistical check.
_LEAST_COVERAGE = 0.9  # Of 95% intervals: runs this short fall a little below that.
_BIAS = 0.02  # A correlation measured on few or skewed cycles comes out about this much too low.


def check_detector(
    detector: Detector | Callable[[Network], Detector],
    models: Network | Iterable[Network] | Mapping[str, Network] | None = None,
    *,
    customers: int = 4_000,
    seeds: int = 40,
) -> list[str]:
    """Run the checks that the built-in detectors pass, and raise ModelError at the first fault.

    Parameters
    ----------
    detector : detectors.Detector or callable
        An object, or a function that makes one for a given network.
    models : Network, or a list or mapping of them, optional
        The networks to try: by default three small ones, with feedback, ties and losses.
    customers, seeds : int
        The length and the number of the runs of each statistical check.

    Returns
    -------
    list of str
        A line on each check that it passed.

    Examples
    --------
    >>> from detectors import Classic
    >>> check_detector(Classic(), seeds=10)[0]
    'one queue: its points are in order, on time, and the same in every run of one trace'
    """
    customers, seeds = COUNT.check("customers", customers), _SEEDS.check("seeds", seeds)
    passed, judged = [], False
    for title, network in _titled(models).items():
        candidate = _made(detector, network)
        check_declarations(candidate)
        if models is None and (refusal := _refusal(candidate, network)):
            passed.append(f"{title}: not tried, as the detector refuses it ({refusal})")
            continue
        with located(f"on {title}"):
            _check_contract(candidate, network)
            passed.append(
                f"{title}: its points are in order, on time, and the same in every run of one trace"
            )
            for cut in candidate.cuts:
                enough, findings = _check_cut(candidate, network, cut, customers, seeds)
                passed += [f"{title}, cut by {cut}: {finding}" for finding in findings]
                judged |= enough
    if not judged:
        raise ModelError(
            f"detector {candidate.name!r} refused every model or gave too few points on it, so "
            "it cannot be judged; raise customers, or pass models on which it finds more"
        )
    return passed


def _made(detector: object, network: Network) -> Detector:
    if isinstance(detector, type) and issubclass(detector, Detector):
        raise ModelError(f"detector must be an object, as in {detector.__name__}()")
    if callable(detector) and not isinstance(detector, Detector):
        detector = detector(network)
    if not isinstance(detector, Detector):
        raise ModelError(f"expected a detectors.Detector, not {reprlib.repr(detector)}")
    return detector


def _refusal(detector: Detector, network: Network) -> str | None:
    try:
        detector.reset(layout_of(network))
    except ValueError as error:
        return str(error)
    return None


def _titled(models: Any) -> Mapping[str, Network]:
    if models is None:
        return _usual_models()
    if not isinstance(models, Mapping):
        several = models if isinstance(models, Iterable) else [models]
        models = {f"model {number}": each for number, each in enumerate(several, start=1)}
    if not models or not all(isinstance(each, Network) for each in models.values()):
        raise ModelError("models must be a Network, or a list or mapping of at least one")
    for title, network in models.items():
        if network._day:
            raise ModelError(
                f"{title} has a time of day, so it is cut into whole days and uses no detector; "
                "give a network with no period and no closing time"
            )
    return models


def _usual_models() -> dict[str, Network]:
    poisson, fixed = Exponential(rate=1), Deterministic(value=1)
    return {
        "one queue": Network({"a": Node(arrivals=poisson, service=Exponential(mean=0.6))}),
        "a loop of two nodes": Network(
            {
                "a": Node(arrivals=poisson, service=Exponential(mean=0.4), routing={"b": 1}),
                "b": Node(service=Exponential(mean=0.8), servers=2, routing={"a": 0.25}),
            }
        ),
        "a network with ties and losses": Network(
            {
                "a": Node(arrivals=Deterministic(value=2), service=fixed, routing={"b": 0.5}),
                "b": Node(
                    arrivals=Exponential(rate=0.3), service=fixed, capacity=2, routing={"c": 0.5}
                ),
                "c": Node(service=fixed, servers=math.inf, routing={"a": 0.4}),
            }
        ),
    }


def _check_contract(detector: Detector, network: Network) -> None:
    layout, trace = layout_of(network), CompiledNetwork(network, 0).next_block(_ROWS)[:_ROWS]
    for cut in detector.cuts:
        _check_timeliness(detector, layout, trace, cut)
    with located(f"detector {detector.name!r}"):
        points = _points(detector, layout, [trace])
        for fault, others in _other_runs(detector, network, trace):
            if others != points:
                raise ModelError(f"it gives other points {fault}")
        if not all(math.isfinite(time) for _, time in points):
            raise ModelError("it emitted a point whose time is not finite")
        _check_restarts(detector, layout, trace, {customer for customer, _ in points})


def _check_timeliness(detector: Detector, layout: Layout, trace: Block, cut: str) -> None:
    """A run refuses a point that is out of order or late. Small blocks leave it no slack."""
    collector = Analysis(detector, layout, Settings(cut=cut)).collector(Grid(finest=64))
    sizes = np.random.default_rng(0).integers(1, 2 + np.arange(len(trace)) // 20)
    for block in np.split(trace, sizes.cumsum()):
        collector.add(block)
    if 2 * collector.position < (entered := len(entries(trace))):
        raise ModelError(
            f"detector {detector.name!r} had decided only {collector.position:,} of {entered:,} "
            "customers, so a run would hold ever more events; make undecided() move on"
        )


def _points(
    detector: Detector, layout: Layout | None, blocks: Iterable[Block]
) -> list[tuple[int, float]]:
    """With no layout, it goes on from where it is."""
    if layout is not None:
        detector.reset(layout)
    found = [detector.scan(block) for block in blocks]
    return [pair for each in found for pair in zip(*map(np.ndarray.tolist, each), strict=True)]


def _other_runs(
    detector: Detector, network: Network, trace: Block
) -> Iterator[tuple[str, list[tuple[int, float]]]]:
    """The points of the same events in other circumstances, after the fault if they differ."""
    layout, (early, late) = layout_of(network), np.array_split(trace, 2)
    yield (
        "when it is used again; set up all of its state in begin(), and draw no random numbers",
        _points(detector, layout, [trace]),
    )
    yield (
        "when the same events come in smaller blocks; keep all state between scans",
        _points(detector, layout, np.array_split(trace, len(trace) // 3)),
    )
    yield (
        "on the SimPy engine; rely on nothing but each event's time, customer, node and kind",
        _points(detector, layout, [SimpyNetwork(network, 0).next_block(_ROWS)[:_ROWS]]),
    )
    before = _points(detector, layout, [early])
    try:
        copies = copy.deepcopy(detector), unpacked(packed(detector))
    except Exception as error:
        raise ModelError(
            f"it cannot be copied or pickled, as streams and workers need: {error}"
        ) from error
    for each in (detector, *copies):
        yield (
            "after it is copied, as streams and workers do; keep its state in the object alone",
            before + _points(each, None, [late]),
        )


def _check_restarts(detector: Detector, layout: Layout, trace: Block, cuts: set[int]) -> None:
    if detector.regeneration != "proven" or "customer" not in detector.cuts:
        return
    arrivals = entries(trace)
    elsewhere = arrivals["customer"][arrivals["node"] != layout.restart_index]
    if layout.restart_node is not None and cuts.intersection(elsewhere.tolist()):
        raise ModelError(
            f"its points are not proven: the arrivals at node {layout.restart_node!r} are not "
            "Poisson, so the run regenerates only at one of them; emit only for customers who "
            "enter at layout.restart_node when that is set, or claim approximate"
        )


def _check_cut(
    detector: Detector, network: Network, cut: str, customers: int, seeds: int
) -> tuple[bool, list[str]]:
    """Whether there were enough cycles to judge, and what was found."""
    findings = []
    lag = detector.cuts[cut]  # type: ignore[index]
    proven = detector.regeneration == layout_of(network).best_grade == "proven"
    if proven and lag is not None:
        findings += _check_independence(detector, network, cut, lag, customers, seeds)
    if (truth := network_values(network).get("number")) is None:
        run = simulate(network, detector=detector, cut=cut, customers=customers, seed=0)
        enough = bool(findings) or run["number"].low is not None
        return enough, [*findings, "coverage was not checked, as there is no exact value"]
    coverage = _check_coverage(detector, network, cut, truth, customers, seeds)
    unchecked = ["coverage was not checked, as too few runs gave intervals"]
    return bool(findings or coverage), findings + (coverage or unchecked)


def _check_independence(
    detector: Detector, network: Network, cut: str, lag: int, customers: int, seeds: int
) -> list[str]:
    found = [
        cycle_correlation(
            CompiledNetwork(network, seed),
            layout_of(network),
            detector,
            metric=Metric("number"),
            cut=cut,
            lag=lag + 1,
            customers=customers,
        )
        for seed in range(seeds)
    ]
    values = np.array([each for each in found if each is not None])
    if len(values) < _FEWEST_RUNS:
        return []
    mean, error = values.mean(), values.std(ddof=1) / math.sqrt(len(values))
    finding = f"cycles {lag + 1} apart have a correlation of {mean:z.3f} ± {error:.3f}"
    chance = error * stdtrit(len(values) - 1, 1 - _FALSE_ALARM / 2)
    if not -chance - _BIAS <= mean <= chance:
        raise ModelError(
            f"detector {detector.name!r}, cut by {cut}: {finding}, and it claims none; "
            "raise that lag, drop that cut, or claim approximate"
        )
    return [finding]


def _check_coverage(
    detector: Detector, network: Network, cut: str, truth: float, customers: int, seeds: int
) -> list[str]:
    estimates = [
        simulate(
            network, detector=detector, cut=cut, customers=customers, controls="none", seed=seed
        )["number"]
        for seed in range(seeds)
    ]
    given = sum(estimate.low is not None for estimate in estimates)
    covered = sum(estimate.covers(truth) for estimate in estimates)
    if given < _FEWEST_RUNS:
        return []
    finding = f"{covered} of {given} 95% intervals held the exact number in the network"
    if bdtr(covered, given, _LEAST_COVERAGE) < _FALSE_ALARM:
        raise ModelError(
            f"detector {detector.name!r}, cut by {cut}: only {finding}; claim less for its "
            "points, or raise customers if the model needs longer runs"
        )
    return [finding]
