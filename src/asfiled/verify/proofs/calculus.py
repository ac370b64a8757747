"""Slopes and asymptotes, found by evaluating a formula just beside a point, or far out."""

from typing import TYPE_CHECKING, Any

import sympy
from sympy import oo

from asfiled.model.numbers import Undefined
from asfiled.verify.proofs.functions import GiveUp
from asfiled.verify.proofs.polynomials import ZERO

if TYPE_CHECKING:
    from asfiled.verify.proofs.symbols import Symbols


class Beside:
    """`symbol` lies an infinitesimal step to one `side` of `point`."""

    def __init__(self, symbols: "Symbols", symbol: Any, point: Any, side: int) -> None:
        self._symbols, self.symbol, self._point, self._side = symbols, symbol, point, side
        self.value = symbol

    def _at(self, expr: Any) -> Any:
        value = expr.xreplace({self.symbol: self._point})
        if value.has(sympy.zoo, sympy.nan):
            raise GiveUp("the slope may be infinite")
        return value

    def sign(self, expr: Any) -> int:
        """That of the first derivative that is not zero at the point."""
        rational = expr.is_rational_function(self.symbol)
        orders = max(sympy.degree(expr.as_numer_denom()[0], self.symbol), 0) if rational else 2
        for order in range(orders + 1):
            if sign := self._symbols.sign(self._at(expr.diff(self.symbol, order))):
                return int(sign * self._side**order)
        if not rational:
            raise GiveUp("it cannot tell which branch holds beside a breakpoint")
        return 0

    def require_smooth(self, operand: Any) -> None:
        """A divisor, or what a root or logarithm is taken of, must not reach zero at the point."""
        if operand.has(self.symbol) and self._symbols.holds(self._at(operand), ZERO):
            raise GiveUp("the slope may be infinite")

    def result(self, beside: Any, at: Any) -> Any:
        if not self._symbols.holds(self._at(beside) - at, ZERO):
            raise Undefined("has no slope here, because it jumps")
        return self._at(beside.diff(self.symbol))


class FarOut:
    """`symbol` is larger than anything else. The variable is its square, which makes a square root rational."""

    def __init__(self, symbols: "Symbols", symbol: Any) -> None:
        self._symbols, self.symbol, self.value = symbols, symbol, symbol**2

    def _leading(self, polynomial: Any) -> tuple[Any, int]:
        terms = sympy.Poly(polynomial, self.symbol).terms()
        return next(((c, power) for (power,), c in terms if not self._symbols.holds(c, ZERO)), (sympy.S.Zero, 0))

    def _ratio(self, expr: Any) -> tuple[Any, int]:
        """The coefficient and power that a rational function comes to resemble."""
        (above, up), (below, down) = map(self._leading, expr.as_numer_denom())
        return (above / below, up - down) if above != 0 else (above, 0)

    def sign(self, expr: Any) -> int:
        if expr.is_rational_function(self.symbol):
            return self._symbols.sign(self._ratio(expr)[0])
        if isinstance(expr, sympy.exp):
            return 1
        limit = self._limit(expr)
        if sign := int(sympy.sign(limit)) if limit.is_infinite else self._symbols.sign(limit):
            return sign
        raise GiveUp("it cannot tell which branch holds far out")

    def require_smooth(self, operand: Any) -> None:
        pass

    def _limit(self, expr: Any) -> Any:
        if not expr.has(self.symbol):
            return expr
        if expr.is_rational_function(self.symbol):
            size, power = self._ratio(expr)
            return sympy.S.Zero if power < 0 else size if power == 0 else oo * self._symbols.sign(size)
        # sympy's own limit takes the generic case of any other symbol, so it is trusted only where there is none.
        if expr.free_symbols == {self.symbol}:
            limit = sympy.limit(expr, self.symbol, oo)
        else:
            parts = [self._limit(part) for part in expr.args]
            if expr.is_Mul and any(part.is_infinite for part in parts):
                parts = [part if part.is_infinite else sympy.Integer(self._symbols.sign(part)) for part in parts]
            elif (
                (expr.is_Pow or isinstance(expr, sympy.log))
                and not parts[0].is_infinite
                and self._symbols.sign(parts[0]) <= 0
            ):
                parts[0] = sympy.nan
            elif expr.is_Pow and parts[0].is_infinite and not parts[1].is_infinite:
                parts[1] = self._symbols.sign(parts[1]) or sympy.nan
            limit = expr.func(*parts)
        if limit not in (oo, -oo) and limit.has(oo, -oo, sympy.zoo, sympy.nan, sympy.Limit, sympy.AccumBounds):
            raise GiveUp(f"it cannot find the limit of {expr}")
        return limit

    def result(self, far: Any, at: Any) -> Any:
        limit = self._limit(far)
        if limit.is_infinite:
            raise Undefined("has no asymptote, because it grows without bound")
        return limit


Approach = Beside | FarOut
