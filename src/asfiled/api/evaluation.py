"""The value of any name for a partial risk. One that varies by keys comes out as a table."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from itertools import product
from math import prod
from typing import Any

from asfiled.api.catalog import Names
from asfiled.api.expressions import Refer
from asfiled.api.table import Row, Table
from asfiled.api.tabulation import column_of, place, table_of, type_of
from asfiled.api.values import Value, exported
from asfiled.model import numbers, program, tree, types
from asfiled.model.edition import Edition
from asfiled.model.errors import Error, Problem, RiskError
from asfiled.model.program import Column, Constant, Definition, Expr, Formula, Input, Key, Pin, Ref, target
from asfiled.model.values import Unreadable, is_date, is_figure
from asfiled.rating import aggregates
from asfiled.rating.faults import RISK, STEPS, Bound, Fault, Item, Memo, spend

# A triangle's unobserved cells are not rows of any table, so a grid up to this size is tried in full.
_FULL_GRID = 20_000


def evaluate(names: Names, name: str, risk: Mapping[Any, Any], day: date) -> Value | Table:
    definition, given = names.definitions[name], dict(risk)
    if isinstance(definition.type, types.Items):
        raise Error(f"`{name}` is a list, which has no value of its own")
    if isinstance(function := names.statement(definition.span), tree.Function):
        assert isinstance(definition, Formula)
        expr: Expr = Pin(definition.body, _arguments(names.edition, name, definition, function, given))
        keys = tuple(sorted(names.edition.keys.free(expr)))
    else:
        varies = free_keys(names.edition, definition)
        fixed = [key for key in varies if given.get(key) is not None and not _is_list(names.edition, key)]
        expr = Ref(definition.id)
        pins = tuple((key, _constant(key, given.pop(key), _key_type(names.edition, expr, key))) for key in fixed)
        expr, keys = Pin(expr, pins) if pins else expr, tuple(key for key in varies if key not in fixed)
    if not keys:
        return exported(names.rater.values(given, day, [expr])[0])
    try:
        return _tabulated(names, name, definition, expr, keys, given, day)
    except Fault as fault:
        raise RiskError([fault.problem()]) from None
    except numbers.Undefined as error:
        if column_of(definition) and not risk:
            return table_of(name, definition)
        raise Error(f"`{name}` {error}; give that key a value") from None


def free_keys(edition: Edition, definition: Definition) -> tuple[str, ...]:
    """The keys that the name varies by and no risk need give: lists first, then in the order of its tables."""
    expr = Ref(definition.id)
    free = set(edition.keys.free(expr))
    if isinstance(definition, Formula) and definition.printed:
        # Figures printed on a rating page go by that page's keys, though they are inputs.
        free.update(name for source in edition.keys.sources(definition.printed)[:1] for name in source.names)
    lists = sorted(key for key in free if _is_list(edition, key))
    tabled = (name for source in edition.keys.sources(expr) for name in source.names if name in free)
    return tuple(dict.fromkeys([*lists, *tabled, *sorted(free)]))


def printed_figures(names: Names, name: str, formula: Formula) -> Table | None:
    """What the filing prints for a formula of an exhibit."""
    printed, edition = formula.printed, names.edition
    if printed is None:
        return None
    figures = edition.definitions.get(target(printed) or "")
    if isinstance(figures, Column):
        return table_of(name, figures)
    keys = tuple(key for key in free_keys(edition, formula) if key in edition.keys.of(printed))
    return _tabulated(names, name, formula, printed, keys, {}, edition.start)


def _is_list(edition: Edition, key: str) -> bool:
    definition = edition.definitions.get(key)
    return isinstance(definition, Input) and isinstance(definition.type, types.Items)


def _key_type(edition: Edition, expr: Expr, key: str) -> types.Type:
    if _is_list(edition, key):
        return types.COUNT
    for source in edition.keys.sources(expr):
        if (position := source.position(key)) is not None:
            return source.column.table.types[position]
    tables = _tables_by(key, [*edition.reached(expr), *edition.definitions.values()])
    return next((table.types[at] for table, at in tables), types.ANYTHING)


def _constant(name: str, raw: object, type: types.Type | None) -> Constant:
    """Where any type will do, the value's own look decides."""
    if type is None or isinstance(type, types.Anything):
        if isinstance(raw, date) or (isinstance(raw, str) and is_date(raw)):
            type = types.DATE
        elif isinstance(raw, bool) or (isinstance(raw, str) and not is_figure(raw.strip())):
            return Constant(raw)
        else:
            type = types.MONEY if isinstance(raw, str) and "$" in raw else types.FACTOR
    try:
        return Constant(type.read(raw))
    except Unreadable as error:
        raise RiskError([Problem("invalid", f"`{name}`: {error}", name)]) from None


