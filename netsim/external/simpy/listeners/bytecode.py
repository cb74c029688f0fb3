"""What a process's code shows before it has run."""

import dis
import re
import sys
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise, takewhile
from types import CodeType, FrameType
from typing import Any

_FULLNESS = {"queue", "put_queue", "get_queue", "count", "users", "items", "level"}
_SEEDERS = {"Random", "RandomState", "default_rng", "SeedSequence", "seed"}
_REFUSED = re.compile(r"ba[u]?lk|reject|refus|turned_?away|drop(ped|s)|(^|_)(lost|blocked)", re.I)


def code_of(process: Any) -> CodeType | None:
    return getattr(process._generator, "gi_code", None)


def function_of(process: Any) -> str:
    code = None if process is None else code_of(process)
    return "process" if code is None else name_of(code)


def name_of(code: CodeType) -> str:
    """As `Clinic.attend`, or `attend` for a function that is no method."""
    return code.co_qualname.rpartition("<locals>.")[2]


def call_stack() -> Iterator[FrameType]:
    frame: FrameType | None = sys._getframe(1)
    while frame is not None:
        yield frame
        frame = frame.f_back


def package_of(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__")).partition(".")[0]


def frames_of(process: Any) -> list[FrameType]:
    """Those that a process is in, the outermost first."""
    generator = process._generator
    if getattr(generator, "gi_running", False):
        called = takewhile(lambda each: each is not generator.gi_frame, call_stack())
        own = [each for each in called if package_of(each) not in ("netsim", "simpy")]
        return [generator.gi_frame, *reversed(own)]
    frames = []
    while (frame := getattr(generator, "gi_frame", None)) is not None:
        frames.append(frame)
        generator = generator.gi_yieldfrom
    return frames


def is_in_loop(frame: FrameType) -> bool:
    return any(first <= frame.f_lasti <= last for first, last in loops(frame.f_code))


@lru_cache(maxsize=1024)
def loops(code: CodeType) -> list[tuple[int, int]]:
    """The first and last offset of each. A jump back from an exception's handler is no loop."""
    returns = [step.offset for step in _steps(code) if step.opname.startswith("RETURN_")][1:]
    spans = [
        (step.argval, step.offset)
        for step in _steps(code)
        if "JUMP_BACKWARD" in step.opname and "NO_INTERRUPT" not in step.opname
    ]
    if sys.version_info < (3, 12):  # From then on, handlers are moved behind the last return.
        return spans
    lines = {step.offset: _line(step) for step in _steps(code)}
    return [(a, b) for a, b in spans if not returns or b < returns[0] or lines[a] <= lines[b]]


@lru_cache(maxsize=1024)
def cannot_return(code: CodeType) -> bool:
    """The compiler leaves no way out of a `while True` that has no `break` or `return`."""
    steps = {step.opname for step in _steps(code)}
    return bool(loops(code)) and not steps & {"RETURN_VALUE", "RETURN_CONST"}


@lru_cache(maxsize=1024)
def runs_by_the_clock(code: CodeType) -> bool:
    """Whether it has a loop such as `while env.now < end`."""
    lines = (
        {_line(step) for step in _steps(code) if "JUMP_BACKWARD" in step.opname},
        {_line(step) for step in _steps(code) if step.opname == "COMPARE_OP"},
        {_line(step) for step in _steps(code) if step.argval == "now"},
    )
    return bool(set.intersection(*lines))


@lru_cache(maxsize=1024)
def may_turn_away(code: CodeType) -> bool:
    """Whether it tests how full something is, or has a name for those whom it refuses."""
    steps = _steps(code)
    tests = {_line(step) for step in steps if step.opname == "COMPARE_OP"}
    looks = {_line(s) for s in steps if s.opname == "LOAD_ATTR" and s.argval in _FULLNESS}
    names = (*code.co_names, *code.co_varnames, *code.co_freevars)
    return bool(tests & looks) or any(map(_REFUSED.search, names))


@lru_cache(maxsize=1024)
def seeds_in(code: CodeType) -> set[str]:
    """The names that it passes to a call such as `random.seed`."""
    steps, names = _steps(code), set[str]()
    for place, step in enumerate(steps):
        is_variable = step.argval == "seed" and step.opname not in ("LOAD_ATTR", "LOAD_METHOD")
        if step.opcode in dis.hasname and step.argval in _SEEDERS and not is_variable:
            given = takewhile(lambda each: "CALL" not in each.opname, steps[place + 1 :])
            names.update(str(each.argval) for each in given if _line(each) == _line(step))
    return names


@lru_cache(maxsize=1024)
def puts_back(code: CodeType) -> bool:
    """Whether it calls `get` and `put` on something of one name."""
    calls = {(str(owner.argval), str(method.argval)) for owner, method in pairwise(_steps(code))}
    return any((name, "put") in calls for name, method in calls if method == "get")


def may_request(code: CodeType | None) -> bool:
    return code is not None and ("request" in code.co_names or puts_back(code))


@lru_cache(maxsize=1024)
def may_resize(code: CodeType) -> bool:
    """Whether it sets a capacity, or calls something that is named as if it did."""
    return any(
        "capacity" in step.argval and (step.opname == "STORE_ATTR" or "_capacity" in step.argval)
        for step in _steps(code)
        if step.opcode in dis.hasname
    )


@lru_cache(maxsize=64)
def _steps(code: CodeType) -> list[dis.Instruction]:
    return list(dis.get_instructions(code))


def _line(step: dis.Instruction) -> int:
    return (step.positions and step.positions.lineno) or 0
