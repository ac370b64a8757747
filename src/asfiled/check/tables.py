"""Reads a table's cells into columns, and lays changed rows over the ones that they replace."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from attrs import evolve

from asfiled.check import units
from asfiled.check.scope import Scope, TooMuch, Typed
from asfiled.model import limits, tree
from asfiled.model.errors import Diagnostic, Span, suggestion
from asfiled.model.index import Index, KeyCell, TooIntricate
from asfiled.model.program import Column, Input, Key, Refer, Table
from asfiled.model.tree import Origin
from asfiled.model.types import MONEY, Anything, Choice, Items, Quantity, Type, described, unit_of
from asfiled.model.values import Unreadable, Value
from asfiled.syntax.cells import key_type, read_key, read_value, value_type

T = TypeVar("T")
Row = tuple[tuple[KeyCell, ...], tuple[Span, ...], Origin, int]


def cell_type(written: tree.Table, position: int) -> Type:
    """The type that a key's own cells show."""
    return key_type(row[position].text for row in written.rows)


def _read(spans: Sequence[Span], read: Callable[[str], T], fallback: T, scope: Scope) -> list[T]:
    known: dict[str, T] = {}
    found = []
    for span in spans:
        text = span.text
        try:
            if text not in known:
                known[text] = read(text)
            found.append(known[text])
        except Unreadable as error:
            scope.error(str(error), span)
            found.append(fallback)
            if len(scope.checker.diagnostics) > limits.DIAGNOSTICS:
                raise TooMuch(f"checking stops after {limits.DIAGNOSTICS} faults", span) from None
    return found


def _key_cells(written: tree.Table, position: int, type: Type, declared: bool, scope: Scope) -> list[KeyCell]:
    """A formula's choices can change with its edition, so a row that it never picks is only a warning."""
    spans = [row[position] for row in written.rows]
    reading = evolve(type, whole=False) if isinstance(type, Quantity) else type
    if isinstance(type, Choice) and not declared:
        reading = type.unit or evolve(type, open=True)
    spelt = 0

    def read(text: str) -> KeyCell:
        nonlocal spelt
        cell = read_key(text, reading)
        spelt += len(cell.values) - 1
        if spelt > limits.RANGE_VALUES:
            raise TooMuch(
                f"the ranges of one table may stand for {limits.RANGE_VALUES:,} values", written.names[0].span
            )
        return cell

    cells = _read(spans, read, KeyCell(), scope)
    if isinstance(type, Choice) and not type.open and not declared:
        for cell, span in zip(cells, spans, strict=True):
            for value in (value for value in cell.values if type.find(value) is None):
                message = f"`{written.keys[position].text}` is never `{value}`"
                near = suggestion(str(value), map(str, type.values))
                scope.checker.diagnostics.append(Diagnostic(message + near, (span,), "warning"))
    return cells


def indexed(names: tuple[str, ...], keys: Sequence[Typed], rows: Sequence[Row], at: Span) -> tuple[Table, Index]:
    cells, spans, origins, ranks = zip(*rows, strict=True) if rows else ((), (), (), ())
    try:
        index = Index(cells, ranks)
    except TooIntricate:
        message = f"this table's bands and wildcards cross in more than {limits.INDEX_STEPS:,} ways"
        raise TooMuch(message, at) from None
    exprs = tuple(key.expr for key in keys if isinstance(key.expr, Key))
    return Table(names, exprs, tuple(key.type for key in keys), cells, spans, origins, ranks, index.root), index


def rows_of(table: Table) -> list[Row]:
    return list(zip(table.rows, table.spans, table.origins, table.ranks, strict=True))


