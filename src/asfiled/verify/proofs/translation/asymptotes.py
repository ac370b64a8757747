"""The limit of a formula as one variable grows.

Far enough out, each condition on that variable is settled by the signs of some coefficients. Every way that those
can go is followed, and the limit is the choice among the results.
"""

from typing import Any

import sympy
from sympy import oo

from asfiled.model.depth import deep
from asfiled.verify.paths import Paths
from asfiled.verify.proofs.symbolic import regions, terms
from asfiled.verify.proofs.symbolic.algebra import Algebra, bounded, rational
from asfiled.verify.proofs.symbolic.nodes import (
    FALSE,
    NOTHING,
    Call,
    Cases,
    Closed,
    Condition,
    GiveUp,
    Inverse,
    Junction,
    Product,
    Sum,
    Term,
    Variable,
    Within,
)
from asfiled.verify.proofs.symbolic.regions import End, is_finite
from asfiled.verify.proofs.symbolic.rewriting import defined
from asfiled.verify.proofs.symbolic.terms import all_of, negation, within
from asfiled.verify.proofs.translation.results import Result, failing, fault, one_of
from asfiled.verify.proofs.translation.slopes import At, moving_variable

_PATHS = 500


def asymptote(at: At, obstacles: dict[str, None]) -> Result:
    x, paths = moving_variable(), Paths()
    body = at(x)
    found: list[tuple[Condition, Result]] = []
    with bounded():
        for _ in paths:
            if len(found) >= _PATHS:
                raise GiveUp("the asymptote has too many cases")
            far = _FarOut(x, paths)
            try:
                result = far.result(body)
            except GiveUp as obstacle:
                obstacles[str(obstacle)] = None
                result = failing("beyond")
            found.append((all_of(far.taken), result))
    faults = one_of(result.faults.when(path) for path, result in found)
    return Result(terms.cases((path, result.term) for path, result in found), faults)


