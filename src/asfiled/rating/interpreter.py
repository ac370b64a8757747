"""What the parts of the evaluator, aggregates and iteration, ask of the whole."""

from collections.abc import Callable
from typing import Any, Protocol

from asfiled.model.edition import Edition
from asfiled.model.program import Expr
from asfiled.rating.arithmetic import Arithmetic
from asfiled.rating.faults import Bound, Memo

Closure = Callable[[Memo, Bound], Any]  # a compiled formula


class Interpreter(Protocol):
    edition: Edition
    arithmetic: Arithmetic

    def code(self, expr: Expr) -> Closure: ...

    def reach(self, id: str) -> list[str]:
        """The keys that a definition varies by, in a fixed order."""
