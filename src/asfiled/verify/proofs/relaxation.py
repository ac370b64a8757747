"""Reduces conditions with roots, logarithms, powers, roundings and whole numbers to ones on rational functions.

Each such term becomes a new symbol, bound by facts that are true of it. Facts may be too few, which costs a proof,
but a solution is never lost.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import sympy
from sympy import Rational
from sympy.core.function import AppliedUndef

from asfiled.verify.proofs import polynomials
from asfiled.verify.proofs.functions import GiveUp, Rounded
from asfiled.verify.proofs.polynomials import (
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    POSITIVE,
    ZERO,
    Condition,
    Point,
)

Cases = list[list[Condition]]  # one of them holds

_SPLITS = 6
_HALF = Rational(1, 2)
_SIGNS = {1: POSITIVE, 0: ZERO, -1: NEGATIVE}


def candidates(conditions: Iterable[Condition]) -> Iterator[Point]:
    """Yields nothing only if the conditions have no solution."""
    relaxed = _Relaxation()
    plain = [(relaxed.rational(expr), signs) for expr, signs in conditions]
    cases = [*map(_tightened, plain), *relaxed.facts]
    certain = [condition for options in cases if len(options) == 1 for condition in options[0]]
    return _by_cases(certain, [options for options in cases if len(options) > 1])


def _by_cases(conditions: list[Condition], cases: list[Cases]) -> Iterator[Point]:
    if not cases:
        yield from _whole(conditions, _SPLITS)
    elif next(polynomials.solutions(conditions), None) is not None:
        for option in cases[0]:
            yield from _by_cases([*conditions, *option], cases[1:])


def _whole(conditions: list[Condition], splits: int) -> Iterator[Point]:
    """Branch and bound, a few splits deep."""
    for point in polynomials.solutions(conditions):
        stray = next((symbol for symbol, value in point.items() if symbol.is_integer and not value.is_Integer), None)
        if stray is None or not splits:
            yield point
            continue
        below = sympy.floor(point[stray])
        yield from _whole([*conditions, (stray - below - 1, NONNEGATIVE)], splits - 1)
        yield from _whole([*conditions, (stray - below, NONPOSITIVE)], splits - 1)
        return


def _tightened(condition: Condition) -> Cases:
    """A whole number above zero is at least one."""
    expr, signs = condition
    symbols = expr.free_symbols
    if 0 in signs or not symbols or not all(symbol.is_integer for symbol in symbols) or not expr.is_polynomial():
        return [[condition]]
    whole = sympy.expand(expr).as_content_primitive()[1]
    return [[(sign * whole - 1, NONNEGATIVE)] for sign in sorted(signs)]


class _Relaxation:
    def __init__(self) -> None:
        self.facts: list[Cases] = []
        self._terms: dict[Any, Any] = {}
        self._monotone: dict[Any, list[tuple[Any, Any]]] = {}

    def rational(self, expr: Any) -> Any:
        if expr.is_Rational or expr.is_Symbol:
            return expr
        roots = [factor for factor in expr.args if factor.is_Pow and factor.exp == _HALF] if expr.is_Mul else []
        if len(roots) > 1:  # sympy writes sqrt(p / 2) with a sqrt(2), which has no rational value to solve for
            root = sympy.Pow(sympy.Mul(*(factor.base for factor in roots)), _HALF, evaluate=False)
            return sympy.Mul(self.rational(root), *(self.rational(f) for f in expr.args if f not in roots))
        if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
            return expr.func(*map(self.rational, expr.args))
        if expr not in self._terms:
            self._terms[expr] = self._term(expr)
        return self._terms[expr]

    def _symbol(self, **kind: bool) -> Any:
        return sympy.Symbol(f"#{len(self.facts)}", **kind)

    def _term(self, expr: Any) -> Any:
        if expr.is_Pow and expr.exp.is_Rational and expr.exp.q <= 4:
            if expr.exp.p != 1:
                return self.rational(sympy.Pow(expr.base, Rational(1, expr.exp.q), evaluate=False)) ** expr.exp.p
            base, root = self.rational(expr.base), self._symbol(real=True)
            self.facts.append([[(root, NONNEGATIVE), (root**expr.exp.q - base, ZERO)]])
            return root
        if expr.is_number and expr.is_real:
            value, near = self._symbol(real=True), Rational(expr.evalf(60))
            width = (abs(near) + 1) / 10**40
            self.facts.append([[(value - near + width, POSITIVE), (near + width - value, POSITIVE)]])
            return value
        if isinstance(expr, AppliedUndef):
            whole = self._symbol(integer=True)
            self.facts.append([[]])
            return whole
        if not isinstance(expr, Rounded | sympy.Abs | sympy.exp | sympy.log | sympy.Pow):
            raise GiveUp(f"it cannot reason about {expr}")
        x, *rest = map(self.rational, expr.args)
        y = self._symbol(integer=True) if isinstance(expr, Rounded) else self._symbol(real=True)
        if isinstance(expr, Rounded):
            self.facts.append(_rounding(x / rest[0], y, expr.mode))
            return y * rest[0]
        if isinstance(expr, sympy.Abs):
            self.facts.append([[(x, NONNEGATIVE), (y - x, ZERO)], [(x, NEGATIVE), (y + x, ZERO)]])
        elif isinstance(expr, sympy.Pow):
            self.facts.append(_power(x, rest[0], y))
        else:
            self.facts.append(_exponential(x, y) if isinstance(expr, sympy.exp) else _exponential(y, x))
            for other, image in self._monotone.setdefault(expr.func, []):
                self.facts.append([[(x - other, signs), (y - image, signs)] for signs in _SIGNS.values()])
            self._monotone[expr.func].append((x, y))
        return y


def _rounding(x: Any, n: Any, mode: str) -> Cases:
    if mode == "half even":
        return [[(x - n + _HALF, NONNEGATIVE), (x - n - _HALF, NONPOSITIVE)]]
    cases = []
    for side, signs in ((1, NONNEGATIVE), (-1, NEGATIVE)):
        over = side * (x - n) + (_HALF if mode == "half up" else 0)
        edges = (
            [(over + 1, POSITIVE), (over, NONPOSITIVE)] if mode == "up" else [(over, NONNEGATIVE), (over - 1, NEGATIVE)]
        )
        cases.append([(x, signs), (side * n, NONNEGATIVE), *edges])
    return cases


def _exponential(x: Any, y: Any) -> Cases:
    """`y = exp(x)` lies above its tangent at zero, and so does `1/y = exp(-x)`."""
    curved = [(y - 1 - x, POSITIVE), (1 - y * (1 - x), POSITIVE), (y, POSITIVE), (x, NONZERO)]
    return [curved, [(x, ZERO), (y - 1, ZERO)]]


def _power(base: Any, exponent: Any, y: Any) -> Cases:
    """For a positive base, `base^e` moves from 1 at `e = 0` to the base at `e = 1`, and on, always the same way."""
    cases: Cases = [
        [(base, NEGATIVE)],
        [(base, ZERO), (y, NONNEGATIVE), (y * exponent, ZERO)],
        [(base - 1, ZERO), (y - 1, ZERO)],
    ]
    for side in (1, -1):
        for from_zero, from_one in ((-1, -1), (0, -1), (1, -1), (1, 0), (1, 1)):
            where = [
                (base, POSITIVE),
                (base - 1, _SIGNS[side]),
                (exponent, _SIGNS[from_zero]),
                (exponent - 1, _SIGNS[from_one]),
            ]
            cases.append(
                [
                    *where,
                    (y, POSITIVE),
                    (y - 1, _SIGNS[side * from_zero]),
                    (y - base, _SIGNS[side * from_one]),
                ]
            )
    return cases
