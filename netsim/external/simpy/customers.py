"""Which customer a SimPy process acts for, and when that customer leaves.

A customer is a process, with the child processes that it waits for. A process that never ends is
a resident, such as a machine or a member of staff: each of its spells of holding or awaiting
resources is a customer, and so is each child that it waits for.

A call costs a fiftieth of a plain customer's whole life, so the usual cases are written in line.
"""

import dis
from collections.abc import Callable
from types import CodeType
from typing import Any

from simpy import Environment
from simpy.events import Condition, Event, Process

from detectors.events import ENTER, EXIT, LOST, NOWHERE
from netsim.external.simpy.trace import FULL, Trace

_MOST_BRANCHES = 32  # One who waits for more processes at once is waiting for the model to end.
_RETURNS_IF_CLOSED, _RETURNS_EACH = 500, 20


class Customer:
    """It exits when no claim is left: no open visit, and no live process but a resident."""

    __slots__ = ("claims", "number", "resident")
    claims: int
    number: int
    resident: Process | None


class Customers:
    """`flush` is called when the trace is full."""

    def __init__(self, env: Environment, trace: Trace, flush: Callable[[], None]) -> None:
        self._env, self._trace, self._flush = env, trace, flush
        self._values, self._note = trace.values, trace.values.extend
        self._of: dict[Process | None, Customer] = {}
        self._endless: dict[int, tuple[CodeType | None, bool]] = {}
        """By the identity of a process's code, since hashing code is slow."""
        self._ordinary: set[int] = set()
        """The identities of the codes that no resident runs."""
        self._found_resident: set[Process] = set()
        self.resident_names: set[str] = set()
        self._for_residents = 0
        self._returns_to_check, self._newcomers_at_check = _RETURNS_IF_CLOSED, 0
        self._unsound = self._unsound_if_open = self._newcomers_if_closed = 0

    @property
    def unsound(self) -> int:
        """How many first customers were counted by a rule that later proved wrong."""
        still_open = self._newcomers > self._newcomers_if_closed
        return max(self._unsound, self._unsound_if_open * still_open)

    @property
    def _newcomers(self) -> int:
        return self._trace.entered - self._for_residents

    def open_visit(self, process: Any, node: int, kind: int) -> Customer:
        """Note a new request of this process, and return the customer whose claim it is."""
        if len(self._values) >= FULL:
            self._flush()
        number = self._trace.entered
        if process in self._of:
            customer = self._of[process]
            customer.claims += 1
        elif process is None or (
            id(getattr(process._generator, "gi_code", None)) not in self._ordinary
            and self._is_resident(process)
        ):
            customer = self._begin_spell(process)
        elif process.callbacks:
            customer = self._join_family(process)
        else:
            customer = self._of[process] = Customer()
            customer.number = number
            customer.claims = 2
            customer.resident = None
        if customer.number == number:
            self._trace.entered = number + 1
            self._note((self._env._now, number, node, kind | ENTER))
        else:
            self._note((self._env._now, customer.number, node, kind))
            self._returns_to_check -= 1
            if not self._returns_to_check:
                self._check_if_closed()
        return customer

    def close_visit(self, customer: Customer, node: int, kind: int) -> None:
        self._note((self._env._now, customer.number, node, kind))
        customer.claims -= 1
        if not customer.claims:
            self.exit(customer)

    def lose(self, process: Process | None, node: int) -> None:
        self._drop_claim(self.open_visit(process, node, LOST))

    def on_end(self, process: Process) -> None:
        customer = self._of.pop(process, None)
        if customer is not None and customer.resident is None:
            customer.claims -= 1
            if not customer.claims:
                self._note((self._env._now, customer.number, NOWHERE, EXIT))
        elif process in self._found_resident:
            # If others come after it, it was only a customer with very many visits.
            self._found_resident.remove(process)
            self._unsound_if_open, self._newcomers_if_closed = self._trace.entered, self._newcomers

    def exit(self, customer: Customer) -> None:
        self._note((self._env._now, customer.number, NOWHERE, EXIT))
        if customer.resident is not None:
            self._of.pop(customer.resident, None)

    def _drop_claim(self, customer: Customer) -> None:
        customer.claims -= 1
        if not customer.claims:
            self.exit(customer)

    def _join_family(self, process: Any) -> Customer:
        """Go up through those who wait for it, to one that is a customer already."""
        customer = self._of[process] = Customer()
        family = [process]
        while process.callbacks:
            parent = getattr(process.callbacks[0], "__self__", None)
            if type(parent) is not Process and (parent := waiter(process)) is None:
                break
            known = self._of.get(parent)
            if known is customer:  # They wait for each other.
                break
            if known is not None and known.resident is None:
                known.claims += 1 + len(family)
                for member in family:
                    self._of[member] = known
                return known
            code = getattr(parent._generator, "gi_code", None)
            if id(code) not in self._ordinary and self._is_resident(parent):
                self._for_residents += 1
                break
            family.append(process := parent)
            self._of[parent] = customer
        customer.number = self._trace.entered
        customer.claims = 1 + len(family)
        customer.resident = None
        return customer

    def _begin_spell(self, resident: Process | None) -> Customer:
        """A request made outside any process is a spell by itself."""
        spell = Customer()
        spell.number, spell.claims, spell.resident = self._trace.entered, 1, resident
        self._for_residents += 1
        if resident is not None:
            self._of[resident] = spell
            self.resident_names.add(getattr(resident._generator, "__name__", "process"))
        return spell

    def _is_resident(self, process: Process) -> bool:
        code = getattr(process._generator, "gi_code", None)
        if id(code) not in self._endless:
            self._endless[id(code)] = code, code is not None and _cannot_return(code)
        _, endless = self._endless[id(code)]
        if not endless and not self._found_resident:
            self._ordinary.add(id(code))
        return endless or process in self._found_resident

    def _check_if_closed(self) -> None:
        """A model is closed if its processes keep returning, none is new and few have left."""
        if self._newcomers == self._newcomers_at_check <= 2 * len(self._of):
            for process, customer in list(self._of.items()):
                if process is not None and customer.resident is None:
                    del self._of[process]
                    self._found_resident.add(process)
                    self._ordinary.clear()
                    self._drop_claim(customer)
                    self._unsound = self._trace.entered
        self._newcomers_at_check = self._newcomers
        self._returns_to_check = max(_RETURNS_IF_CLOSED, _RETURNS_EACH * len(self._of))


def waiter(event: Event) -> Process | None:
    """The process that waits for this event, alone or in a condition."""
    for callback in event.callbacks or ():
        owner: Any = getattr(callback, "__self__", None)
        if isinstance(owner, Process):
            return owner
        forks = isinstance(owner, Condition) and owner is not event
        if forks and len(owner._events) <= _MOST_BRANCHES and (process := waiter(owner)):
            return process
    return None


def _cannot_return(code: CodeType) -> bool:
    """The compiler leaves no way out of a `while True` that has no `break` or `return`."""
    steps = {step.opname for step in dis.get_instructions(code)}
    loops = any("JUMP_BACKWARD" in step and "NO_INTERRUPT" not in step for step in steps)
    return loops and not steps & {"RETURN_VALUE", "RETURN_CONST"}
