"""A model tells netsim what its customers do."""

import math
import reprlib
from collections.abc import Mapping

from detectors.base import Detector
from detectors.events import (
    ENTER,
    EXIT,
    JOIN,
    LEAVE,
    LOST,
    NOWHERE,
    PREEMPTED,
    RENEGE,
    START,
    Layout,
)
from netsim.errors import ModelError, unknown
from netsim.external.run import ExternalRun
from netsim.external.simpy.live import Clock, LiveCustomers, customer_keywords
from netsim.external.simpy.runs.reading import Choices
from netsim.external.simpy.runs.trace import FULL
from netsim.model.checks import COUNT
from netsim.run.keywords import Averages, Levels, Tails, Targets
from netsim.run.settings import Settings
from netsim.run.stopping import StoppingRule
from netsim.signatures import shared_parameters

_described = shared_parameters(
    {
        "customer": "object: What stands for the customer.",
        "node": "str: One of the names in `servers`.",
    }
)


class _Customer:
    """`waiting` and `served` hold a node for each open visit. `token` keeps an identity in use."""

    __slots__ = ("number", "served", "token", "waiting")

    def __init__(self, number: int, token: object) -> None:
        self.number, self.token = number, token
        self.waiting: list[int] = []
        self.served: list[int] = []


@customer_keywords
class EventRecorder(LiveCustomers):
    """Take customers' events from a model, and give the metrics that `observe` gives.

    A customer is any object that stands for it, such as a number. It enters with its first event,
    and may be used again after its `exit`.

    Parameters
    ----------
    clock : simpy.Environment or callable
        The model's Environment, or a function that gives its time.
    servers : mapping
        The number of servers, or inf, for each node's name.
    {keywords}

    Examples
    --------
    >>> import netsim
    >>> time = 0
    >>> recorder = netsim.EventRecorder(lambda: time, {"desk": 1})
    >>> for customer in range(100):
    ...     recorder.start(customer, "desk")
    ...     time += 3
    ...     recorder.exit(customer)
    ...     time += 1
    >>> recorder.result()["desk.utilization"].value
    0.75
    """

    def __init__(
        self,
        clock: Clock,
        servers: Mapping[str, float],
        *,
        precision: float | None = None,
        tolerance: float | None = None,
        target: Targets = None,
        detector: str | Detector = "auto",
        cut: str = "auto",
        lag: int | str = "auto",
        pool: int | str = "auto",
        interval: str = "auto",
        confidence: float = 0.95,
        quantiles: Levels = None,
        tails: Tails = None,
        averages: Averages = None,
    ) -> None:
        super().__init__(clock, Settings.from_arguments(locals()), Choices())
        if not isinstance(servers, Mapping) or not servers:
            raise ModelError('servers must map each node to its servers, as in {"desk": 2}')
        self._nodes = {
            name: self._trace.add_node(str(name), _checked_servers(name, count))
            for name, count in servers.items()
        }
        self._inside: dict[object, _Customer] = {}
        # A mistake in the keywords should show before the run.
        layout = Layout(tuple(self._trace.names), tuple(n.servers for n in self._trace.nodes))
        report = ExternalRun(layout, self._asked).report("")
        StoppingRule.of(self._asked, report.assessment.unchecked)

    @_described
    def enter(self, customer: object) -> None:
        """Record that a customer comes from outside, if that is before its first node.

        Parameters
        ----------
        {keywords}
        """
        if _key(customer) in self._inside:
            raise self._impossible(customer, "enters", "is inside already")
        self._open(customer, NOWHERE, 0)

    @_described
    def join(self, customer: object, node: str) -> None:
        """Record that a customer comes to a node. `start` follows, at once if a server is free.

        Parameters
        ----------
        {keywords}
        """
        index = self._index(node)
        self._open(customer, index, JOIN).waiting.append(index)

    @_described
    def start(self, customer: object, node: str) -> None:
        """Record that a service begins. A customer who has not joined the node does so now.

        Parameters
        ----------
        {keywords}
        """
        index, known = self._index(node), self._inside.get(_key(customer))
        if known is None or index not in known.waiting:
            self._open(customer, index, JOIN | START).served.append(index)
            return
        values, now = self._trace.values, self._tick()
        known.waiting.remove(index)
        known.served.append(index)
        if values[-4:-1] == [now, known.number, index] and values[-1] in (JOIN, ENTER | JOIN):
            values[-1] += START  # It did not wait, so it met nobody.
        else:
            values += now, known.number, index, START

    @_described
    def leave(self, customer: object, node: str) -> None:
        """Record that a service ends.

        Parameters
        ----------
        {keywords}
        """
        self._end_visit(customer, node, LEAVE, "leaves")

    @_described
    def preempt(self, customer: object, node: str) -> None:
        """Record that a customer loses its server, which ends this visit.

        Parameters
        ----------
        {keywords}
        """
        self._end_visit(customer, node, PREEMPTED, "is pre-empted at")

    @_described
    def renege(self, customer: object, node: str) -> None:
        """Record that a customer leaves a node's queue unserved.

        Parameters
        ----------
        {keywords}
        """
        self._end_visit(customer, node, RENEGE, "reneges at")

    @_described
    def lose(self, customer: object, node: str) -> None:
        """Record that a customer finds a node full, or balks. It may try another, or `exit`.

        Parameters
        ----------
        {keywords}
        """
        self._open(customer, self._index(node), LOST)

    @_described
    def exit(self, customer: object) -> None:
        """Record that a customer leaves the system.

        It reneges where it still waits, and leaves where it is served.

        Parameters
        ----------
        {keywords}
        """
        now, known = self._tick(), self._inside.pop(_key(customer), None)
        if known is None:
            raise self._impossible(customer, "exits", "is not inside")
        for nodes, kind in ((known.waiting, RENEGE), (known.served, LEAVE), ([NOWHERE], EXIT)):
            for node in nodes:
                self._trace.values += now, known.number, node, kind

    def _open(self, customer: object, node: int, kind: int) -> _Customer:
        trace, now = self._trace, self._tick()
        if len(trace.values) >= FULL:
            trace.flush()
        if (known := self._inside.get(key := _key(customer))) is None:
            known = self._inside[key] = _Customer(trace.entered, customer)
            trace.entered, kind = trace.entered + 1, kind | ENTER
        trace.values += now, known.number, node, kind
        return known

    def _end_visit(self, customer: object, node: str, kind: int, action: str) -> None:
        index, known, now = self._index(node), self._inside.get(_key(customer)), self._tick()
        if known is None:
            raise self._impossible(customer, f"{action} {node!r}", "is not inside")
        visits = known.waiting if kind == RENEGE else known.served
        if index not in visits:
            lack = "is not waiting there" if kind == RENEGE else "has not started there"
            raise self._impossible(customer, f"{action} {node!r}", lack)
        visits.remove(index)
        self._trace.values += now, known.number, index, kind

    def _index(self, node: str) -> int:
        if node not in self._nodes:
            raise unknown("node", node, self._trace.names)
        return self._nodes[node]

    def _impossible(self, customer: object, action: str, state: str) -> ModelError:
        return ModelError(
            f"customer {reprlib.repr(customer)} {action} at time {self._now():.9g}, but {state}; "
            "the order is join, start, leave and at last exit"
        )


def _key(customer: object) -> object:
    """A dictionary or a dataclass that cannot be hashed stands for itself."""
    try:
        hash(customer)
    except TypeError:
        return _Customer, id(customer)
    return customer


def _checked_servers(node: str, count: object) -> float:
    return math.inf if count == math.inf else COUNT.check(f"servers of node {node!r}", count)
