"""Who waits for an event."""

from typing import Any

from simpy.events import Condition, Event, Process

_MOST_BRANCHES = 32  # One who waits for more processes at once is waiting for the model to end.


def waiter(event: Event) -> Process | None:
    """The process that waits for this event, alone or in a condition."""
    for callback in event.callbacks or ():
        owner: Any = getattr(callback, "__self__", None)
        if isinstance(owner, Process):
            return owner
        forks = isinstance(owner, Condition) and owner is not event
        if forks and len(owner._events) <= _MOST_BRANCHES and (process := waiter(owner)):
            return process
    return None
