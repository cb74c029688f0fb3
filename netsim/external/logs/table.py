"""A log as named columns, whatever it was stored in."""

import reprlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import pandas as pd

from netsim.errors import ModelError, listed
from netsim.external.logs.columns import is_usual, plain

HEAD_ROWS = 1_000


@dataclass(frozen=True)
class Table:
    """In its frames the columns are numbered, and the index is what a message calls each row."""

    names: Sequence[str]
    head: pd.DataFrame
    """The first rows, by which the columns are judged."""
    read: Callable[[list[int]], pd.DataFrame]
    """Gives these columns whole. A large file's other columns are never held."""
    delimiter: str | None = None
    preamble: str = ""
    """The text above the header."""
    notes: list[str] = field(default_factory=list)
    misfits: dict[int, str] = field(default_factory=dict)
    """What is wrong with each line that `read` could not split into cells."""

    @classmethod
    def of(cls, frame: pd.DataFrame, notes: Sequence[str] = ()) -> "Table":
        names = [str(name) for name in frame.columns]
        frame = frame.set_axis(range(len(names)), axis="columns")
        return cls(names, frame[:HEAD_ROWS], frame.__getitem__, notes=list(notes))

    def find(self, *names: object) -> int | None:
        """The column with the first of these names that the table has."""
        for name in names:
            found = [n for n, own in enumerate(self.names) if plain(own) == plain(name)]
            if len(exact := [n for n in found if self.names[n].strip() == name]) == 1 and (
                len({self.names[n].strip().casefold() for n in found}) > 1
            ):
                return exact[0]
            if len(found) > 1:
                raise ModelError(
                    f"two columns are called {self.names[found[0]]!r}; rename or remove one"
                )
            if found:
                return found[0]
        return None

    def has(self, *names: str) -> bool:
        return set(map(plain, names)) <= set(map(plain, self.names))

    def shown(self) -> str:
        return listed((reprlib.repr(name) for name in self.names if name.strip()), 20)


def header_merit(cells: Sequence[str], expected: Sequence[str]) -> int:
    """How many of a row's cells name columns, if at least two do."""
    wanted = set(map(plain, expected))
    count = len({cell for cell in cells[:200] if plain(cell) in wanted or is_usual(cell)})
    return count if count > 1 else 0


def numbered(width: int) -> list[str]:
    """The names of the columns of a table with no header."""
    return [str(number) for number in range(1, width + 1)]
