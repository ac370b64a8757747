"""Makes the steps of a plan. It never makes the same step twice, and works out at once whatever is fixed."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from decimal import Decimal
from functools import reduce
from typing import Any

from attrs import evolve

from asfiled.lower.lookups import converted
from asfiled.lower.plan import (
    After,
    Cell,
    Choose,
    Compute,
    Convert,
    Each,
    Evaluate,
    Fail,
    Find,
    Fixed,
    Fold,
    Loop,
    Position,
    Read,
    Rounded,
    Stated,
    Step,
    Term,
    operands,
)
from asfiled.model import numbers
from asfiled.model.builtins import PRIMITIVES
from asfiled.model.index import Branch
from asfiled.model.numbers import Mode
from asfiled.model.program import Input
from asfiled.model.types import Type
from asfiled.model.values import Unreadable, Value


class Steps:
    """`rule` is the name that new steps are given."""

    def __init__(self) -> None:
        self.rule = ""
        self._made: dict[Hashable, Step] = {}
        self.yes, self.no = self.fixed(True), self.fixed(False)
        self.zero, self.one = self.fixed(numbers.ZERO), self.fixed(numbers.ONE)

    def _step(self, kind: Callable[..., Step], *fields: Any, same: Hashable = None) -> Step:
        """`same` tells steps of one kind apart, where their fields would not, or would take long to."""
        key = (kind, fields if same is None else same)
        if key not in self._made:
            step = kind(*fields, loops=frozenset(), rule=self.rule)
            self._made[key] = evolve(step, loops=loops) if (loops := _loops(step)) else step
        return self._made[key]

    def needed(self, roots: Iterable[Step]) -> tuple[Step, ...]:
        """The steps that these may need, themselves included, each after its operands."""
        wanted = set(roots)
        for step in reversed(self._made.values()):
            if step in wanted:
                wanted.update(operands(step))
        return tuple(step for step in self._made.values() if step in wanted)

    def fixed(self, value: Value) -> Step:
        return self._step(Fixed, value, same=repr(value))  # 1.0 equals 1.00, but does not print alike

    def fail(self, *about: Step) -> Step:
        """Always a new step, since each failure has its own reason."""
        return self._step(Fail, about, same=len(self._made))

    def read(self, input: Input, item: Loop | None) -> Step:
        return self._step(Read, input, item)

    def stated(self, input: Input, item: Loop | None) -> Step:
        return self._step(Stated, input, item)

    def position(self, item: Loop) -> Step:
        return self._step(Position, item)

    def _worked_out(self, function: Callable[..., Value], *arguments: Any) -> Step:
        try:
            return self.fixed(function(*arguments))
        except (numbers.Undefined, Unreadable):
            return self.fail()

    def compute(self, operator: str, *parts: Step) -> Step:
        primitive = PRIMITIVES[operator]
        if primitive.chains and len(parts) == 1:
            return parts[0]
        values = [part.value for part in parts if isinstance(part, Fixed)]
        if len(values) < len(parts):
            return self._step(Compute, operator, parts)
        if primitive.chains:
            return self._worked_out(reduce, primitive.exact, values)
        return self._worked_out(primitive.exact, *values)

    def choose(self, condition: Step, then: Step, otherwise: Step) -> Step:
        if isinstance(condition, Fixed):
            return then if condition.value else otherwise
        if then is self.yes and otherwise is self.no:
            return condition
        if then is otherwise:
            return self.after([condition], then)
        return self._step(Choose, condition, then, otherwise)

    def both(self, first: Step, second: Step) -> Step:
        return self.choose(first, second, self.no)

    def either(self, first: Step, second: Step) -> Step:
        return first if first is second else self.choose(first, self.yes, second)

    def rounded(self, operand: Step, to: Decimal, mode: Mode) -> Step:
        if isinstance(operand, Fixed):
            return self._worked_out(numbers.rounder(to, mode), operand.value)
        return self._step(Rounded, operand, to, mode, same=(operand, repr(to), mode))

    def convert(self, operand: Step, type: Type) -> Step:
        if isinstance(operand, Fixed):
            return self._worked_out(converted, operand.value, type)
        return self._step(Convert, operand, type)

    def cell(self, index: Branch, keys: Sequence[Step], types: Sequence[Type], cells: tuple[Value | None, ...]) -> Step:
        leaf = self._step(Find, index, tuple(keys), tuple(types))
        return self._step(Cell, leaf, cells, same=(leaf, id(cells)))

    def after(self, needs: Iterable[Step], value: Step) -> Step:
        doubtful = tuple(dict.fromkeys(need for need in needs if need is not value and may_fail(need)))
        return self._step(After, doubtful, value) if doubtful else value

    def _counting(self, term: Term) -> Term:
        return Term(term.value) if term.where is self.yes else term

    def fold(self, operator: str, over: tuple[Loop, ...], terms: Iterable[Term]) -> Step:
        kept = tuple(self._counting(term) for term in terms if term.where is not self.no)
        if kept and (over or any(term.where for term in kept)):
            return self._step(Fold, operator, over, kept)
        values = [term.value for term in kept]
        if operator == "+":
            return self.compute("+", self.zero, *values)
        if values:
            return self.compute(operator, *values)
        return self.one if operator == "*" else self.fail()

    def each(self, over: tuple[Loop, ...], labels: Sequence[Step], terms: Iterable[Term]) -> Step:
        return self._step(Each, over, tuple(labels), tuple(map(self._counting, terms)))

    def evaluate(self, id: str, keys: tuple[tuple[str, Step], ...], inputs: tuple[Input, ...], why: str) -> Step:
        return self._step(Evaluate, id, keys, inputs, why)


def may_fail(step: Step) -> bool:
    return not isinstance(step, Fixed | Stated | Position)


def _loops(step: Step) -> frozenset[Loop]:
    loops = frozenset[Loop]().union(*(operand.loops for operand in operands(step)))
    if isinstance(step, Read | Stated | Position) and step.item:
        return loops.union(step.item.path)
    if isinstance(step, Fold | Each):
        return loops.union(*(loop.path for loop in step.over)).difference(step.over)
    return loops
