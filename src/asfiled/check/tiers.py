"""Checks `tiered(table over key)`: each band's rate on the part of the key's value that lies in the band."""

from collections import defaultdict
from decimal import Decimal
from typing import Any, NamedTuple

from attrs import evolve

from asfiled.check import units
from asfiled.check.expressions import check, number
from asfiled.check.scope import FAULTY, Scope, Typed
from asfiled.check.tables import Keys, picked, rearranged
from asfiled.model import limits, numbers, tree, types
from asfiled.model.index import KeyCell, Range
from asfiled.model.numbers import ONE, ZERO
from asfiled.model.program import (
    Apply,
    Column,
    Constant,
    Definition,
    Expr,
    Formula,
    If,
    Key,
    Pin,
    Ref,
    parts,
    reached,
    walk,
)
from asfiled.model.types import Choice, Quantity, described

_CENT = Decimal("0.01")
_minus = numbers.EXACT.subtract


class _Tier(NamedTuple):
    """The amounts over `bottom` and up to `top`."""

    bottom: Decimal
    top: Decimal | None


def tiered(node: tree.Call, value: Typed, unit: Quantity | None, scope: Scope) -> Typed:
    amount = check(node.over[0], scope)
    exposure = number(node.over[0], amount, scope)
    if not unit or not exposure:
        return FAULTY
    key, rule = scope.key(node.over[0].text), _rule(value, scope)
    column = rule.points if isinstance(rule, Formula) else rule
    if not isinstance(column, Column) or key not in (names := [known.name for known in column.table.keys]):
        return scope.error(f"`tiered` takes the name of a table with the key `{node.over[0].text}`", node.span)
    position = names.index(key)
    if isinstance(rule, Formula) and _varies_within_bands(rule, column, position, scope):
        return scope.error(
            f"`tiered` needs one rate for each band, but this one moves with `{node.over[0].text}`", node.span
        )
    bands = _Bands(column, position, exposure)
    if len(bands.tops) > limits.TIERS:
        return scope.error(f"`tiered` takes up to {limits.TIERS} tiers", node.span)

    # A key that is worked out from the amount keeps the value that the whole amount gives it.
    held = tuple((other.name, other) for other in column.table.keys if other.name != key and _reads(other, key, scope))
    first, last = min(bands.starts, default=ZERO), max(bands.starts, default=ZERO)
    start = _start(column, position, bands.starts, scope) if first != last else None
    total: Expr = Constant(ZERO)
    for tier in map(_Tier, [ZERO, *bands.tops], [*bands.tops, None]):
        if tier.bottom < first:
            continue
        bottom = Constant(tier.bottom)
        applies = Apply(">", (amount.expr, bottom))
        if start and tier.bottom < last:
            applies = Apply("and", (applies, Apply("<=", (start, bottom))))
        reach = amount.expr if tier.top is None else Apply("min", (amount.expr, Constant(tier.top)))
        rate = Pin(value.expr, ((key, bands.sample(tier, amount.expr)), *held))
        charge = Apply("*", (rate, Apply("-", (reach, bottom))))
        total = Apply("+", (total, If(applies, charge, Constant(ZERO))))
    if unit.basis and unit == types.rate(unit.basis, unit.counted) and exposure == units.exposure_of(unit):
        return Typed(Apply("/", (total, Constant(unit.basis))), types.MONEY)
    if type := units.times(unit, exposure):
        return Typed(total, type)
    return scope.error(f"cannot tier {described(unit)} by {described(exposure)}", node.span)


def _rule(value: Typed, scope: Scope) -> Definition | None:
    """The table that a name stands for. One that is not yet on file has the bands that it will have."""
    definitions = scope.checker.definitions
    rule = definitions.get(value.expr.id) if isinstance(value.expr, Ref) else None
    if isinstance(rule, Formula) and rule.absent and isinstance(rule.body, If):
        return _rule(Typed(rule.body.otherwise, value.type), scope)
    return rule


def _reads(expr: Expr, key: str, scope: Scope) -> bool:
    exprs = [expr, *(part for rule in reached(scope.checker.definitions, [expr]) for part in parts(rule))]
    return any(isinstance(inner, Key) and inner.name == key for part in exprs for inner in walk(part))


def _varies_within_bands(rule: Formula, column: Column, position: int, scope: Scope) -> bool:
    if position in rule.along or any(row[position].each for row in column.table.rows):
        return True
    formulas = {working for working in rule.workings if isinstance(working, Formula)}
    return any(_reads(formula.body, column.table.keys[position].name, scope) for formula in formulas)


