"""Ctrl-C and its like, taken at a moment when the run's sums are whole."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP")
_SAME_REQUEST = 1.0  # Seconds. `timeout` signals a process, and then its whole group.

_replaced: dict[int, Any] = {}
"""The default handlers that ours stand in for, by signal."""


class _Handler:
    """Turns a signal into KeyboardInterrupt: at once, or if held back, when that is allowed."""

    def __init__(self, announce: Callable[[], None] | None) -> None:
        self._announce = announce
        self._first_at: float | None = None
        self.holds = self._is_pending = False

    def __call__(self, number: int, _: object) -> None:
        if self._first_at is None:
            self._first_at, self._is_pending = time.monotonic(), self.holds
            if self._announce is not None:
                self._announce()
            if self.holds:
                return
        elif number != signal.SIGINT and time.monotonic() < self._first_at + _SAME_REQUEST:
            return
        self._is_pending = False
        raise KeyboardInterrupt

    def allow(self) -> None:
        if self._is_pending:
            self._is_pending = False
            raise KeyboardInterrupt


@contextmanager
def _handling(names: tuple[str, ...], announce: Callable[[], None] | None) -> Iterator[_Handler]:
    """Give the handler in force, or install one. A program's own handlers are left alone."""
    handler = _Handler(announce)
    if threading.current_thread() is not threading.main_thread():
        yield handler
        return
    for number in _replaced:
        if isinstance(in_force := signal.getsignal(number), _Handler):
            yield in_force
            return
    try:
        for number in (getattr(signal, name) for name in names if hasattr(signal, name)):
            default = signal.default_int_handler if number == signal.SIGINT else signal.SIG_DFL
            if signal.getsignal(number) is default:
                _replaced[number] = signal.signal(number, handler)
        yield handler
    finally:
        _restore()


def _restore() -> None:
    while _replaced:
        number, default = _replaced.popitem()
        if isinstance(signal.getsignal(number), _Handler):
            signal.signal(number, default)


@contextmanager
def stopping_on_signals(announce: Callable[[], None]) -> Iterator[None]:
    """Take a request to terminate as Ctrl-C, and call `announce` as soon as either comes."""
    with _handling(_STOP_SIGNALS, announce):
        yield


@contextmanager
def deferred_interrupt() -> Iterator[Callable[[], None]]:
    """Hold Ctrl-C back until the function given is called, or the block ends.

    A second Ctrl-C is not held back.
    """
    with _handling(("SIGINT",), None) as handler:
        held, handler.holds = handler.holds, True
        try:
            yield handler.allow
        except Exception:
            handler.allow()  # The same Ctrl-C may have ended the workers of the user's executor.
            raise
        finally:
            handler.holds = held
    handler.allow()


if hasattr(os, "register_at_fork"):  # A watched script's pool ends its children with SIGTERM.
    os.register_at_fork(after_in_child=_restore)
