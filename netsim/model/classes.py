"""Classes of customers."""

import reprlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from netsim.errors import ModelError, located
from netsim.model.behaviour import FIELDS, as_plain, checked
from netsim.model.checks import FINITE, PROBABILITY, one_of, store


@dataclass(frozen=True, init=False)
class CustomerClass:
    """A kind of customer.

    Parameters
    ----------
    priority : float
        Lower goes first.
    share : float, optional
        Its part of the arrivals that the nodes themselves declare.
    at : mapping, optional
        For some nodes, values that replace the node's own for this class: `arrivals`, `batch`,
        `service`, `routing`, `patience`, `balking` and `population`, as `Node` takes them; and
        `becomes`, the chance of changing to each other class on leaving.

    Examples
    --------
    >>> from netsim import Exponential
    >>> urgent = CustomerClass(share=0.2, at={"doctor": {"service": Exponential(mean=20)}})
    """

    priority: float
    share: float | None
    at: Mapping[str, Mapping[str, Any]]

    def __init__(
        self,
        *,
        priority: float = 0,
        share: float | None = None,
        at: Mapping[str, Mapping[str, Any]] | None = None,
    ) -> None:
        if not isinstance(at, Mapping | None):
            raise ModelError(f"at must map nodes to their fields, not be {reprlib.repr(at)}")
        rank = FINITE.check("priority", priority)
        store(
            self,
            priority=int(rank) if rank.is_integer() else rank,
            share=None if share is None else PROBABILITY.check("share", share),
            at={node: _checked_fields(node, fields) for node, fields in (at or {}).items()},
        )

    def to_dict(self) -> dict[str, Any]:
        """The table that describes it in a model file."""
        table = {"priority": self.priority, "share": self.share, "at": as_plain(self.at) or None}
        return {key: value for key, value in table.items() if value is not None}


def _checked_fields(node: str, fields: object) -> dict[str, Any]:
    with located(f"at node {node!r}"):
        if not isinstance(fields, Mapping):
            raise ModelError(f"expected fields and their values, not {reprlib.repr(fields)}")
        given = {one_of("field", name, FIELDS): value for name, value in fields.items()}
        return {name: checked(name, value) for name, value in given.items() if value is not None}
