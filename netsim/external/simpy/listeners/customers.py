"""Which customer a SimPy process acts for, and when that customer leaves.

A customer is a process, with the child processes that it waits for, or an item in a buffer, with
the processes that work on it. A process that never ends is a resident, such as a machine or a
member of staff: each of its spells of holding or awaiting resources is a customer, and so is each
child that it waits for.

A call costs a fiftieth of a plain customer's whole life, so the usual cases are written in line.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any, Protocol

from simpy import Environment
from simpy.events import Initialize, Process

from detectors.events import BALK, ENTER, EXIT, JOIN, LOST, NOWHERE, START
from netsim.external.simpy.listeners.bytecode import (
    cannot_return,
    code_of,
    function_of,
    may_request,
    runs_by_the_clock,
)
from netsim.external.simpy.listeners.waiting import waiter
from netsim.external.simpy.runs.breaks import names_an_absence
from netsim.external.simpy.runs.trace import FULL, GONE, NOBODY, TAG_SHIFT, Role, Tag, Trace

_RETURNS_IF_CLOSED, _RETURNS_EACH = 500, 20
_HANDED_ON = 3  # Visits of one process that others end, which make it a dispatcher.
_NEVER_A_CUSTOMER = 500  # Processes of a function that end before any of them makes a request.


class Customer:
    """It exits when no claim is left: no open visit, and no live process but a resident."""

    number: int
    claims: float
    tag: int
    processes = 1
    resident: Process | None = None
    handed_on = 0
    visited: dict[int, Any]
    """A spell's latest request at each node."""


DEPARTED = Customer()
"""Stands for a request that is still in its queue, although its customer has gone."""
DEPARTED.number, DEPARTED.claims, DEPARTED.tag = NOBODY, math.inf, 0


class Place(Protocol):
    """A listener that keeps visits open."""

    def full_nodes(self) -> Iterable[int]: ...

    def abandon(self, customer: Customer) -> bool:
        """Close what nobody else will, as its last process has ended. True if it still waits."""


