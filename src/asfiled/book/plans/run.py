"""Computes each step of a plan for all the risks at once.

It says only which risks have a value and what the value is. Why one has none is left to the evaluator.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from decimal import Decimal
from functools import partial, reduce
from operator import is_
from typing import Any, assert_never
from weakref import WeakKeyDictionary

import numpy as np

from asfiled.book.columns.arrays import ALL, Mask, Rows, picked, spread
from asfiled.book.columns.coded import FEW, NOTHING, Coded, combinations, constant, pointwise, truths
from asfiled.book.columns.folds import START, folded
from asfiled.book.columns.lookups import leaves
from asfiled.book.columns.numbers import Numbers
from asfiled.book.columns.operations import applied, rounded
from asfiled.book.columns.vectors import Vector, chosen, coded, kind_of, merged, only
from asfiled.book.plans.loops import LoopRows, Loops, oversized, own, within
from asfiled.book.plans.twins import first_twins
from asfiled.book.rows.risks import Risks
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
    Plan,
    Position,
    Read,
    Rounded,
    Stated,
    Step,
    Term,
    operands,
)
from asfiled.model import limits
from asfiled.model.builtins import PRIMITIVES
from asfiled.model.program import Ref
from asfiled.model.types import Items, Quantity, Type, unit_of
from asfiled.rating.evaluator import INVALID, Evaluator
from asfiled.rating.faults import RISK, STEPS, Fault, Item, Memo

_MANY = 4 * FEW  # cases worked out one by one, which are worth a word in the summary

# A table's cells with what was worked out from them, kept for as long as the plan is.
_CELLS: "WeakKeyDictionary[Cell, Coded]" = WeakKeyDictionary()


class Run:
    """One plan on some risks.

    `slow` says, for each rule that could not be computed in columns, why not. A risk that is `left_out` has too
    many items, and its values mean nothing.
    """

    def __init__(self, plan: Plan, evaluator: Evaluator, risks: Risks) -> None:
        self.plan, self.risks, self._evaluator = plan, risks, evaluator
        self.left_out = oversized(risks, plan.most_items)
        self.rows = LoopRows(risks, self.left_out)
        self.slow: dict[str, str] = {}
        self._abandoned: set[Step] = set()
        self._twins = first_twins(plan)
        self._values: dict[Step, Vector] = {}
        self._waiting: Counter[Step] = Counter()  # how many users each step has yet to serve

    def vectors(self, wanted: Collection[Step]) -> Iterator[tuple[Step, Vector]]:
        """Each of those steps with its vector.

        A branch that no row takes is not computed, and a vector is let go once no other step needs it.
        """
        waiting = self._waiting
        for step in dict.fromkeys(self._twins.values()):
            waiting.update(self._operands(step))
        waiting.update(self._twins[step] for step in wanted)
        for step in wanted:
            self._compute(twin := self._twins[step])
            yield step, self._values[twin]
            self._release([twin])

    def _compute(self, step: Step) -> None:
        """Without recursion, as a plan may be thousands of steps deep."""
        pending = [step]
        while pending:
            if (step := pending[-1]) in self._values:
                pending.pop()
            elif missing := [operand for operand in self._needs(step) if operand not in self._values]:
                pending += reversed(missing)
            else:
                self._values[step] = self._computed(step) if self.rows.size(step.loops) else NOTHING
                self._release(self._operands(pending.pop()))

    def _operands(self, step: Step) -> list[Step]:
        return [self._twins[operand] for operand in operands(step)]

    def _needs(self, step: Step) -> list[Step]:
        """The operands that must be computed next."""
        if not isinstance(step, Choose):
            return self._operands(step)
        condition, then, otherwise = self._operands(step)
        if condition not in self._values:
            return [condition]
        test, branches = coded(self._values[condition]), {True: then, False: otherwise}
        waiting = {answer: branch for answer, branch in branches.items() if branch not in self._values}
        return [branch for answer, branch in waiting.items() if test.where(partial(is_, answer)).any()]

    def _release(self, steps: list[Step]) -> None:
        """Each of them has one user fewer. One that is let go uncomputed is no longer a user of its own operands."""
        while steps:
            self._waiting[step := steps.pop()] -= 1
            if not self._waiting[step] and self._values.pop(step, None) is None:
                steps += self._operands(step)

    def _vector(self, step: Step) -> Vector:
        return self._values.get(self._twins[step], NOTHING)

    def is_abandoned(self, step: Step) -> bool:
        """Whether it may have no value for a risk that the evaluator can rate."""
        return self._twins[step] in self._abandoned

    def lifted(self, vector: Vector, fewer: Loops, loops: Loops) -> Vector:
        """A vector of some loops, on the rows of those and more."""
        return vector if fewer == loops or len(vector) == 1 else vector.taken(self.rows.places(loops, fewer))

    def _on(self, loops: Loops, step: Step) -> Vector:
        return self.lifted(self._vector(step), step.loops, loops)

    def _computed(self, step: Step) -> Vector:
        value = partial(self._on, step.loops)
        match step:
            case Fixed():
                return constant(step.value)
            case Fail():
                return NOTHING
            case Read() if isinstance(step.input.type, Items):
                return self._of_items(step.item, _counted(self.risks.levels[step.input.id].counts))
            case Read():
                return self._of_items(step.item, self.risks.reading(step.input.id).values)
            case Stated() if isinstance(step.input.type, Items):
                return constant(True)  # a policy with no rows in a list has an empty one
            case Stated():
                return self._of_items(step.item, truths(self.risks.reading(step.input.id).stated))
            case Position():
                return _counted(self.rows.positions(step.item))
            case Compute() if PRIMITIVES[step.operator].chains:
                return self._noted(step, self._chain(step))
            case Compute():
                return self._noted(step, applied(step.operator, *map(value, step.operands)))
            case Choose():
                return chosen(value(step.condition), value(step.then), value(step.otherwise))
            case Rounded():
                return self._noted(step, rounded(value(step.operand), step.to, step.mode))
            case Convert():
                operand = self._spelt(step, value(step.operand), step.type)
                if isinstance(step.type, Quantity) and kind_of(operand) is Decimal:
                    return operand
                return pointwise(lambda one: converted(one, step.type), coded(operand))
            case Find():
                keys = [self._spelt(step, value(key), type) for key, type in zip(step.keys, step.types, strict=True)]
                return leaves(step.index, keys, step.types)
            case Cell():
                return _cells(step, coded(value(step.leaf)))
            case After():
                return only(self._all_present(step.needs, step.loops), value(step.value))
            case Fold():
                return self._fold(step.operator, step, [self._term(step, term) for term in step.terms])
            case Each():
                # Only whether the whole mapping has a value. Its parts are read from the steps of its terms.
                terms = [self._term(step, term) for term in step.terms]
                return self._fold("+", step, [(only(part.present(), constant(Decimal(0))), on) for part, on in terms])
            case Evaluate():
                return self._evaluated(step)
            case _:
                assert_never(step)

    def _of_items(self, item: Loop | None, vector: Vector) -> Vector:
        """A vector of a level, on the rows of the item's loops."""
        places = self.rows.items(item)
        return vector if places is None else vector.taken(places)

    def _chain(self, step: Compute) -> Vector:
        """The order of exact operations does not matter, so what a policy's items share is worked out once."""
        levels: dict[Loops, list[Vector]] = {}
        for operand in step.operands:
            levels.setdefault(operand.loops, []).append(self._vector(operand))
        combine = partial(applied, step.operator)
        parts = (self.lifted(reduce(combine, vectors), loops, step.loops) for loops, vectors in levels.items())
        return reduce(combine, parts)

    def _noted(self, step: Compute | Rounded, result: Vector) -> Vector:
        """Words are always taken one by one, but they are few. Numbers and dates may all differ."""
        words = any(kind_of(self._vector(operand)) is object for operand in operands(step))
        if isinstance(result, Coded) and len(result.values) > _MANY and not words:
            self.slow.setdefault(step.rule, "has a step that is worked out once for each distinct value")
        return result

    def _spelt(self, step: Step, key: Vector, type: Type) -> Vector:
        """As text, 1.5 is not 1.50, and a column of numbers does not know which it has."""
        if isinstance(key, Numbers) and not unit_of(type):
            return self._abandon(step, "reads a computed number as text")
        return key

    def _abandon(self, step: Step, why: str) -> Vector:
        self.slow[step.rule] = f"{why}, so each risk is rated alone"
        self._abandoned.add(step)
        return NOTHING

    def _all_present(self, steps: Iterable[Step], loops: Loops) -> Mask:
        found = ALL
        for step in steps:
            present = self._vector(step).present()
            if not present.all():
                found = found & picked(present, self.rows.places(loops, step.loops))
        return found

    def _term(self, step: Fold | Each, term: Term) -> tuple[Vector, Mask]:
        """Its values on the rows of the inner loops, and the rows that count. A failed test counts, and fails."""
        loops = within(step.loops, step.over)
        if not term.where:
            return self._on(loops, term.value), ALL
        test = coded(self._on(loops, term.where))
        return only(test.present(), self._on(loops, term.value)), test.where(lambda passed: passed is not False)

    def _fold(self, operator: str, step: Fold | Each, terms: list[tuple[Vector, Mask]]) -> Vector:
        loops, size = within(step.loops, step.over), self.rows.size(step.loops)
        result: Vector = constant(START.get(operator))
        started = ~ALL  # the rows on which some term has counted
        for values, counts in terms:
            if step.over:
                groups = self.rows.places(loops, step.loops)
                if not counts.all():
                    kept = np.flatnonzero(spread(counts, len(groups)))
                    values, groups = values.taken(kept), groups.take(kept)
                values = folded(operator, values, groups, size)
                if len(terms) == 1:
                    return values
                counts = np.bincount(groups, minlength=size) > 0
            result = merged(counts, merged(started, applied(operator, result, values), values), result)
            started = started | counts
        return result

    def _evaluated(self, step: Evaluate) -> Vector:
        """Hands one rule to the evaluator, once for each distinct set of the values that it can read."""
        items = {key.item.list: key.item for _, key in step.keys if isinstance(key, Position)}
        lists = {id for input in step.inputs for id in input.lists}
        if lists - items.keys() or any(isinstance(input.type, Items) for input in step.inputs):
            return self._abandon(step, step.why)
        self.slow.setdefault(step.rule, f"{step.why}, so it is worked out once for each distinct set of its inputs")
        given = []
        for input in step.inputs:
            item, reading = items[input.lists[-1]] if input.lists else None, self.risks.reading(input.id)
            values = merged(reading.bad & ~reading.values.present(), constant(INVALID), coded(reading.values))
            given.append(coded(self.lifted(self._of_items(item, values), own(item), step.loops)))
        keys = [coded(self._on(step.loops, key)) for _, key in step.keys]
        # The evaluator's limit on steps is for a whole risk, of which this may be one of many parts.
        repeats = int(np.bincount(self.rows.places(step.loops, frozenset())).max())
        allowed = limits.EVALUATION_STEPS // (2 * repeats * sum(isinstance(each, Evaluate) for each in self.plan.steps))
        self._abandoned.add(step)
        cases = combinations(*given, *keys)
        return Coded(cases.codes, [self._evaluate(step, values, allowed) for values in cases.values.items])

    def _evaluate(self, step: Evaluate, values: tuple[Any, ...], allowed: int) -> Any:
        bound = {}
        for (name, key), value in zip(step.keys, values[len(step.inputs) :], strict=True):
            if value is None:
                return None
            bound[name] = Item(int(value)) if isinstance(key, Position) and key.item.list == name else value
        memo: Memo = {RISK: {}}
        for input, value in zip(step.inputs, values, strict=False):
            fields = memo[RISK]
            for id in input.lists:
                fields = fields.setdefault(id, {}).setdefault(bound[id], {})
            fields[input.id] = value
        try:
            result = self._evaluator.value(Ref(step.id), memo, bound)
        except Fault:
            return None
        return result if memo.get(STEPS, 0) <= allowed else None


def _counted(counts: Rows) -> Coded:
    return Coded(counts, map(Decimal, range(counts.max(initial=0) + 1)))


def _cells(step: Cell, leaves: Coded) -> Vector:
    if (cells := _CELLS.get(step)) is None:
        cells = Coded(np.arange(len(step.cells) + 1), [None, *step.cells])
        # Words are listed once each, as they may be the key of another table.
        cells = _CELLS[step] = cells if cells.values.kind is Decimal and len(set(step.cells)) > 1 else cells.compacted()
    if len(cells.values) == 2 and cells.codes[1:].all():
        # Every row has the same cell, as in a table that is all 1.000 for this peril.
        return only(leaves.present(), constant(step.cells[0]))
    return Coded(leaves.codes, cells.values) if len(cells.values) == len(cells) else cells.taken(leaves.codes)
