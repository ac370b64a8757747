"""What each check is worth: whether it recomputes a figure from others, or does something less."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from graphlib import CycleError, TopologicalSorter
from typing import Any
from zlib import crc32

from attrs import frozen

from asfiled.model import numbers
from asfiled.model.errors import Span
from asfiled.model.program import Aggregate, Column, Constant, Key, Tie
from asfiled.rating.faults import STEPS, Fault, Memo
from asfiled.verify.figures.printed import Alter, AsPrinted, Figure, fresh
from asfiled.verify.figures.support import Cell, Support, Tracer
from asfiled.verify.results import Basis

_CELLS_TRIED = 200


@frozen
class Worth:
    """`grounds` explains the basis. `fault` marks a circle that is the encoding's doing, and not the formula's nature.
    A check that only `restates` its own figure is no check at all."""

    basis: Basis
    grounds: str = ""
    fault: bool = False
    restates: bool = False


class Appraiser:
    def __init__(self, evaluator: AsPrinted, tracer: Tracer, memo: Memo) -> None:
        self._evaluator, self._tracer, self._memo = evaluator, tracer, memo
        self._shaken = fresh(_shaken)

    def worth(self, figure: Figure, support: Support, in_circle: bool) -> Worth:
        """The weakest basis that applies. `in_circle` says that the figure is derived from itself through others."""
        copied, own = self._copied(figure, support)
        if own:
            return Worth("circular", "it is checked against itself, so it cannot fail", fault=True, restates=True)
        if _reads(figure, support):
            return Worth("circular", "its formula reads the figure that it checks", fault=True)
        if in_circle:
            return Worth("circular", "its formula reads figures that are derived from this one", fault=True)
        if not copied and self._is_identity(figure, support):
            return Worth("circular", "the formula gives this whatever the figures are")
        if fitted := [each.why for each in support.assumptions if each.fitted]:
            return Worth("fitted", "; ".join(fitted))
        if support.assumptions:
            return Worth("assumed", "; ".join(each.why for each in support.assumptions))
        return Worth("copy", copied) if copied else Worth("independent")

    def _copied(self, figure: Figure, support: Support) -> tuple[str, bool]:
        """What the formula repeats, if that is all that it does, and whether that is the very figure to be checked.

        A rounding that changes the figure is more than a repetition.
        """
        formula, checked = figure.formula, figure.span
        try:
            self._memo[STEPS] = 0
            value = self._evaluator.value(formula.body, self._memo, figure.keys)
            source = self._tracer.source(formula.body, figure.keys).made_by
            if isinstance(formula, Tie) and formula.printed:
                left = self._tracer.source(formula.printed, figure.keys).made_by
                if not isinstance(left, Cell):
                    return "", False
                checked = left.span
        except Fault:
            return "", False
        if not isinstance(source, Cell) and not isinstance(formula, Tie):
            source = self._disguised(figure, support, value) or source
        if isinstance(source, Cell) and (source.value == value or source.span == checked):
            return f"it repeats the figure at {source.span}", source.span == checked
        # A row's keys and a count of rows come from the filing too, though they are no cells.
        is_fixed = isinstance(source, Constant | Key) or not (figure.keys or isinstance(source, Aggregate | Cell))
        if is_fixed and all(cell.span == checked for cell in support.cells):
            return "it comes from the formula's own constants", False
        return "", False

    def _disguised(self, figure: Figure, support: Support, value: Any) -> Cell | None:
        """The cell that a calculation passes on unchanged, whatever the others hold, as `a × 1` does."""
        for cell in _alterable(support):
            if cell.value == value and isinstance(value, Decimal):
                with suppress(Fault):
                    self._shaken[STEPS] = 0
                    shaken = self._evaluator.value(figure.formula.body, self._shaken, figure.keys)
                    others = [other for other in _alterable(support) if other != cell]
                    if shaken == _shaken(cell.span, cell.value) != value and not self._any_moves(figure, others):
                        return cell
        return None

    def _is_identity(self, figure: Figure, support: Support) -> bool:
        """Whether no change to the figures changes the result, as with `x / x`.

        Nearly every formula moves when all the figures are shaken at once, and they share that work.
        """
        cells = _alterable(support)
        return bool(cells) and not self._moves(figure, self._shaken) and not self._any_moves(figure, cells)

    def _any_moves(self, figure: Figure, cells: list[Cell]) -> bool:
        """Tries a cell at a time and far out, since a cap may hide a small change."""
        tried = cells[:: 1 + len(cells) // _CELLS_TRIED]
        memos = (fresh(replacing({cell.span: value})) for cell in tried for value in far(cell.value))
        return any(self._moves(figure, memo) for memo in memos)

    def _moves(self, figure: Figure, memo: Memo) -> bool:
        """A division by an altered zero shows nothing. A formula with no value as printed counts as moving."""
        try:
            as_printed = self._outcome(figure, self._memo)
        except Fault:
            return True
        try:
            return bool(self._outcome(figure, memo) != as_printed)
        except Fault as fault:
            return fault.cause != "arithmetic"

    def _outcome(self, figure: Figure, memo: Memo) -> Any:
        """All of the formula's value that the check can see."""
        formula, memo[STEPS] = figure.formula, 0
        value = self._evaluator.value(formula.body, memo, figure.keys)
        is_number = isinstance(value, numbers.Number)
        if isinstance(formula, Tie) and formula.printed:
            left = self._evaluator.value(formula.printed, memo, figure.keys)
            return round(float(left) - float(value), 9) if is_number else left == value
        return figure.rounded(value) if is_number else value


