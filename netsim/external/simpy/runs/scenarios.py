"""Tell the scenarios among a script's runs apart, and label them by what differs.

A setting is the same throughout a scenario. A seed or a run's number is not, and neither is what
earlier runs have left in the script's variables.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from netsim.errors import unknown
from netsim.external.simpy.runs.trace import LABEL, Recording
from netsim.rounding import significant

_MISSING = "(not set)"
_SEED = re.compile(
    r"seed|semente|semilla|entropy|spawn_key|random_?(state|n)|rng|stream"
    r"|(^|_)(rep|reps|repl[a-z]*|repet[a-z]*|run|trial|iter|iteration|pid)"
    r"(_?(n|no|nr|num|number|id|idx|index|count|counter|i))?$",
    re.I,
)
_AMOUNT = re.compile(
    r"(^|_)(n|num|nb|number_of|max|min)_|capac|server|size|rate|mean|staff|level|limit|time|length"
    r"|scenario|case|config|policy|[a-z]{3}s$",
    re.I,
)
_OUTPUT = re.compile(
    r"verbos|quiet|silent|debug|print|plot|trace|anim|progress|(^|_)(log|save|display)|^show", re.I
)
_IDENTIFIER = re.compile(r"[0-9a-f]{8}|\d\d:\d\d:\d\d")
_FEWEST_IN_A_BLOCK = 5


class Scenario(NamedTuple):
    label: dict[str, Any]
    runs: list[Recording]


class _Variable(NamedTuple):
    name: str
    values: list[Any]
    """One for each run."""
    may_be_index: bool = False


Groups = list[list[int]]


def scenarios_among(runs: Sequence[Recording], named: Collection[str] | None) -> list[Scenario]:
    """`named` gives the variables that tell them apart, and None leaves that to a guess.

    Runs with other capacities or of another length are never pooled.
    """
    if named is None and any(f"env:{LABEL}" in run.circumstances.arguments for run in runs):
        named = [LABEL]
    settings = _guessed(runs) if named is None else [_named(runs, name) for name in named]
    groups, used = [list(range(len(runs)))], list[_Variable]()
    certain = [each for each in settings if not each.may_be_index]
    facts = [*_capacities(runs), *_structure(runs)]
    # A number that counts up is no run's number if the model's processes change with it.
    alike = _split(groups, facts[-1].values)
    certain += [v for v in settings if v.may_be_index and _split(groups, v.values) == alike]
    for variable in [*certain, *facts]:
        if len(finer := _split(groups, variable.values)) > len(groups):
            groups, used = finer, [*used, variable]
    for variable in sorted(settings, key=lambda each: _changes(each.values)):
        finer = _split(groups, variable.values)
        if len(groups) < len(finer) <= len(runs) // 2:
            groups, used = finer, [*used, variable]
    # A capacity is worth showing even where an argument has set it.
    used += [v for v in _capacities(runs) if v not in used and _is_new(v, used)]
    groups.sort()
    return [Scenario(_label(used, group[0]), [runs[i] for i in group]) for group in groups]


def _label(used: Sequence[_Variable], run: int) -> dict[str, Any]:
    label: dict[str, Any] = {}
    for variable in (each for each in used if each.values[run] != _MISSING):
        name = variable.name.rpartition(".")[2] if ":" in variable.name else variable.name
        name = name.rpartition(":")[2]
        is_taken = name in label or name.isdigit()
        label[variable.name.partition(":")[2] if is_taken else name] = variable.values[run]
    return label


def _is_new(variable: _Variable, used: Sequence[_Variable]) -> bool:
    return len(set(variable.values)) > 1 and all(variable.values != each.values for each in used)


def _split(groups: Groups, values: Sequence[Any]) -> Groups:
    """A run for which there is no value, such as one that never used a node, goes with the rest."""
    finer: Groups = []
    for group in groups:
        parts: dict[Any, list[int]] = {}
        known = {values[index] for index in group} - {_MISSING}
        for index in group:
            parts.setdefault(values[index] if len(known) > 1 else None, []).append(index)
        finer += parts.values()
    return finer


def _capacities(runs: Sequence[Recording]) -> Iterator[_Variable]:
    by_run = [
        {node.name: node.servers for node in run.nodes if node.use in ("servers", "buffer")}
        for run in runs
    ]
    for name in dict.fromkeys(name for servers in by_run for name in servers):
        yield _Variable(f"{name} servers", [servers.get(name, _MISSING) for servers in by_run])


def _structure(runs: Sequence[Recording]) -> Iterator[_Variable]:
    lengths = [run.circumstances.until or _MISSING for run in runs]
    if not _is_drawn(lengths):
        yield _Variable("until", lengths)
    yield _Variable("processes", [", ".join(run.circumstances.model) or _MISSING for run in runs])


def _named(runs: Sequence[Recording], name: str) -> _Variable:
    scopes = [run.circumstances.others | run.circumstances.arguments for run in runs]
    keys = list(dict.fromkeys(key for scope in scopes for key in scope))
    columns = [
        [scope.get(key, _MISSING) for scope in scopes]
        for key in keys
        if key.endswith((f":{name}", f".{name}"))
    ]
    if not columns:
        raise unknown("scenario variable", name, {re.split("[:.]", key)[-1] for key in keys})
    return _Variable(name, max(reversed(columns), key=lambda values: len(set(values))))


def _guessed(runs: Sequence[Recording]) -> list[_Variable]:
    """The plainest first: arguments, then their attributes, then whatever else is in sight."""
    changed = {key for run in runs for key in run.circumstances.changed}
    read = {name for run in runs for name in run.seen.names_read}
    seeds = {name for run in runs for name in run.circumstances.seeds}
    found, as_seeds = [], []
    scopes: list[Callable[[Recording], dict[str, Any]]] = [
        lambda run: run.circumstances.arguments,
        lambda run: run.circumstances.others,
    ]
    for scope in scopes:
        keys = dict.fromkeys(key for run in runs for key in scope(run) if key not in changed)
        for key in sorted(keys, key=lambda key: key.count(".")):
            values = [scope(run).get(key, _MISSING) for run in runs]
            steps, is_argument = re.split("[:.]", key)[1:], scope is scopes[0]
            is_seed = any(map(_SEED.search, steps))
            as_seeds += [values] * (is_seed or steps[-1] in seeds)
            if len(set(values) - {_MISSING}) < 2 or is_seed:
                continue
            is_switch = all(isinstance(each, bool) for each in values) and _OUTPUT.search(steps[-1])
            if is_switch or _is_drawn(values) or _is_growing(values):
                continue
            is_typed = all(isinstance(each, float) and _is_round(each) for each in values)
            is_code = all(isinstance(each, str) and "(line " in each for each in values)
            is_used = (is_argument and (len(steps) == 1 or is_typed)) or (
                steps[-1] in read
                and (len(steps) == 1 or is_typed or is_code or _AMOUNT.search(steps[-1]))
            )
            if is_used or _is_by_design(values):
                is_index = _counts_up(values) and not _AMOUNT.search(steps[-1])
                found.append(_Variable(key, values, is_index))
    # A setting may go into the seed too, so this only puts them last.
    return [
        v._replace(may_be_index=True) if v.values in as_seeds and not _AMOUNT.search(v.name) else v
        for v in found
    ]


def _is_round(value: Any) -> bool:
    if isinstance(value, float):
        return significant(value, 5) == significant(value, 12)
    return not isinstance(value, int) or abs(value) < 1_000 or value % 10 == 0


def _is_drawn(values: Sequence[Any]) -> bool:
    """Whether each run has a value of its own, which nobody would type or step through."""
    if len(set(values)) < len(values):
        return False
    if all(isinstance(each, tuple) for each in values):
        return len(values) > 2 and not all(_is_round(item) for each in values for item in each)
    if not all(isinstance(each, int | float) for each in values):
        return all(isinstance(each, str) and _IDENTIFIER.search(each) for each in values)
    steps = [later - earlier for earlier, later in pairwise(values)]
    is_swept = len(steps) > 1 and (min(steps) > 0 or max(steps) < 0) and max(values) < 1e9
    return not (is_swept or all(map(_is_round, values)))


def _is_growing(values: Sequence[Any]) -> bool:
    """Whether it is a list that collects results."""
    return all(isinstance(each, tuple) or each == _MISSING for each in values) and all(
        _MISSING in (earlier, later) or later[: len(earlier)] == earlier or not later
        for earlier, later in pairwise(values)
    )


def _is_by_design(values: Sequence[Any]) -> bool:
    """Whether its values come as a loop over scenarios would give them, and not by chance."""
    counts = Counter(values)
    fewest, in_blocks = min(counts.values()), _changes(values) == len(counts) - 1
    in_turn = all(value == values[index % len(counts)] for index, value in enumerate(values))
    if len(set(counts.values())) == 1:
        return fewest > 1 and (in_blocks or in_turn or _changes(values) < len(values) / 2)
    is_tally = all(type(value) is int for value in values) and list(counts) == sorted(counts)
    return in_blocks and fewest >= _FEWEST_IN_A_BLOCK and not (is_tally and values[0] == 0)


def _counts_up(values: Sequence[Any]) -> bool:
    """Whether its values are consecutive numbers, or names that differ only in a number."""
    if all(isinstance(each, str) for each in values):
        return len({re.sub(r"(?<!line )\b\d+|(?<=[a-z_])\d+", "0", v) for v in values}) == 1
    if not all(type(each) is int for each in values):
        return False
    return max(values) - min(values) + 1 == len(set(values)) and (
        min(values) < 2 or len(set(values)) > 9
    )


def _changes(values: Sequence[Any]) -> int:
    return sum(earlier != later for earlier, later in pairwise(values))
