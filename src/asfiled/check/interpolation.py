"""A table that is more than a look-up, as a formula on hidden columns.

Interpolation, `each additional` and formulas in cells all end here, so that no back end needs to know of them.
"""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import zip_longest

from attrs import evolve, field, frozen

from asfiled.check import cell_formulas
from asfiled.check.lines import charted
from asfiled.check.scope import Scope
from asfiled.check.segments import Run, Segment, segments
from asfiled.check.tables import picked, rearranged
from asfiled.model import numbers, tree, types
from asfiled.model.errors import Span
from asfiled.model.lazy import Lazy
from asfiled.model.program import Apply, Column, Expr, Formula, If, Ref, Refer, Round, Table
from asfiled.model.types import Quantity, Type
from asfiled.model.values import Value

Cell = Value | Refer | None

_STILL = Run(numbers.ZERO, numbers.ONE)
_NO_ROW = -1  # its figure is the zero that follows those of the rows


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
        if axis.reading == "interpolated" or _has_steps(points.table, position, scope)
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
    formula = _Expansion(evolve(printed, column=points), extended, scope).formula()
    return evolve(formula, axes=printed.axes, rounding=printed.rounding)


def _has_steps(table: Table, position: int, scope: Scope) -> bool:
    """Whether a row says `each additional`."""
    if (cached := ("steps", table, position)) not in scope.checker.tables:
        numeric = isinstance(table.types[position], Quantity)
        scope.checker.tables[cached] = numeric and any(row[position].each for row in table.rows)
    return bool(scope.checker.tables[cached])


class _Layout:
    """A table's segments, part by part. All its columns share them."""

    def __init__(self, points: Column, axes: Mapping[int, tree.Axis], scope: Scope) -> None:
        self.segments = found = segments(points, axes, scope)
        self.rows = [segment.row for segment in found]
        self.table = rearranged(points.table, [s.keys for s in found], self.rows, [s.rank for s in found], points.span)
        self.has_any = any(segment.keys[position].wild == "any" for position in axes for segment in found)
        # For each key, the start, width and wholeness of every segment's run.
        self.runs = {at: tuple(zip(*(segment.runs.get(at, _STILL) for segment in found), strict=True)) for at in axes}
        # For each term, the rows that are added and those that are taken away: lists with a row for each segment.
        self.terms: dict[tuple[int, ...], list[list[tuple[int, ...]]]] = {}
        for along in sorted({along for segment in found for along in segment.terms}):
            sides = zip(*(segment.terms.get(along, ((), ())) for segment in found), strict=True)
            self.terms[along] = [list(zip_longest(*side, fillvalue=_NO_ROW)) for side in sides]


