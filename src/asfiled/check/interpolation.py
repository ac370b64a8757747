"""A table that is more than a look-up, as a formula on hidden columns.

Interpolation, `each additional` and formulas in cells all end here, so that no back end needs to know of them.
"""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import reduce

from attrs import evolve, field, frozen

from asfiled.check import cell_formulas
from asfiled.check.lines import charted
from asfiled.check.scope import Scope
from asfiled.check.segments import Run, Segment, Sum, segments
from asfiled.check.tables import picked, rearranged
from asfiled.model import numbers, tree, types
from asfiled.model.errors import Span
from asfiled.model.lazy import Lazy
from asfiled.model.program import Apply, Column, Expr, Formula, If, Ref, Refer, Round
from asfiled.model.types import Quantity, Type
from asfiled.model.values import Value

Cell = Value | Refer | None

_STILL = Run(numbers.ZERO, numbers.ONE)


@frozen
class Printed:
    """A column as its rows are written, with what its statement says of how to read them.

    `axes` go by the names of the keys, and `formulas` by the places of their cells.
    """

    column: Column
    axes: Mapping[str, tree.Axis]
    rounding: tree.Rounding | None = None
    formulas: Mapping[Span, Formula] = field(factory=dict)


def as_read(printed: Printed, scope: Scope) -> Column | Formula:
    """The definition that gives the column's value for any keys."""
    points = printed.column
    axes = [printed.axes.get(name, tree.Axis()) for name in points.table.names]
    for position, axis in enumerate(axes):
        if axis.reading in ("up to", "and over"):
            points = charted(points, position, axis.reading, scope)
    extended = {
        position: axis
        for position, axis in enumerate(axes)
        if axis.reading == "interpolated" or _has_steps(points, position)
    }
    if printed.rounding and not extended:
        scope.error(
            "only a value that is interpolated or goes on by `each additional` is `rounded`", printed.rounding.span
        )
    if not extended and not cell_formulas.formula_rows(points):
        return points
    if not all(isinstance(type, Quantity) for type in (points.type, *(points.table.types[at] for at in extended))):
        scope.error("only numbers can be interpolated, along a key that is money, a factor or a count", points.span)
        return points
    return _Expansion(evolve(printed, column=points), extended, scope).formula()


def _has_steps(column: Column, position: int) -> bool:
    table = column.table
    return isinstance(table.types[position], Quantity) and any(row[position].each for row in table.rows)


