"""A time limit on pure Python, with no signal or second process, so that it works on any system and thread."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager


class OutOfTime(BaseException):
    """Not an `Exception`, which sympy would catch in places. It holds the trace function that raised it."""


@contextmanager
def deadline(seconds: float) -> Iterator[None]:
    """Counts this thread's processor time, so that a busy machine does not change a verdict."""
    end, calls, previous = time.thread_time() + seconds, 0, sys.gettrace()

    def on_call(*_: object) -> None:
        nonlocal calls
        calls += 1
        if not calls % 256 and time.thread_time() > end:
            raise OutOfTime(on_call)

    def on_ignored(ignored: "sys.UnraisableHookArgs") -> None:
        # Raising ends the tracing, so an exception that is lost in a finalizer would take the limit with it.
        if isinstance(ignored.exc_value, OutOfTime):
            sys.settrace(*ignored.exc_value.args)
        else:
            report(ignored)

    report, sys.unraisablehook = sys.unraisablehook, on_ignored
    sys.settrace(on_call)
    try:
        yield
    finally:
        sys.settrace(previous)
        sys.unraisablehook = report
