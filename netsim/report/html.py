"""Tables for notebooks."""

from collections.abc import Iterable, Sequence
from html import escape

from netsim.report import table

# MathJax, versions 2 and 3, would otherwise set a name like $x$ as a formula.
_NOT_MATHEMATICS = "tex2jax_ignore mathjax_ignore"


def html_table(
    caption: str, header: Sequence[str], rows: Iterable[Sequence[str]], notes: Iterable[str] = ()
) -> str:
    """Every text appears as given. A long table scrolls, so the notes stay in sight."""
    return "\n".join(
        [
            f'<div class="{_NOT_MATHEMATICS}">',
            f"<p>{escaped(caption)}</p>",
            '<div style="max-height:32em;overflow:auto"><table>',
            f"<thead>{_row('th', header)}</thead><tbody>",
            *(_row("td", row) for row in rows),
            "</tbody></table></div>",
            *(f"<p>{escaped(note)}</p>" for note in notes),
            "</div>",
        ]
    )


def _row(tag: str, cells: Sequence[str]) -> str:
    name, *numbers = map(escaped, cells)
    first = f'<{tag} style="text-align:left;white-space:pre">{name}</{tag}>'
    return f"<tr>{first}{''.join(f'<{tag}>{number}</{tag}>' for number in numbers)}</tr>"


def escaped(text: str) -> str:
    return escape(table.visible(text))
