"""Lowers an edition to a plan that keeps its sites apart.

The plan that rates a book has forgotten where its steps came from: it folds constants and shares equal work. Here
each site is a step of its own, a mark, which passes its value on unless a fault alters it.
"""

from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from sys import maxsize
from weakref import WeakKeyDictionary

from attrs import evolve, field, frozen

from asfiled.audit.sites import (
    SERIES,
    Comparison,
    Condition,
    Figure,
    Lookup,
    Operand,
    Referral,
    Rounding,
    Rule,
    Site,
    Start,
)
from asfiled.lower.lowering import Lowering, Place
from asfiled.lower.plan import After, Cell, Fixed, Plan, Step
from asfiled.lower.steps import Steps
from asfiled.model.edition import Edition
from asfiled.model.numbers import ZERO
from asfiled.model.program import (
    Aggregate,
    Apply,
    Column,
    Constant,
    Definition,
    Expr,
    Formula,
    If,
    Refer,
    Round,
    target,
    walk,
)
from asfiled.model.types import Quantity
from asfiled.model.values import Value, plain
from asfiled.rating.working import one_line

_ORDERINGS = ("<", "<=", ">", ">=")


@frozen(eq=False)
class Marked:
    """Each mark is an `After`, whose `needs` are the steps that its site refers to. They need have no value."""

    plan: Plan
    sites: Mapping[Step, Site]


_KNOWN: "WeakKeyDictionary[Edition, dict[str, Marked]]" = WeakKeyDictionary()


def marked(edition: Edition, output: str = "") -> Marked:
    """The plan of one output's total, or with no name, of every output's."""
    known = _KNOWN.setdefault(edition, {})
    if output not in known:
        names = [name for name in edition.outputs if output in ("", name)]
        lowering = _Marking(edition)
        plan = lowering.plan({name: _total(edition, name) for name in names})
        sites = {step: lowering.sites[step] for step in plan.steps if step in lowering.sites}
        known[output] = Marked(evolve(plan, most_items=maxsize), sites)
    return known[output]


def _total(edition: Edition, name: str) -> Expr:
    """An output of numbers that varies by keys is added up over them."""

    def summed(expr: Expr) -> Expr:
        if isinstance(expr, Aggregate) and expr.operator == "each":
            return evolve(expr, operator="sum", body=summed(expr.body))
        return expr

    gathered, own = edition.definitions[edition.output(name).id], edition.definitions[edition.names[name]]
    if name in edition.keyed and isinstance(gathered, Formula) and isinstance(own.type, Quantity):
        return summed(gathered.body)
    return edition.output(name)


class _MarkingSteps(Steps):
    def mark(self, tag: int, value: Step, *needs: Step) -> Step:
        """The tag keeps two sites with one value from becoming one step."""
        return self._step(After, (self.fixed(str(tag)), *needs), value)


@frozen
class _Within:
    """The definition being lowered. A hidden one, such as a function's body, belongs to the `rule` that needs it.

    `texts`, `figures` and `conditions` go by the `id` of a part of its formula.
    """

    rule: Rule
    points: Column | None = None
    texts: Mapping[int, str] = field(factory=dict)
    figures: frozenset[int] = frozenset()
    conditions: frozenset[int] = frozenset()


