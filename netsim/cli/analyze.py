"""`netsim analyze`."""

import re
from pathlib import Path
from typing import Any

import click

from netsim.cli.options import keyword_options, number
from netsim.cli.output import Output, exit_if_short, result_options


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
    pairs = _pairs(given, r"(.+?)=([^=,]+)(?:,|$)", "doctor=5")
    return {node: number(count) for node, count in pairs.items()}


def _columns(ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> Any:
    pairs = _pairs(given, r"([^=,]+)=(.*?)(?:,(?=[^=,]+=)|$)", "customer=patient")
    return {role: name or None for role, name in pairs.items()}


class _WithSeveralPairs(click.Command):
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


@click.command("analyze", cls=_WithSeveralPairs)
@click.argument("log")
@click.option(
    "--servers",
    multiple=True,
    callback=_servers,
    metavar="NODE=N ...",
    help="Servers at a node, or inf; a bare N is for every node. [inferred]",
)
@click.option(
    "--columns",
    multiple=True,
    callback=_columns,
    metavar="ROLE=NAME ...",
    help="The log's own names, as in customer=patient.",
)
@click.option("--unit", metavar="NAME", help="For timestamps: seconds, minutes, hours or days.")
@click.option("--encoding", metavar="NAME", help="The file's code page, as in cp1250. [detected]")
@click.option("--decimal", metavar="MARK", help="A point or a comma. [detected]")
@click.option("--date-order", metavar="NAME", help="dmy, mdy or ymd. [detected]")
@keyword_options(
    *("precision", "tolerance", "target", "detector", "cut", "lag", "pool", "interval"),
    *("confidence", "quantiles", "tails"),
    precision="Exit with 3 unless the half-width is within this share of the value.",
    tolerance="Exit with 3 unless the half-width is within this amount.",
    detector="auto, classic, weak, quasi-weak, batch or a plug-in.",
)
@result_options
def command(log: str, output: Output, **keywords: Any) -> None:
    """Estimate a steady state from a log of visits.

    LOG is a CSV file with one row a visit, and the columns customer, node, arrival, start and end;
    or Ciw's records. Times are numbers or timestamps, and rows may come in any order.
    """
    from netsim.external.logs.analyze import analyze

    output.check([log])
    given = {name: value for name, value in keywords.items() if value not in ((), [], {})}
    exit_if_short(output.deliver(lambda _: analyze(log, **given)).converged)
