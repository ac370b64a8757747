"""Checked types and tables as public objects."""

from collections.abc import Iterator
from itertools import product
from math import prod
from typing import TypedDict, assert_never

from attrs import evolve

from asfiled.api.expressions import Expression, Refer, expression
from asfiled.api.table import Row, Table
from asfiled.api.values import Band, Increment, KeyValue, Kind, Type, Value, Wildcard, exported
from asfiled.model import limits, program, types
from asfiled.model.errors import Error, Span
from asfiled.model.index import Branch, KeyCell, Node
from asfiled.model.program import Column, Definition, Formula
from asfiled.model.tree import Origin
from asfiled.syntax.parser import parse_cell


class Place(TypedDict):
    """The fields of `Cited`."""

    cite: str
    filing: str
    manual: str
    file: str
    line: int


def place(span: Span, origin: Origin) -> Place:
    return Place(cite=origin.cite, filing=origin.filing, manual=origin.manual, file=span.file.name, line=span.line)


def type_of(type: types.Type) -> Type:
    text = str(type)
    match type:
        case types.Quantity():
            named: dict[str, Kind] = {"money": "money", "factor": "factor", "count": "count"}
            kind = named.get(str(evolve(type, step=None)), "rate" if type.rate == 1 and not type.money else "number")
            return Type(kind, text, basis=type.basis if kind == "rate" else None, step=type.step)
        case types.Choice(open=True):
            return Type("code", "code")
        case types.Choice():
            labels = {exported(value): label for value, label in type.labels.items()}
            return Type("choice", text, tuple(map(exported, type.values)), labels)
        case types.Code():
            return Type("code", text, digits=type.digits)
        case types.Date():
            return Type("date", text)
        case types.YesNo():
            return Type("yes/no", text)
        case types.Items():
            return Type("list", text)
        case types.Anything():
            return Type("any", text)
        case _:
            assert_never(type)


def column_of(definition: Definition) -> Column | None:
    """The cells of a name that is written as a table."""
    if isinstance(definition, Formula):
        return definition.points
    return definition if isinstance(definition, Column) else None


def table_of(name: str, definition: Definition) -> Table:
    column = column_of(definition)
    assert column
    names = column.table.names
    return Table(
        name=name,
        type=type_of(definition.type),
        keys=dict(zip(names, map(type_of, column.table.types), strict=True)),
        rows=tuple(_rows(name, column)),
        interpolated=tuple(names[at] for at in definition.along) if isinstance(definition, Formula) else (),
        assumed=definition.assume,
        fitted=definition.fitted,
        **place(definition.span, definition.origin),
    )


def _rows(name: str, column: Column) -> Iterator[Row]:
    table = column.table
    spread = {cell: _members(cell) for row in table.rows for cell in row}
    if sum(prod(len(spread[cell]) for cell in row) for row in table.rows) > limits.RANGE_VALUES:
        raise Error(f"`{name}` stands for more than {limits.RANGE_VALUES:,} rows, which are too many to list")
    layered = any(table.ranks)
    for at, row in enumerate(table.rows):
        value, where = _value(column, at), place(column.spans[at], table.origins[at])
        for keys in product(*map(spread.__getitem__, row)):
            if not layered or any(cell.each for cell in row) or _is_read(table.index, keys, at):
                yield Row(keys=dict(zip(table.names, keys, strict=True)), value=value, **where)


def _members(cell: KeyCell) -> list[KeyValue]:
    if cell.each:
        return [Increment(*cell.each)]
    if cell.wild:
        return [Wildcard(cell.wild)]
    bands = (Band(r.low, r.high, r.low is None or r.low in r, r.high is None or r.high in r) for r in cell.ranges)
    return [*map(exported, cell.values), *bands]


def _value(column: Column, row: int) -> Value | Expression | None:
    cell = column.cells[row]
    if isinstance(cell, program.Refer):
        return Refer(cell.reason, text=f'refer "{cell.reason}"')
    if isinstance(cell, str) and isinstance(column.type, types.Quantity):
        return expression(parse_cell(column.spans[row]))
    return None if cell is None else exported(cell)


def _is_read(node: Node | None, keys: tuple[KeyValue, ...], row: int) -> bool:
    """Whether some risk with these keys comes to the row, which a later layer's rows may have replaced."""
    if not isinstance(node, Branch):
        return node == row
    key = keys[node.position]
    if isinstance(key, Value):
        return _is_read(node.child(key), keys, row)
    return any(_is_read(child, keys, row) for child in {*node.children.values(), *node.regions, node.rest})
