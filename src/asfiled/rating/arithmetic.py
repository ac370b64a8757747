"""What the evaluator does with values. This is the exact kind; `verify` extends it to bands and to symbols."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from typing import Any

from asfiled.model import numbers
from asfiled.model.builtins import PRIMITIVES
from asfiled.model.index import Branch, Node
from asfiled.model.numbers import Mode
from asfiled.model.types import Quantity, Type
from asfiled.model.values import Unreadable


class Arithmetic:
    def operation(self, operator: str) -> Callable[..., Any]:
        """A function of the operands; of two at a time, if the operator chains."""
        return PRIMITIVES[operator].exact

    def rounder(self, step: Decimal, mode: Mode) -> Callable[[Any], Any]:
        return numbers.rounder(step, mode)

    def total(self, values: list[Any]) -> Any:
        return reduce(self.operation("+"), values, numbers.ZERO)

    def cast(self, value: Any, type: Type) -> Any:
        if isinstance(type, Quantity) and isinstance(value, Decimal | Fraction):
            return value
        return type.read(value)

    def concrete(self, value: Any) -> Any:
        """One plain value, for picking the rows of an aggregate."""
        return value

    def descend(self, branch: Branch, value: Any, type: Type) -> Node | None:
        """A key's value may come from another table, which spells it differently."""
        try:
            return branch.child(self.cast(value, type))
        except Unreadable:
            return branch.rest

    @contextmanager
    def iterating(self) -> Iterator[None]:
        yield

    def settle(self, value: Any) -> Any:
        """What an iteration carries into its next round."""
        return numbers.carried(value)

    def moved(self, old: Any, new: Any) -> Any:
        return abs(Fraction(new) - Fraction(old))


def bisected(branch: Branch, value: Any, arithmetic: Arithmetic) -> Node | None:
    """Finds a band by comparisons alone, for a value that is not one plain number."""
    below, equal = arithmetic.operation("<"), arithmetic.operation("==")
    if not branch.edges:
        return next((child for point, child in branch.children.items() if equal(value, point)), branch.rest)
    low, high = 0, len(branch.edges)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if below(branch.edges[middle], value) else (low, middle)
    if low == len(branch.edges) or branch.regions[2 * low] is branch.regions[2 * low + 1]:
        return branch.regions[2 * low]
    return branch.regions[2 * low + (not below(value, branch.edges[low]))]
