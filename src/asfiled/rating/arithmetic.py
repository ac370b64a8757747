"""What the evaluator does with values. This is the exact kind; `verify` extends it to bands and to symbols."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from typing import Any

from asfiled.model import numbers
from asfiled.model.index import Branch, Node
from asfiled.model.numbers import Mode
from asfiled.model.types import Quantity, Type
from asfiled.model.values import COMPARISONS, Unreadable


def months(start: date, end: date) -> Decimal:
    """Completed months. The last day of a short month completes one that began on a later day."""
    if end < start:
        return numbers.subtract(numbers.ZERO, months(end, start))  # type: ignore[return-value]
    short = end.day < start.day and end < date.max and (end + timedelta(1)).month == end.month
    return Decimal((end.year - start.year) * 12 + end.month - start.month - short)


OPERATIONS: dict[str, Callable[..., Any]] = COMPARISONS | {
    "+": numbers.add,
    "-": numbers.subtract,
    "*": numbers.multiply,
    "/": numbers.divide,
    "^": numbers.power,
    "sqrt": numbers.sqrt,
    "ln": numbers.ln,
    "exp": numbers.exp,
    "min": min,
    "max": max,
    "months": months,
    "days": lambda start, end: Decimal((end - start).days),
    "year": lambda day: Decimal(day.year),
    "month": lambda day: Decimal(day.month),
    "day": lambda day: Decimal(day.day),
}


class Arithmetic:
    def operation(self, operator: str) -> Callable[..., Any]:
        """A function of one or two values."""
        return OPERATIONS[operator]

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
