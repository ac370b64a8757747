"""The evaluator's arithmetic on symbols. A comparison that can go both ways forks, and each path keeps its terms."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeVar

import sympy
from attrs import frozen

from asfiled.model import numbers
from asfiled.model.index import Branch, Node
from asfiled.model.numbers import Mode, Undefined
from asfiled.model.types import Code, Date, Quantity, Type
from asfiled.model.values import COMPARISONS, Value
from asfiled.rating.arithmetic import Arithmetic, bisected
from asfiled.verify.paths import Paths
from asfiled.verify.proofs.calculus import Approach
from asfiled.verify.proofs.functions import ROUNDINGS, GiveUp, exact, lowered
from asfiled.verify.proofs.polynomials import (
    ANY_SIGN,
    NEGATIVE,
    NONPOSITIVE,
    POSITIVE,
    ZERO,
    Condition,
    Signs,
)
from asfiled.verify.proofs.relaxation import candidates

T = TypeVar("T")

_IRRATIONAL = ("^", "sqrt", "ln", "exp")
_LARGEST_POWER = 1_000


@frozen(eq=False)
class Word:
    """An input with finitely many cases. A path narrows them only as far as the manual tells them apart."""

    cases: tuple[Value, ...]
    type: Type


def _is_plain(value: Any) -> bool:
    return not isinstance(value, Word | sympy.Basic)


class Symbols(Arithmetic):
    def __init__(self) -> None:
        self.paths = Paths()
        self.restart()

    def restart(self) -> None:
        self.conditions: dict[Any, Signs] = {}
        self.cases: dict[Word, tuple[Value, ...]] = {}
        self.approaches: list[Approach] = []
        self.difference: Any = None  # of the two sides of the last comparison

    def terms(self) -> list[Condition]:
        return list(self.conditions.items())

    def holds(self, expr: Any, signs: Signs) -> bool:
        """Whether the expression has one of the signs on this path, forking if it can and need not."""
        for approach in reversed(self.approaches):
            if expr.has(approach.symbol):
                return approach.sign(expr) in signs
        if expr.is_number and (expr.is_zero or expr.is_positive or expr.is_negative):
            return int(sympy.sign(expr)) in signs
        known = self.conditions.get(expr, ANY_SIGN)
        if known <= signs or known.isdisjoint(signs):
            return known <= signs

        def possible(allowed: Signs) -> bool:
            return next(candidates([*self.terms(), (expr, allowed)]), None) is not None

        def options() -> list[bool]:
            return [True] if not possible(known - signs) else [True, False] if possible(known & signs) else [False]

        outcome = self.paths.choose(options)
        self.conditions[expr] = known & signs if outcome else known - signs
        return outcome

    def sign(self, expr: Any) -> int:
        return 1 if self.holds(expr, POSITIVE) else -1 if self.holds(expr, NEGATIVE) else 0

    def split(self, word: Word, classify: Callable[[Value], T]) -> T:
        def groups() -> list[tuple[T, tuple[Value, ...]]]:
            found: dict[T, list[Value]] = {}
            for case in self.cases.get(word, word.cases):
                found.setdefault(classify(case), []).append(case)
            return [(outcome, tuple(cases)) for outcome, cases in found.items()]

        outcome, self.cases[word] = self.paths.choose(groups)
        return outcome

    def operation(self, operator: str) -> Callable[..., Any]:
        plain = super().operation(operator)

        def operation(*values: Any) -> Any:
            if operator not in _IRRATIONAL and all(map(_is_plain, values)):
                self.difference = None if operator in COMPARISONS else self.difference
                return plain(*values)
            if operator in COMPARISONS and isinstance(values[0], Word) and _is_plain(values[1]):
                return self.split(values[0], lambda case: plain(case, values[1]))
            if any(isinstance(value, Word) for value in values):
                return operation(*(self.concrete(value) if isinstance(value, Word) else value for value in values))
            return self._symbolic(operator, values, [exact(value) for value in values])

        return operation

    def _symbolic(self, operator: str, values: tuple[Any, ...], exprs: list[Any]) -> Any:
        a, b = exprs[0], exprs[-1]
        if operator in COMPARISONS:
            outcome = self.holds(a - b, frozenset(sign for sign in ANY_SIGN if COMPARISONS[operator](sign, 0)))
            self.difference = a - b
            return outcome
        match operator:
            case "min" | "max":
                return values[self.holds(a - b, NONPOSITIVE) == (operator == "max")]
            case "+" | "-" | "*" | "days":
                return lowered(
                    a + b if operator == "+" else a * b if operator == "*" else a - b if operator == "-" else b - a
                )
            case "/":
                self._require(b, ZERO, "divides by zero")
                return lowered(a / b)
            case "ln":
                self._require(a, NONPOSITIVE, "takes the logarithm of a number that is not positive")
                return lowered(sympy.Add(*map(sympy.log, self._positive_factors(a))).expand(force=False))
            case "exp":
                return lowered(sympy.exp(a))
            case "sqrt" | "^":
                return lowered(self._power(a, sympy.S.Half if operator == "sqrt" else b))
        # Of the parts of a date, and of months between dates, it knows only that they are whole numbers.
        return sympy.Function(operator, integer=True)(*exprs)

    def _positive_factors(self, expr: Any) -> list[Any]:
        """Splits a product, so that its logarithm is a sum, only if this path keeps each factor positive."""
        factors = sympy.Mul.make_args(expr)
        if self.approaches or any(
            next(candidates([*self.terms(), (f, NONPOSITIVE)]), None) is not None for f in factors
        ):
            return [expr]
        return list(factors)

    def _require(self, expr: Any, forbidden: Signs, complaint: str) -> None:
        if self.holds(expr, forbidden):
            raise Undefined(complaint)
        for approach in self.approaches:
            approach.require_smooth(expr)

    def _power(self, base: Any, exponent: Any) -> Any:
        if exponent.is_Rational and max(abs(exponent.p), exponent.q) > _LARGEST_POWER**2:
            raise GiveUp("an exponent is too large")
        if exponent.is_Integer:
            if base.is_Rational:
                return exact(numbers.power(lowered(base), lowered(exponent)))
            inner = (abs(power.exp) for power in base.atoms(sympy.Pow) if power.exp.is_Rational)
            if abs(exponent) * max(inner, default=1) > _LARGEST_POWER:
                raise GiveUp("an exponent is too large")
            if exponent < 0:
                self._require(base, ZERO, "divides by zero")
            return base**exponent
        if not exponent.is_number and self.holds(base, NEGATIVE):
            raise GiveUp("it cannot reason about a power of a negative number, which exists if the exponent is whole")
        self._require(base, NEGATIVE, "takes a root of a negative number")
        # Zero is its own case, as sympy splits the root of a product in ways that hold only away from it.
        if self.holds(base, ZERO):
            self._require(exponent, NEGATIVE, "divides by zero")
            return sympy.Integer(self.holds(exponent, ZERO))
        return base**exponent

    def rounder(self, step: Decimal, mode: Mode) -> Callable[[Any], Any]:
        plain = super().rounder(step, mode)

        def rounded(value: Any) -> Any:
            value = self.concrete(value) if isinstance(value, Word) else value
            if _is_plain(value):
                return plain(value)
            if any(value.has(approach.symbol) for approach in self.approaches):
                raise GiveUp("a rounded value has no slope or asymptote that it can follow")
            return lowered(ROUNDINGS[mode](sympy.cancel(value), exact(step)))

        return rounded

    def cast(self, value: Any, type: Type) -> Any:
        if isinstance(value, sympy.Basic) and isinstance(type, Quantity | Date):
            return value
        if isinstance(value, Word) and isinstance(value.type, Code) and value.type != type:
            raise GiveUp("it cannot follow a code that is read as another type")
        return super().cast(self.concrete(value), type)

    def concrete(self, value: Any) -> Any:
        if isinstance(value, sympy.Basic):
            raise GiveUp("a value that may be any number picks a choice, or the rows of an aggregate")
        return self.split(value, lambda case: case) if isinstance(value, Word) else value

    def descend(self, branch: Branch, value: Any, type: Type) -> Node | None:
        if isinstance(value, Word):
            return self.split(value, lambda case: Arithmetic().descend(branch, case, type))
        return super().descend(branch, value, type) if _is_plain(value) else bisected(branch, value, self)

    def settle(self, value: Any) -> Any:
        if not isinstance(value, Decimal | Fraction | date):
            raise GiveUp("it cannot follow an `iterate` on symbols")
        return super().settle(value)
