"""The printed figures of an exhibit, and the evaluator that takes them as they are printed."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from itertools import islice
from typing import Any

from attrs import frozen

from asfiled.model import numbers
from asfiled.model.edition import Edition, Exhibit
from asfiled.model.errors import Span
from asfiled.model.program import Apply, Column, Definition, Expr, Formula, If, Pin, Ref, Tie, target, walk
from asfiled.model.types import FACTOR, Choice, show
from asfiled.model.values import Value, plain
from asfiled.rating import aggregates
from asfiled.rating.evaluator import Evaluator
from asfiled.rating.faults import RISK, STEPS, Bound, Fault, Memo
from asfiled.rating.interpreter import Closure

# Takes a cell's place and value, and gives the value to read there instead.
Alter = Callable[[Span, Any], Any]

_ALTER = "#alter"


@frozen
class Figure:
    """One printed cell of a formula, or the left side of a `tie` on one row.

    `places` is how many decimals it is rounded to, or `None` if it is exact or no number. `charged` marks a figure of
    the manual itself. A `given` one is on a row where the formula says `given`.
    """

    exhibit: str
    formula: Formula
    keys: Bound
    value: Value
    span: Span
    text: str
    places: int | None = None
    charged: bool = False
    given: bool = False

    @property
    def name(self) -> str:
        return cell_name(f"{self.exhibit}.{self.formula.name}", self.keys)

    def rounded(self, value: numbers.Number) -> numbers.Number:
        """The value as this figure would show it."""
        return value if self.places is None else numbers.rounder(numbers.step_of(self.places))(value)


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


def fresh(alter: Alter | None = None) -> Memo:
    """A memo for `AsPrinted`, in which the tables' cells may be altered."""
    return {RISK: {}, STEPS: 0, _ALTER: alter}


def in_exhibit(edition: Edition, id: str) -> bool:
    return any(id in exhibit.figures for exhibit in edition.exhibits)


class AsPrinted(Evaluator):
    """Takes a name's printed figure wherever it has one."""

    def definition(self, definition: Definition) -> Closure:
        computed = super().definition(definition)
        if isinstance(definition, Column):
            find, spans = self.finder(definition), definition.spans
            return lambda m, k: m[_ALTER](spans[find(m, k)], computed(m, k)) if m[_ALTER] else computed(m, k)
        if not isinstance(definition, Formula) or not definition.printed:
            return computed
        printed = self.code(definition.printed)

        def figure(m: Memo, k: Bound) -> Any:
            try:
                return printed(m, k)
            except Fault:
                return computed(m, k)

        return figure


def figures(evaluator: AsPrinted, memo: Memo, exhibit: Exhibit, formula: Formula) -> Iterator[Figure]:
    """Those of one formula. Raises `Fault` or `Undefined` if they cannot be listed."""
    edition, printed = evaluator.edition, formula.printed
    assert printed
    memo[STEPS] = 0
    if isinstance(formula, Tie):
        yield from _left_sides(evaluator, memo, exhibit, formula, printed)
        return
    table = edition.definitions[target(printed.body if isinstance(printed, Pin) else printed) or ""]
    charged = not table.hidden and not in_exhibit(edition, table.id)
    if isinstance(table, Formula):
        assert table.written
        value, span = evaluator.value(printed, memo), table.written.span
        yield Figure(exhibit.name, formula, {}, value, span, span.text, _places(value), charged)
        return
    assert isinstance(table, Column)
    # A page may drop trailing zeros, so its 0.1 beside a 0.158 is 0.100.
    finest = max((numbers.places_of(cell) for cell in table.cells if isinstance(cell, Decimal)), default=None)
    pins = printed.pins if isinstance(printed, Pin) else ()
    for keys in aggregates.loop(evaluator, printed, edition.keys.sources(printed)[0].names)(memo, {}):
        row = evaluator.finder(table)(memo, {**keys, **{name: evaluator.value(v, memo, keys) for name, v in pins}})
        if isinstance(cell := table.cells[row], Value):
            span, given = table.spans[row], _is_given(evaluator, memo, formula, keys)
            places = finest if charged else _places(cell) if table.rounded else None
            yield Figure(exhibit.name, formula, keys, cell, span, span.text, places, charged, given)


def _places(value: Value) -> int | None:
    return numbers.places_of(value) if isinstance(value, Decimal) else None


def _is_given(evaluator: AsPrinted, memo: Memo, formula: Formula, keys: Bound) -> bool:
    branch, given = formula.body, Ref(f"{formula.id}#given")
    while isinstance(branch, If) and given in walk(branch):
        branch = branch.then if evaluator.value(branch.condition, memo, keys) else branch.otherwise
    return branch == given


def _left_sides(evaluator: AsPrinted, memo: Memo, exhibit: Exhibit, tie: Tie, left: Expr) -> Iterator[Figure]:
    keys, both = evaluator.edition.keys, Apply("==", (left, tie.body))
    free = keys.free(both)
    in_order = [name for source in keys.sources(both) for name in source.names if name in free]
    rows = aggregates.loop(evaluator, both, tuple(dict.fromkeys([*in_order, *sorted(free)])))(memo, {})
    for row in rows:
        value = evaluator.value(left, memo, row)
        yield Figure(exhibit.name, tie, row, value, tie.span, show(value, tie.type).removesuffix("…"))