class _FarOut:
    """One way for the conditions to go, as `x` grows. It is the square of the symbol, so that its root is rational."""

    def __init__(self, x: Variable, paths: Paths) -> None:
        self._x, self._paths, self._symbol = x, paths, sympy.Symbol("far", positive=True)
        self._algebra = Algebra(self._meaning)
        self.taken: list[Condition] = []

    def result(self, body: Result) -> Result:
        for cause, condition in body.faults.causes.items():
            if self._holds(condition):
                return failing(cause)
        limit = self._limit(self._algebra.expression(body.term))
        return Result(NOTHING, fault("arithmetic")) if limit.is_infinite else Result(self._term(limit))

    def _term(self, expr: Any) -> Term:
        term = self._algebra.term(expr)
        if not self._holds(defined(term)):
            raise GiveUp("it cannot tell how the formula behaves far out")
        return term

    def _meaning(self, term: Term) -> Any:
        expression = self._algebra.expression
        if term is self._x:
            return self._symbol**2
        if self._x not in term.variables or isinstance(term, Sum | Product | Inverse):
            return None
        if isinstance(term, Closed):
            return expression(term.opened())
        if isinstance(term, Cases):
            return expression(next((arm for condition, arm in term.arms if self._holds(condition)), NOTHING))
        if isinstance(term, Call) and term.operator in ("min", "max"):
            a, b = map(expression, term.operands)
            return a if (self._sign(a - b) < 0) == (term.operator == "min") else b
        if isinstance(term, Call) and term.operator in ("^", "ln", "exp"):
            return None
        raise GiveUp("it cannot follow a rounding, a date or a list out to infinity")

    @deep
    def _holds(self, condition: Condition) -> bool:
        if self._x not in condition.variables:
            return self._fork(condition)
        if isinstance(condition, Junction):
            return (all if condition.every else any)(map(self._holds, condition.parts))
        if not isinstance(condition, Within):
            raise GiveUp("it cannot follow a list out to infinity")
        expr = self._algebra.expression(condition.term)

        def passes(end: End, side: int) -> bool:
            sign = self._sign(expr - rational(end[0])) if is_finite(end[0]) else side
            return sign == side or (sign == 0 and not end[1])

        return any(passes(low, 1) and passes(high, -1) for low, high in condition.region.intervals)

    def _fork(self, condition: Condition) -> bool:
        for outcome, case in ((False, condition), (True, negation(condition))):
            if case is FALSE or all_of([*self.taken, case]) is FALSE:
                return outcome
        holds = self._paths.choose(lambda: [True, False])
        self.taken.append(condition if holds else negation(condition))
        return holds

    def _sign(self, expr: Any) -> int:
        if not expr.has(self._symbol):
            term = self._term(expr)
            return 1 if self._fork(within(term, regions.POSITIVE)) else -self._fork(within(term, regions.NEGATIVE))
        if expr.is_rational_function(self._symbol):
            return self._sign(self._ratio(expr)[0])
        if expr.is_positive or expr.is_negative:
            return 1 if expr.is_positive else -1
        if expr.is_Mul:
            return int(sympy.Mul(*map(self._sign, expr.args)))
        limit = self._limit(expr)
        if sign := int(sympy.sign(limit)) if limit.is_infinite else self._sign(limit):
            return sign
        raise GiveUp("it cannot tell which branch holds far out")

    def _ratio(self, expr: Any) -> tuple[Any, int]:
        """The coefficient and the power that a rational function comes to resemble."""

        def leading(polynomial: Any) -> tuple[Any, int]:
            parts = sympy.Poly(polynomial, self._symbol).terms()
            return next(((size, power) for (power,), size in parts if self._sign(size)), (sympy.S.Zero, 0))

        (above, up), (below, down) = map(leading, expr.as_numer_denom())
        if below == 0:
            raise GiveUp("it cannot tell how the formula behaves far out")
        return (above / below, up - down) if above != 0 else (above, 0)

    def _limit(self, expr: Any) -> Any:
        """A number, or an infinity with a sign."""
        if not expr.has(self._symbol):
            return expr
        if expr.is_rational_function(self._symbol):
            size, power = self._ratio(expr)
            return sympy.S.Zero if power < 0 else size if power == 0 else oo * self._sign(size)
        # sympy's own limit takes the generic case of any other symbol, so it is trusted only where there is none.
        limit = sympy.limit(expr, self._symbol, oo) if expr.free_symbols == {self._symbol} else self._by_parts(expr)
        if limit not in (oo, -oo) and limit.has(oo, -oo, sympy.zoo, sympy.nan, sympy.Limit, sympy.AccumBounds):
            raise GiveUp("it cannot find the limit")
        return limit

    def _by_parts(self, expr: Any) -> Any:
        """Not a number, where the limits of the parts do not settle it."""
        if expr.is_Pow and expr.exp.has(self._symbol):
            positive = self._sign(expr.base) > 0
            return sympy.exp(self._limit(expr.exp * sympy.log(expr.base))) if positive else sympy.nan
        parts = [self._limit(part) for part in expr.args]
        first = parts[0]
        if expr.is_Add:
            infinite = [part for part in parts if part.is_infinite]
            return sympy.Add(*(infinite or parts))
        if expr.is_Mul and any(part.is_infinite for part in parts):
            return sympy.Mul(*(part if part.is_infinite else self._sign(part) for part in parts))
        if expr.is_Mul or isinstance(expr, sympy.exp):
            return expr.func(*parts)
        if isinstance(expr, sympy.Abs):
            return abs(first)
        sign = int(sympy.sign(first)) if first.is_infinite else self._sign(first)
        if isinstance(expr, sympy.log):
            return sympy.log(first) if sign > 0 else sympy.nan
        if not expr.is_Pow or (sign < 0 and not expr.exp.is_Integer):
            return sympy.nan
        if sign == 0:
            return sympy.S.Zero if self._sign(expr.exp) > 0 else sympy.nan
        if first == oo:
            return {1: oo, 0: sympy.S.One, -1: sympy.S.Zero}[self._sign(expr.exp)]
        return first**expr.exp
