"""Checks each printed figure against the printed figures that its formula names."""

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from itertools import islice
from typing import Any

from attrs import evolve, frozen

from asfiled.model import numbers, tree
from asfiled.model.edition import Edition, Exhibit
from asfiled.model.errors import Span
from asfiled.model.program import Column, Definition, Formula, If, Pin, Ref, target, walk
from asfiled.model.types import FACTOR, Choice
from asfiled.model.values import Value, fold, is_figure, plain
from asfiled.rating import aggregates
from asfiled.rating.evaluator import Code, Evaluator, fault_of
from asfiled.rating.faults import RISK, STEPS, Bound, Fault, Memo
from asfiled.rating.working import filled
from asfiled.syntax.builder import written
from asfiled.verify.figures import bands
from asfiled.verify.figures.banding import Banding
from asfiled.verify.figures.bands import Band
from asfiled.verify.results import Check, Verdict

_PATHS = 256
_WORST_FIRST = ("discrepancy", "known", "rounding", "exact")


@frozen
class Figure:
    """One printed cell of a formula."""

    exhibit: str
    formula: Formula
    keys: Bound
    value: Value
    span: Span

    @property
    def name(self) -> str:
        return cell_name(f"{self.exhibit}.{self.formula.name}", self.keys)


def cell_name(name: str, keys: Bound) -> str:
    return name + (f"[{', '.join(f'{key}={plain(value)}' for key, value in keys.items())}]" if keys else "")


def is_cell(keys: Bound, selectors: "list[tuple[str | None, str]]") -> bool:
    """Whether the keys match each selector: a key's name, or its place, and a value as a user writes it."""
    for place, (name, text) in enumerate(selectors):
        value = keys.get(name) if name else next(islice(keys.values(), place, None), None)
        unit = FACTOR if isinstance(value, Decimal) else None
        if value is None or Choice((value if unit else plain(value),), unit).find(text) is None:
            return False
    return True


class AsPrinted(Evaluator):
    """Takes a name's printed figure wherever it has one."""

    def definition(self, definition: Definition) -> Code:
        computed = super().definition(definition)
        if not isinstance(definition, Formula) or not definition.printed:
            return computed
        printed = self.code(definition.printed)

        def figure(m: Memo, k: Bound) -> Any:
            try:
                return printed(m, k)
            except Fault:
                return computed(m, k)

        return figure


class _WithBands(AsPrinted):
    def definition(self, definition: Definition) -> Code:
        if not isinstance(definition, Column) or not definition.rounded:
            return super().definition(definition)
        find, cell, made = self.finder(definition), super().definition(definition), {}

        def band(m: Memo, k: Bound) -> Any:
            value, row = cell(m, k), find(m, k)
            if isinstance(value, Decimal) and row not in made:
                made[row] = bands.printed(value)
            return made.get(row, value)

        return band


