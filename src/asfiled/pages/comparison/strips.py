"""An encoded table as figures, and strips of them: the runs that a page prints along one line."""

from collections import defaultdict
from collections.abc import Iterable

from attrs import frozen

from asfiled.model import tree
from asfiled.model.errors import Span
from asfiled.pages.comparison.text import Reading, reading
from asfiled.syntax.parser import exhibits_start


@frozen
class Cell:
    """`column` is a name, or in a grid a key along the top."""

    span: Span
    reading: Reading
    keys: tuple[str, ...]
    column: str


@frozen(eq=False)
class Strip:
    """`keys` are those that its cells share, with "" for the others."""

    cells: tuple[Cell, ...]
    keys: tuple[str, ...]

    @property
    def readings(self) -> list[Reading]:
        return [cell.reading for cell in self.cells]


def figures_of(entry: tree.Entry) -> list[list[Cell]]:
    """A statement's filed figures, by column. What is assumed is not filed, though its printed result is."""
    match statement := entry.statement:
        case tree.Table() if not statement.assume or not statement.keys:
            return _columns(statement)
        case tree.Formula(printed=Span() as span):
            pass
        case tree.Formula(body=tree.Literal(span=span), assume="") if span.start < exhibits_start(span.file):
            pass
        case _:
            return []
    return [[Cell(span, found, (), "")]] if (found := reading(span.text)) else []


def _columns(table: tree.Table) -> list[list[Cell]]:
    """The figures of each column as it is written. Text, refusals and empty cells are not figures."""
    columns: dict[object, list[Cell]] = {}
    count = len(table.keys)
    for row in table.rows:
        keys = tuple(cell.text for cell in row[: count - table.across])
        for column, span in zip(table.columns, row[count:], strict=True):
            heading = row[count - 1] if table.across else column.name.span
            cells = columns.setdefault(heading, [])
            if found := reading(span.text):
                cells.append(Cell(span, found, keys, heading.text))
    return [cells for cells in columns.values() if cells]


def strips_of(cells: Iterable[Cell], along: int | None = None) -> list[Strip]:
    """The cells by row, or in runs along one of their keys."""
    found = defaultdict(list)
    for cell in sorted(cells, key=lambda cell: cell.span.start):
        found[tuple("" if at == along else key for at, key in enumerate(cell.keys))].append(cell)
    return [Strip(tuple(cells), keys) for keys, cells in found.items()]