def _reads(figure: Figure, support: Support) -> bool:
    """Whether the formula reads the very figure that it checks."""
    return any(cell.span == figure.span for cell in support.cells)


def _alterable(support: Support) -> list[Cell]:
    return [
        cell
        for cell in support.cells
        if isinstance(cell.rule, Column) and isinstance(cell.value, bool | Decimal | date)
    ]


def replacing(values: dict[Span, Any]) -> Alter:
    return lambda span, value: values.get(span, value)


def far(value: object) -> Iterator[Any]:
    """Values well past the rounding of a figure, the nearest first."""
    if isinstance(value, bool):
        yield not value
    elif isinstance(value, Decimal):
        for factor in ("2", "0.5", "1000", "0.001", "-1"):
            yield numbers.multiply(value or numbers.ONE, Decimal(factor))
    elif isinstance(value, date):
        for days in (400, -400, 4000):
            with suppress(OverflowError):
                yield value + timedelta(days)


def _shaken(span: Span, value: Any) -> Any:
    """From 0.7 to 1.3 times the figure, by an amount that depends on where it stands."""
    if not isinstance(value, Decimal):
        return value
    thousandths = 700 + crc32(f"{span.file.name}:{span.start}".encode()) % 601
    return numbers.multiply(value, numbers.divide(Decimal(thousandths), Decimal(1000)))


def in_circles(supports: Iterable[tuple[Figure, Support]]) -> set[tuple[str, Span]]:
    """The figures that are derived from themselves through other printed figures, each with its formula's id."""
    checks = [(figure, [cell.span for cell in support.cells]) for figure, support in supports]
    reads: dict[Span, set[Span]] = defaultdict(set)
    for figure, spans in checks:
        reads[figure.span].update(spans)

    # All that can be put in order is set aside, which seldom leaves anything.
    order = TopologicalSorter({span: read & reads.keys() for span, read in reads.items()})
    with suppress(CycleError):
        order.prepare()
    while ready := order.get_ready():
        order.done(*ready)
        for span in ready:
            del reads[span]

    def leads_to(goal: Span, spans: list[Span]) -> bool:
        seen = set(spans)
        while spans and goal not in seen:
            further = reads.get(spans.pop(), set()) - seen
            seen |= further
            spans += further
        return goal in seen

    return {(f.formula.id, f.span) for f, spans in checks if f.span in reads and leads_to(f.span, spans)}
