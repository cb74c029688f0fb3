"""The argument and the options that say how a log is to be read."""

import re
from pathlib import Path
from typing import Any

import click

from netsim.cli.options import Command, number


def _pairs(given: tuple[str, ...], pattern: str, example: str) -> dict[str, str]:
    """The pattern takes one NAME=VALUE off a list with commas. Names may hold any sign."""
    pairs: dict[str, str] = {}
    for text in given:
        if not (found := re.findall(pattern, text)) or re.sub(pattern, "", text):
            raise click.BadParameter(f"{text!r} is not like {example}")
        for name, value in found:
            if pairs.setdefault(name.strip(), value.strip()) != value.strip():
                raise click.BadParameter(f"{name.strip()!r} is given twice; keep one")
    return pairs


def _servers(ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> Any:
    if len(given) == 1 and "=" not in given[0] and not isinstance(number(given[0]), str):
        return number(given[0])
    if len(given) == 1 and "=" not in given[0] and "@" in given[0]:
        return _count_or_schedule(given[0])
    pairs = _pairs(given, r"(.+?)=([^=,]+(?:,\s*\d+@[\d:.]+(?=,|$))*)(?:,|$)", "doctor=5")
    return {node: _count_or_schedule(count) for node, count in pairs.items()}


def _count_or_schedule(text: str) -> Any:
    if "@" not in text:
        return number(text)
    steps = [step.partition("@") for step in text.split(",")]
    return [[number(time), number(count)] for count, _, time in steps]


def _columns(ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> Any:
    pairs = _pairs(given, r"([^=,]+)=(.*?)(?:,(?=[^=,]+=)|$)", "customer=patient")
    return {role: name or None for role, name in pairs.items()}


class WithSeveralPairs(click.Command):
    """Lets one --servers or --columns take several pairs, as in --servers a=1 b=2."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        spread: list[str] = []
        for word in args:
            follows_pair = spread[-2:-1] in (["--servers"], ["--columns"])
            if (
                follows_pair
                and "=" in word
                and not word.startswith("-")
                and not Path(word).is_file()
            ):
                spread.append(spread[-2])
            spread.append(word)
        return super().parse_args(ctx, spread)


_OPTIONS = (
    click.argument("log"),
    click.option(
        "--servers",
        multiple=True,
        callback=_servers,
        metavar="NODE=N ...",
        help="Servers at a node, inf, or shifts like 3@8:00,5@12:00; with no NODE, at all. "
        "[inferred]",
    ),
    click.option(
        "--columns",
        multiple=True,
        callback=_columns,
        metavar="ROLE=NAME ...",
        help="The log's own names, as in customer=patient or class=priority. [guessed]",
    ),
    click.option("--unit", metavar="NAME", help="For timestamps: seconds, minutes, hours or days."),
    click.option("--duration-unit", metavar="NAME", help="Of waits and services given as numbers."),
    click.option(
        "--encoding", metavar="NAME", help="The file's code page, as in cp1250. [detected]"
    ),
    click.option("--decimal", metavar="MARK", help="A point or a comma. [detected]"),
    click.option("--date-order", metavar="NAME", help="dmy, mdy or ymd. [detected]"),
    click.option("--sheet", metavar="NAME", help="Of a workbook. [the one with a log's columns]"),
    click.option(
        "--gave-up", multiple=True, metavar="WORD", help="An outcome that means unserved."
    ),
    click.option(
        "--skip-bad-rows", is_flag=True, help="Leave out a few impossible rows, with a count."
    ),
    click.option("--regime", metavar="NAME", help="steady, periodic or finite. [found]"),
    click.option("--period", type=number, metavar="TIME", help="day, week or a length. [found]"),
    click.option("--hours", metavar="OPEN-CLOSE", help="Opening hours, as in 8:00-17:30. [found]"),
)


def log_options(command: Command) -> Command:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command
