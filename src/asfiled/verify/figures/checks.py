"""Checks each printed figure against the printed figures that its formula names."""

from contextlib import suppress
from decimal import Decimal
from typing import Any

from attrs import evolve, frozen

from asfiled.model import numbers
from asfiled.model.edition import Edition
from asfiled.model.program import Apply, Column, Expr, Tie
from asfiled.model.values import fold, plain
from asfiled.rating.evaluator import fault_of
from asfiled.rating.faults import STEPS, Fault, Memo
from asfiled.rating.working import filled
from asfiled.verify.figures.printed import Alter, AsPrinted, Figure, fresh
from asfiled.verify.figures.reach import Reacher, is_rounded
from asfiled.verify.figures.support import Cell, Support, Tracer
from asfiled.verify.results import Check


@frozen
class Reading:
    """The filing as printed or with some cells altered: what is worked out so far, in numbers and in intervals."""

    values: Memo
    intervals: tuple[Memo, Memo]

    @classmethod
    def of(cls, alter: Alter | None = None) -> "Reading":
        return cls(fresh(alter), (fresh(alter), fresh(alter)))


class Judge:
    def __init__(self, edition: Edition) -> None:
        self.evaluator, self.as_printed = AsPrinted(edition), Reading.of()
        self.tracer, self._reacher = Tracer(self.evaluator, self.as_printed.values), Reacher(edition)
        self._gaps: dict[Tie, Expr] = {}

    def support(self, figure: Figure) -> Support:
        formula = figure.formula
        sides = (formula.printed, formula.body) if isinstance(formula, Tie) and formula.printed else (formula.body,)
        return self.tracer.support(formula, sides, figure.keys)

    def check(self, figure: Figure, explain: bool = False, reading: Reading | None = None) -> Check:
        """`explain` fills in the working of a figure that ties, too."""
        reading, formula, place = reading or self.as_printed, figure.formula, (figure.span.file.name, figure.span.line)
        check = Check("figure", figure.name, "discrepancy", *place, exhibit=figure.exhibit, printed=figure.text)
        reading.values[STEPS] = 0
        try:
            value = self.evaluator.value(formula.body, reading.values, figure.keys)
            check = evolve(check, computed=plain(value))
            if isinstance(formula, Tie) and formula.printed:
                figure = evolve(figure, value=self.evaluator.value(formula.printed, reading.values, figure.keys))
                left = self.tracer.source(formula.printed, figure.keys).made_by
                if isinstance(left, Cell) and left.value == figure.value:
                    check = evolve(check, printed=left.span.text)
            check = self._compared(check, figure, value, reading)
        except (Fault, numbers.Undefined) as error:
            fault = error if isinstance(error, Fault) else fault_of(error)
            fault.locate(formula, figure.keys)
            check = evolve(check, detail=fault.problem().message)
        if explain or check.verdict != "exact":
            with suppress(RecursionError):  # a formula that mentions itself without end has no working
                check = evolve(check, working=filled(self.evaluator, formula, reading.values, figure.keys))
        return check

    def _compared(self, check: Check, figure: Figure, value: Any, reading: Reading) -> Check:
        printed, formula = figure.value, figure.formula
        if value == printed:
            return evolve(check, verdict="exact")
        if not isinstance(printed, numbers.Number) or not isinstance(value, numbers.Number):
            return evolve(check, verdict="exact") if fold(plain(value)) == fold(plain(printed)) else check
        if isinstance(formula, Tie):
            return self._tied(check, figure, formula, (printed, value), reading)
        if figure.charged:
            return self._charged(check, figure, value)
        if figure.rounded(value) == printed:
            return evolve(check, verdict="exact")
        assert isinstance(printed, Decimal)
        check = self._within_reach(check, figure, formula.body, printed, numbers.ZERO, reading)
        if not check.ok and evolve(figure, places=numbers.places_of(printed)).rounded(value) == printed:
            return evolve(check, detail="the figure is `exact`; if the filing rounds it, round in the formula")
        return check

    def _charged(self, check: Check, figure: Figure, value: numbers.Number) -> Check:
        """Rounding in the exhibits excuses nothing here. Only a formula that has not rounded is left to the page."""
        source = self.tracer.source(figure.formula.body, figure.keys)
        if source.rounded or figure.rounded(value) != figure.value:
            return evolve(check, gravity="serious", detail="the manual charges a figure other than the one derived")
        return evolve(check, verdict="rounding", detail="the formula does not round, and the manual's page does")

    def _tied(
        self, check: Check, figure: Figure, tie: Tie, sides: tuple[numbers.Number, numbers.Number], reading: Reading
    ) -> Check:
        """A side that is one printed figure is held to the same standard as any other."""
        assert tie.printed
        left, right = sides
        for side, own, other in ((tie.printed, left, right), (tie.body, right, left)):
            cell = self.tracer.source(side, figure.keys).made_by
            if isinstance(cell, Cell) and isinstance(cell.rule, Column) and is_rounded(cell.rule):
                places = numbers.places_of(numbers.as_decimal(own))
                if numbers.rounder(numbers.step_of(places))(other) == own:
                    return evolve(check, verdict="exact")
        gap = self._gaps.setdefault(tie, Apply("-", (tie.body, tie.printed)))
        return self._within_reach(check, figure, gap, numbers.ZERO, left, reading)

    def _within_reach(
        self, check: Check, figure: Figure, expr: Expr, wanted: Decimal, offset: numbers.Number, reading: Reading
    ) -> Check:
        """The range is shown `offset` higher than that of `expr`."""
        reach = self._reacher.reach(figure, expr, wanted, reading.intervals)
        places = numbers.places_of(numbers.as_decimal(wanted or offset)) if figure.places is None else figure.places
        shown = numbers.rounder(numbers.step_of(min(places, 20) + 4))
        low, high = (plain(shown(numbers.add(edge, offset))) for edge in (reach.low, reach.high))
        if reach.reached:
            return evolve(check, verdict="rounding", low=low, high=high)
        return evolve(check, low=low, high=high, detail=reach.doubt)
