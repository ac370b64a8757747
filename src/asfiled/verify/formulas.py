"""A rule as one sympy expression, for reading, typesetting and comparing."""

import re
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import partial, reduce
from typing import Any, assert_never

import sympy
from sympy.logic.boolalg import Boolean
from sympy.printing.latex import LatexPrinter

from asfiled.model import depth, program
from asfiled.model.builtins import PRIMITIVES
from asfiled.model.edition import Edition
from asfiled.model.errors import Error
from asfiled.model.numbers import TooLarge
from asfiled.model.program import Definition, Expr, Formula, Unknown
from asfiled.model.types import YES_NO, unit_of
from asfiled.verify.proofs.functions import ROUNDINGS, exact, lowered

_ESCAPES = {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}"}

Pins = tuple[tuple[str, Any], ...]


def _equal(a: Any, b: Any) -> Any:
    if _is_condition(a) or _is_condition(b):
        return sympy.Equivalent(a, b)
    return sympy.S(a == b) if all(side.is_Symbol and side.name[0] == '"' for side in (a, b)) else sympy.Eq(a, b)


def _is_condition(expr: Any) -> bool:
    return isinstance(expr, Boolean) and not expr.is_Symbol


# Yes and no, and text, are symbols here, which the built-ins' own forms do not allow for.
_LOGIC: dict[str, Callable[..., Any]] = {
    "==": _equal,
    "!=": lambda a, b: sympy.Not(_equal(a, b)),
    "and": sympy.And,
    "or": sympy.Or,
    "not": sympy.Not,
}


def _applied(operator: str, operands: list[Any]) -> Any:
    if operator in _LOGIC:
        return _LOGIC[operator](*operands)
    primitive = PRIMITIVES[operator]
    if not primitive.symbolic:
        return sympy.Function(operator)(*operands)
    form = partial(primitive.symbolic, sympy)
    return reduce(form, operands) if primitive.chains else form(*operands)


def formula(edition: Edition, definition: Definition, deep: bool = True) -> Any:
    """Inputs and tables are symbols; unless `deep`, so is every name that the rule mentions.

    A table read at other keys is a function of them. So are `round`, aggregates and date arithmetic.
    """
    if not isinstance(definition, Formula) or definition.points:
        return sympy.Symbol(definition.name)
    try:
        with suppress(TypeError, ValueError):
            return _Translation(edition, deep, sympy.Function).of(definition.body, ())
        # Unless it is told, sympy does not take a function of conditions for a number, and will not compare it.
        return _Translation(edition, deep, partial(sympy.Function, commutative=True)).of(definition.body, ())
    except (TypeError, ValueError, TooLarge) as error:  # sympy refuses to compare what it has reduced to no number
        raise Error(f"`{definition.name}` has no sympy form: {error}") from None
    except RecursionError:
        raise Error(f"`{definition.name}` nests too deeply for sympy") from None


