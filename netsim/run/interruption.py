"""Ctrl-C, taken at a moment when the run's sums are whole."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def deferred_interrupt() -> Iterator[Callable[[], None]]:
    """Hold Ctrl-C back until the function given is called, or the block ends.

    A second Ctrl-C is not held back. A program's own handler is left alone.
    """
    pressed = False

    def on_signal(*_: object) -> None:
        nonlocal pressed
        if pressed:
            raise KeyboardInterrupt
        pressed = True

    def allow() -> None:
        if pressed:
            raise KeyboardInterrupt

    ours = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    if ours:
        signal.signal(signal.SIGINT, on_signal)
    try:
        yield allow
    except Exception:
        allow()  # The same Ctrl-C may have ended the workers of the user's executor.
        raise
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
    allow()
