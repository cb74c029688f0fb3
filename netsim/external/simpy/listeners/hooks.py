"""Hooks on single objects. No class is ever changed, so other models are left alone."""

from collections.abc import Callable
from typing import Any

_COPYING = "__reduce_ex__"


class Hook:
    """Puts a function in the place of one object's method, until `remove` is called.

    It never asks for the object's `__dict__`. That would make CPython build one, and slow every
    later use of the object's attributes: for an Environment, by a sixth of the model's time.
    """

    def __init__(self, owner: object, name: str, function: Any) -> None:
        self._owner, self._name, self._function = owner, name, function
        self._covered = covered = getattr(owner, name)
        of_class = getattr(type(owner), name)
        self._is_of_class = name == _COPYING or getattr(covered, "__func__", None) is of_class
        function.hook = self
        setattr(owner, name, function)
        # A copy's hooks would still serve the original.
        needs_one = name != _COPYING and not hasattr(getattr(owner, _COPYING), "hook")
        self._on_copy = Hook(owner, _COPYING, _without_hooks(owner)) if needs_one else None

    def remove(self) -> None:
        """If another hook has come on top since, this one stays, and must just pass calls on."""
        if getattr(self._owner, self._name) is not self._function:
            return
        if self._is_of_class:
            delattr(self._owner, self._name)
        else:
            setattr(self._owner, self._name, self._covered)
        if self._on_copy:
            self._on_copy.remove()


def _without_hooks(owner: object) -> Callable[[int], Any]:
    def reduced(protocol: int) -> Any:
        parts: list[Any] = list(type(owner).__reduce_ex__(owner, protocol))
        if len(parts) > 2 and isinstance(parts[2], dict):
            state = parts[2] = dict(parts[2])
            for name in list(state):
                while isinstance(hook := getattr(state.get(name), "hook", None), Hook):
                    state[name] = hook._covered
                    if hook._is_of_class:
                        del state[name]
        return tuple(parts)

    return reduced


def unhook_cancel(request: Any) -> None:
    try:  # noqa: SIM105  `suppress` would cost more than all else that a grant does.
        del request.cancel
    except AttributeError:  # Another observer of the same model was first.
        pass
