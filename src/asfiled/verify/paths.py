"""Follows every way through an evaluation whose comparisons can go either way."""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

T = TypeVar("T")


class Paths:
    """Evaluate once for each turn of `for _ in paths`. Each turn repeats the last one's choices up to a new one."""

    def __init__(self) -> None:
        self._trail: list[list[Any]] = []  # at each fork, the option taken and those still to take
        self._depth = 0

    def __iter__(self) -> Iterator[None]:
        self._trail = []
        while True:
            self._depth = 0
            yield
            while self._trail and len(self._trail[-1]) == 1:
                self._trail.pop()
            if not self._trail:
                return
            self._trail[-1].pop(0)

    def choose(self, options: Callable[[], list[T]]) -> T:
        """`options` is called only the first time that the fork is reached."""
        if self._depth == len(self._trail):
            self._trail.append(options())
        self._depth += 1
        chosen: T = self._trail[self._depth - 1][0]
        return chosen
