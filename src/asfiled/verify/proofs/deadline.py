"""A time limit on sympy, with no signal, hook or second process, so that it works on any system and thread."""

import inspect
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


class OutOfTime(BaseException):
    """Not an `Exception`, which sympy would catch in places."""


@contextmanager
def deadline(seconds: float) -> Iterator[None]:
    """Counts this thread's processor time, so that a busy machine does not change a verdict."""
    end, calls, previous = time.thread_time() + seconds, 0, sys.gettrace()
    late = False

    def on_call(frame: FrameType, *_: object) -> None:
        nonlocal calls, late
        calls += 1
        late = late or (not calls % 256 and time.thread_time() > end)
        if late and _may_raise_in(frame):
            raise OutOfTime

    sys.settrace(on_call)
    try:
        yield
    finally:
        sys.settrace(previous)


def _may_raise_in(frame: FrameType) -> bool:
    """Raising ends the tracing, so an exception that is lost in a finalizer would take the limit with it.

    sympy has no finalizers of its own, but a generator of its may be closed by one, and another's may call it.
    """
    if not frame.f_globals.get("__name__", "").startswith(("sympy.", "mpmath.")):
        return False
    caller: FrameType | None = frame
    while caller and caller.f_code.co_name != "__del__":
        caller = caller.f_back
    return caller is None and not frame.f_code.co_flags & inspect.CO_GENERATOR
