"""A table's rows as lines: the rows along one key that have the same other keys. A chart is read along them."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from itertools import product

from attrs import evolve

from asfiled.check.scope import Scope
from asfiled.check.tables import Keys, indexed, picked, rearranged, too_many_values
from asfiled.model import limits
from asfiled.model.index import KeyCell, Range
from asfiled.model.program import Column, Table
from asfiled.model.types import Date, Quantity


def with_cell(others: Keys, position: int, cell: KeyCell) -> Keys:
    return (*others[:position], cell, *others[position:])


def lines_along(rows: Sequence[Keys], position: int, column: Column) -> dict[Keys, list[int]]:
    """The numbers of the rows on each line, by the cells of the other keys. A list of values is a line for each."""
    as_written: dict[Keys, list[int]] = defaultdict(list)
    for row, cells in enumerate(rows):
        if not cells[position].wild or cells[position].each:
            as_written[cells[:position] + cells[position + 1 :]].append(row)
    lines: dict[Keys, list[int]] = defaultdict(list)
    count = 0
    for cells, numbers in as_written.items():
        singles = [[cell] if cell.wild or cell.ranges else [KeyCell((v,)) for v in cell.values] for cell in cells]
        for others in product(*singles):
            lines[others] += numbers
            if (count := count + len(numbers)) > limits.RANGE_VALUES:
                raise too_many_values(column.span)
    return lines


def crossing(lines: dict[Keys, list[int]], column: Column) -> tuple[int, ...]:
    """A row of each of two lines that one risk can be on, if there are any."""
    firsts = [rows[0] for rows in lines.values()]
    overlaps = indexed(list(lines), [0] * len(lines), column.span).overlaps
    return next(((firsts[a], firsts[b]) for a, b in overlaps.items()), ())


def charted(column: Column, position: int, reading: str, scope: Scope) -> Column:
    """A chart with each of its figures widened to a band: `up to` it from the row before, or from it to the next."""
    if not isinstance(column.table.types[position], Quantity | Date):
        scope.error(f"`{reading}` needs a key that is money, a factor, a count or a date", column.span)
        return column
    if (cached := (column.table, position, reading)) not in scope.checker.tables:
        scope.checker.tables[cached] = _banded(column, position, reading, scope)
    table, sources = scope.checker.tables[cached]
    cells = tuple(map(column.cells.__getitem__, sources))
    return evolve(column, table=table, cells=cells, spans=picked(column.spans, sources))


def _banded(column: Column, position: int, reading: str, scope: Scope) -> tuple[Table, list[int]]:
    table = column.table
    lines = lines_along(table.rows, position, column)
    if crossed := crossing(lines, column):
        message = "the rows of a chart must spell their other keys alike"
        scope.checker.error(message, *(column.spans[row] for row in crossed))
    widened: dict[int, dict[Keys, KeyCell]] = defaultdict(dict)
    for others, rows in lines.items():
        line = _Line([band for row in rows for band in table.rows[row][position].bands])
        widen = line.up_to if reading == "up to" else line.onward
        for row in rows:
            if (cell := table.rows[row][position]).values:
                widened[row][others] = KeyCell(ranges=(*cell.ranges, *map(widen, cell.values)))

    banded: list[tuple[Keys, int]] = []
    for row, cells in enumerate(table.rows):
        by_line = widened.get(row, {})
        if len(by_line) > 1 and len(set(by_line.values())) > 1:  # it follows a different row on each line
            banded += [(with_cell(others, position, cell), row) for others, cell in by_line.items()]
        else:
            cell = next(iter(by_line.values()), cells[position])
            banded.append(((*cells[:position], cell, *cells[position + 1 :]), row))
    sources = [row for _, row in banded]
    ranks = [table.ranks[row] for row in sources]
    return rearranged(table, [cells for cells, _ in banded], sources, ranks, column.span), sources


class _Line:
    """The edges of the bands on one line, in order, each with whether it lies just above its figure."""

    def __init__(self, bands: list[Range]) -> None:
        self._tops = sorted((band.high, not band.under) for band in bands if band.high is not None)
        self._bottoms = sorted((band.low, band.over) for band in bands if band.low is not None)

    def up_to(self, figure: object) -> Range:
        at = bisect_left(self._tops, (figure, True))
        low, over = self._tops[at - 1] if at else (None, True)
        return Range(low, figure, over)

    def onward(self, figure: object) -> Range:
        at = bisect_right(self._bottoms, (figure, False))
        high, included = self._bottoms[at] if at < len(self._bottoms) else (None, True)
        return Range(figure, high, under=not included)
