"""Checks a call: to a built-in function, an aggregate, or one of the manual's own."""

from decimal import Decimal
from fractions import Fraction
from typing import Any

from attrs import evolve

from asfiled.check import units
from asfiled.check.aggregates import AGGREGATES, aggregate
from asfiled.check.expressions import check, expect, joined, number
from asfiled.check.functions import expand
from asfiled.check.scope import FAULTY, Function, Scope, Typed
from asfiled.model import limits, numbers, tree, types
from asfiled.model.numbers import Mode
from asfiled.model.program import Apply, Calculus, Column, Constant, Expr, Formula, If, Key, Pin, Ref, Round
from asfiled.model.types import ANYTHING, Anything, Date, Quantity, Type, described

_ROUNDINGS: dict[str, Mode] = {
    "round": "half up",
    "round_even": "half even",
    "round_up": "up",
    "round_down": "down",
}
_SIGNATURES: dict[str, tuple[tuple[Type, ...], Type]] = {
    "ln": ((types.FACTOR,), types.FACTOR),
    "exp": ((types.FACTOR,), types.FACTOR),
    "months": ((types.DATE, types.DATE), types.COUNT),
    "years": ((types.DATE, types.DATE), types.COUNT),
    "days": ((types.DATE, types.DATE), types.COUNT),
    "year": ((types.DATE,), types.COUNT),
    "month": ((types.DATE,), types.COUNT),
    "day": ((types.DATE,), types.COUNT),
}
# How each is written, which also gives the arguments and clauses that it takes.
_FORMS = {
    **dict.fromkeys(_ROUNDINGS, ("x", "x, places", "x to step")),
    **dict.fromkeys(("abs", "sqrt", "ln", "exp"), ("x",)),
    **dict.fromkeys(("years", "months", "days"), ("start, end",)),
    **dict.fromkeys(("year", "month", "day"), ("date",)),
    **dict.fromkeys(("slope", "asymptote"), ("formula, variable",)),
    "tiered": ("table over key",),
}
_NOT_A_FUNCTION = "`{0}` is not a function; write its name alone, or `{0}[key = value]` to change a key"


def call(node: tree.Call, scope: Scope) -> Typed:
    name = node.function.text
    meaning = scope.find(name) if name not in (*_FORMS, *AGGREGATES) else scope.function(name)
    if isinstance(meaning, Function):
        return expand(node, meaning, scope)
    plain = not (node.step or node.over or node.where or node.weight)
    if name in ("min", "max") and len(node.arguments) > 1 and plain:
        return _extreme(node, scope)
    if name in AGGREGATES:
        return aggregate(node, scope)
    if name not in _FORMS:
        if meaning is None:
            return scope.unknown(node.function, "function", [*_FORMS, *AGGREGATES])
        return FAULTY if meaning is FAULTY else scope.error(_NOT_A_FUNCTION.format(name), node.function.span)
    shape = (len(node.arguments), bool(node.step), len(node.over))
    shapes = [(form.count(",") + 1, " to " in form, form.count(" over ")) for form in _FORMS[name]]
    if node.where or node.weight or shape not in shapes:
        return scope.error(f"write {' or '.join(f'`{name}({form})`' for form in _FORMS[name])}", node.span)
    if name in _SIGNATURES:
        wanted, result = _SIGNATURES[name]
        pairs = zip(node.arguments, wanted, strict=True)
        operands = tuple(expect(argument, type, scope, f"what `{name}` takes").expr for argument, type in pairs)
        if name == "years":
            return Typed(
                Round(Apply("/", (Apply("months", operands), Constant(Decimal(12)))), numbers.ONE, "down"), result
            )
        return Typed(Apply(name, operands), result)

    value = check(node.arguments[0], scope)
    unit = number(node.arguments[0], value, scope)
    if name == "abs":
        size = scope.hide(value, node.function).expr
        return Typed(Apply("max", (size, Apply("-", (Constant(numbers.ZERO), size)))), unit or ANYTHING)
    if name == "sqrt":
        return Typed(Apply(name, (value.expr,)), units.raised(unit, Fraction(1, 2)) if unit else ANYTHING)
    return (_rounding if name in _ROUNDINGS else _tiered if name == "tiered" else _calculus)(node, value, unit, scope)


def _extreme(node: tree.Call, scope: Scope) -> Typed:
    values = [check(argument, scope) for argument in node.arguments]
    found = [
        value.type if isinstance(value.type, Date) else number(argument, value, scope) or ANYTHING
        for argument, value in zip(node.arguments, values, strict=True)
    ]
    type = joined(node, found, scope, "cannot compare {} with {}")
    return Typed(Apply(node.function.text, tuple(value.expr for value in values)), type)