class _Marking(Lowering):
    def __init__(self, edition: Edition) -> None:
        super().__init__(edition)
        self._steps = self._marks = _MarkingSteps()
        self.sites: dict[Step, Site] = {}
        self._tags: dict[object, int] = {}
        self._within: list[_Within] = []
        self._numbered: dict[Column, Column] = {}
        self._row_cells: dict[tuple[Column, tuple[int, ...]], tuple[Value | None, ...]] = {}

    def _marked(self, site: Site, value: Step, *needs: Step, like: object = None) -> Step:
        """Sites that are `like` each other differ only in the steps that they refer to."""
        step = self._marks.mark(self._tags.setdefault(like or site, len(self._tags)), value, *needs)
        self.sites[step] = site
        return step

    def _definition(self, definition: Definition, place: Place) -> Step:
        if not isinstance(definition, Formula):
            return super()._definition(definition, place)
        rule = self._within[-1].rule if definition.hidden and self._within else Rule.of(definition)
        self._within.append(_within(rule, definition))
        try:
            step = super()._definition(definition, place)
        finally:
            self._within.pop()
        is_number = isinstance(definition.type, Quantity) and not definition.type.whole
        if definition.hidden or not is_number or isinstance(definition.body, Round) or isinstance(step, Fixed):
            return step
        return self._marked(Rounding(rule, step), step, like=("unrounded", rule))

    def _column(self, column: Column, place: Place) -> Step:
        points = self._within[-1].points if column.sums and self._within else None
        if column.hidden and not points:
            return super()._column(column, place)
        if column not in self._numbered:
            self._numbered[column] = evolve(column, cells=tuple(map(Decimal, range(len(column.cells)))))
        row = super()._column(self._numbered[column], place)
        if not isinstance(row, Cell | Fixed):
            return row
        keys = tuple(self._expr(key, place) for key in column.table.keys)
        rows = tuple(map(int, row.cells if isinstance(row, Cell) else [row.value]))  # type: ignore[arg-type]
        picked = (None if isinstance(cell, Refer) else cell for cell in map(column.cells.__getitem__, rows))
        cells = self._row_cells.setdefault((column, rows), tuple(picked))
        if isinstance(row, Cell):
            leaf, value = row.leaf, self._steps.cell(row.leaf.index, row.leaf.keys, row.leaf.types, cells)
        else:
            leaf, value = None, self._steps.fail() if cells[0] is None else self._steps.fixed(cells[0])
        site = Lookup(column, points or column, keys, leaf, rows)
        return self._marked(site, value, *keys, *filter(None, [leaf]), like=column)

    def _expr(self, expr: Expr, place: Place) -> Step:
        if not self._within:
            return super()._expr(expr, place)
        within = self._within[-1]
        if isinstance(expr, Round):
            operand = self._expr(expr.operand, place)
            step = self._steps.rounded(operand, expr.step, expr.mode)
            site = Rounding(within.rule, operand, expr.step, expr.mode)
            return step if isinstance(step, Fixed) else self._marked(site, step, operand, like=(within.rule, id(expr)))
        step = super()._expr(expr, place)
        if isinstance(expr, Constant) and isinstance(expr.value, Decimal) and id(expr) in within.figures:
            return self._marked(Figure(within.rule, expr.value), step)
        if isinstance(expr, Refer) and id(expr) in within.texts:
            return self._marked(Referral(within.rule, expr.reason), step)
        if id(expr) in within.conditions and id(expr) in within.texts and not isinstance(step, Fixed):
            return self._marked(Condition(within.rule, within.texts[id(expr)]), step)
        return step

    def _apply(self, expr: Apply, place: Place) -> Step:
        if not self._within or self._within[-1].points:
            return super()._apply(expr, place)
        within = self._within[-1]
        if expr.operator in ("*", "+"):
            return self._steps.compute(expr.operator, *(self._operand(expr, part, place) for part in _chain(expr)))
        if expr.operator in ("min", "max") and id(expr) in within.texts:
            return self._steps.compute(expr.operator, *self._limits(expr, place))
        if expr.operator not in _ORDERINGS or not within.texts:
            return super()._apply(expr, place)
        left, right = (self._expr(part, place) for part in expr.operands)
        sides = [within.texts.get(id(part), "the amount") for part in expr.operands]
        if isinstance(last := expr.operands[1], Constant) and id(last) not in within.texts:
            # Nobody wrote it: it is the checker's test for a tier, or for the edition of another date.
            sides[1] = plain(last.value)
            if isinstance(last.value, date) and not isinstance(left, Fixed):
                sides[0], right = "the date", self._marked(Start(SERIES[self._edition.renewal], last.value), right)
        step = self._steps.compute(expr.operator, left, right)
        site = Comparison(within.rule, f" {expr.operator} ".join(sides), expr.operator, left, right)
        return step if isinstance(step, Fixed) else self._marked(site, step, left, right, like=(within.rule, id(expr)))

    def _limits(self, expr: Apply, place: Place) -> Iterator[Step]:
        within, steps = self._within[-1], [self._expr(part, place) for part in expr.operands]
        for at, (part, step) in enumerate(zip(expr.operands, steps, strict=True)):
            if id(part) in within.texts and len(steps) > 1 and not all(isinstance(each, Fixed) for each in steps):
                rest = self._steps.compute(expr.operator, *steps[:at], *steps[at + 1 :])
                site = Operand(within.rule, expr.operator, within.texts[id(part)], (), within.rule, rest)
                step = self._marked(site, step, rest)
            yield step

    def _operand(self, chain: Apply, part: Expr, place: Place) -> Step:
        within, step = self._within[-1], self._expr(part, place)
        named = self._edition.definitions.get(target(part) or "")
        source = Rule.of(named) if named and not named.hidden else None
        text = source.name if source else within.texts.get(id(part))
        if not text or isinstance(step, Fixed) or isinstance(part, Constant):
            return step
        keys = tuple((name.rpartition(".")[2], key.value) for name, key in place.keys.items() if isinstance(key, Fixed))
        return self._marked(Operand(within.rule, chain.operator, text, keys, source or within.rule), step)


def _chain(expr: Apply) -> list[Expr]:
    """The operands of `a × b × c`, which is nested from the left."""
    parts = list(expr.operands)
    while isinstance(first := parts[0], Apply) and first.operator == expr.operator:
        parts[:1] = first.operands
    return parts


def _within(rule: Rule, formula: Formula) -> _Within:
    if formula.points:
        return _Within(rule, formula.points)
    texts = {id(expr): one_line(span.text) for span, expr in formula.meaning.items()}
    parts = list(walk(formula.body))
    amounts = [formula.body, *(amount for part in parts for amount in _amounts(part))]
    # A hidden formula that nobody wrote holds only figures of the checker's own.
    figures = frozenset(id(each) for each in amounts if id(each) in texts and each != Constant(ZERO))
    tests = (part.condition if isinstance(part, If) else getattr(part, "where", None) for part in parts)
    return _Within(rule, None, texts, figures, frozenset(id(test) for test in tests if test))


def _amounts(expr: Expr) -> Iterator[Expr]:
    """The parts whose size flows into the value, unlike a key, a condition or a count of days."""
    if isinstance(expr, If):
        yield from (expr.then, expr.otherwise)
    elif isinstance(expr, Apply) and expr.operator in ("+", "-", "*", "/", "min", "max"):
        yield from expr.operands
