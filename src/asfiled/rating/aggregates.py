"""Runs over a table's rows or a list's items."""

from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache, reduce
from itertools import islice, product
from typing import Any

from asfiled.model import limits, numbers
from asfiled.model.keys import Rows, values_of
from asfiled.model.program import Aggregate, Expr, Input, Ref
from asfiled.model.values import Unreadable, Value
from asfiled.rating.faults import Bound, Item, Memo, NoRow, spend
from asfiled.rating.interpreter import Closure, Interpreter

Loop = Callable[[Memo, Bound], list[Bound]]


def compiled(evaluator: Interpreter, expr: Aggregate) -> Closure:
    arithmetic, operator, rows = evaluator.arithmetic, expr.operator, selected(evaluator, expr)
    body, weight = evaluator.code(expr.body), evaluator.code(expr.weight) if expr.weight else None
    times, divide = arithmetic.operation("*"), arithmetic.operation("/")

    def aggregate(m: Memo, k: Bound) -> Any:
        found = rows(m, k)
        if operator == "count":
            return Decimal(len(found))
        values = [body(m, row) for row in found]
        if operator == "each":
            labels = (row[expr.over[0]] for row in found)
            return {int(label) if type(label) is Item else label: v for label, v in zip(labels, values, strict=True)}
        if operator == "sum":
            return arithmetic.total(values)
        if operator == "product":
            return reduce(times, values, numbers.ONE)
        if not values:
            raise numbers.Undefined(f"takes the {operator} of no rows")
        if operator != "average":
            return reduce(arithmetic.operation(operator), values)
        if not weight:
            return divide(arithmetic.total(values), Decimal(len(values)))
        weights = [weight(m, row) for row in found]
        return divide(arithmetic.total(list(map(times, values, weights))), arithmetic.total(weights))

    return aggregate


def selected(evaluator: Interpreter, expr: Aggregate) -> Loop:
    """The keys of each row that passes the aggregate's `where`."""
    rows = loop(evaluator, expr.ranged, expr.over, may_be_empty=expr.operator in ("count", "each"))
    if not expr.where:
        return rows
    where = evaluator.code(expr.where)
    return lambda m, k: [row for row in rows(m, k) if where(m, row)]


def loop(evaluator: Interpreter, expr: Expr, over: tuple[str, ...], may_be_empty: bool = False) -> Loop:
    loops = [
        _items(evaluator, source) if isinstance(source, Input) else _rows(evaluator, source, may_be_empty)
        for source in evaluator.edition.keys.rows(expr, over)
        if not isinstance(source, str)
    ]

    def nested(m: Memo, k: Bound) -> list[Bound]:
        found = [k]
        for inner in loops:
            found = [row for outer in found for row in inner(m, outer)]
        return found

    return nested


def _items(evaluator: Interpreter, input: Input) -> Loop:
    items = evaluator.code(Ref(input.id))

    def each(m: Memo, k: Bound) -> list[Bound]:
        spend(m, count := len(items(m, k)))
        return [{**k, input.id: Item(place)} for place in range(count)]

    return each


def _rows(evaluator: Interpreter, source: Rows, may_be_empty: bool) -> Loop:
    column, table, arithmetic = source.column, source.column.table, evaluator.arithmetic
    filters = [(at, evaluator.code(key)) for at, key in source.filters if not all(row[at].wild for row in table.rows)]
    names = [name for _, name in source.keys]

    @lru_cache(maxsize=4096)
    def matching(*wanted: Value) -> list[dict[str, Value]]:
        rows = [row for row, cell in zip(table.rows, column.cells, strict=True) if cell is not None]
        for (at, _), value in zip(filters, wanted, strict=True):
            try:
                value = arithmetic.cast(value, table.types[at])
                rows = [row for row in rows if value in row[at]]
            except Unreadable:
                rows = [row for row in rows if row[at].wild]
        found: dict[tuple[Value, ...], None] = {}
        for row in rows:
            listed = (values_of(row[at], table.types[at], name) for at, name in source.keys)
            for values in product(*(islice(values, limits.EVALUATION_STEPS + 1) for values in listed)):
                found[values] = None
                if len(found) > limits.EVALUATION_STEPS:
                    spend({}, len(found))
        return [dict(zip(names, values, strict=True)) for values in found]

    def each(m: Memo, k: Bound) -> list[Bound]:
        wanted = [arithmetic.concrete(value(m, k)) for _, value in filters]
        rows = matching(*wanted)
        if not rows and not may_be_empty:
            fault = NoRow(column, {at: value for (at, _), value in zip(filters, wanted, strict=True)}, None)
            fault.locate(column, k)
            raise fault
        spend(m, len(rows))
        return [{**k, **row} for row in rows]

    return each
