"""Hooks on single objects. No class is ever changed, so other models are left alone."""

from collections.abc import Callable
from typing import Any


class Hook:
    """Puts a function in the place of one object's method, until `remove` is called.

    It never asks for the object's `__dict__`. That would make CPython build one, and slow every
    later use of the object's attributes: for an Environment, by a sixth of the model's time.
    """

    def __init__(self, owner: object, name: str, function: Callable[..., Any]) -> None:
        self._owner, self._name, self._function = owner, name, function
        self._covered = getattr(owner, name)
        self._is_of_class = getattr(self._covered, "__func__", None) is getattr(type(owner), name)
        setattr(owner, name, function)

    def remove(self) -> None:
        """If another hook has come on top since, this one stays, and must just pass calls on."""
        if getattr(self._owner, self._name) is not self._function:
            return
        if self._is_of_class:
            delattr(self._owner, self._name)
        else:
            setattr(self._owner, self._name, self._covered)
