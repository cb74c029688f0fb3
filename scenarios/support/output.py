"""Where a scenario's tables and figures go."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from matplotlib.figure import Figure

TABLE = re.compile(r"(?:^\|.*\n)+", re.MULTILINE)
MARKED = re.compile(rf"(<!-- scenario (\w+), table (\d+) -->\n\n){TABLE.pattern}", re.MULTILINE)
"""A table of the manual, after the comment that says where it comes from."""


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """In Markdown, row by row as they are worked out."""
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{' --- |' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def save_figure(figure: Figure, folder: Path, name: str) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / f"{name}.png", dpi=110)
    print(f"Wrote {folder / name}.png")


def update_manual(manual: Path, scenario: str, printed: str) -> None:
    """Put the tables that a scenario printed in place of its tables in the manual's pages."""
    tables = TABLE.findall(printed)

    def renewed(found: re.Match[str]) -> str:
        return found[1] + tables[int(found[3]) - 1] if found[2] == scenario else found[0]

    for page in sorted(manual.rglob("*.md")):
        if (new := MARKED.sub(renewed, old := page.read_text("utf-8"))) != old:
            page.write_text(new, "utf-8")
            print(f"Updated {page}")
