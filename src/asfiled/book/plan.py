"""Reads the checked tree for a whole batch of risks at once.

It says only which rows have a value and what the value is. Why a row has none is left to the exact evaluator.
"""

from collections.abc import Mapping, Sequence
from functools import partial, reduce
from operator import and_, not_
from typing import Any

import polars as pl
from attrs import define, field

from asfiled.book.columns import lookups
from asfiled.book.columns.operations import applied, chosen, folded, rounded
from asfiled.book.columns.ratios import Ratio
from asfiled.book.columns.vectors import (
    ALL,
    Coded,
    Vector,
    coded,
    constant,
    each,
    indices,
    merged,
    only,
    pointwise,
    present,
    spread,
    taken,
)
from asfiled.model import limits, numbers
from asfiled.model.program import (
    Aggregate,
    Apply,
    Calculus,
    Cast,
    Column,
    Constant,
    Expr,
    If,
    Input,
    Key,
    Pin,
    Ref,
    Refer,
    Round,
    Table,
    Unknown,
    parts,
    walk,
)
from asfiled.model.types import Items, Quantity, Type, unit_of
from asfiled.rating.evaluator import Evaluator
from asfiled.rating.faults import RISK, STEPS, Item, Memo

POLICY = ""  # the id of the level that is not a list


def level_of(input: Input) -> str:
    return input.lists[-1] if input.lists else POLICY


class OneByOne(Exception):
    """The manual does something that only the exact evaluator can follow, a whole risk at a time."""


@define
class Plan:
    """`given` holds each input on the rows of its own level, with no value where it is not given. `owners` holds,
    for each item of each list, its row on the level above. Where an input is `invalid`, it takes no default."""

    evaluator: Evaluator
    given: Mapping[str, Vector]
    owners: Mapping[str, pl.Series]
    invalid: Mapping[str, pl.Series] = field(factory=dict)
    steps: int = 0
    underway: set[str] = field(factory=set)

    def spend(self, steps: int) -> None:
        """Counts no fewer steps than any one quote takes, so that no row passes a limit that a quote would meet."""
        self.steps += steps
        if self.steps > limits.EVALUATION_STEPS:
            raise OneByOne


