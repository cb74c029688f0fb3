"""Independent streams, which share a run's length between them."""

import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

from netsim.run.backends import Backend
from netsim.run.interruption import deferred_interrupt
from netsim.run.study import Sampler, Span, Study
from netsim.run.tasks import (
    Checkpoint,
    MissingCode,
    Task,
    as_call,
    can_travel,
    checkpoint_of,
    packed,
    unpacked,
)

Progress = Callable[[int, int], None]
"""Told how far the run is, and the length that it is going for."""

# A task is a tenth of the run so far, within these seconds: Ctrl-C loses little, and a long run
# seldom sends its state.
_SHORTEST_TASK, _LONGEST_TASK = 0.5, 5.0
_POLL_SECONDS = 0.1


def share(length: int, stream: int, streams: int) -> int:
    return length // streams + (stream < length % streams)


class _Stream:
    """Its state is a live sampler while this process works on it, and bytes while others do.

    `step_here` and `take_back` return the ground that was gained.
    """

    def __init__(self, study: Study, index: int, span: Span) -> None:
        self._study, self._index, self._span = study, index, span
        self._state: Sampler | bytes | None = None
        self._summary: Any = None
        self.length = self.position = 0
        self.reached = False
        self._modules_to_send: set[str] = set()

    def aim_at(self, total: int) -> None:
        length = share(total, self._index, self._span.streams)
        self.length, self.reached = length, self.reached and length == self.length

    def step_here(self) -> int:
        sampler = self._sampler()
        self._summary = sampler.advance(self.length)
        self.reached = self._summary is not None
        if self.reached and self._is_last:
            self._state = None
        return self._move_to(sampler.position)

    def send(self, backend: Backend, seconds: float) -> Future[Checkpoint]:
        if not isinstance(self._state, bytes):
            self._state = packed(self._sampler(), self._modules_to_send)
        return backend.submit(*as_call(Task(self._state, self.length, self._is_last, seconds)))

    def take_back(self, task: Future[Checkpoint]) -> int:
        try:
            checkpoint = checkpoint_of(task)
        except MissingCode as missing:
            if missing.module in self._modules_to_send or not can_travel(missing.module):
                raise
            self._modules_to_send.add(str(missing.module))
            self._sampler()  # So that it is packed again.
            return 0
        self._state, self._summary = checkpoint.state, unpacked(checkpoint.summary)
        self.reached = checkpoint.reached
        return self._move_to(checkpoint.position)

    def summary(self) -> Any:
        """At the length if it is reached, and otherwise of whatever has been done."""
        return self._sampler().so_far() if self._summary is None else self._summary

    def _move_to(self, position: int) -> int:
        gain, self.position = position - self.position, position
        return gain

    def _sampler(self) -> Sampler:
        state = self._state or self._study.open(self._index, self._span)
        self._state = sampler = unpacked(state) if isinstance(state, bytes) else state
        return sampler

    @property
    def _is_last(self) -> bool:
        return self.length == self._span.cap


class Streams:
    """Takes them all to a length, with a backend's help. Call `close` at the end."""

    def __init__(self, study: Study, count: int, first: int, cap: int, backend: Backend) -> None:
        self._streams = [
            _Stream(study, index, Span(share(first, index, count), share(cap, index, count), count))
            for index in range(count)
        ]
        self._backend, self._started = backend, time.monotonic()
        self._waiting: deque[_Stream] = deque()
        self._out: dict[Future[Checkpoint], _Stream] = {}
        self.position = self._losses = 0

    def extend(self, length: int, progress: Progress | None = None) -> list[Any]:
        """Take the run to this total length, and return each stream's summary, in their order."""
        for stream in self._streams:
            stream.aim_at(length)
        self._waiting = deque(stream for stream in self._streams if not stream.reached)
        with deferred_interrupt() as allow_interrupt:
            while self._waiting or self._out:
                try:
                    self._hand_out()
                    self._collect(patient=not self._work_here())
                except self._backend.losses() as loss:
                    self._recover(loss)
                self._backend.check()
                allow_interrupt()
                if progress is not None:
                    progress(self.position, length)
        return [stream.summary() for stream in self._streams]

    def so_far(self) -> list[Any]:
        """The summaries of the streams that have begun."""
        begun = [stream for stream in self._streams if stream.position]
        return [stream.summary() for stream in begun or self._streams[:1]]

    def close(self) -> None:
        self._backend.dismiss(self._out.keys())

    def _hand_out(self) -> None:
        """Workers take streams from the front, and this process keeps the one at the back."""
        seconds = (time.monotonic() - self._started) / 10
        seconds = min(max(seconds, _SHORTEST_TASK), _LONGEST_TASK)
        while len(self._waiting) > self._backend.works_here and len(self._out) < self._backend.room:
            future = self._waiting[0].send(self._backend, seconds)
            self._out[future] = self._waiting.popleft()

    def _work_here(self) -> bool:
        if not (self._backend.works_here and self._waiting):
            return False
        stream = self._waiting[-1]
        self.position += stream.step_here()
        if stream.reached:
            self._waiting.pop()
        return True

    def _collect(self, patient: bool) -> None:
        if patient:
            wait(self._out, _POLL_SECONDS, FIRST_COMPLETED)
        for future in [future for future in self._out if future.done()]:
            stream = self._out[future]
            self.position += stream.take_back(future)
            del self._out[future]
            self._losses = 0
            if not stream.reached:
                self._waiting.appendleft(stream)

    def _recover(self, loss: BaseException) -> None:
        self._losses += 1
        self._backend.recover(loss, self._losses)
        self._waiting.extendleft(self._out.values())
        self._out.clear()
