"""One HTML page that holds everything: it loads nothing, and runs nothing."""

import base64
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from netsim.report.html import escaped
from netsim.report.outline import Outline, Table
from netsim.report.wording import meanings, plain_warning

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #111827; background: #fff; max-width: 54rem;
       margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.5rem; line-height: 1.3 }
h2 { font-size: 1.15rem; margin: 2rem 0 .5rem; break-after: avoid }
.answer, .warnings { border-left: 4px solid #0072b2; background: #f0f7fb; padding: .1rem 1rem }
.answer p:first-child { font-size: 1.15rem; font-weight: 600 }
.warnings { border-color: #d55e00; background: #fdf4ed }
.warnings ul { padding-left: 1.1rem }
.wide { overflow-x: auto }
figure { margin: 1.5rem 0; break-inside: avoid }
figcaption, .small { color: #4b5563; font-size: .9rem }
img { width: 100%; max-width: 48rem }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .7rem; text-align: right; border-bottom: 1px solid #e5e7eb }
th { border-color: #111827 }
th, td { white-space: pre }
.words { text-align: left }
tr { break-inside: avoid }
pre { background: #f3f4f6; padding: .7rem; font-size: .8rem; white-space: pre-wrap }
dt { font-weight: 600; float: left; margin-right: .5em }
dd { margin: 0 0 .2rem }
@media (max-width: 36rem) {
  h1 { font-size: 1.2rem }
  table { font-size: .75rem }
  th, td { padding: .25rem .35rem }
}
@media print {
  body { margin: 0; max-width: none; font-size: 11pt }
  .wide { overflow: visible }
  img { max-height: 12cm; object-fit: contain }
  table { font-size: 9pt }
  pre { font-size: 8pt }
  table, pre, dl { break-inside: avoid }
  th, td { white-space: pre-wrap }
}
"""
_LONGEST_MODEL = 20_000  # Characters.


class Picture(NamedTuple):
    caption: str
    svg: bytes


def page(
    outline: Outline, pictures: Sequence[Picture], command: str, versions: str, model: str | None
) -> str:
    parts = [
        "<!DOCTYPE html>",
        '<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{escaped(outline.question)}</title><style>{_STYLE}</style></head><body><main>",
        f"<h1>{escaped(outline.question)}</h1>",
        f'<div class="answer">{_each("p", outline.answer)}</div>',
        *_warnings(outline.warnings),
        *map(_figure, pictures),
        *map(_table, outline.tables),
        *_explanations(outline),
        "<h2>How to repeat it</h2>",
        f"<pre>{escaped(command)}</pre>",
        f'<p class="small">With the same files, and {escaped(versions)}.</p>',
    ]
    if model and len(model) <= _LONGEST_MODEL:
        parts += ["<h2>The model</h2><pre>", *map(escaped, model.split("\n")[:-1]), "</pre>"]
    return "\n".join([*parts, "</main></body></html>\n"])


def _each(tag: str, texts: Sequence[str]) -> str:
    return "".join(f"<{tag}>{escaped(each)}</{tag}>" for each in texts)


def _warnings(warnings: Sequence[str]) -> Iterator[str]:
    if warnings:
        items = _each("li", list(map(plain_warning, warnings)))
        yield f'<h2>Warnings</h2><div class="warnings"><ul>{items}</ul></div>'


def _figure(picture: Picture) -> str:
    """As an image, so that nothing in the drawing can act on the page."""
    source, caption = base64.b64encode(picture.svg).decode(), escaped(picture.caption)
    image = f'<img alt="{caption}" src="data:image/svg+xml;base64,{source}">'
    return f"<figure>{image}<figcaption>{caption}.</figcaption></figure>"


def _table(table: Table) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        kinds = (' class="words"' * (index in table.left) for index in range(len(cells)))
        inside = (
            f"<{tag}{kind}>{escaped(c)}</{tag}>" for kind, c in zip(kinds, cells, strict=True)
        )
        return f"<tr>{''.join(inside)}</tr>"

    body = "\n".join(row("td", cells) for cells in table.rows)
    return (
        f'<h2>{escaped(table.caption or "The figures")}</h2><div class="wide"><table>'
        f"<thead>{row('th', table.header)}</thead><tbody>\n{body}\n</tbody></table></div>"
    )


def _explanations(outline: Outline) -> Iterator[str]:
    if outline.notes:
        yield f'<h2>Notes</h2><div class="small">{_each("p", outline.notes)}</div>'
    cells = {
        cell for table in outline.tables for row in (table.header, *table.rows) for cell in row
    }
    if terms := meanings(cells):
        entries = "".join(
            f"<dt>{escaped(term)}</dt><dd>{escaped(each)}</dd>" for term, each in terms.items()
        )
        yield f'<h2>What the terms mean</h2><dl class="small">{entries}</dl>'