class _Translation:
    def __init__(self, edition: Edition, deep: bool, function: Callable[[str], Any]) -> None:
        self._edition, self._deep, self._function = edition, deep, function
        self._done: dict[tuple[str, Pins], Any] = {}
        self._open: set[str] = set()

    @depth.deep
    def of(self, expr: Expr, pins: Pins) -> Any:
        match expr:
            case program.Constant(bool(value)):
                return sympy.true if value else sympy.false
            case program.Constant(value):
                return exact(value) if isinstance(value, Decimal | Fraction) else sympy.Symbol(f'"{value}"')
            case program.Key(name, default):
                if default is None or name in dict(pins):
                    return dict(pins).get(name, sympy.Symbol(name))
                return self._named(self._edition.definitions[default], pins)
            case program.Ref(id):
                return self._named(self._edition.definitions[id], pins)
            case program.Given(key):
                return sympy.true if key.name in dict(pins) else sympy.Symbol(f"given({_plain(key.name)})")
            case program.Apply(operator, operands):
                found = _applied(operator, [self.of(operand, pins) for operand in operands])
                if isinstance(found, sympy.Expr):
                    lowered(found.as_coeff_Mul()[0])  # raises before a number grows without bound
                return found
            case program.If():
                test, then, otherwise = (self.of(part, pins) for part in program.children(expr))
                if _is_condition(then) or _is_condition(otherwise):
                    return sympy.ITE(test, then, otherwise)
                rest = otherwise.args if isinstance(otherwise, sympy.Piecewise) else [(otherwise, True)]
                return sympy.Piecewise((then, test), *rest)
            case program.Round():
                return ROUNDINGS[expr.mode](self.of(expr.operand, pins), exact(expr.step))
            case program.Pin():
                changed = dict(pins) | {name: _pinned(name, self.of(value, pins)) for name, value in expr.pins}
                return self.of(expr.body, tuple(changed.items()))
            case program.Aggregate():
                inner = tuple(pin for pin in pins if pin[0] not in expr.over)
                parts = [self.of(part, inner) for part in program.children(expr)]
                return self._function(f"{expr.operator}_over_{'_'.join(map(_plain, expr.over))}")(*parts)
            case program.Cast():
                return self.of(expr.operand, pins)
            case program.Refer():
                return sympy.Symbol("refer")
            case program.Calculus() | program.Outcome():
                raise TypeError("it is part of a claim")
            case _:
                assert_never(expr)

    def _named(self, definition: Definition, pins: Pins) -> Any:
        id, reach = definition.id, self._edition.keys.of(program.Ref(definition.id))
        pins = tuple(pin for pin in pins if pin[0] in reach)
        if (id, pins) in self._done:
            return self._done[id, pins]
        if isinstance(definition, Formula) and id not in self._open and self._expands(definition):
            self._open.add(id)
            found = self.of(definition.body, pins)
            self._open.remove(id)
        else:
            # A name is qualified only where the manual has another of the same spelling.
            plain = id.partition("~")[0]
            others = (rule for rule in self._edition.definitions.values() if rule.name == definition.name)
            alone = all(rule.hidden or rule.id.partition("~")[0] == plain or "#" in rule.id for rule in others)
            name = definition.name if alone else plain
            changed = [sympy.Eq(sympy.Symbol(_plain(key)), value, evaluate=False) for key, value in pins]
            found = self._function(name)(*changed) if pins else sympy.Symbol(name)
            found = sympy.Eq(found, 1) if pins and definition.type == YES_NO else found
        self._done[id, pins] = found
        return found

    def _expands(self, formula: Formula) -> bool:
        if isinstance(formula, Unknown) or formula.points or formula.absent:
            return False
        numeric = unit_of(formula.type) or formula.type == YES_NO
        return formula.hidden or "~" in formula.id or bool(self._deep and numeric and not formula.printed)


def _pinned(key: str, value: Any) -> Any:
    """A rank or a group saves an item's value under a new key, to compare with the same formula of other items."""
    return sympy.Symbol(f"this({value})") if "#" in key else value


def _plain(key: str) -> str:
    return "row" + key.rpartition("#")[2] if "#" in key else key


def latex(expr: Any) -> str:
    """Names are set upright and whole, where sympy would make `_` a subscript and `beta` a letter."""

    def upright(name: str) -> str:
        return r"\text{" + re.sub(r"[\\{}$&#%_^~]", lambda m: _ESCAPES.get(m[0], "\\" + m[0]), name) + "}"

    class Printer(LatexPrinter):  # type: ignore[misc]
        def _print_Symbol(self, symbol: Any, style: str = "plain") -> str:
            return str(symbol.name) if len(symbol.name) == 1 else upright(symbol.name)

        def _hprint_Function(self, name: str) -> str:
            return upright(name) if "_" in name else str(super()._hprint_Function(name))

    return str(Printer({"mul_symbol": "dot"}).doprint(expr))
