"""What the rows of some runs mean, now that the runs are over: nodes, customers and classes."""

import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from detectors.events import BLOCKED, DUTY, RENEGE, SUSPEND, Layout
from netsim.errors import ModelError, unknown
from netsim.external.simpy.runs.breaks import Who, breaks_among, short_name
from netsim.external.simpy.runs.trace import Node, Recording, Tag

NO_CLASS = "(none)"
_MOST_GUESSED, _MOST_NAMED = 12, 100
_FOUND_FULL = 0.98  # Of those who ended with no request, for that to be balking.
_OWN_WAYS = ("auto", "function", "priority", "none")


@dataclass(frozen=True)
class Choices:
    """The user's choices, for what is otherwise guessed."""

    classes: str = "auto"
    off_duty: tuple[str, ...] | None = None

    @classmethod
    def of(cls, classes: Any = "auto", off_duty: Any = None) -> "Choices":
        if not isinstance(classes, str) or not re.fullmatch(r"\w+(\.\w+)*", classes):
            raise ModelError(
                f"classes must be auto, function, priority, none or an attribute's name, "
                f"not {classes!r}"
            )
        if off_duty is None:
            return cls(classes)
        several = isinstance(off_duty, Iterable) and not isinstance(off_duty, str)
        names = [getattr(each, "__name__", each) for each in (off_duty if several else [off_duty])]
        if not all(isinstance(name, str) for name in names):
            raise ModelError('off_duty must list functions or their names, as in ["lunch"]')
        return cls(classes, tuple(name for name in names if name != "none"))

    @property
    def attribute(self) -> str | None:
        return None if self.classes in _OWN_WAYS else self.classes


