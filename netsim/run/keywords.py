"""The keywords of a run, as the public functions declare and describe them."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

from netsim.errors import ModelError
from netsim.run.settings import Settings
from netsim.signatures import Public, shared_parameters

Targets = str | Iterable[str] | None
Levels = Iterable[float] | None
Tails = Mapping[str, Iterable[float]] | None
Limits = Mapping[str, float] | None
Bins = int | Iterable[float] | None
Averages = Mapping[str, Callable[[Mapping[str, Any]], Any]] | None

_DESCRIPTIONS = {
    "customers": "int, optional: A network's run length; with a precision or tolerance, its cap. "
    "The last cycle is finished beyond it.",
    "replications": "int, optional: The number of days of a network that closes; with a precision, "
    "its cap.",
    "periods": "int, optional: A periodic network's run length; with a precision, its cap.",
    "slots": "int, optional: A fluid queue's run length; with a precision or tolerance, its cap.",
    "paths": "int, optional: A Gaussian queue's run length; with a precision, its cap.",
    "precision": "float, optional: The half-width asked of each target, as a share of its value. "
    "A run that has no length and no tolerance goes on until it has 0.01.",
    "tolerance": "float, optional: The half-width asked of each target, as an amount. With a "
    "precision too, either will do.",
    "target": "str or list of str, optional: The metrics that must be that precise. The default is "
    "the first metric, such as `sojourn`, `loss` or `overflow`.",
    "detector": "str or detectors.Detector: What finds the regeneration points: `auto`, `classic`, "
    "`weak`, `quasi-weak`, `batch`, the name of a plug-in, or an object. A fluid queue takes "
    "`auto`, `empty`, `empties`, `fills`, `full` or a rule of your own.",
    "method": "str: For a fluid queue `auto`, `plain` or `twisted`; for a Gaussian queue `auto`, "
    "`bridge`, `mixture` or `plain`.",
    "cut": "str: What a cycle holds: with `customer` all the visits of its customers, and with "
    "`time` all that happens between two points. `auto` cuts by customer where that is valid.",
    "lag": "int or str: How far apart cycles may be dependent. `auto` takes a proven lag from the "
    "detector, and otherwise measures the dependence.",
    "pool": "int or str: Use every `pool`-th regeneration point. `auto` pools as the data require.",
    "interval": "str: How the interval is formed: `auto` or `bootstrap`, which correct for skew, "
    "`normal`, or `quotient`, which divides an interval for one rate by that for another.",
    "engine": "str: `compiled` or `simpy`. They give the same events, and the first is faster.",
    "controls": "str: With `auto`, a network's means get control variates where those help. With "
    "`none` every estimate is the plain average of the run.",
    "confidence": "float: The level of every interval.",
    "quantiles": "list of float, optional: Levels, such as 0.95, at which to estimate quantiles of "
    "the sojourn and of each node's wait.",
    "tails": "mapping, optional: For a wait, a sojourn or a workload, the thresholds whose "
    'probability of being exceeded is wanted, as in ``{"doctor.wait": [10, 30]}``.',
    "averages": "mapping, optional: Names for functions of the numbers at the nodes, to average "
    'over time, as in ``{"crowded": lambda number: number["doctor"] >= 10}``.',
    "service_level": 'mapping, optional: A time for some nodes, as in ``{"agents": 20}``. It '
    "adds the share of all who came whose service began within that time.",
    "bins": "int or list of float, optional: Every metric by time of day too: in so many equal "
    "bins, or in bins with these start times.",
    "warm_up": "float, optional: The time to leave out at the start of each replication.",
    "horizon": "float, optional: How far in time a Gaussian path goes. By default it is chosen so "
    "that later overflow is negligible.",
    "conditioning_time": "float, optional: The time at which the bridge estimator is tied. The "
    "default is the most likely time of overflow.",
    "seed": "int, optional: Any whole number from 0. The same seed and keywords give the same "
    "result. By default one is drawn, and reported.",
    "workers": "int, optional: The number of processes to use on this machine.",
    "executor": "concurrent.futures.Executor or distributed.Client, optional: Where to simulate "
    "the streams, in place of `workers`.",
    "streams": "int, optional: The number of independent streams that share the run's length: by "
    "default 1, or 32 with workers or an executor.",
}


def run_keywords(
    what: str | None = None, more: Mapping[str, str] | None = None, /, **refusals: str
) -> Callable[[Public], Public]:
    """Describe a function's keywords in its docstring.

    With `what`, any other keyword of `simulate` is refused as not applying to that, unless it has
    its default value. `more` describes further keywords, and `refusals` gives particular ones a
    message of their own.
    """

    def other(name: str, value: Any, own: Collection[str]) -> None:
        if name in refusals and value is not None:
            raise ModelError(refusals[name])
        Settings.of(**{name: value}).allow_only(own, str(what))

    return shared_parameters({**_DESCRIPTIONS, **(more or {})}, other if what else None)
