"""The language's operators on vectors: in columns where it can be done, and otherwise once for each distinct value."""

import operator
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from math import prod
from typing import Any

import numpy as np

from asfiled.book.columns import dates, irrationals
from asfiled.book.columns.arrays import picked
from asfiled.book.columns.coded import FEW, NOTHING, Coded, constant, pointwise, truths
from asfiled.book.columns.numbers import Numbers, guarded
from asfiled.book.columns.vectors import Vector, coded, kind_of, numeric, of_kind
from asfiled.model import numbers
from asfiled.model.builtins import PRIMITIVES
from asfiled.model.numbers import Mode
from asfiled.model.values import COMPARISONS

_ARITHMETIC: dict[str, Callable[..., Numbers]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "min": Numbers.least,
    "max": Numbers.greatest,
    "^": irrationals.power,
    "sqrt": irrationals.sqrt,
    "ln": irrationals.ln,
    "exp": irrationals.exp,
}
_QUICK = ("+", "-", "*", "/")  # in columns these cost less than even a few calls of Python
_MULTIPLIED = range(1, 9)  # powers that are worked out as products


def applied(name: str, *operands: Vector) -> Vector:
    """A built-in operator. One that has no column form here has its exact value applied to each distinct case."""
    if any(kind_of(operand) is None for operand in operands):
        return NOTHING
    if _cases(*operands) > (1 if name in _QUICK else FEW):
        with guarded():
            if (result := _in_columns(name, *operands)) is not None:
                return result
    return pointwise(PRIMITIVES[name].exact, *map(coded, operands))


def rounded(vector: Vector, step: Decimal, mode: Mode) -> Vector:
    if _cases(vector) > FEW:
        with guarded():
            return numeric(vector).rounded(step, mode)
    return pointwise(numbers.rounder(step, mode), coded(vector))


def _cases(*vectors: Vector) -> float:
    """How many combinations of values there could be."""
    return prod(min(len(each), len(each.values)) if isinstance(each, Coded) else np.inf for each in vectors)


def _in_columns(name: str, *operands: Vector) -> Vector | None:
    kinds = set(map(kind_of, operands))
    if object in kinds:
        return _matched(COMPARISONS[name], *map(coded, operands)) if name in ("==", "!=") else None
    if isinstance(last := operands[-1], Coded) and len(last) == 1:
        (value,) = last.listed(1)
        if name == "/" and value:
            # The quotient keeps a scale, which one of two columns has not.
            return numeric(operands[0]) * Numbers.of(constant(1 / Fraction(value)))
        if name == "^" and value in _MULTIPLIED:
            return reduce(operator.mul, [numeric(operands[0])] * int(value))
    if name in COMPARISONS:
        gaps = numeric(operands[0]).compared(numeric(operands[1]))
        return truths(COMPARISONS[name](gaps, 0), ~np.isnan(gaps))
    if name in dates.COUNTS:
        return Numbers.scaled(dates.COUNTS[name](*(numeric(operand).estimates for operand in operands)))
    if name in dates.MAKERS:
        wholes = [numeric(operand).wholes(1) for operand in operands]
        return None if any(each is None for each in wholes) else dates.within_calendar(dates.MAKERS[name](*wholes))
    if name in _ARITHMETIC:
        return of_kind(kinds.pop(), _ARITHMETIC[name](*map(numeric, operands)))
    return None


def _matched(comparison: Callable[[Any, Any], Any], a: Coded, b: Coded) -> Coded:
    """Compares words by a number for each, which spares a call for each pair of them."""
    known: dict[Any, int] = {}
    first, second = (
        picked(np.array([known.setdefault(value, len(known)) for value in each.values.items]), each.codes)
        for each in (a, b)
    )
    return truths(comparison(first, second), a.present() & b.present())
