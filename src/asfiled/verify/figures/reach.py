"""What a formula can give while each printed figure moves within its rounding."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from itertools import islice
from math import ceil
from typing import Any

from attrs import frozen

from asfiled.model import numbers
from asfiled.model.edition import Edition
from asfiled.model.program import Aggregate, Column, Definition, Expr, Formula
from asfiled.model.types import Quantity
from asfiled.rating.faults import STEPS, Bound, Fault, Memo
from asfiled.rating.interpreter import Closure
from asfiled.verify.figures import intervals
from asfiled.verify.figures.arithmetic import IntervalArithmetic
from asfiled.verify.figures.intervals import Interval
from asfiled.verify.figures.printed import AsPrinted, Figure

_WAYS = 256

Result = Interval | numbers.Number


@frozen
class Reach:
    """`doubt` says what `low` and `high` leave out."""

    low: Fraction
    high: Fraction
    reached: bool
    doubt: str


def is_rounded(column: Column) -> bool:
    """Whether its figures stand for anything that rounds to them. A count is what it says."""
    return column.rounded and not (isinstance(column.type, Quantity) and column.type.whole)


def _is_total_of_counts(formula: Formula) -> bool:
    is_total = isinstance(formula.body, Aggregate) and formula.body.operator in ("sum", "count")
    return is_total and isinstance(formula.type, Quantity) and formula.type.whole


class _WithIntervals(AsPrinted):
    def definition(self, definition: Definition) -> Closure:
        cell = super().definition(definition)
        if isinstance(definition, Formula) and definition.printed and _is_total_of_counts(definition):
            return lambda m, k: self.arithmetic.concrete(cell(m, k))
        if not isinstance(definition, Column) or not is_rounded(definition):
            return cell
        find, made = self.finder(definition), {}

        def interval(m: Memo, k: Bound) -> Any:
            value = cell(m, k)
            if not isinstance(value, Decimal):
                return value
            # One interval for each cell, so that it moves as one wherever it is read.
            if (slot := (find(m, k), value)) not in made:
                made[slot] = intervals.printed(value)
            return made[slot]

        return interval


class Reacher:
    def __init__(self, edition: Edition) -> None:
        self._arithmetic = IntervalArithmetic(self._forked)
        self._evaluator = _WithIntervals(edition, self._arithmetic)
        self._memo: Memo = {}
        self._settled: int | None = None

    def reach(self, figure: Figure, expr: Expr, wanted: Decimal, memos: tuple[Memo, Memo]) -> Reach:
        """The range of `expr`, and whether the figure can show `wanted` somewhere in it.

        The range comes from a first pass, in which a rounding stands for all that lies between its results. If that
        reaches `wanted`, a second follows roundings up and down, since they leave gaps. Each pass has its own memo.
        """
        found = list(self._results(figure, expr, memos[0], roundings=False))
        results = [result for result in found if not isinstance(result, str)]
        doubt = next((text for text in reversed(found) if isinstance(text, str)), "")
        reached = any(_holds(result, figure, wanted) for result in results) and any(
            isinstance(result, str) or _holds(result, figure, wanted)
            for result in self._results(figure, expr, memos[1], roundings=True)
        )
        lows, highs = zip(*map(_ends, results), strict=True)
        return Reach(min(lows), max(highs), reached, doubt)

    def _forked(self) -> None:
        self._settled = self._settled or len(self._memo)

    def _results(self, figure: Figure, expr: Expr, memo: Memo, roundings: bool) -> Iterator[Result | str]:
        """The result on each way through the formula, or why some are left out."""
        self._memo, ways = memo, self._arithmetic.ways(roundings)
        for turn, _ in enumerate(islice(ways, _WAYS)):
            memo[STEPS], self._settled = 0, None
            try:
                result = self._evaluator.value(expr, memo, figure.keys)
            except Fault as fault:
                if not turn and not roundings:
                    raise
                fault.locate(figure.formula, figure.keys)
                result = f"the range leaves out a branch on which {fault.problem().message}"
            finally:
                # What was computed after a choice holds on this way alone.
                while self._settled and len(memo) > self._settled:
                    memo.popitem()
            yield result
        if any(True for _ in ways):
            yield f"the range covers only {_WAYS} ways that its comparisons can go"


def _ends(result: Result) -> tuple[Fraction, Fraction]:
    low, high = (result.low, result.high) if isinstance(result, Interval) else (result, result)
    return Fraction(low), Fraction(high)


def _holds(result: Result, figure: Figure, wanted: Decimal) -> bool:
    if not isinstance(result, Interval):
        return figure.rounded(result) == wanted
    half_step = Fraction(0) if figure.places is None else Fraction(numbers.step_of(figure.places)) / 2
    if result.figure is not None:
        # A copy: one number must be printable both ways. To the same places, that means that they are equal.
        own_half_step = Fraction(numbers.step_of(numbers.places_of(result.figure))) / 2
        return abs(Fraction(wanted) - Fraction(result.figure)) < half_step + own_half_step
    low, high = _ends(result)
    if result.step:
        step = Fraction(result.step)
        nearest = ceil((Fraction(wanted) - half_step) / step) * step
        return any(low <= each <= high and figure.rounded(each) == wanted for each in (nearest, nearest + step))
    if min(result.terms, default=0) > 0:
        # Touching at an end that no printed figure attains is not reaching.
        inset = (half_step * 2 or high - low) / 10**6 + abs(Fraction(figure.value)) / 10**13  # type: ignore[arg-type]
        low, high = low + inset, high - inset
    return figure.rounded(low) <= wanted <= figure.rounded(high)