def _rounding(node: tree.Call, value: Typed, unit: Quantity | None, scope: Scope) -> Typed:
    step, given = numbers.ONE, node.step or (node.arguments[1:] or [None])[0]
    if given:
        size = check(given, scope)
        amount = size.expr.value if isinstance(size.expr, Constant) else None
        if not isinstance(amount, Decimal):
            if size is not FAULTY and not scope.generic:
                scope.error("the places or step of a rounding must be a plain number", given.span)
        elif node.step and amount > 0:
            step = amount
            joined(node, [unit or ANYTHING, size.type], scope, "cannot round {} to a step that is {}")
        elif not node.step and size.type == types.FACTOR and amount in range(-30, 31):
            step = numbers.step_of(int(amount))
        elif node.step:
            scope.error("a rounding step must be above zero", given.span)
        else:
            scope.error(f"places are a whole number up to 30; for a step write `to {given.span.text}`", given.span)
    type = evolve(unit, whole=unit == types.FACTOR and numbers.is_whole(step)) if unit else ANYTHING
    return Typed(Round(value.expr, step, _ROUNDINGS[node.function.text]), type)


def _calculus(node: tree.Call, value: Typed, unit: Quantity | None, scope: Scope) -> Typed:
    name, variable = node.function.text, check(node.arguments[1], scope)
    if not scope.claim:
        return scope.error(f"`{name}` can only be used in a `prove`", node.function.span)
    if not isinstance(variable.expr, Key) or not isinstance(variable.type, Quantity | Anything):
        return scope.error(f"`{name}` takes a numeric input or `for` variable", node.arguments[1].span)
    if unit and name == "slope" and isinstance(variable.type, Quantity):
        unit = units.times(unit, variable.type, -1)
    return Typed(Calculus(name, value.expr, variable.expr), unit or ANYTHING)


def _tiered(node: tree.Call, value: Typed, unit: Quantity | None, scope: Scope) -> Typed:
    """Each tier is charged at its own rate, on the part of the amount that lies in it."""
    definitions, key = scope.checker.definitions, scope.key(node.over[0].text)
    amount = check(node.over[0], scope)
    exposure = number(node.over[0], amount, scope)
    column = definitions.get(value.expr.id) if isinstance(value.expr, Ref) else None
    column = definitions.get(f"{column.id}#coming", column) if column else None
    if not unit or not exposure:
        return FAULTY
    names = [known.name for known in column.table.keys] if isinstance(column, Column) else []
    if not isinstance(column, Column) or key not in names:
        return scope.error(f"`tiered` takes the name of a table with the key `{node.over[0].text}`", node.span)
    cells = [row[names.index(key)] for row in column.table.rows]
    bands = [band for cell in cells for band in cell.ranges]
    ends: set[Any] = {value for cell in cells for value in cell.values} | {band.high for band in bands}
    ends |= {band.low for band in bands if band.over}
    # `26 .. 50` and `$10,001 .. $50,000` follow on from a band that ends one below.
    below = {low: numbers.subtract(low, numbers.ONE) for band in bands if (low := band.low) and not band.over}
    starts = {before if exposure.whole else low for low, before in below.items() if before not in {*ends, 0}}
    tops = sorted(edge for edge in ends | starts if edge is not None and edge > 0)
    if len(tops) > limits.TIERS:
        return scope.error(f"`tiered` takes up to {limits.TIERS} tiers", node.span)

    # A key that is worked out from the amount keeps the value that the whole amount gives it.
    held = [
        (k.name, k)
        for k in column.table.keys
        if k.name != key and isinstance(definitions.get(k.default or ""), Formula | Column)
    ]
    total: Expr = Constant(numbers.ZERO)
    for bottom, top in zip([numbers.ZERO, *tops], [*tops, None], strict=True):
        reach = amount.expr if top is None else Apply("min", (amount.expr, Constant(top)))
        inside = numbers.add(bottom, numbers.ONE) if top is None else top
        if top in starts - ends and not exposure.whole:
            inside = numbers.divide(numbers.add(bottom, inside), Decimal(2))
        rate = Pin(value.expr, ((key, Constant(inside)), *held))
        charge = Apply("*", (rate, Apply("-", (reach, Constant(bottom)))))
        total = Apply("+", (total, If(Apply(">", (amount.expr, Constant(bottom))), charge, Constant(numbers.ZERO))))
    if unit.basis and unit == types.rate(unit.basis) and exposure == types.MONEY:
        return Typed(Apply("/", (total, Constant(unit.basis))), types.MONEY)
    type = units.times(unit, exposure)
    return (
        Typed(total, type)
        if type
        else scope.error(f"cannot tier {described(unit)} by {described(exposure)}", node.span)
    )
