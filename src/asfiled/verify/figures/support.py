"""What a check rests on: the cells that its formula reads, and the assumptions on the way to them.

The walk follows the branches and rows that the evaluator takes, and stops at printed figures, as a check does.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, assert_never

from attrs import field, frozen

from asfiled.model import numbers
from asfiled.model.errors import Span
from asfiled.model.program import (
    Aggregate,
    Apply,
    Calculus,
    Cast,
    Column,
    Constant,
    Expr,
    Formula,
    Given,
    If,
    Input,
    Key,
    Named,
    Outcome,
    Pin,
    Ref,
    Refer,
    Round,
    Unknown,
    children,
)
from asfiled.model.values import Value
from asfiled.rating import aggregates
from asfiled.rating.faults import STEPS, Bound, Fault, Memo
from asfiled.verify.figures.printed import AsPrinted

# A name, with the values of the keys that it varies by.
_Use = tuple[str, tuple[tuple[str, Any], ...]]


@frozen
class Cell:
    """A cell of a table, or a name that is a plain figure. Cells are the same if their places are."""

    span: Span
    value: Value = field(eq=False)
    rule: Column | Formula = field(eq=False)


@frozen
class Assumption:
    why: str
    fitted: bool


@frozen
class Support:
    cells: tuple[Cell, ...]
    assumptions: tuple[Assumption, ...]


@frozen
class Source:
    """Where a value comes from, once names, pins, branches and roundings are seen through: a cell, or else the
    calculation that makes it. `rounded` says that a rounding was passed."""

    made_by: Cell | Expr
    rounded: bool


_Step = _Use | Cell | Assumption


class Tracer:
    def __init__(self, evaluator: AsPrinted, memo: Memo) -> None:
        self._evaluator, self._memo, self._edition = evaluator, memo, evaluator.edition
        self._steps: dict[_Use, list[_Step]] = {}
        self._key_names: dict[str, list[str]] = {}
        self._loops: dict[int, aggregates.Loop] = {}

    def support(self, rule: Named, exprs: tuple[Expr, ...], keys: Bound) -> Support:
        """That of the formulas `exprs`, which belong to `rule`.

        The walk ends where the evaluator does. If a formula has no value it may recur without end, so then each name
        is followed on one row only.
        """
        has_value, followed = all(self._has_value(expr, keys) for expr in exprs), set[str]()
        pending = [*_assumed(rule), *(step for expr in exprs for step in self._as_far_as_possible(expr, keys))]
        seen = dict.fromkeys(pending)
        for step in pending:
            if isinstance(step, tuple) and (has_value or step[0] not in followed):
                followed.add(step[0])
                further = [each for each in dict.fromkeys(self._after(step)) if each not in seen]
                seen.update(dict.fromkeys(further))
                pending += further
        cells = tuple(step for step in seen if isinstance(step, Cell))
        return Support(cells, tuple(step for step in seen if isinstance(step, Assumption)))

    def source(self, expr: Expr, keys: Bound) -> Source:
        """Call it only on a formula that has a value."""
        rounded = False
        while True:
            rounded |= isinstance(expr, Round)
            if isinstance(expr, Round | Cast):
                expr = expr.operand
            elif isinstance(expr, If):
                expr = self._branch(expr, keys)
            elif isinstance(expr, Pin):
                keys = self._pinned(expr, keys)
                expr = expr.body
            elif isinstance(expr, Aggregate) and expr.operator != "count" and len(rows := self._kept(expr, keys)) < 2:
                if not rows:
                    return Source(Constant(self._value(expr, keys)), rounded)
                expr, keys = expr.body, rows[0]
            elif (id := _named(expr, keys)) and not isinstance(self._edition.definitions[id], Unknown):
                found = self._meaning(id, keys)
                if isinstance(found, Cell) or found is None:
                    return Source(found or expr, rounded)
                expr = found
            else:
                return Source(expr, rounded)

    def _meaning(self, id: str, keys: Bound) -> Cell | Expr | None:
        """The cell that holds the name's value, or the formula that gives it."""
        rule = self._edition.definitions[id]
        if isinstance(rule, Input):
            return rule.default
        if isinstance(rule, Column):
            value, row = self._value(Ref(id), keys), self._evaluator.finder(rule)(self._memo, keys)
            return Cell(rule.spans[row], value, rule)
        if rule.printed:
            with suppress(Fault):
                self._value(rule.printed, keys)
                return rule.printed
        if isinstance(rule.body, Constant) and rule.written:
            return Cell(rule.written.span, rule.body.value, rule)
        return rule.body

    def _after(self, use: _Use) -> list[_Step]:
        if use not in self._steps:
            rule, keys = self._edition.definitions[use[0]], dict(use[1])
            steps = self._steps[use] = []
            with suppress(Fault, numbers.Undefined):
                found = self._meaning(rule.id, keys)
                if isinstance(rule, Column):
                    row = self._evaluator.finder(rule)(self._memo, keys)
                    why = rule.table.origins[row].assume
                    steps += [Assumption(why, rule.fitted)] if why else []
                    steps += (step for key in rule.table.keys for step in self._as_far_as_possible(key, keys))
                elif not (isinstance(rule, Formula) and found is rule.printed):
                    steps += _assumed(rule)
                if found:
                    steps += [found] if isinstance(found, Cell) else self._as_far_as_possible(found, keys)
        return self._steps[use]

    def _as_far_as_possible(self, expr: Expr, keys: Bound) -> list[_Step]:
        """A formula with no value fails its check, and rests on what it read until then."""
        steps: dict[_Step, None] = {}
        with suppress(Fault, numbers.Undefined):
            for step in self._uses(expr, keys):
                steps[step] = None
        return list(steps)

    def _uses(self, expr: Expr, keys: Bound) -> Iterator[_Use]:
        match expr:
            case Ref() | Key():
                if id := _named(expr, keys):
                    if id not in self._key_names:
                        self._key_names[id] = sorted(self._edition.keys.of(Ref(id)))
                    yield id, tuple((name, keys[name]) for name in self._key_names[id] if name in keys)
            case If():
                yield from self._uses(expr.condition, keys)
                yield from self._uses(self._branch(expr, keys), keys)
            case Apply(operator="and" | "or"):
                for operand in expr.operands:
                    yield from self._uses(operand, keys)
                    if self._value(operand, keys) == (expr.operator == "or"):
                        break
            case Pin():
                for _, value in expr.pins:
                    yield from self._uses(value, keys)
                yield from self._uses(expr.body, self._pinned(expr, keys))
            case Aggregate():
                for row in self._rows(expr, keys) if expr.where else ():
                    yield from self._uses(expr.where or expr, row)
                for row in self._kept(expr, keys) if expr.operator != "count" else ():
                    for part in filter(None, (expr.body, expr.weight)):
                        yield from self._uses(part, row)
            case Apply() | Round() | Cast() | Constant() | Refer() | Given() | Calculus() | Outcome():
                for child in children(expr):
                    yield from self._uses(child, keys)
            case _:
                assert_never(expr)

    def _value(self, expr: Expr, keys: Bound) -> Any:
        self._memo[STEPS] = 0
        return self._evaluator.value(expr, self._memo, keys)

    def _has_value(self, expr: Expr, keys: Bound) -> bool:
        try:
            self._value(expr, keys)
        except Fault:
            return False
        return True

    def _branch(self, expr: If, keys: Bound) -> Expr:
        return expr.then if self._value(expr.condition, keys) else expr.otherwise

    def _pinned(self, expr: Pin, keys: Bound) -> Bound:
        return {**keys, **{name: self._value(value, keys) for name, value in expr.pins}}

    def _rows(self, expr: Aggregate, keys: Bound) -> list[Bound]:
        if id(expr) not in self._loops:
            self._loops[id(expr)] = aggregates.loop(self._evaluator, expr.ranged, expr.over, may_be_empty=True)
        self._memo[STEPS] = 0
        return self._loops[id(expr)](self._memo, keys)

    def _kept(self, expr: Aggregate, keys: Bound) -> list[Bound]:
        return [row for row in self._rows(expr, keys) if not expr.where or self._value(expr.where, row)]


def _named(expr: Expr, keys: Bound) -> str | None:
    """The id of the definition that gives a bare name its value."""
    if isinstance(expr, Key):
        return None if expr.name in keys else expr.default
    return expr.id if isinstance(expr, Ref) else None


def _assumed(rule: Named) -> list[_Step]:
    return [Assumption(rule.assume, rule.fitted)] if rule.assume else []