@define
class Scope:
    """Rows, and the keys that are bound on them. `rows` gives each one's row in `outer`, if they differ.

    `places` gives each one's row on the level of each bound list, and `repeats` is the most that one risk has.
    """

    plan: Plan
    size: int
    outer: "Scope | None" = None
    rows: pl.Series | None = None
    pins: Mapping[str, Vector | None] = field(factory=dict)
    places: Mapping[str, pl.Series | None] = field(factory=lambda: {POLICY: None})
    repeats: int = 1
    _names: dict[str, Vector] = field(factory=dict, init=False)
    _tables: dict[Table, Coded] = field(factory=dict, init=False)
    _items: "dict[str, Scope]" = field(factory=dict, init=False)

    def value(self, expr: Expr) -> Vector:
        match expr:
            case Constant():
                return constant(expr.value)
            case Ref(id):
                return self._named(id)
            case Key(name, default):
                return self._pinned(name) or (self._named(default) if default else constant(None))
            case Apply("not", (operand,)):
                return pointwise(not_, self.value(operand))
            case Apply("and" | "or" as operator, (first, *rest)) if rest:
                decided = partial(constant, operator == "or")
                further = partial(self.value, Apply(operator, tuple(rest)))
                return chosen(self.value(first), *((decided, further) if operator == "or" else (further, decided)))
            case Apply("and" | "or", (operand,)):
                return self.value(operand)
            case Apply(operator, (operand,)):
                return applied(operator, self.value(operand))
            case Apply(operator, operands):
                return reduce(partial(applied, operator), map(self.value, operands))
            case If(condition, then, otherwise):
                return chosen(self.value(condition), partial(self.value, then), partial(self.value, otherwise))
            case Round(operand, step, mode):
                return rounded(self.value(operand), step, mode)
            case Cast(operand, type):
                value, cast = self._as(operand, type), self.plan.evaluator.arithmetic.cast
                if isinstance(value, Ratio) and isinstance(type, Quantity):
                    return value
                return pointwise(lambda one: cast(one, type), value)
            case Refer():
                return constant(None)
            case Pin():
                self.plan.spend(self.repeats)
                pins = {name: self.value(value) for name, value in expr.pins}
                inner = Scope(self.plan, self.size, self, None, pins, self.places, self.repeats)
                return only(reduce(and_, map(present, pins.values()), ALL), inner.value(expr.body))
            case Aggregate():
                return self._aggregate(expr)
            case Calculus():
                raise AssertionError("only a proof evaluates slopes and asymptotes")
        raise AssertionError(expr)

    def _as(self, expr: Expr, type: Type) -> Vector:
        value = self.value(expr)
        if isinstance(value, Ratio) and not unit_of(type):
            raise OneByOne  # as text, 1.5 is not 1.50, and a ratio does not know which it is
        return value

    def _pinned(self, name: str) -> Vector | None:
        if name in self.pins:
            if (value := self.pins[name]) is None:
                raise OneByOne  # a list's key, used as a value
            return value
        value = self.outer._pinned(name) if self.outer else None
        return taken(value, self.rows) if value else None

    def _named(self, id: str) -> Vector:
        if id not in self._names:
            if self.outer and self.plan.evaluator.edition.keys.of(Ref(id)).isdisjoint(self.pins):
                self._names[id] = taken(self.outer._named(id), self.rows)
            else:
                self._names[id] = self._defined(id)
        return self._names[id]

    def _defined(self, id: str) -> Vector:
        edition = self.plan.evaluator.edition
        match definition := edition.definitions[id]:
            case Input():
                given = self.given(definition)
                stated = present(given)
                if definition.default and not stated.all():
                    given = merged(stated, given, self.value(definition.default))
                return self._valid(given, [definition])
            case Column(table=table):
                if table not in self._tables:
                    self._tables[table] = lookups.table_rows(
                        table, lambda at: self._as(table.keys[at], table.types[at]), self.outer is not None
                    )
                return lookups.cells(definition, self._tables[table])
            case _ if isinstance(definition, Unknown) or id in self.plan.underway:
                return self._exactly(Ref(id))  # how often it repeats differs from row to row
            case _:
                self.plan.underway.add(id)
                value = self.value(definition.body)
                self.plan.underway.remove(id)
                return value

    def _valid(self, vector: Vector, inputs: Sequence[Input]) -> Vector:
        for input in inputs:
            if input.id in self.plan.invalid:
                vector = only(~self.plan.invalid[input.id], vector)
        return vector

    def given(self, input: Input) -> Vector:
        level = level_of(input)
        if isinstance(input.type, Items) or level not in self.places:
            raise OneByOne
        return taken(self.plan.given.get(input.id, constant(None)), self.places[level])

    def _each(self, id: str) -> "Scope":
        """A row for each item of the list, for each of these rows."""
        input = self.plan.evaluator.edition.definitions[id]
        assert isinstance(input, Input)
        if input.id not in self._items:
            level = level_of(input)
            if level not in self.places:
                raise OneByOne
            mine = self.places[level]
            pairs = (
                (indices(self.size) if mine is None else mine)
                .to_frame("owner")
                .with_row_index("row")
                .join(self.plan.owners[input.id].to_frame("owner").with_row_index("item"), "owner")
                .sort("row", "item")
            )
            rows = pairs["row"]
            places = {id: rows if at is None else at.gather(rows) for id, at in self.places.items()}
            places[input.id] = pairs["item"]
            repeats = self.repeats * max(rows.unique_counts().to_list(), default=0)
            self._items[input.id] = Scope(self.plan, len(rows), self, rows, {input.id: None}, places, repeats)
        return self._items[input.id]

    def within(self, lists: Sequence[str]) -> "Scope":
        """The items of nested lists."""
        inner = self
        for id in lists:
            inner = inner._each(id)
            self.plan.spend(inner.repeats)
        return inner

    def _owners(self, inner: "Scope") -> pl.Series:
        """The row here that each row of a scope `within` this one belongs to."""
        if inner is self:
            return indices(self.size)
        assert inner.outer and inner.rows is not None
        return self._owners(inner.outer).gather(inner.rows)

    def _aggregate(self, expr: Aggregate) -> Vector:
        if not self.plan.owners.keys() >= set(expr.over):
            return self._exactly(expr)
        keys, lists = self.plan.evaluator.edition.keys, sorted(expr.over)
        if any(name.startswith(f"{id}.") for name in keys.of(expr) & set(self.places) for id in lists):
            raise OneByOne  # it runs over an outer list while keeping its place in an inner one
        inner = self.within(lists)
        groups = self._owners(inner)

        def value(part: Expr) -> Vector:
            return inner.value(part) if inner.size else constant(None)

        test = coded(value(expr.where)) if expr.where else constant(True)
        # A row whose condition fails to evaluate is kept, with no value, so that its group has none.
        kept = spread(test.where(lambda passed: passed is not False), inner.size).arg_true()

        def fold(operator: str, vector: Vector) -> Vector:
            return folded(operator, taken(only(present(test), vector), kept), groups.gather(kept), self.size)

        match expr.operator:
            case "count":
                return fold("+", constant(numbers.ONE))
            case "average":
                weight = value(expr.weight) if expr.weight else constant(numbers.ONE)
                return applied("/", fold("+", applied("*", value(expr.body), weight)), fold("+", weight))
            case operator:
                return fold({"sum": "+", "product": "*"}.get(operator, operator), value(expr.body))

    def _exactly(self, expr: Expr) -> Vector:
        """Hands one rule to the exact evaluator, once for each distinct set of the values that it can read."""
        evaluator = self.plan.evaluator
        reached = list(evaluator.edition.reached(expr))
        nodes = [node for part in (expr, *(p for d in reached for p in parts(d))) for node in walk(part)]
        if any(isinstance(node, Aggregate) and self.plan.owners.keys() & node.over for node in nodes):
            raise OneByOne
        inputs = [definition for definition in reached if isinstance(definition, Input)]
        names = sorted(evaluator.edition.keys.of(expr) - self.places.keys())
        pins = {name: value for name in names if (value := self._pinned(name))}
        # Each item stands alone in a list of one.
        firsts, most = {id: Item(0) for id in self.places if id != POLICY}, 0

        def evaluate(*values: Any) -> Any:
            nonlocal most
            memo: Memo = {RISK: {}}
            for input, value in zip(inputs, values, strict=False):
                part = memo[RISK]
                for id in input.lists:
                    part = part.setdefault(id, [{}])[0]
                part[input.id] = value
            bound = dict(zip(pins, values[len(inputs) :], strict=True))
            if any(value is None for value in bound.values()):
                return None
            result = evaluator.value(expr, memo, firsts | bound)
            most = max(most, memo.get(STEPS, 0))
            return result

        result = each(evaluate, *map(self.given, inputs), *pins.values())
        self.plan.spend(most * self.repeats)
        return self._valid(result, inputs)