def _arguments(
    edition: Edition, name: str, function: Formula, written: tree.Function, given: dict[Any, Any]
) -> tuple[tuple[str, Expr], ...]:
    """Takes a function's arguments out of the risk."""
    parameters = {parameter.name.text: parameter for parameter in written.parameters}
    # An argument is passed as a key, which must not also change a table or input of the same name.
    clashes = any(
        isinstance(key, Key) and key.name in parameters and key.default
        for source in edition.keys.sources(function.body)
        for key in source.keys
    ) or any(edition.definitions[id].name in parameters for id in edition.keys.defaults(function.body))
    if clashes or any(parameter.keys for parameter in written.parameters):
        raise Error(f"`{name}` cannot be given plain arguments; evaluate a formula that calls it")
    if missing := [word for word in parameters if given.get(word) is None]:
        raise RiskError(
            Problem("missing", f"`{word}` is missing: it is an argument of `{name}`", word) for word in missing
        )
    return tuple((word, _constant(word, given.pop(word), parameter.type)) for word, parameter in parameters.items())


def _tabulated(
    names: Names,
    name: str,
    definition: Definition,
    expr: Expr,
    keys: tuple[str, ...],
    risk: Mapping[Any, Any],
    day: date,
) -> Table:
    rater, where = names.rater, place(definition.span, definition.origin)
    rater.values(risk, day, [])  # raises for a fault in the risk itself
    memo: Memo = {RISK: rater.level.structure(risk, {}, [], []) | {"effective": day}}
    listed = _listed(names, definition, expr, keys, memo)
    of_items = any(_is_list(names.edition, key) for key in keys)
    complete = of_items or (isinstance(definition, Formula) and definition.printed is not None)

    rows, faults = [], []
    for cell, is_listed in _cells(listed, keys, complete):
        memo[STEPS] = 0
        value: Value | Refer | None
        try:
            value = exported(rater.evaluator.value(expr, memo, cell))
        except Fault as fault:
            if not is_listed:
                continue
            if of_items or fault.cause not in ("no row", "refer", "arithmetic"):
                raise
            reason = fault.problem().message
            value = Refer(reason, text=f'refer "{reason}"') if fault.cause != "no row" else None
            faults.append(fault.problem())
        shown = {key: Decimal(cell[key]) if type(cell[key]) is Item else exported(cell[key]) for key in keys}
        rows.append(Row(keys=shown, value=value, **where))
    if rows and len(faults) == len(rows):
        raise RiskError(faults[:1])
    key_types = {key: type_of(_key_type(names.edition, expr, key)) for key in keys}
    kind = type_of(definition.type)
    return Table(name=name, type=kind, keys=key_types, rows=tuple(rows), assumed=definition.assume, **where)


def _listed(names: Names, definition: Definition, expr: Expr, keys: tuple[str, ...], memo: Memo) -> list[Bound]:
    """The rows that an aggregate over these keys would run over.

    A factor to ultimate varies by `age`, yet reads its table only at later ages. Such a key takes all its values
    from the first table that has it: among those that the name reads, and failing that in its file.
    """
    edition = names.edition
    read = {key for source in edition.keys.sources(expr) for key in source.names}
    looped = tuple(key for key in keys if key in read or _is_list(edition, key))
    neighbours = [rule for rule in edition.definitions.values() if rule.span.file is definition.span.file]
    outer: list[Bound] = [{}]
    for key in (key for key in keys if key not in looped):
        table, at = next(_tables_by(key, [*edition.reached(expr), *neighbours]), (None, 0))
        if not table or any(row[at].ranges or row[at].wild for row in table.rows):
            raise numbers.Undefined(f"varies by `{key}`, whose values no table lists")
        values = dict.fromkeys(value for row in table.rows for value in row[at].values)
        spend(memo, len(outer) * len(values))
        outer = [{**row, key: value} for row in outer for value in values]
    loop = aggregates.loop(names.rater.evaluator, expr, looped, may_be_empty=len(outer) > 1)
    return [row for start in outer for row in loop(memo, start)]


def _tables_by(key: str, rules: Iterable[Definition]) -> Iterator[tuple[program.Table, int]]:
    """The tables that have the key, each with its position there."""
    for table in (rule.table for rule in rules if isinstance(rule, Column)):
        yield from ((table, at) for at, own in enumerate(table.keys) if own.name == key)


def _cells(listed: list[Bound], keys: tuple[str, ...], complete: bool) -> Iterator[tuple[Bound, bool]]:
    """The keys to try, each with whether a table lists them."""
    sides = [dict.fromkeys(cell[key] for cell in listed) for key in keys]
    size = prod(map(len, sides))
    if complete or not len(listed) < size <= _FULL_GRID:
        yield from ((cell, True) for cell in listed)
        return
    known = {tuple(cell[key] for key in keys) for cell in listed}
    for values in product(*sides):
        yield dict(zip(keys, values, strict=True)), values in known
