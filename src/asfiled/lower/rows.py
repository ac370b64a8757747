"""Which rows of a table an aggregate runs over."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import islice, product

from asfiled.lower.lookups import converted
from asfiled.model import numbers
from asfiled.model.index import KeyCell
from asfiled.model.keys import Rows
from asfiled.model.types import FACTOR, Choice, Type, YesNo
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
        lists = [list(islice(_values(row[at], types[at], name), most + 1)) for at, name in source.keys]
        for values in product(*lists):
            found.setdefault(values, []).append(row)
            if len(found) > most:
                return None
    return found


def _values(cell: KeyCell, type: Type, name: str) -> Iterator[Value]:
    """Each value that a key cell stands for. Only finite choices and ranges of whole numbers can be listed."""
    yield from cell.values
    if cell.wild and (isinstance(type, YesNo) or (isinstance(type, Choice) and not type.open)):
        yield from type.values
    elif cell.wild:
        raise numbers.Undefined(f"cannot run over `{name}`, which has an `{cell.wild}` row")
    for band in cell.ranges:
        ends = (band.low, band.high)
        if type != FACTOR or not all(end is not None and numbers.is_whole(end) for end in ends):
            raise numbers.Undefined(f"cannot run over `{name}`, which has bands")
        wholes = map(Decimal, range(int(band.low), int(band.high) + 1))
        yield from (value for value in wholes if value in band)
