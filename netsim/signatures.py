"""Parameters that several public functions share, and that are described once."""

import functools
import inspect
import re
import textwrap
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar, cast

from netsim.errors import ModelError

Public = TypeVar("Public", bound=Callable[..., Any])
OtherKeyword = Callable[[str, Any, Collection[str]], None]
"""Takes a keyword that a function lacks, its value and the known ones. It raises, or drops it."""


def shared_parameters(
    descriptions: Mapping[str, str], other: OtherKeyword | None = None
) -> Callable[[Public], Public]:
    """Put the descriptions in place of a docstring's line `{keywords}`, if it lacks its own.

    With `other`, a wrong keyword raises ModelError, as other bad input does, and not TypeError.
    """

    def decorate(public: Any) -> Any:
        parameters = inspect.signature(public).parameters
        text = inspect.cleandoc(public.__doc__ or "")
        entries = [
            f"{name} : {_indented(descriptions[name])}"
            for name in parameters
            if name in descriptions and not re.search(rf"^{name} :", text, re.MULTILINE)
        ]
        public.__doc__ = text.replace("{keywords}", "\n".join(entries))
        if other is not None and isinstance(public, type):
            cast(Any, public).__init__ = _checked(cast(Any, public).__init__, other)
            return public
        return public if other is None else _checked(public, other)

    return decorate


def _indented(description: str) -> str:
    kind, _, text = description.partition(": ")
    return f"{kind}\n{textwrap.fill(text, 92, initial_indent='    ', subsequent_indent='    ')}"


def _checked(function: Callable[..., Any], other: OtherKeyword) -> Callable[..., Any]:
    parameters = inspect.signature(function).parameters
    required = [
        n for n, p in parameters.items() if p.kind is p.KEYWORD_ONLY and p.default is p.empty
    ]

    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        for name in [name for name in keywords if name not in parameters]:
            other(name, keywords.pop(name), parameters)
        if missing := [name for name in required if name not in keywords]:
            raise ModelError(f"{missing[0]} is missing; give it as a keyword")
        return function(*arguments, **keywords)

    return call
