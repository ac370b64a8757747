"""The stretches of a key that a table has no printed row for: between two rows, or past the last.

They are worked out from the keys alone, so all the columns of a table share them.
"""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import permutations
from typing import NamedTuple

from asfiled.check.coverage import step_of
from asfiled.check.lines import crossing, lines_along, with_cell
from asfiled.check.scope import Scope
from asfiled.check.tables import Keys
from asfiled.model import numbers, tree
from asfiled.model.index import Increment, KeyCell, Range
from asfiled.model.program import Column

DERIVED = -1  # the rank of a segment that is not printed, so that any printed row comes first

# The printed rows whose figures are added up, and those that are taken away.
Sum = tuple[tuple[int, ...], tuple[int, ...]]


class Run(NamedTuple):
    """How a segment goes along one key: from 0 at `start` to 1 after `width`, in `whole` widths or evenly."""

    start: Decimal
    width: Decimal
    whole: bool = False


class Segment(NamedTuple):
    """Its value adds up `terms`, each a `Sum` times the progress along the keys at some positions.

    `row` is the printed row that it is cited by. Each of `how` is a key's position, the way that the segment goes
    along it, and the printed rows on either side.
    """

    keys: Keys
    row: int
    rank: int
    terms: Mapping[tuple[int, ...], Sum]
    runs: Mapping[int, Run]
    how: tuple[tuple[int, str, int, int], ...] = ()


class _Band(NamedTuple):
    range: Range
    segment: Segment


def segments(column: Column, axes: Mapping[int, tree.Axis], scope: Scope) -> list[Segment]:
    """The printed rows, and then what lies between and beyond them along each of the keys at `axes`."""
    table = column.table
    for first, second in permutations(axes, 2):
        _require_full_grid(column, first, second, scope)
    found = [Segment(keys, row, table.ranks[row], {(): ((row,), ())}, {}) for row, keys in enumerate(table.rows)]
    for position, axis in axes.items():
        lines = lines_along([segment.keys for segment in found], position, column)
        if crossed := crossing(lines, column):
            joiner = "interpolation" if axis.reading == "interpolated" else "`each additional`"
            message = f"rows that are joined by {joiner} must spell their other keys alike"
            scope.checker.error(message, *(column.spans[found[at].row] for at in crossed))
            break
        for others, members in lines.items():
            found += _Line(column, position, axis, others, scope).filled([found[at] for at in members])
    return found


def _require_full_grid(column: Column, along: int, across: int, scope: Scope) -> None:
    """Otherwise the value between rows would depend on which key is taken first."""
    table, at = column.table, across - (across > along)
    firsts: dict[Keys, tuple[set[object], int]] = {}
    for others, rows in lines_along(table.rows, along, column).items():
        if others[at].wild and not others[at].each:
            continue
        cells = (table.rows[row][along] for row in rows)
        marks: set[object] = {mark for cell in cells for mark in cell.bands or (cell.each,)}
        first_marks, first_row = firsts.setdefault(others[:at] + others[at + 1 :], (marks, rows[0]))
        if marks != first_marks and along < across:
            names = table.names[across], table.names[along]
            message = "each {} needs a row for each {}; write `-` where the page has no figure".format(*names)
            scope.checker.error(message, table.spans[rows[0]][across], table.spans[first_row][across])
            return


class _Line:
    """The segments along one key that have the same `others`: the cells of the other keys."""

    def __init__(self, column: Column, position: int, axis: tree.Axis, others: Keys, scope: Scope) -> None:
        self._column, self._position, self._axis, self._others, self._scope = column, position, axis, others, scope

    def filled(self, members: Sequence[Segment]) -> Iterator[Segment]:
        bands = [_Band(band, segment) for segment in members for band in segment.keys[self._position].bands]
        bands.sort(key=lambda band: (band.range.low is not None, band.range.low, band.range.over, -band.segment.rank))
        steps = sorted((m for m in members if m.keys[self._position].each), key=lambda member: -member.rank)
        if len(steps) > 1 and steps[0].rank == steps[1].rank >= 0:
            self._error("only one row can say `each additional`; for several rates, use `tiered`", steps[1])
        if not bands:
            if steps:
                self._error("`each additional` needs a row to go on from", steps[0])
            return
        # Rows of two layers may overlap, so each band is joined to the one that reaches furthest before it.
        first = last = bands[0]
        for band in bands[1:]:
            if last.range.high is None:
                break
            if self._axis.reading == "interpolated" and band.range.low is not None and last.range.high < band.range.low:
                yield self._between(last, band)
            last = band if _reach(band) > _reach(last) else last
        if "below" in self._axis.held and first.range.low is not None:
            yield self._held(first.segment, Range(None, first.range.low, True, not first.range.over))
        if steps and (last.range.high is None or last.range.under):
            self._error(
                "`each additional` goes on from the last row, which must end at a figure that it includes", steps[0]
            )
        elif steps:
            yield self._extended(last, steps[0])
        elif "above" in self._axis.held and last.range.high is not None:
            yield self._held(last.segment, Range(last.range.high, None, not last.range.under))

    def _error(self, message: str, segment: Segment) -> None:
        self._scope.checker.error(message, self._column.table.spans[segment.row][self._position])

    def _keys(self, band: Range) -> Keys:
        return with_cell(self._others, self._position, KeyCell((), (band,)))

    def _held(self, end: Segment, band: Range) -> Segment:
        how = (*end.how, (self._position, "held", end.row, end.row))
        return Segment(self._keys(band), end.row, DERIVED, end.terms, end.runs, how)

    def _between(self, below: _Band, above: _Band) -> Segment:
        low, high, start, end = below.range.high, above.range.low, below.segment, above.segment
        terms = dict(start.terms)
        for along in {**start.terms, **end.terms}:
            (added, taken), (was_added, was_taken) = end.terms.get(along, ((), ())), start.terms.get(along, ((), ()))
            terms[*along, self._position] = added + was_taken, taken + was_added
        runs = {**end.runs, **start.runs, self._position: Run(low, numbers.EXACT.subtract(high, low))}
        keys = self._keys(Range(low, high, not below.range.under, not above.range.over))
        how = (*start.how, (self._position, "interpolated", start.row, end.row))
        return Segment(keys, start.row, DERIVED, terms, runs, how)

    def _extended(self, last: _Band, step: Segment) -> Segment:
        each, end = step.keys[self._position].each, last.segment
        assert each
        terms = {**end.terms, **{(*along, self._position): rows for along, rows in step.terms.items()}}
        run = Run(last.range.high, each.step, self._in_whole_steps(each, step))
        keys = self._keys(Range(last.range.high, None, over=True))
        how = (*end.how, (self._position, "each", end.row, step.row))
        return Segment(keys, step.row, DERIVED, terms, {**step.runs, **end.runs, self._position: run}, how)

    def _in_whole_steps(self, each: Increment, step: Segment) -> bool:
        """If the cell does not say, a part of a step is charged as it is between the table's rows."""
        if each.part or self._axis.reading in ("interpolated", "up to"):
            return each.part == "whole" if each.part else self._axis.reading == "up to"
        if step_of(self._column.table, self._position, self._scope) != each.step:
            self._error("say how a part of a step is charged: add `or part` or `pro rata`", step)
        return False


def _reach(band: _Band) -> tuple[bool, Decimal, bool, int]:
    return band.range.high is None, band.range.high or numbers.ZERO, not band.range.under, band.segment.rank
