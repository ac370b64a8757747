"""Evaluates a claim for all values at once, and at one point."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import count, islice
from typing import Any

import sympy

from asfiled.model import numbers
from asfiled.model.edition import Claim, Edition
from asfiled.model.program import Cast, Column, Constant, Definition, Expr, Formula, Input, parts, walk
from asfiled.model.types import Choice, Code, Date, Items, Quantity, YesNo
from asfiled.model.values import COMPARISONS, Value
from asfiled.rating.arithmetic import Arithmetic
from asfiled.rating.evaluator import Code as Closure
from asfiled.rating.evaluator import Evaluator
from asfiled.rating.faults import RISK, Bound, Fault, Memo
from asfiled.verify.proofs.calculus import Approach, Beside, FarOut
from asfiled.verify.proofs.functions import GiveUp, exact, lowered
from asfiled.verify.proofs.polynomials import NONNEGATIVE
from asfiled.verify.proofs.symbols import Symbols, Word

DEFAULT = object()  # picked for an input that the risk leaves to a default formula


class Excluded(Exception):
    """The values are outside the claim: a `where` does not hold."""


class TooClose(Excluded):
    """Two values agree to all the digits that a root or logarithm carries."""


def claimed(claim: Claim) -> list[Expr]:
    return [expr for expr in (claim.where, claim.that) if expr]


def outcome(evaluator: Evaluator, claim: Claim, memo: Memo) -> bool:
    """Raises `Excluded`, or the `Fault` of a claim that has no value."""
    try:
        if claim.where and not evaluator.value(claim.where, memo):
            raise Excluded
    except TooClose:
        raise Excluded from None
    except Fault as fault:
        raise (fault if fault.cause == "limit" else Excluded()) from None
    return bool(evaluator.value(claim.that, memo))


class _OverInputs(Evaluator):
    """Gives each input that is reached a value, or leaves it to its default, and holds it to its own `where`."""

    explains = False

    def pick(self, input: Input) -> Any:
        raise NotImplementedError

    def definition(self, definition: Definition) -> Closure:
        if not isinstance(definition, Input):
            return super().definition(definition)

        default = self.code(definition.default) if definition.default else None

        def value(m: Memo, k: Bound) -> Any:
            if definition.lists or isinstance(definition.type, Items):
                raise GiveUp("it cannot reason about a list of any length")
            if definition.id not in m[RISK]:
                m[RISK][definition.id] = self.pick(definition)
            if default and m[RISK][definition.id] is DEFAULT:
                return default(m, k)
            if definition.id not in m:
                m[definition.id] = m[RISK][definition.id]
                try:
                    if definition.where and not self.value(definition.where, m):
                        raise Excluded
                except (Fault, TooClose):
                    raise Excluded from None
            return m[definition.id]

        return value


class ForAll(_OverInputs):
    """With `opaque`, each cell of a numeric table is a symbol too, so the claim is shown whatever the table holds."""

    def __init__(self, edition: Edition, claim: Claim, opaque: bool = False) -> None:
        self.symbols = Symbols()
        super().__init__(edition, self.symbols)
        self._claim, self._opaque, self._made = claim, opaque, dict[Any, Any]()

    def _symbol(self, key: Any, name: str, **kind: bool) -> Any:
        if key not in self._made:
            taken = {str(made) for made in self._made.values() if isinstance(made, sympy.Symbol)}
            self._made[key] = sympy.Symbol(next(n for i in count() if (n := name + "'" * i) not in taken), **kind)
        return self._made[key]

    def pick(self, input: Input) -> Any:
        type = input.type
        # A constant default is one of the values that could be given, but a formula moves with the other inputs.
        if (
            input.default
            and not isinstance(input.default, Constant)
            and self.symbols.paths.choose(lambda: [False, True])
        ):
            return DEFAULT
        if isinstance(type, YesNo):
            return self.symbols.paths.choose(lambda: [False, True])
        if isinstance(type, Choice | Code):
            if input not in self._made:
                self._made[input] = Word(type.values if isinstance(type, Choice) else self._codes(type), type)
            return self._made[input]
        whole = isinstance(type, Date) or (isinstance(type, Quantity) and type.whole)
        symbol = self._symbol(input, input.name, **{"integer" if whole else "real": True})
        if input.id == "effective":
            start, end = self.edition.start.toordinal(), self.edition.end.toordinal()
            self.symbols.conditions |= {symbol - start: NONNEGATIVE, end - symbol: NONNEGATIVE}
        elif whole:
            self.symbols.conditions[symbol] = NONNEGATIVE
        return symbol

    def _codes(self, type: Code) -> tuple[Value, ...]:
        """Codes are only ever tested for equality, so those that the manual names, and a few others, are all cases."""
        reached = list(self.edition.reached(*claimed(self._claim), where=True))
        exprs = [
            part for root in (*claimed(self._claim), *(p for d in reached for p in parts(d))) for part in walk(root)
        ]
        named: list[object] = [expr.value for expr in exprs if isinstance(expr, Constant)]
        named += [value for expr in exprs if isinstance(expr, Cast) for value in getattr(expr.type, "values", ())]
        for definition in reached:
            named += getattr(definition.type, "values", ())
            if isinstance(definition, Column):
                named += [
                    *definition.cells,
                    *(value for row in definition.table.rows for cell in row for value in cell.values),
                ]
        texts = (text for text in named if isinstance(text, str))
        known = dict.fromkeys(texts)
        codes = [rule.type for rule in reached if isinstance(rule, Input) and isinstance(rule.type, Code)]
        for digits in sorted({code.digits or 9 for code in codes}):
            others = (code for n in range(10**digits) if (code := str(n).zfill(digits)) not in known)
            known |= dict.fromkeys(list(islice(others, len(codes))))
        return tuple(text for text in known if not type.digits or (len(text) == type.digits and text.isdigit()))

    def definition(self, definition: Definition) -> Closure:
        table = definition.points if isinstance(definition, Formula) else definition
        if not (self._opaque and isinstance(table, Column) and isinstance(definition.type, Quantity)):
            return super().definition(definition)
        reach = self.reach(definition.id)
        # A key that may have no value is still worked out, so that a division by zero in it is found.
        keys = table.table.keys
        risky = [self.code(key) for key in keys if any(map(_may_fail, self.edition.reached(key)))]

        def cell(m: Memo, k: Bound) -> Any:
            for key in risky:
                key(m, k)
            pins = [(name, k[name]) for name in reach if name in k]
            if any(isinstance(v, sympy.Basic) and v.has(a.symbol) for _, v in pins for a in self.symbols.approaches):
                raise GiveUp("a table varies along the slope")
            return self._symbol((definition, *pins), definition.name, real=True)

        return cell

    def claim_only(self, expr: Any) -> Closure:
        body, variable, symbols = self.code(expr.body), self.code(expr.variable), self.symbols

        def number(value: Any) -> Any:
            return exact(symbols.concrete(value) if isinstance(value, Word) else value)

        def approached(m: Memo, k: Bound) -> Any:
            # Numbered within the path, so that a repeated path meets the same symbols.
            m["#approaches"] = serial = m.get("#approaches", 0) + 1
            approach: Approach
            if expr.operator == "slope":
                point, at = number(variable(m, k)), number(body(m, k))
                side = symbols.paths.choose(lambda: [1, -1])
                approach = Beside(symbols, sympy.Symbol(f"#near{serial}", real=True), point, side)
            else:
                at, approach = None, FarOut(symbols, sympy.Symbol(f"#far{serial}", positive=True))
            symbols.approaches.append(approach)
            try:
                near = number(body(m, {**k, expr.variable.name: approach.value}))
            finally:
                symbols.approaches.pop()
            return lowered(approach.result(near, at))

        return approached


def _may_fail(rule: Definition) -> bool:
    exprs = (expr for part in parts(rule) for expr in walk(part))
    return any(getattr(expr, "operator", "") in ("/", "^", "sqrt", "ln", "average") for expr in exprs)


def _is_exact(operator: str, values: tuple[Any, ...], result: Any) -> bool:
    if operator in ("ln", "exp"):
        return bool(values[0] == (operator == "ln"))
    exponent = Fraction(1, 2) if operator == "sqrt" else Fraction(values[1])
    small = max(abs(exponent.numerator), exponent.denominator) <= 12
    return exponent.denominator == 1 or (
        small and Fraction(result) ** exponent.denominator == Fraction(values[0]) ** exponent.numerator
    )


class _Careful(Arithmetic):
    """Exact, but it will not tell two numbers apart by the last digits of a root or logarithm."""

    def __init__(self) -> None:
        self.approximate = False

    def operation(self, operator: str) -> Callable[..., Any]:
        plain = super().operation(operator)

        def operation(*values: Any) -> Any:
            result = plain(*values)
            if operator in ("sqrt", "ln", "exp", "^"):
                self.approximate |= not _is_exact(operator, values, result)
            elif (
                self.approximate and operator in (*COMPARISONS, "-", "+") and isinstance(values[0], Decimal | Fraction)
            ):
                a, b = Fraction(values[0]), Fraction(values[1]) * (-1 if operator == "+" else 1)
                if abs(a - b) * 10**30 <= max(abs(a), abs(b)) or 0 < abs(a - b) * 10**30 <= 1:
                    raise TooClose
            return result

        return operation

    def rounder(self, step: Decimal, mode: numbers.Mode) -> Callable[[Any], Any]:
        plain = super().rounder(step, mode)

        def rounded(value: Any) -> Any:
            blur = abs(Fraction(value)) / 10**30 if self.approximate else 0
            if plain(Fraction(value) - blur) != plain(Fraction(value) + blur):
                raise TooClose
            return plain(value)

        return rounded


class AtPoint(_OverInputs):
    """The exact evaluator, on the values that `choose` gives. A slope is taken on one `side`."""

    def __init__(self, edition: Edition, claim: Claim) -> None:
        self._careful = _Careful()
        super().__init__(edition, self._careful)
        self._claim = claim
        self._choose: Callable[[Input], Value] = lambda input: date.min
        self._side = 1

    def run(self, choose: Callable[[Input], Value], side: int, memo: Memo) -> bool:
        self._choose, self._side, self._careful.approximate = choose, side, False
        return outcome(self, self._claim, memo)

    def pick(self, input: Input) -> Any:
        return self._choose(input)

    def claim_only(self, expr: Any) -> Closure:
        inner = _Beside(self.edition, self._claim, self)

        def value(m: Memo, k: Bound) -> Any:
            inner.symbols.restart()
            inner.symbols.paths.choose = lambda options: options()[:: self._side][0]  # type: ignore[method-assign]
            result = inner.code(expr)({RISK: m[RISK]}, k)
            if isinstance(result, sympy.Basic):
                self._careful.approximate, result = True, lowered(sympy.Rational(result.evalf(40)))
            return result

        return value


class _Beside(ForAll):
    """Only the variable of a slope or asymptote is a symbol."""

    def __init__(self, edition: Edition, claim: Claim, point: AtPoint) -> None:
        super().__init__(edition, claim)
        self._point = point

    def pick(self, input: Input) -> Any:
        return self._point.pick(input)
