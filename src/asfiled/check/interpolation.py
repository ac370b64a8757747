"""Turns an interpolated table into a formula on tables of line segments."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

from attrs import evolve

from asfiled.check.scope import Scope, TooMuch, Typed
from asfiled.check.tables import Row, indexed, rows_of
from asfiled.model import limits, tree
from asfiled.model.index import Index, KeyCell, Range
from asfiled.model.numbers import ONE, ZERO, subtract
from asfiled.model.program import Apply, Column, Formula, Refer
from asfiled.model.types import Quantity

Band = tuple[Range, int]  # with the number of its row


def interpolated(points: Column, position: int, scope: Scope) -> Column | Formula:
    table = points.table
    if not isinstance(points.type, Quantity) or not isinstance(table.types[position], Quantity):
        scope.error("only numbers can be interpolated, along a key that is money, a factor or a count", points.span)
        return points

    rows = rows_of(table)
    # Each segment is a row, the number of the point that it starts from, and its base, rise, start and width.
    segments: list[tuple[Row, int, tuple[Any, ...]]] = [
        (row, at, (cell, ZERO, ZERO, ONE))
        for at, (row, cell) in enumerate(zip(rows, points.cells, strict=True))
        if cell is not None
    ]
    lines = _lines(points, position)
    crossing = Index(list(lines), [0] * len(lines)).overlaps if lines else {}
    for pair in list(crossing.items())[:1]:
        places = (points.spans[list(lines.values())[line][0][1]] for line in pair)
        scope.checker.error("rows that are joined by interpolation must spell their other keys alike", *places)
    for others, bands in lines.items():
        for (below, a), (above, b) in _neighbours(bands, table.ranks):
            ends = (below.high, above.low, points.cells[a], points.cells[b])
            if all(end is not None for end in ends) and below.high < above.low:
                gap = KeyCell(ranges=(Range(below.high, above.low, over=True),))
                low, high = points.cells[a], points.cells[b]
                refusal = next((cell for cell in (low, high) if isinstance(cell, Refer)), None)
                rise = ZERO if refusal else subtract(high, low)  # type: ignore[arg-type]
                # The lowest rank lets the row that ends the segment keep its own value.
                row = ((*others[:position], gap, *others[position + 1 :]), rows[a][1], rows[a][2], -1)
                segments.append((row, a, (refusal or low, rise, below.high, subtract(above.low, below.high))))

    keys = [Typed(key, type) for key, type in zip(table.keys, table.types, strict=True)]
    joined, _ = indexed(table.names, keys, [row for row, _, _ in segments], points.span)
    spans, refs = tuple(points.spans[at] for _, at, _ in segments), []
    for part, word in enumerate(("base", "rise", "start", "width")):
        cells = tuple(figures[part] for _, _, figures in segments)
        part_column = evolve(
            points,
            id=f"{points.id}#{word}",
            table=joined,
            cells=cells,
            spans=spans,
            rounded=False,
            hidden=True,
        )
        refs.append(scope.checker.add(part_column).expr)
    base, step, start, width = refs
    climb = Apply("/", (Apply("*", (step, Apply("-", (table.keys[position], start)))), width))
    name = tree.Name(points.span, points.name)
    named = scope.named(points.id, name, evolve(points.type, whole=False), points.assume)
    return Formula(Apply("+", (base, climb)), points=points, along=position, **named)


def _neighbours(bands: list[Band], ranks: Sequence[int]) -> Iterator[tuple[Band, Band]]:
    """Each band after the one that reaches furthest before it. Rows of two layers may overlap."""
    bands = sorted(bands, key=lambda item: (item[0].low is not None, item[0].low, item[0].over, -ranks[item[1]]))
    last = bands[0]
    for band in bands[1:]:
        yield last, band
        last = max(last, band, key=lambda item: (item[0].high is None, item[0].high, ranks[item[1]]))


def _lines(points: Column, position: int) -> dict[tuple[KeyCell, ...], list[tuple[Range, int]]]:
    """The bands along the interpolated key, for each value of the other keys."""
    lines: dict[tuple[KeyCell, ...], list[tuple[Range, int]]] = defaultdict(list)
    count = 0
    for at, cells in enumerate(points.table.rows):
        along = cells[position]
        singles = [
            [KeyCell(wild="any")]
            if i == position
            else [cell]
            if cell.wild or cell.ranges
            else [KeyCell((v,)) for v in cell.values]
            for i, cell in enumerate(cells)
        ]
        for others in product(*singles):
            for band in (*along.ranges, *(Range(v, v) for v in along.values)):
                lines[others].append((band, at))
            if (count := count + 1) > limits.RANGE_VALUES:
                raise TooMuch(f"the ranges of one table may stand for {limits.RANGE_VALUES:,} values", points.span)
    return lines