class Audit:
    def __init__(self, edition: Edition) -> None:
        self._edition, self._exact = edition, AsPrinted(edition)
        self._banding = Banding(self._forked)
        self._banded = _WithBands(edition, self._banding)
        self._values: Memo = {RISK: {}, STEPS: 0}
        self._bands: Memo = {RISK: {}, STEPS: 0}
        self._settled: int | None = None
        self._checked: set[Span] = set()
        self._given: set[tuple[str, Span]] = set()

    def figures(self, exhibit: Exhibit) -> Iterator[Figure | Check]:
        """Its derived figures, or a failed check for a formula whose printed cells cannot be listed."""
        for formula in map(self._edition.definitions.get, exhibit.figures):
            if isinstance(formula, Formula) and formula.printed:
                try:
                    yield from list(self._cells(exhibit, formula))
                except (Fault, numbers.Undefined) as error:
                    detail = str(error.problem() if isinstance(error, Fault) else error)
                    name, span = f"{exhibit.name}.{formula.name}", formula.span
                    yield Check("figure", name, "discrepancy", span.file.name, span.line, detail, exhibit.name)

    def _cells(self, exhibit: Exhibit, formula: Formula) -> Iterator[Figure]:
        printed, evaluator, memo = formula.printed, self._exact, self._values
        assert printed
        table = self._edition.definitions[target(printed.body if isinstance(printed, Pin) else printed) or ""]
        if isinstance(table, Formula):
            assert table.written
            yield Figure(exhibit.name, formula, {}, evaluator.value(printed, memo), table.written.span)
            return
        assert isinstance(table, Column)
        memo[STEPS] = 0
        for keys in aggregates.loop(evaluator, printed, self._edition.keys.sources(printed)[0].names)(memo, {}):
            pins = printed.pins if isinstance(printed, Pin) else ()
            row = evaluator.finder(table)(memo, {**keys, **{name: evaluator.value(v, memo, keys) for name, v in pins}})
            if self._is_given(formula, keys):
                self._given.add((exhibit.name, table.spans[row]))
            elif isinstance(cell := table.cells[row], Value):
                yield Figure(exhibit.name, formula, keys, cell, table.spans[row])

    def _is_given(self, formula: Formula, keys: Bound) -> bool:
        """Whether the formula takes the branch `given` for this cell, which is then no check."""
        branch, given = formula.body, Ref(f"{formula.id}#given")
        while isinstance(branch, If) and given in walk(branch):
            branch = branch.then if self._exact.value(branch.condition, self._values, keys) else branch.otherwise
        return branch == given

    def judge(self, figure: Figure, explain: bool = False) -> Check:
        """`explain` fills in the working of a figure that ties, too."""
        formula, place = figure.formula, (figure.span.file.name, figure.span.line)
        check = Check("figure", figure.name, "discrepancy", *place, exhibit=figure.exhibit, printed=figure.span.text)
        self._values[STEPS] = 0
        try:
            value = self._exact.value(formula.body, self._values, figure.keys)
            check = evolve(check, computed=plain(value))
            if not isinstance(figure.value, Decimal):
                check = evolve(
                    check,
                    verdict="exact" if fold(plain(value)) == fold(plain(figure.value)) else "discrepancy",
                )
            elif _rounded(value, figure.value) == figure.value:
                check = evolve(check, verdict="exact")
            else:
                low, high, verdict, doubt = self._reach(figure, figure.value, value)
                check = evolve(check, verdict=verdict, low=low, high=high, detail=doubt)
        except (Fault, numbers.Undefined) as error:
            fault = error if isinstance(error, Fault) else fault_of(error)
            fault.locate(formula, figure.keys)
            check = evolve(check, detail=fault.problem().message)
        if explain or check.verdict != "exact":
            check = evolve(check, working=filled(self._exact, formula, self._values, figure.keys))
        return check

    def _forked(self) -> None:
        self._settled = self._settled or len(self._bands)

    def _reach(self, figure: Figure, printed: Decimal, center: numbers.Number) -> tuple[str, str, Verdict, str]:
        """The band over every way that the comparisons can go, and whether the figure is in it."""
        low, high, reached, doubt = center, center, False, ""
        for turn, _ in enumerate(islice(self._banding.paths, _PATHS)):
            self._bands[STEPS], self._settled = 0, None
            try:
                result = self._banded.value(figure.formula.body, self._bands, figure.keys)
            except Fault as fault:
                if not turn:
                    raise
                fault.locate(figure.formula, figure.keys)
                doubt = f"the range leaves out a branch on which {fault.problem().message}"
                continue
            finally:
                # What was computed after a choice holds on this path alone.
                while self._settled and len(self._bands) > self._settled:
                    self._bands.popitem()
            ends = (Fraction(result.low), Fraction(result.high)) if isinstance(result, Band) else (result, result)
            low, high = min(low, ends[0]), max(high, ends[1])
            if isinstance(result, Band) and result.figure is not None:
                reached |= _is_copy(printed, result.figure)
            else:
                # Touching at an end that no printed figure attains is not reaching.
                is_open = isinstance(result, Band) and min(result.terms, default=0) > 0
                inset = (
                    Fraction(numbers.step_of(numbers.places_of(printed) + 6)) + abs(Fraction(printed)) / 10**13
                ) * is_open
                reached |= (
                    _rounded(Fraction(ends[0]) + inset, printed)
                    <= printed
                    <= _rounded(Fraction(ends[1]) - inset, printed)
                )
        doubt = f"the range covers only {_PATHS} ways that its comparisons can go" if turn == _PATHS - 1 else doubt
        step = numbers.step_of(numbers.places_of(printed) + 4)
        edges = (plain(numbers.rounder(step)(edge)) for edge in (low, high))
        return next(edges), next(edges), "rounding" if reached else "discrepancy", "" if reached else doubt

    def checks(self, explain: bool = False) -> list[Check]:
        found: list[Check] = []
        unused = dict.fromkeys(self._edition.known)
        for exhibit in self._edition.exhibits:
            # A cell that stands for several keys, such as `B, C`, is one figure.
            cells: dict[object, Check] = {}
            for figure in self.figures(exhibit):
                if isinstance(figure, Check):
                    found.append(figure)
                    continue
                check = self.judge(figure, explain)
                self._checked.add(figure.span)
                for known in self._edition.known:
                    if known.id == figure.formula.id and is_cell(figure.keys, _selectors(known.written)):
                        check = _acknowledged(check, known.written)
                        unused.pop(known, None)
                        break
                cell = (figure.formula.id, figure.span)
                cells[cell] = min(cells.get(cell, check), check, key=lambda check: _WORST_FIRST.index(check.verdict))
            found += cells.values()
        for known in unused:
            span, detail = known.written.span, "this `known` names no printed figure"
            found.append(
                Check(
                    "figure",
                    known.id,
                    "discrepancy",
                    span.file.name,
                    span.line,
                    detail,
                    known.id.split(".")[0],
                )
            )
        return found

    def givens(self) -> dict[str, int]:
        """After `checks`: the printed figures that none of them checked. A table that is assumed is not printed."""

        def count(id: str) -> int:
            column = self._edition.definitions[id]
            spans = column.spans if isinstance(column, Column) and not column.assume else ()
            return sum(is_figure(span.text) and span not in self._checked for span in spans)

        cells = Counter(exhibit for exhibit, _ in self._given)
        return {each.name: sum(map(count, each.figures)) + cells[each.name] for each in self._edition.exhibits}


def _selectors(known: tree.Known) -> list[tuple[str | None, str]]:
    return [(name.text if name else None, written(value)) for name, value in known.cell]


def _acknowledged(check: Check, known: tree.Known) -> Check:
    if check.verdict == "discrepancy":
        return evolve(check, verdict="known", detail="; ".join(filter(None, [known.reason, check.detail])))
    return evolve(check, verdict="discrepancy", detail=f"it ties, so remove it from the `known` at {known.span}")


def _rounded(value: numbers.Number, like: Decimal) -> numbers.Number:
    return numbers.rounder(numbers.step_of(numbers.places_of(like)))(value)


def _is_copy(a: Decimal, b: Decimal) -> bool:
    """Whether one number can be printed both ways. To the same places, that means that they are equal."""
    half_steps = sum(Fraction(numbers.step_of(numbers.places_of(figure))) for figure in (a, b)) / 2
    return abs(Fraction(a) - Fraction(b)) < half_steps