class Customers:
    def __init__(self, env: Environment, trace: Trace) -> None:
        self._env, self._trace, self._seen = env, trace, trace.seen
        self._values, self._note = trace.values, trace.values.extend
        self.of: dict[Process | None, Customer] = {}
        self.places: list[Place] = []
        self.workers: dict[Process, Callable[[Process], None]] = {}
        """Those who serve a buffer, and what to call when they end."""
        self.unseen: set[Process | None] = set()
        """Those whose visits began and ended before anybody listened."""
        self.initial_processes: set[Process] = set()
        """Those that the script started itself, and no other process."""
        self._ordinary: dict[int, int] = {}
        """Tags by the identity of code that no resident runs, since hashing code is slow."""
        self._codes: dict[int, Any] = {}
        self._mixed: set[int] = set()
        self._found_resident: set[Process] = set()
        self._counted: set[Process] = set()
        self._idle: Counter[int] = Counter()
        self._roots: set[int] = set()
        self._for_residents, self._last_spell = 0, DEPARTED
        self._returns_to_check, self._newcomers_at_check = _RETURNS_IF_CLOSED, 0
        self._miscounted = self._miscounted_if_open = self._newcomers_if_closed = 0

    @property
    def miscounted(self) -> int:
        """How many first customers were counted by a rule that later proved wrong."""
        still_open = self._newcomers > self._newcomers_if_closed
        return max(self._miscounted, self._miscounted_if_open * still_open)

    @property
    def _newcomers(self) -> int:
        return self._trace.entered - self._for_residents

    def open_visit(self, process: Any, node: int, kind: int, request: Any = None) -> Customer:
        """Note a new request of this process, and return the customer whose claim it is."""
        if len(self._values) >= FULL:
            self._trace.flush()
        number = self._trace.entered
        if process in self.of:
            customer = self.of[process]
            if customer.resident is not None:
                customer = self._continue_spell(customer, node, request)
            else:
                customer.claims += 1
        elif process is None or (
            (tag := self._ordinary.get(id(getattr(process._generator, "gi_code", None)))) is None
            and (tag := self._tag_if_ordinary(process)) is None
        ):
            customer = self._begin_spell(process, node, request)
        elif process.callbacks:
            customer = self._join_family(process, tag)
        else:
            customer = self.of[process] = Customer()
            customer.number = number
            customer.claims = 2
            customer.tag = tag
        if customer.number == number:
            self._trace.entered = number + 1
            self._note((self._env._now, number, node, kind | ENTER | customer.tag))
        else:
            self._returns_to_check -= 1
            if not self._returns_to_check:
                self._check_if_closed()
            self._note((self._env._now, customer.number, node, kind | customer.tag))
        return customer

    def open_alone(self, tag: int, node: int, kind: int) -> Customer:
        """Note the first visit of a customer that is no process."""
        if len(self._values) >= FULL:
            self._trace.flush()
        customer = Customer()
        customer.number, customer.claims, customer.tag = self._trace.entered, 1, tag
        customer.processes = 0
        self._trace.entered += 1
        self._note((self._env._now, customer.number, node, kind | ENTER | tag))
        return customer

    def close_visit(self, customer: Customer, node: int, kind: int) -> None:
        self._note((self._env._now, customer.number, node, kind))
        customer.claims -= 1
        if not customer.claims:
            self.exit(customer)

    def take_back_start(self, customer: Customer, node: int) -> bool:
        """Undo a grant of this instant, which the process never received."""
        for place, at, kind in self._trace.rows_now(self._env._now, customer.number):
            if at == node and kind & START:
                return self._trace.amend(place, kind & ~START)
        return False

    def drop_claim(self, customer: Customer) -> None:
        customer.claims -= 1
        if not customer.claims:
            self.exit(customer)

    def exit(self, customer: Customer) -> None:
        self._note((self._env._now, customer.number, NOWHERE, EXIT))
        if customer.resident is not None and self.of.get(customer.resident) is customer:
            del self.of[customer.resident]
            self._last_spell = customer

    def attach(self, process: Process, customer: Customer) -> None:
        """From now on the process acts for this customer."""
        if process in self.of:
            self.detach(process)
        self.of[process] = customer
        customer.claims += 1
        customer.processes += 1

    def detach(self, process: Process) -> None:
        customer = self.of.pop(process, None)
        if customer is not None and customer.resident is None:
            customer.processes -= 1
            self.drop_claim(customer)

    def make_resident(self, process: Process) -> None:
        self.detach(process)
        self._found_resident.add(process)
        self._mixed.add(id(code_of(process)))
        self._ordinary.pop(id(code_of(process)), None)

    def on_hand_over(self, customer: Customer, process: Any, releaser: Any) -> None:
        """Another process has ended a visit. One that keeps handing work on is no customer."""
        if self.of.get(process) is customer and self.of.get(releaser) is not customer:
            customer.handed_on += 1
            if customer.handed_on == _HANDED_ON and not self.is_resident(process):
                self.make_resident(process)
                self._miscounted = self._trace.entered

    def on_end(self, process: Process) -> None:
        if self.workers and process in self.workers:
            self.workers.pop(process)(process)
        customer = self.of.pop(process, None)
        if customer is None or customer.resident is not None:
            self._on_other_end(process)
            return
        if not self._env._queue[0][1]:  # Only a start or an interrupt is so urgent.
            self._pass_on(customer, process)
        customer.claims -= 1
        if not customer.claims:
            self._note((self._env._now, customer.number, NOWHERE, EXIT))
            return
        customer.processes -= 1
        if not customer.processes:  # Any process that it has started must run first.
            process.callbacks.append(lambda _: self._on_last_end(customer))

    def is_resident(self, process: Process) -> bool:
        return id(code_of(process)) not in self._ordinary and self._tag_if_ordinary(process) is None

    def tag(self, process: Process | None, role: Role) -> int:
        return self._trace.bits(Tag(function_of(process), role))

    def _pass_on(self, customer: Customer, process: Process) -> None:
        """One that holds nothing, and starts another stage as it ends, goes on as that stage."""
        start = self._env._queue[0][3]
        successor = waiter(start) if isinstance(start, Initialize) else None
        if successor is None or successor in self.of or customer.claims > 1 or process.callbacks:
            return
        code = code_of(successor)
        is_other_code = code not in (None, code_of(process))
        is_stage = is_other_code and self.tag(successor, "customer") != customer.tag
        if is_stage and may_request(code) and not self.is_resident(successor):
            self.attach(successor, customer)

    def _on_last_end(self, customer: Customer) -> None:
        """A server may stay busy after its customer has gone, as a bed does while it is cleaned."""
        source, role = self._trace.tags[customer.tag >> TAG_SHIFT].who
        is_initial = source in self._seen.initial_functions
        if not customer.claims or (is_initial and names_an_absence(source)):
            return  # It has just exited; or is a rota, which may ask for a server and end.
        customer.claims += 1
        now = self._env._now
        latest = next(self._trace.rows_now(now, customer.number), None)
        hands_on = latest is not None and latest[2] & (JOIN | START)
        waits = [place.abandon(customer) for place in self.places]
        is_item = role == "item"
        if customer.claims > 1 and not (customer.processes or hands_on or is_item or any(waits)):
            self._note((now, customer.number, NOWHERE, GONE))
        self.drop_claim(customer)

    def _on_other_end(self, process: Process) -> None:
        if process in self._found_resident:
            # If others come after it, it was only a customer with very many visits.
            self._found_resident.remove(process)
            self._counted.discard(process)
            if function_of(process) not in self._seen.handlers:
                self._miscounted_if_open = self._trace.entered
                self._newcomers_if_closed = self._newcomers
            return
        if process in self.unseen:
            self.unseen.remove(process)
            return
        code = code_of(process)
        if id(code) not in self._ordinary or (process.callbacks and id(code) not in self._roots):
            self._codes[id(code)] = code
            self._idle[id(code)] += 1
            if self._idle[id(code)] > _NEVER_A_CUSTOMER:
                return
        function = function_of(process)
        for place in self.places:
            self._seen.full.update((function, node) for node in place.full_nodes())
        self._for_residents += 1
        self.drop_claim(self.open_alone(self.tag(process, "no request"), NOWHERE, LOST | BALK))

    def _join_family(self, process: Any, tag: int) -> Customer:
        """Go up through those who wait for it, to one that is a customer already."""
        customer = self.of[process] = Customer()
        family = [process]
        while process.callbacks:
            parent = getattr(process.callbacks[0], "__self__", None)
            if type(parent) is not Process and (parent := waiter(process)) is None:
                break
            known = self.of.get(parent)
            if known is customer:  # They wait for each other.
                break
            if known is not None and known.resident is None:
                known.claims += 1 + len(family)
                known.processes += len(family)
                for member in family:
                    self.of[member] = known
                return known
            own = self._ordinary.get(id(getattr(parent._generator, "gi_code", None)))
            if own is None and (own := self._tag_if_ordinary(parent)) is None:
                self._for_residents += 1
                tag = self._resident_tag(parent)
                break
            family.append(process := parent)
            self.of[parent], tag = customer, own
        self._roots.add(id(getattr(process._generator, "gi_code", None)))
        customer.number = self._trace.entered
        customer.claims = 1 + len(family)
        customer.tag = tag
        customer.processes = len(family)
        return customer

    def _continue_spell(self, spell: Customer, node: int, request: Any) -> Customer:
        """One who asks again for what it still holds is asking for somebody else."""
        earlier = spell.visited.get(node)
        if earlier is not None and earlier in getattr(earlier.resource, "users", ()):
            return self._begin_spell(spell.resident, node, request)
        spell.visited[node] = request
        spell.claims += 1
        return spell

    def _begin_spell(self, resident: Process | None, node: int, request: Any) -> Customer:
        """A request made outside any process is a spell by itself."""
        last = self._last_spell
        goes_on = resident is not None and last.resident is resident and node not in last.visited
        if goes_on and self._trace.take_back_exit(self._env._now, last.number):
            self.of[resident], self._last_spell = last, DEPARTED
            return self._continue_spell(last, node, request)
        spell = Customer()
        spell.number, spell.claims = self._trace.entered, 1
        spell.tag, spell.resident = self._resident_tag(resident), resident
        spell.visited = {node: request}
        self._for_residents += 1
        if resident is not None:
            self.of[resident] = spell
        return spell

    def _resident_tag(self, resident: Process | None) -> int:
        if resident is not None and resident not in self._counted:
            self._counted.add(resident)
            self._seen.residents[function_of(resident)] += 1
        return self.tag(resident, "spell")

    def _tag_if_ordinary(self, process: Process) -> int | None:
        code = code_of(process)
        if process in self._found_resident or (code is not None and cannot_return(code)):
            return None
        if process in self.initial_processes and code is not None and runs_by_the_clock(code):
            return None
        self._codes[id(code)], tag = code, self.tag(process, "customer")
        if id(code) not in self._mixed:
            self._ordinary[id(code)] = tag
        return tag

    def _check_if_closed(self) -> None:
        """A model is closed if its processes keep returning, none is new and few have left."""
        if self._newcomers == self._newcomers_at_check <= 2 * len(self.of):
            for process, customer in list(self.of.items()):
                if process and customer.resident is None and process not in self.workers:
                    self.make_resident(process)
                    self._miscounted = self._trace.entered
        self._newcomers_at_check = self._newcomers
        self._returns_to_check = max(_RETURNS_IF_CLOSED, _RETURNS_EACH * len(self.of))
