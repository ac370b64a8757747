"""Deep recursion that leaves Python's recursion limit as the host program set it.

The limit counts each thread's frames apart, so a call that finds its stack well filled goes on in a new thread, while
the old one waits.
"""

import sys
import threading
from collections.abc import Callable
from contextvars import ContextVar, copy_context
from functools import wraps
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

_STACKS = 100  # in one chain: far more than the limits on nesting need, and an end to what recurses for ever
_stacks = ContextVar("stacks", default=1)


def deep(function: Callable[P, T]) -> Callable[P, T]:
    """For a function that recurses. Up to half the recursion limit may lie between two calls of such functions."""

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> T:
        try:
            # A third, since calls through C count toward the limit and leave no frame.
            sys._getframe(min(sys.getrecursionlimit(), 1000) // 3)
        except ValueError:
            pass
        else:
            return _on_new_stack(lambda: function(*args, **kwargs))
        return function(*args, **kwargs)

    return call


def _on_new_stack(work: Callable[[], T]) -> T:
    if _stacks.get() >= _STACKS:
        raise RecursionError("nests too deeply")
    results: list[T] = []
    errors: list[BaseException] = []

    def run() -> None:
        _stacks.set(_stacks.get() + 1)
        try:
            results.append(work())
        except BaseException as error:
            errors.append(error)

    thread = threading.Thread(target=copy_context().run, args=(run,), daemon=True)
    thread.start()
    thread.join()
    if errors:
        raise errors.pop()
    return results[0]
