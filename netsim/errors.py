"""The exceptions that users meet, and help with wording them."""

import difflib
from collections.abc import Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from typing import Any


class ModelError(ValueError):
    """Bad input: the message names the node or field, and what would mend it."""

    __module__ = "netsim"


class CutShort(BaseException):
    """A run that ended early. `result` is what the call would have returned, as far as it got."""

    result: Any = None


class Interrupted(CutShort, KeyboardInterrupt):
    """The KeyboardInterrupt that Ctrl-C raises during a run.

    Parameters
    ----------
    result : object
        What the call would have returned, as far as it got. It is kept as `result`.
    """

    __module__ = "netsim"

    def __init__(self, result: Any) -> None:
        super().__init__("the run was interrupted; this exception's .result has what it found")
        self.result = result


class WorkersLost(CutShort, BrokenExecutor):
    """The workers are gone for good. `result` is None if they had finished nothing."""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Say where any ModelError from the enclosed code arose."""
    try:
        yield
    except ModelError as error:
        raise ModelError(f"{place}: {error}") from None


def cause_of(error: BaseException) -> str:
    """Any exception as part of a sentence."""
    if isinstance(error, MemoryError):
        return "memory ran out"
    return str(error) if isinstance(error, ModelError) else f"{type(error).__name__}: {error}"


def listed(names: Iterable[str], most: int = 8) -> str:
    """Names with commas between, and a count of those beyond the first few."""
    names = list(names)
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def unknown(what: str, name: object, known: Iterable[str]) -> ModelError:
    """The error for a name that is not among the known ones, with the nearest match."""
    by_folded = {option.casefold(): option for option in known}
    near = difflib.get_close_matches(str(name).casefold(), by_folded, n=1)
    if near:
        return ModelError(f"unknown {what} {name!r}; did you mean {by_folded[near[0]]!r}?")
    return ModelError(f"unknown {what} {name!r}; choose from {listed(by_folded.values(), 12)}")