def _table(written: tree.Table, keys: list[Typed], scope: Scope) -> Table:
    """Cached, since a large table may stand in many editions."""
    checker, cached = scope.checker, (id(written), *keys)
    if cached in checker.tables:
        table: Table = checker.tables[cached]
        return table
    origin, by_key = evolve(scope.origin, assume=written.assume), []
    for position, key in enumerate(keys):
        default = checker.definitions.get(key.expr.default or "") if isinstance(key.expr, Key) else None
        declared = isinstance(default, Input) or bool(default and default.hidden)
        by_key.append(_key_cells(written, position, key.type, declared, scope))
    rows = [(tuple(cells[i] for cells in by_key), row[: len(keys)], origin, 0) for i, row in enumerate(written.rows)]
    table, index = indexed(tuple(key.text for key in written.keys), keys, rows, written.names[0].span)
    lines = {(written.rows[a][0].line, written.rows[b][0].line): (a, b) for a, b in index.overlaps.items()}
    for pair in list(lines.values())[:10]:
        later, earlier = (written.rows[row][: len(keys)] for row in pair)
        differ = next((i for i in range(len(keys)) if later[i] != earlier[i]), 0)
        checker.error(f"two rows of `{written.names[0].text}` overlap", later[differ], earlier[differ])
    checker.tables[cached] = table
    return table


def column(written: tree.Table, name: str, id: str, keys: list[Typed], scope: Scope, was: Type | None) -> Column:
    """`was` is the type of the definition that this replaces, which an undeclared column keeps if it can."""
    for position, key in enumerate(keys):
        if isinstance(key.type, Items):
            scope.error(
                f"`{written.keys[position].text}` is a list, which cannot be a table's key",
                written.keys[position].span,
            )
        if isinstance(key.type, Anything | Items):
            keys[position] = Typed(key.expr, cell_type(written, position))
    table = _table(written, keys, scope)
    place = next(i for i, heading in enumerate(written.columns) if heading.name.text == name)
    heading, spans = written.columns[place], tuple(row[len(keys) + place] for row in written.rows)

    cached = (id, table, was)
    if cached not in scope.checker.tables:
        type = heading.type or value_type(span.text for span in spans)
        if was and not heading.type and (not unit_of(type) or (unit_of(was) and type != MONEY)):
            type = was if units.join(type, was) or unit_of(type) else type
        cells: list[Value | Refer | None] = _read(spans, lambda text: read_value(text, type), None, scope)
        for span in (span for span in spans if not scope.exhibit and span.start == span.end):
            scope.error("this cell is empty; write `-` if it has no value", span)
        scope.checker.tables[cached] = (type if scope.exhibit else units.firm(type)), tuple(cells)
    type, values = scope.checker.tables[cached]
    named = scope.named(id, heading.name, type, written.assume)
    return Column(table, values, spans, scope.exhibit and not heading.exact, **named)


def overlaid(new: Column, old: Column, scope: Scope) -> Column:
    """`old` with the rows of `new`. A row with the very same key cells is replaced in its place."""
    if sorted(new.table.names) != sorted(old.table.names):
        scope.checker.error(f"rows of `{new.name}` need its keys: {', '.join(old.table.names)}", new.span, old.span)
        return new
    if not units.join(old.type, new.type):
        scope.checker.error(f"rows of `{new.name}` must be {described(old.type)}, like the rest", new.span, old.span)
    order, rank = (
        [new.table.names.index(name) for name in old.table.names],
        max(old.table.ranks, default=0) + 1,
    )
    merged = {
        row[0]: (row, cell, span) for row, cell, span in zip(rows_of(old.table), old.cells, old.spans, strict=True)
    }
    for (cells, spans, origin, _), cell, span in zip(rows_of(new.table), new.cells, new.spans, strict=True):
        key = tuple(cells[i] for i in order)
        merged[key] = ((key, tuple(spans[i] for i in order), origin, rank), cell, span)
    rows, values, places = zip(*merged.values(), strict=True) if merged else ((), (), ())
    keys = [Typed(new.table.keys[i], new.table.types[i]) for i in order]
    table, _ = indexed(old.table.names, keys, rows, new.span)
    type = units.join(old.type, new.type) or new.type
    return evolve(new, table=table, cells=values, spans=places, type=type, assume=old.assume)
