"""What a command found, in parts that can be set as text or as HTML."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from netsim.report import table
from netsim.report.html import html_table


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: Collection[int] = (0,)
    """The columns of words. The rest hold numbers."""
    caption: str = ""


@dataclass(frozen=True)
class Outline:
    question: str
    answer: Sequence[str]
    tables: Sequence[Table] = ()
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()

    def as_text(self, with_warnings: bool = True) -> str:
        parts = [_lines([self.question]), _lines(self.answer)]
        parts += [table.render(*each[:3]) for each in self.tables]
        warnings = table.warning_lines(self.warnings if with_warnings else ())
        parts.append(_lines([*self.notes, *warnings]))
        return "\n\n".join(filter(None, parts))

    def for_notebook(self) -> str:
        ending = [*self.notes, *table.warning_lines(self.warnings)]
        captions = [
            " ".join([re.sub(r"(?<!\?)$", ".", self.question), *self.answer]),
            *(t.caption for t in self.tables[1:]),
        ]
        return "\n".join(
            html_table(caption, each.header, each.rows, ending if each is self.tables[-1] else ())
            for caption, each in zip(captions, self.tables, strict=False)
        )


@dataclass(frozen=True, kw_only=True, repr=False)
class Outlined:
    """An answer that prints as its outline."""

    _outline: Outline

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self._outline.warnings)

    def __repr__(self) -> str:
        return self._outline.as_text()

    def _repr_html_(self) -> str:
        return self._outline.for_notebook()


def _lines(texts: Sequence[str]) -> str:
    return "\n".join(map(table.visible, texts))