class _Expansion:
    def __init__(self, printed: Printed, axes: Mapping[int, tree.Axis], scope: Scope) -> None:
        self._printed, self._points, self._axes, self._scope = printed, printed.column, axes, scope
        if (cached := (self._points.table, *axes.items())) not in scope.checker.tables:
            found = segments(self._points, axes, scope)
            keys, rows, ranks = ([getattr(segment, part) for segment in found] for part in ("keys", "row", "rank"))
            table = rearranged(self._points.table, keys, rows, ranks, self._points.span)
            scope.checker.tables[cached] = found, table, rows
        self._segments: list[Segment]
        self._segments, self._table, rows = scope.checker.tables[cached]
        self._spans = picked(self._points.spans, rows)
        self._figures = [cell if isinstance(cell, Decimal) else numbers.ZERO for cell in self._points.cells]
        self._formulas = {
            row: printed.formulas[self._points.spans[row]] for row in cell_formulas.formula_rows(self._points)
        }

    def formula(self) -> Formula:
        points = self._points
        lookup = self._column("base", self._bases(), points.type)
        body = self._figure(Ref(lookup.id))
        if self._formulas:
            ids = {id: at for at, id in enumerate(dict.fromkeys(rule.id for rule in self._formulas.values()), 1)}
            cases = [ids[self._formulas[s.row].id] if s.row in self._formulas else 0 for s in self._segments]
            case = self._hidden("case", list(map(Decimal, cases)), types.COUNT)
            body = cell_formulas.switch(case, [body, *map(Ref, ids)])
        assert isinstance(points.type, Quantity)
        type = evolve(points.type, whole=False, step=None) if self._axes else points.type
        along = tuple(position for position, axis in self._axes.items() if axis.reading == "interpolated")
        named = self._scope.named(points.id, tree.Name(points.span, points.name), type, points.assume)
        workings = Lazy(len(self._segments), self._working)
        return Formula(body, points=points, along=along, lookup=lookup, workings=workings, **named)

    def _column(self, part: str, cells: Sequence[Cell], type: Type) -> Column:
        column = evolve(
            self._points,
            id=f"{self._points.id}#{part}",
            type=type,
            table=self._table,
            cells=tuple(cells),
            spans=self._spans,
            rounded=False,
            hidden=True,
        )
        self._scope.checker.add(column)
        return column

    def _hidden(self, part: str, cells: Sequence[Cell], type: Type) -> Expr:
        return Ref(self._column(part, cells, type).id)

    def _bases(self) -> list[Cell]:
        """Each segment's value at its start. One that rests on a `-` has no value, and one on a refusal refuses."""
        cells = self._points.cells
        bases: list[Cell] = [self._figures[segment.terms[()][0][0]] for segment in self._segments]
        odd = {row for row, cell in enumerate(cells) if not isinstance(cell, Decimal)}
        for at, segment in enumerate(self._segments if odd else ()):
            rows = sorted(odd.intersection(row for added, taken in segment.terms.values() for row in added + taken))
            if any(cells[row] is None for row in rows):
                bases[at] = None
            elif refusals := [cells[row] for row in rows if isinstance(cells[row], Refer)]:
                bases[at] = refusals[0]
            elif rows and segment.runs:
                message = "a line cannot be drawn through a formula; give this cell a figure, or its row a band"
                self._scope.checker.error(message, self._points.spans[rows[0]])
        return bases

    def _figure(self, base: Expr) -> Expr:
        """The base, and each term's rise times the progress along its keys."""
        progress = {position: self._progress(position) for position in self._axes}
        total = base
        for along in sorted({along for segment in self._segments for along in segment.terms if along}):
            rises = [
                self._sum(segment.terms[along]) if along in segment.terms else numbers.ZERO
                for segment in self._segments
            ]
            term = self._hidden(f"rise{'_'.join(map(str, along))}", rises, self._points.type)
            for distance, width in map(progress.__getitem__, along):
                term = Apply("/", (Apply("*", (term, distance)), width))
            total = Apply("+", (total, term))
        rounding = self._printed.rounding
        # A printed figure is never rounded, and a row for `any` amount does not ask for the amount.
        if total is not base and (
            rounding or any(s.keys[at].wild == "any" for s in self._segments for at in self._axes)
        ):
            worked_out = self._hidden("runs", [bool(segment.runs) for segment in self._segments], types.YES_NO)
            return If(worked_out, Round(total, rounding.step, rounding.mode) if rounding else total, base)
        return total

    def _sum(self, rows: Sum) -> Decimal:
        added, taken = (map(self._figures.__getitem__, part) for part in rows)
        return reduce(numbers.EXACT.subtract, taken, reduce(numbers.EXACT.add, added, numbers.ZERO))

    def _progress(self, position: int) -> tuple[Expr, Expr]:
        """How far the key's value is along its segment, and the segment's width."""
        runs, type = [segment.runs.get(position, _STILL) for segment in self._segments], self._table.types[position]
        start = self._hidden(f"start{position}", [run.start for run in runs], type)
        width = self._hidden(f"width{position}", [run.width for run in runs], type)
        distance: Expr = Apply("-", (self._table.keys[position], start))
        if any(run.whole for run in runs):
            steps = Apply("*", (Round(Apply("/", (distance, width)), numbers.ONE, "up"), width))
            distance = If(self._hidden(f"whole{position}", [run.whole for run in runs], types.YES_NO), steps, distance)
        return distance, width

    def _working(self, at: int) -> str | Formula:
        """How a segment's value is reached, for a worksheet: in words, or the formula in its cell."""
        segment, points = self._segments[at], self._points
        if segment.row in self._formulas:
            return self._formulas[segment.row]
        parts = []
        for position, way, *rows in segment.how:
            a, b = (points.table.spans[row][position].text for row in rows)
            if len(segment.how) == 1:
                link = "for" if way == "each" else "at"
                a, b = f"{points.spans[rows[0]].text} at {a}", f"{points.spans[rows[1]].text} {link} {b}"
            ways = {"interpolated": f"interpolated between {a} and {b}", "held": f"held from {a}"}
            parts.append(ways.get(way, f"{a} plus {b}"))
        return ", ".join(parts)
