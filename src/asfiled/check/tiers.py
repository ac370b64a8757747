"""Writes `tiered(table over key)` out as a sum of tiers."""

from decimal import Decimal
from typing import Any

from asfiled.check import units
from asfiled.check.expressions import check, number
from asfiled.check.scope import FAULTY, Scope, Typed
from asfiled.model import limits, numbers, tree, types
from asfiled.model.program import Apply, Column, Constant, Expr, Formula, If, Pin, Ref
from asfiled.model.types import described


def tiered(node: tree.Call, scope: Scope) -> Typed:
    """Each tier is charged at its own rate, on the part of the amount that lies in it."""
    value = check(node.arguments[0], scope)
    unit = number(node.arguments[0], value, scope)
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
