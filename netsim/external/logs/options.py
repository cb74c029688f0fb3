"""How a log is to be read, and the questions that are asked where it does not show that."""

import reprlib
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from netsim.errors import ModelError
from netsim.external.logs.columns import checked_columns
from netsim.model.checks import one_of, store

SECONDS_IN = {"milliseconds": 1e-3, "seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400}
DATE_ORDERS = ("dmy", "mdy", "ymd")


class Question(ModelError):
    """The log can be read in more than one way.

    `answers` are options to try, from the likeliest down. The keywords are the last of them.
    """

    def __init__(self, message: str, *answers: dict[str, Any], **last: Any) -> None:
        super().__init__(message)
        self.answers = [*answers, last] if last else list(answers)


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords of `analyze` that concern the file, checked."""

    columns: Mapping[str, Any] = field(default_factory=dict)
    unit: str | None = None
    duration_unit: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    sheet: str | None = None
    gave_up: tuple[str, ...] = ()
    skip_bad_rows: bool = False

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "Options":
        """From a public function's arguments, the others of which are passed over."""
        given = {each.name: arguments.get(each.name) for each in fields(cls)}
        return cls(**{name: value for name, value in given.items() if value is not None})

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise ModelError(f"decimal must be '.' or ',', not {self.decimal!r}")
        choices = {"unit": SECONDS_IN, "duration_unit": SECONDS_IN, "date_order": DATE_ORDERS}
        for name, allowed in choices.items():
            if getattr(self, name) is not None:
                one_of(name, getattr(self, name), allowed)
        if not isinstance(self.skip_bad_rows, bool):
            shown = reprlib.repr(self.skip_bad_rows)
            raise ModelError(f"skip_bad_rows must be True or False, not {shown}")
        several = isinstance(self.gave_up, Iterable) and not isinstance(self.gave_up, str)
        words = self.gave_up if several else [self.gave_up]
        store(self, columns=checked_columns(self.columns), gave_up=tuple(map(str, words)))

    def with_answer(self, answer: dict[str, Any]) -> "Options":
        changes = dict(answer)
        changes["columns"] = {**self.columns, **answer.get("columns", {})}
        return replace(self, **changes)

    def as_keywords(self) -> str:
        return ", ".join(f"{name}={value!r}" for name, value in vars(self).items() if value)

    def as_command(self, path: str) -> str:
        words = ["netsim", "analyze", path]
        for name, value in vars(self).items():
            flag = f"--{name.replace('_', '-')}"
            if name == "columns" and value:
                words += [flag, *(f"{role}={'' if n is None else n}" for role, n in value.items())]
            elif name == "gave_up":
                words += [part for word in value for part in (flag, word)]
            elif value:
                words += [flag] if value is True else [flag, str(value)]
        return shlex.join(words)