class _Bands:
    """Where a table's tiers meet: their `tops`, and for each row where the first tier of its line `starts`.

    A line is the rows that have the same other keys.
    """

    def __init__(self, column: Column, position: int, exposure: Quantity) -> None:
        rows = column.table.rows
        self._whole = exposure.whole or isinstance(column.table.types[position], Choice)
        self._step = exposure.step or ONE
        cells = [row[position] for row in rows]
        self._dashes = {cell for cell, rate in zip(cells, column.cells, strict=True) if rate is None}
        self._points: set[Any] = {value for cell in cells for value in cell.values}
        self._ranges = {band for cell in cells for band in cell.ranges}
        self._unders = {band.high for band in self._ranges if band.under}
        self._ends = {*self._points, *map(self._top, self._ranges), *(band.low for band in self._ranges if band.over)}

        others = [row[:position] + row[position + 1 :] for row in rows]
        self._lines: dict[Keys, list[KeyCell]] = defaultdict(list)
        for line, cell in zip(others, cells, strict=True):
            self._lines[line].append(cell)
        self._starts = {line: self._start(cells) for line, cells in self._lines.items()}
        self.starts = [self._starts[line] for line in others]
        edges = {*self._ends, *map(self._joined_bottom, self._ranges), *self.starts}
        self.tops = sorted(edge for edge in edges if edge is not None and edge > 0)

    def _top(self, band: Range) -> Decimal | None:
        """Of a count, `under 10` ends with the ninth."""
        top: Decimal | None = _minus(band.high, ONE) if band.under and self._whole else band.high
        return top

    def _bottom(self, band: Range) -> Decimal:
        """`26 .. 50` starts after 25. `$10,001 .. $50,000` starts after $10,000: it is how pages say "over"."""
        low: Decimal | None = band.low
        if low is None or band.over:
            return max(low or ZERO, ZERO)
        past = ONE if self._whole else numbers.EXACT.remainder(low, 10)
        return max(_minus(low, past) if past in (ONE, _CENT) else low, ZERO)

    def _joined_bottom(self, band: Range) -> Decimal:
        """A band of money that starts a cent, a dollar or a step after another ends follows on from it."""
        if band.low is None or band.over or self._whole:
            return self._bottom(band)
        befores = (_minus(band.low, step) for step in (_CENT, ONE, self._step))
        joined = band.low if band.low in self._unders else next((edge for edge in befores if edge in self._ends), None)
        return self._bottom(band) if joined is None else joined

    def _start(self, line: list[KeyCell]) -> Decimal:
        """Lone figures such as 5, 10 and 20 are the tops of their tiers, so the first starts at zero."""
        bands = [band for cell in line for band in cell.bands]
        if not bands or any(cell.wild for cell in line):
            return ZERO
        first = min(bands, key=self._bottom)
        if first.low == first.high and not (self._whole and any(self._bottom(band) == first.high for band in bands)):
            return ZERO
        return self._bottom(first)

    def sample(self, tier: _Tier, amount: Expr) -> Expr:
        """A value in the tier to look its rate up by. Where the table may have no rate, it is the risk's own."""
        lowest = inside = numbers.EXACT.add(tier.bottom, self._step)
        if tier.top is not None:
            inside = tier.top
            if not self._whole and inside not in self._points and self._belongs_above(inside):
                inside = numbers.EXACT.divide(numbers.EXACT.add(tier.bottom, inside), 2)
        begun = (cells for line, cells in self._lines.items() if self._starts[line] <= tier.bottom)
        covered = all(any(inside in cell for cell in cells) for cells in begun)
        if tier.top in self._points or (covered and not any(inside in cell for cell in self._dashes)):
            return Constant(inside)
        # An amount in the dollar between two bands belongs to the upper one.
        own = Apply("max", (amount, Constant(lowest))) if any(band.low == lowest for band in self._ranges) else amount
        return own if tier.top is None else Apply("min", (own, Constant(inside)))

    def _belongs_above(self, edge: Decimal) -> bool:
        """Whether an amount at the edge may be in the band that starts there."""
        starting = (band for band in self._ranges if band.low == edge and not band.over)
        return edge in self._unders or any(self._joined_bottom(band) == edge for band in starting)


def _start(column: Column, position: int, starts: list[Decimal], scope: Scope) -> Expr:
    """A hidden column of where the first tier starts, for the risk's other keys: the least of the rows that match."""
    table, anything = column.table, KeyCell(wild="any")
    rows = {
        tuple(anything if at == position or cell.wild else cell for at, cell in enumerate(cells)): row
        for row, cells in sorted(enumerate(table.rows), key=lambda item: starts[item[0]], reverse=True)
    }
    sources, order = list(rows.values()), sorted(set(starts), reverse=True)
    lowest = rearranged(table, list(rows), sources, [order.index(starts[row]) for row in sources], column.span)
    cells, spans = tuple(starts[row] for row in sources), picked(column.spans, sources)
    id, type = scope.checker.fresh(), table.types[position]
    hidden = evolve(column, id=id, type=type, table=lowest, cells=cells, spans=spans, rounded=False, hidden=True)
    return scope.checker.add(hidden).expr
