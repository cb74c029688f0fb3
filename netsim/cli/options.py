"""Options that commands share. Each has the name of its keyword in `simulate`."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

import click

from netsim.cli.workers import scheduler_option, start_workers

Command = TypeVar("Command", bound=Callable[..., Any])


def number(text: str) -> int | float | str:
    """A number if the text is one, as in 1e6 or 1_000. The run's own checks judge the rest."""
    for read in (int, float):
        try:
            return read(text)
        except ValueError:
            continue
    return text


def _numbers(ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> list[Any]:
    return [number(each) for text in given for each in text.split(",")]


def _tails(ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> dict[str, Any]:
    tails: dict[str, list[Any]] = {}
    for text in given:
        metric, sign, thresholds = text.rpartition("=")
        if not sign:
            raise click.BadParameter(f"{text!r} is not like doctor.wait=10 or doctor.wait=10,30")
        tails.setdefault(metric, []).extend(map(number, thresholds.split(",")))
    return tails


def by_node(ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> dict[str, Any]:
    pairs = [text.rpartition("=") for text in given]
    if not all(sign for _, sign, _ in pairs):
        raise click.BadParameter("give a node and a number, as in agents=20")
    return {node: number(limit) for node, _, limit in pairs}


def count_or_starts(ctx: click.Context, param: click.Parameter, text: str | None) -> Any:
    if text is None or "," not in text:
        return None if text is None else number(text)
    return [number(each) for each in text.split(",") if each.strip()]


def _numeric(metavar: str, help: str) -> dict[str, Any]:
    return {"type": number, "metavar": metavar, "help": help}


def _named(help: str) -> dict[str, Any]:
    return {"metavar": "NAME", "help": help}


_OPTIONS: dict[str, dict[str, Any]] = {
    "customers": _numeric("N", "A network's run length; with a precision, its cap."),
    "replications": _numeric("N", "The same for a network that closes, in days."),
    "periods": _numeric("N", "The same for a periodic network."),
    "slots": _numeric("N", "The same for a fluid queue."),
    "paths": _numeric("N", "The same for Gaussian overflow."),
    "precision": _numeric("SHARE", "Stop at this half-width over the value. [0.01 if no length]"),
    "tolerance": _numeric("AMOUNT", "Stop at this half-width."),
    "target": {"multiple": True, "metavar": "METRIC", "help": "What must be that precise."},
    "detector": _named(
        "auto, classic, weak, quasi-weak, batch or a plug-in; "
        "for fluid: empties, fills, empty, full."
    ),
    "method": _named("auto; for fluid: plain, twisted; for overflow: bridge, mixture, plain."),
    "cut": _named("auto, customer or time."),
    "lag": _numeric("M", "auto, or how far apart cycles may be dependent."),
    "pool": _numeric("S", "auto, or use every S-th point."),
    "interval": _named("auto, normal, bootstrap or quotient."),
    "engine": _named("compiled or simpy."),
    "controls": _named("auto, or none for plain averages with no control variates."),
    "confidence": _numeric("LEVEL", "Of the intervals. [0.95]"),
    "quantiles": {
        "multiple": True,
        "callback": _numbers,
        "metavar": "LEVELS",
        "help": "Of sojourn and waits, as in 0.5,0.95.",
    },
    "tails": {
        "multiple": True,
        "callback": _tails,
        "metavar": "METRIC=T",
        "help": "The probability of exceeding T, as in doctor.wait=10,30.",
    },
    "service_level": {
        "multiple": True,
        "callback": by_node,
        "metavar": "NODE=T",
        "help": "The share whose service begins within T, as in agents=20.",
    },
    "bins": {
        "callback": count_or_starts,
        "metavar": "N|STARTS",
        "help": "Metrics by time of day: N equal bins, or starts such as 0,8,16.",
    },
    "warm_up": _numeric("TIME", "Left out at the start of each replication."),
    "horizon": _numeric("TIME", "How far Gaussian paths go. [chosen]"),
    "conditioning_time": _numeric("TIME", "Where the bridge is tied. [the most likely time]"),
    "seed": _numeric("N", "Repeats a run. [drawn and reported]"),
    "workers": _numeric("N", "Processes on this machine.") | {"callback": start_workers},
    "streams": _numeric("N", "Independent streams that share the length. [1; with workers, 32]"),
}


def keyword_options(*names: str, **helps: str) -> Callable[[Command], Command]:
    """Add the options for these keywords, or for all. Pass them on to `Settings.of`.

    `workers` brings `--scheduler` with it, which the command gets as `executor`. `helps` replaces
    the help of the options that it names.
    """

    def add(command: Command) -> Command:
        for name in reversed(names or tuple(_OPTIONS)):
            if name == "workers":
                command = cast(Command, scheduler_option(command))
            option = _OPTIONS[name].copy()
            option["help"] = helps.get(name, option["help"])
            command = click.option(f"--{name.replace('_', '-')}", **option)(command)
        return command

    return add


def given_among(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Without the options that were left out."""
    return {name: value for name, value in keywords.items() if value not in (None, (), [], {})}


json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, not a table.")


all_option = click.option(
    "--all", "all_metrics", is_flag=True, help="Print every metric, not only the main ones."
)
