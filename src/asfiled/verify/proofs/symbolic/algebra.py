"""Terms as sympy expressions, and back. Whatever is not algebra, such as a table or a choice of cases, is a symbol."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import sympy
from sympy.polys.polyerrors import BasePolynomialError

from asfiled.model import limits
from asfiled.model.depth import deep
from asfiled.verify.proofs.deadline import OutOfTime, deadline
from asfiled.verify.proofs.functions import ROUNDINGS, exact
from asfiled.verify.proofs.symbolic import regions, terms
from asfiled.verify.proofs.symbolic.nodes import (
    Call,
    GiveUp,
    Inverse,
    Number,
    Product,
    Rounded,
    Sum,
    Term,
    Variable,
    upward,
)
from asfiled.verify.proofs.symbolic.ranges import range_of
from asfiled.verify.proofs.symbolic.regions import Rational, quotient

_FUNCTIONS = {"ln": sympy.log, "exp": sympy.exp}
_LARGEST_POWER = 1_000


@contextmanager
def bounded() -> Iterator[None]:
    """sympy counts no steps, so its work is bounded by processor time."""
    try:
        with deadline(limits.PROOF_SECONDS / 4):
            yield
    except OutOfTime:
        raise GiveUp("the algebra ran past its limit of processor time") from None
    except (BasePolynomialError, NotImplementedError, RecursionError, sympy.PoleError) as error:
        raise GiveUp(f"the algebra failed: {error}") from None


def rational(value: Rational) -> Any:
    return sympy.Rational(value.numerator, value.denominator)


class Algebra:
    """`meaning` may give a term's expression, in place of the usual one."""

    def __init__(self, meaning: Callable[[Term], Any] = lambda term: None) -> None:
        self._meaning = meaning
        self._expressions: dict[Term, Any] = {}
        self._terms: dict[Any, Term] = {}

    @deep
    def expression(self, term: Term) -> Any:
        if term not in self._expressions:
            special = self._meaning(term)
            self._expressions[term] = self._usual(term) if special is None else special
        return self._expressions[term]

    def _usual(self, term: Term) -> Any:
        match term:
            case Number():
                return rational(term.value)
            case Sum():
                parts = (rational(size) * self.expression(part) for part, size in term.parts)
                return sympy.Add(rational(term.constant), *parts)
            case Product():
                return sympy.Mul(*(self.expression(factor) ** power for factor, power in term.factors))
            case Inverse():
                return 1 / self.expression(term.operand)
            case Call(operator="^", operands=(base, exponent)):
                if isinstance(exponent, Number) and regions.size_of(exponent.value) > _LARGEST_POWER:
                    raise GiveUp("an exponent is too large")
                return self.expression(base) ** self.expression(exponent)
            case Call(operator=operator, operands=(operand,)) if operator in _FUNCTIONS:
                return _FUNCTIONS[operator](self.expression(operand))
        possible = range_of(term)
        sign = (
            "positive" if possible <= regions.POSITIVE else "nonnegative" if possible <= regions.NONNEGATIVE else "real"
        )
        symbol = sympy.Symbol(f"t{term.serial}", **{sign: True})
        self._terms[symbol] = term
        return symbol

    def term(self, expr: Any) -> Term:
        if expr.is_Rational:
            return terms.number(quotient(expr.p, expr.q))
        if expr in self._terms:
            return self._terms[expr]
        if expr is sympy.E:
            return terms.call("exp", (terms.number(1),))
        parts = tuple(map(self.term, expr.args))
        if expr.is_Add or expr.is_Mul:
            return terms.plus(*parts) if expr.is_Add else terms.times(*parts)
        if expr.is_Pow:
            return terms.power(*parts)
        if isinstance(expr, sympy.Abs):
            return terms.extreme("max", parts[0], terms.scaled(parts[0], -1))
        for operator, function in _FUNCTIONS.items():
            if isinstance(expr, function):
                return terms.call(operator, parts)
        raise GiveUp("the algebra gave something that is not a real number")


def is_zero(term: Term) -> bool:
    """Whether its numerator multiplies out to zero, under the laws of powers and logarithms."""
    with bounded():
        expr = Algebra().expression(term)
        if not expr.is_rational_function():
            expr = sympy.powsimp(sympy.expand(expr))
        return bool(sympy.expand(expr.as_numer_denom()[0]) == 0)


def written(term: Term, name: Callable[[Variable], str]) -> str | None:
    """In factors, if it is algebra and rounding on the claim's own variables."""
    if not all(isinstance(n, Number | Variable | Sum | Product | Inverse | Rounded | Call) for n in upward([term])):
        return None

    def meaning(part: Term) -> Any:
        if isinstance(part, Rounded):
            return ROUNDINGS[part.mode](algebra.expression(part.operand), exact(part.step))
        if isinstance(part, Call) and part.operator not in ("^", *_FUNCTIONS):
            return sympy.Function(part.operator)(*map(algebra.expression, part.operands))
        return sympy.Symbol(name(part), real=True) if isinstance(part, Variable) else None

    algebra = Algebra(meaning)
    with bounded():
        return str(sympy.factor(algebra.expression(term)))