class _Expansion:
    def __init__(self, printed: Printed, axes: Mapping[int, tree.Axis], scope: Scope) -> None:
        points = printed.column
        if (cached := (points.table, *axes.items())) not in scope.checker.tables:
            scope.checker.tables[cached] = _Layout(points, axes, scope)
        self._layout: _Layout = scope.checker.tables[cached]
        self._points, self._axes, self._rounding, self._scope = points, axes, printed.rounding, scope
        self._figures = [cell if type(cell) is Decimal else numbers.ZERO for cell in (*points.cells, None)]
        self._formulas = {row: printed.formulas[points.spans[row]] for row in cell_formulas.formula_rows(points)}
        self._spans = picked(points.spans, self._layout.rows)

    def formula(self) -> Formula:
        points, segments = self._points, self._layout.segments
        lookup = self._column("base", self._bases(), points.type, ())
        body = self._figure(Ref(lookup.id))
        if self._formulas:
            ids = dict.fromkeys(formula.id for formula in self._formulas.values())
            numbered = {id: Decimal(number) for number, id in enumerate(ids, 1)}
            cases = [numbered[found.id] if (found := self._formula_of(s)) else numbers.ZERO for s in segments]
            body = cell_formulas.switch(self._hidden("case", cases, types.COUNT), [body, *map(Ref, ids)])
        assert isinstance(points.type, Quantity)
        type = evolve(points.type, whole=False, step=None) if self._axes else points.type
        along = tuple(position for position, axis in self._axes.items() if axis.reading == "interpolated")
        named = self._scope.named(points.id, tree.Name(points.span, points.name), type, points.assume)
        workings = Lazy(len(segments), self._working)
        return Formula(body, points=points, along=along, lookup=lookup, workings=workings, **named)

    def _formula_of(self, segment: Segment) -> Formula | None:
        return None if segment.runs else self._formulas.get(segment.row)

    def _column(self, part: str, cells: Sequence[Cell], type: Type, term: tuple[int, ...] | None = None) -> Column:
        """If it holds a `term`, it says which printed figures each of its own comes from."""
        points, found = self._points, self._layout.segments
        sums = () if term is None else Lazy(len(found), lambda at: found[at].terms.get(term, ((), ())))
        name = tree.Name(points.span, points.name)
        named = self._scope.named(f"{points.id}#{part}", name, type, points.assume, hidden=True)
        self._scope.checker.add(column := Column(self._layout.table, tuple(cells), self._spans, sums=sums, **named))
        return column

    def _hidden(self, part: str, cells: Sequence[Cell], type: Type) -> Expr:
        return Ref(self._column(part, cells, type).id)

    def _sums(self, along: tuple[int, ...]) -> list[Decimal]:
        """One term's figure for each segment."""
        (first, *added), taken = self._layout.terms[along]
        totals = map(self._figures.__getitem__, first)
        for operation, lists in ((numbers.EXACT.add, added), (numbers.EXACT.subtract, taken)):
            for rows in lists:
                totals = map(operation, totals, map(self._figures.__getitem__, rows))
        return list(totals)

    def _bases(self) -> list[Cell]:
        """Each segment's value at its start. One that rests on a `-` has no value, and one on a refusal refuses."""
        cells, segments = self._points.cells, self._layout.segments
        bases: list[Cell] = [*self._sums(())] if segments else []
        odd = {row for row, cell in enumerate(cells) if type(cell) is not Decimal}
        for at, segment in enumerate(segments if odd else ()):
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
        layout, total = self._layout, base
        if len(layout.terms) < 2:
            return base
        progress = {position: self._progress(position) for position in self._axes}
        for along in filter(None, layout.terms):
            rise = self._column(f"rise{'_'.join(map(str, along))}", self._sums(along), self._points.type, along)
            term: Expr = Ref(rise.id)
            for distance, width in map(progress.__getitem__, along):
                term = Apply("/", (Apply("*", (term, distance)), width))
            total = Apply("+", (total, term))
        if not self._rounding and not layout.has_any:
            return total
        # A printed figure is never rounded, and a row for `any` amount does not ask for the amount.
        worked_out = self._hidden("runs", [bool(segment.runs) for segment in layout.segments], types.YES_NO)
        return If(worked_out, Round(total, self._rounding.step, self._rounding.mode) if self._rounding else total, base)

    def _progress(self, position: int) -> tuple[Expr, Expr]:
        """How far the key's value is along its segment, and the segment's width."""
        (starts, widths, wholes), table = self._layout.runs[position], self._layout.table
        start = self._hidden(f"start{position}", starts, table.types[position])
        width = self._hidden(f"width{position}", widths, table.types[position])
        distance: Expr = Apply("-", (table.keys[position], start))
        if any(wholes):
            steps = Apply("*", (Round(Apply("/", (distance, width)), numbers.ONE, "up"), width))
            distance = If(self._hidden(f"whole{position}", wholes, types.YES_NO), steps, distance)
        return distance, width

    def _working(self, at: int) -> str | Formula:
        """How a segment's value is reached, for a worksheet: in words, or the formula in its cell."""
        segment, points = self._layout.segments[at], self._points
        if formula := self._formula_of(segment):
            return formula
        parts = []
        for position, way, *rows in segment.how:
            a, b = (points.table.spans[row][position].text for row in rows)
            if len(segment.how) == 1:
                link = "for" if way == "each" else "at"
                a, b = f"{points.spans[rows[0]].text} at {a}", f"{points.spans[rows[1]].text} {link} {b}"
            ways = {"interpolated": f"interpolated between {a} and {b}", "held": f"held from {a}"}
            parts.append(ways.get(way, f"{a} plus {b}"))
        return ", ".join(parts)