class Reading:
    """One for all the runs of a scenario, so that their sums have the same columns."""

    def __init__(self, runs: Sequence[Recording], choices: Choices) -> None:
        self.nodes = _joint_nodes(runs)
        self.visitors: dict[str, Counter[Tag]] = {name: Counter() for name in self.nodes}
        self.entries: Counter[Who] = Counter()
        self.residents: Counter[str] = Counter()
        self.handlers = {function for run in runs for function in run.seen.handlers}
        self.may_refuse = sorted({function for run in runs for function in run.seen.may_refuse})
        self._entry_nodes: dict[str, set[str]] = {}
        for run in runs:
            self._count(run)
        initial_functions = {function for run in runs for function in run.seen.initial_functions}
        self.breaks = {
            (who, name)
            for name, node in self.nodes.items()
            if node.use == "servers"
            for who in breaks_among(
                self.visitors[name], node.most_servers, self.residents, initial_functions,
                self.handlers, choices.off_duty,
            )
        }  # fmt: skip
        self._check_named(choices.off_duty or ())
        self.present = {
            tag.who
            for name, tags in self.visitors.items()
            for tag in tags
            if (tag.who, name) not in self.breaks
        } | {who for who in self.entries if not who[0]}
        """Those whose rows are kept."""
        self.counted = {who for who in self.present if self._is_customer(who)}
        """Those of them who count toward the network's metrics."""
        self.balkers: dict[str, set[str]] = {}
        """The nodes at which the processes of a function may have balked."""
        self.unrequested: dict[str, int] = {}
        """Processes that ended with no request although there was room, by function."""
        self._read_idle_processes(runs)
        self.classes_by, self._class_of = self._choose_classes(choices.classes)
        self.layout = self._layout()

    def class_of(self, tag: Tag) -> int:
        """A visitor with no class goes under NO_CLASS, which is not reported."""
        classes, name = self.layout.classes, self._class_of(tag)
        return classes.index(name) if name in classes else max(len(classes) - 1, 0)

    def _count(self, run: Recording) -> None:
        self.residents |= run.seen.residents
        for index, count in run.entries.items():
            self.entries[run.tags[index].who] += count
        for node in run.nodes:
            if node.use != "unused" and node.name in self.nodes:
                for index, count in node.visitors.items():
                    self.visitors[node.name][run.tags[index]] += count
                for index in node.entrants:
                    self._entry_nodes.setdefault(run.tags[index].source, set()).add(node.name)

    def _check_named(self, functions: Collection[str]) -> None:
        known = {name for who in self.entries for name in (who[0], short_name(who[0]))}
        for function in functions:
            if function not in known:
                raise unknown("off_duty function", function, sorted(known))

    def _is_customer(self, who: Who) -> bool:
        source, role = who
        if role == "item":
            return source in self.nodes and self.nodes[source].use == "buffer"
        takes_breaks = any(each == who for each, _ in self.breaks)
        return not (
            role == "helper" or takes_breaks or (role == "spell" and source in self.handlers)
        )

    def _read_idle_processes(self, runs: Sequence[Recording]) -> None:
        full = sum((Counter(_by_name(run, run.seen.full)) for run in runs), Counter())
        for (function, role), count in self.entries.items():
            if role == "no request" and (function, "customer") in self.counted:
                nodes = self._entry_nodes.get(function, set())
                if sum(full[function, node] for node in nodes) >= _FOUND_FULL * count:
                    self.balkers[function] = nodes
                    self.present.add((function, role))
                    self.counted.add((function, role))
                else:
                    self.unrequested[function] = count

    def _choose_classes(self, asked: str) -> tuple[str, Callable[[Tag], str | None]]:
        sources = {source for source, _ in self.counted}
        clashes = Counter(map(short_name, sources))

        def function(tag: Tag) -> str | None:
            is_plain = tag.role != "item" and clashes[short_name(tag.source)] == 1
            return short_name(tag.source) if is_plain else tag.source

        def priority(tag: Tag) -> str | None:
            return None if tag.priority is None else str(tag.priority)

        ways = {"function": function, "priority": priority, "none": lambda _: None}
        if asked == "auto":
            sizes = {way: len(self._names(ways[way])) for way in ("function", "priority")}
            asked = next((way for way, n in sizes.items() if 2 <= n <= _MOST_GUESSED), "none")
        way = ways.get(asked, lambda tag: tag.value)
        return asked, lambda tag: way(tag) if tag.who in self.counted else None

    def _names(self, way: Callable[[Tag], str | None]) -> list[str]:
        tags = sum(self.visitors.values(), Counter())
        names = (way(tag) for tag, _ in tags.most_common() if tag.who in self.counted)
        commonest = list(dict.fromkeys(filter(None, names)))[:_MOST_NAMED]
        return sorted(commonest, key=_in_order)

    def _layout(self) -> Layout:
        def with_rows(kind: int) -> tuple[str, ...]:
            return tuple(name for name, node in self.nodes.items() if node.kinds & kind)

        servers = {
            name: node.most_servers if node.use in ("servers", "buffer") else math.inf
            for name, node in self.nodes.items()
        }
        varying = {*with_rows(DUTY), *(name for _, name in self.breaks)}
        classes = self._names(self._class_of)
        self.suspending = with_rows(SUSPEND)
        return Layout(
            tuple(servers),
            tuple(count or math.inf for count in servers.values()),
            "assumed",
            classes=(*classes, NO_CLASS) if classes else (),
            reneging=with_rows(RENEGE),
            balking=tuple({n for nodes in self.balkers.values() if len(nodes) == 1 for n in nodes}),
            blocking=with_rows(BLOCKED),
            on_shifts=tuple(n for n, c in servers.items() if n in varying and 0 < c < math.inf),
        )


def _joint_nodes(runs: Sequence[Recording]) -> dict[str, Node]:
    """By name. A Store that only collects, or a Container that nobody uses, is no node."""
    nodes: dict[str, Node] = {}
    for run in runs:
        refilled = {node.name for node in run.nodes if node.use == "refill" and node.visitors}
        for node in run.nodes:
            is_idle = node.use == "stock" and not (node.visitors or f"{node.name}.put" in refilled)
            if node.use == "unused" or is_idle or (node.use == "refill" and not node.has_waits):
                continue
            joint = nodes.setdefault(node.name, replace(node))
            joint.kinds |= node.kinds | DUTY * (node.servers != joint.servers)
            joint.most_servers = max(joint.most_servers, node.most_servers)
            joint.is_timed &= node.is_timed
            joint.use = node.use if joint.use == "stock" else joint.use
    return nodes


def _by_name(run: Recording, counts: Counter[tuple[str, int]]) -> dict[tuple[str, str], int]:
    return {(key, run.nodes[node].name): count for (key, node), count in counts.items()}


def _in_order(name: str) -> tuple[float, str]:
    try:
        return float(name), name
    except ValueError:
        return math.inf, name
