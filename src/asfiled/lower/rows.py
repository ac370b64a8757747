"""Which rows of a table an aggregate runs over."""

from collections.abc import Mapping, Sequence
from itertools import islice, product

from asfiled.lower.lookups import converted
from asfiled.model.index import KeyCell
from asfiled.model.keys import Rows, values_of
from asfiled.model.values import Unreadable, Value

Row = tuple[KeyCell, ...]


def matching(source: Rows, wanted: Mapping[int, Value]) -> list[Row]:
    """The rows that have a value, and that match the keys at the positions in `wanted`."""
    table = source.column.table
    rows = [row for row, cell in zip(table.rows, source.column.cells, strict=True) if cell is not None]
    for at, value in wanted.items():
        try:
            value = converted(value, table.types[at])
            rows = [row for row in rows if value in row[at]]
        except Unreadable:
            rows = [row for row in rows if row[at].wild]
    return rows


def listed(source: Rows, rows: Sequence[Row], most: int) -> dict[tuple[Value, ...], list[Row]] | None:
    """Each set of values that the rows give the keys, with the rows that give it. `None` if there are over `most`."""
    types, found = source.column.table.types, dict[tuple[Value, ...], list[Row]]()
    for row in rows:
        lists = [list(islice(values_of(row[at], types[at], name), most + 1)) for at, name in source.keys]
        for values in product(*lists):
            found.setdefault(values, []).append(row)
            if len(found) > most:
                return None
    return found
