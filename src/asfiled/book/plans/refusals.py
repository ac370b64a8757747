"""Finds the refused risks that must have the same error, so that the evaluator explains each kind once.

Explaining a refusal is slow, and few bad risks are identical: their limits differ, if nothing else does. But an error
depends only on which steps fail, on the way that led to them, and on the cells that a message may name. A risk's kind
is a hash of those.
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import count

import numpy as np
from attrs import evolve

from asfiled.book.columns.arrays import ALL, NONE, Array, Mask, Rows, picked, spread
from asfiled.book.columns.vectors import coded
from asfiled.book.plans.loops import Loops, own, within
from asfiled.book.plans.run import Run
from asfiled.book.rows.cells import words
from asfiled.book.rows.layout import EFFECTIVE, RENEWAL
from asfiled.book.rows.risks import Risks
from asfiled.lower.plan import (
    After,
    Cell,
    Choose,
    Compute,
    Convert,
    Each,
    Fold,
    Loop,
    Plan,
    Read,
    Rounded,
    Stated,
    Step,
    operands,
)
from asfiled.model.program import Input
from asfiled.model.types import Items
from asfiled.rating.evaluator import Evaluator

_RISKS: Loops = frozenset()


def kinds(plan: Plan, evaluator: Evaluator, risks: Risks) -> Array:
    """A number for each risk, which two share only if the evaluator would refuse them alike, if at all."""
    found = _Kinds(Run(plan, evaluator, risks))
    found.mark_bad_cells()
    found.mark_cells(RENEWAL, None, risks.undecided)
    found.follow(plan.checks.values(), checking=True)
    # The evaluator goes on without the inputs that broke their conditions.
    given = dict(risks.given)
    for input, check in plan.checks.items():
        if (broken := found.says(check, False)).any():
            if input.lists:
                found.alone |= broken
            elif not isinstance(input.type, Items):
                given[input.id] = risks.reading(input.id).refused(broken)
    if any(given[id] is not risks.given.get(id) for id in given):
        found.look_at(Run(plan, evaluator, evolve(risks, given=given)))
    found.follow(plan.outputs.values())
    if risks.edition.closed:
        found.mark_cells(EFFECTIVE, None, ALL)
    return np.where(found.alone, _mixed(np.arange(risks.size)), found.hashes)


class _Kinds:
    """`hashes` add up the marks of each risk. A risk that is `alone` is like no other."""

    def __init__(self, run: Run) -> None:
        self.hashes, self.alone = np.zeros(run.risks.size, np.uint64), run.left_out.copy()
        self.alone[list(run.risks.problems)] = True
        self._marks = count(1)
        self.look_at(run)

    def look_at(self, run: Run) -> None:
        self._run, self._present, self._yes = run, dict[Step, Mask](), dict[Step, Mask]()
        tests = {*run.plan.checks.values()}
        tests |= {step.condition for step in run.plan.steps if isinstance(step, Choose)}
        tests |= {t.where for step in run.plan.steps if isinstance(step, Fold | Each) for t in step.terms if t.where}
        for step, value in run.vectors(run.plan.steps):
            self._present[step] = value.present()
            if step in tests:
                self._yes[step] = coded(value).where(bool)

    def says(self, test: Step, answer: bool, loops: Loops = _RISKS) -> Mask:
        return self._lifted(self._present[test] & (self._yes[test] == answer), test.loops, loops)

    def _lifted(self, mask: Mask, fewer: Loops, loops: Loops) -> Mask:
        return mask if fewer == loops or len(mask) == 1 else picked(mask, self._run.rows.places(loops, fewer))

    def _lowered(self, mask: Mask, loops: Loops, fewer: Loops) -> Mask:
        """The rows of fewer loops that any of the marked rows belongs to."""
        if fewer == loops:
            return mask
        found, places = np.zeros(self._run.rows.size(fewer), bool), self._run.rows.places(loops, fewer)
        found[places[spread(mask, len(places))]] = True
        return found

    def follow(self, roots: Iterable[Step], checking: bool = False) -> None:
        """Works back from the roots, with the rows on which each step is `reached`, and on which it may be `named`."""
        reached: dict[Step, Mask] = defaultdict(lambda: NONE, dict.fromkeys(roots, ALL))
        named: dict[Step, Mask] = defaultdict(lambda: NONE)
        if checking:
            named |= {check: self.says(check, False) for check in reached}
        for step in reversed(self._run.plan.steps):
            failed, naming = reached[step] & ~self._present[step], named[step]
            if not (self._run.rows.size(step.loops) and (failed.any() or naming.any())):
                continue
            self._mark(step.loops, failed)
            if self._run.is_abandoned(step):
                self.alone |= self._lowered(failed | naming, step.loops, _RISKS)
            inner = within(step.loops, step.over) if isinstance(step, Fold | Each) else step.loops
            if isinstance(step, Read | Stated) and not isinstance(step.input.type, Items):
                self.mark_cells(step.input.id, step.item, naming)
            elif isinstance(step, Read):
                self.alone |= self._lowered(naming, step.loops, _RISKS)  # the length of a list
            if isinstance(step, Compute) and step.operator == "/":
                divisor = step.operands[1]  # whatever is divided by zero, the message is the same
                named[divisor] = named[divisor] | self._lowered(self._own(step, failed), inner, divisor.loops)
            else:
                naming = naming | self._own(step, failed)
            naming = self._lifted(naming, step.loops, inner)
            self._mark(inner, naming)
            for operand, rows in self._ways(step, self._lifted(failed, step.loops, inner), inner):
                reached[operand] = reached[operand] | self._lowered(rows, inner, operand.loops)
                named[operand] = named[operand] | self._lowered(naming, inner, operand.loops)

    def _ways(self, step: Step, failed: Mask, loops: Loops) -> list[tuple[Step, Mask]]:
        """Each operand, with the failed rows on which the evaluator may go into it."""
        if isinstance(step, Choose):
            yes, no = (self.says(step.condition, answer, loops) for answer in (True, False))
            self._mark(loops, failed & yes)
            return [(step.condition, failed), (step.then, failed & ~no), (step.otherwise, failed & ~yes)]
        if not isinstance(step, Fold | Each):
            return [(operand, failed) for operand in operands(step)]
        ways = [(term.where, failed) for term in step.terms if term.where]
        for term in step.terms:
            counted = failed & ~self.says(term.where, False, loops) if term.where else failed
            self._mark(loops, counted & ~self._lifted(self._present[term.value], term.value.loops, loops))
            ways.append((term.value, counted))
        return ways

    def _own(self, step: Step, failed: Mask) -> Mask:
        """The failed rows on which the fault may be the step's own, with a message that names its operands' values."""
        if isinstance(step, Choose | Fold | Each | After | Read):
            return NONE
        if isinstance(step, Compute | Rounded | Convert | Cell):
            # These have a fault of their own only if their operands have none.
            for operand in operands(step):
                failed = failed & self._lifted(self._present[operand], operand.loops, step.loops)
        return failed

    def mark_bad_cells(self) -> None:
        for input in (self._run.risks.edition.definitions[id] for id in self._run.risks.given):
            assert isinstance(input, Input)
            if (bad := self._run.risks.given[input.id].bad).any():
                item = None
                for id in input.lists:
                    item = Loop(id, item)
                places = self._run.rows.items(item)
                self.mark_cells(input.id, item, bad if places is None else picked(bad, places))

    def mark_cells(self, id: str, item: Loop | None, mask: Mask) -> None:
        """Marks each of those rows with its cell of an input."""
        rows = np.flatnonzero(spread(mask, self._run.rows.size(own(item))))
        places = self._run.rows.items(item)
        cells = self._run.risks.reading(id).written(rows if places is None else places.take(rows))
        self._mark(own(item), mask, words(cells).places.astype(np.uint64))

    def _mark(self, loops: Loops, mask: Mask, detail: Array | None = None) -> None:
        """Adds to the hashes a new mark, with the places in their lists of the items that have it."""
        mark, loop_rows = next(self._marks), self._run.rows
        if not mask.any():
            return
        rows: Rows = np.flatnonzero(spread(mask, loop_rows.size(loops)))
        hashes = _mixed(np.full(len(rows), -mark))
        if detail is not None:
            hashes = _mixed(hashes + detail)
        for loop in loops:
            positions = loop_rows.positions(loop).take(loop_rows.places(loops, own(loop)).take(rows))
            hashes = _mixed(hashes + positions.astype(np.uint64))
        np.add.at(self.hashes, loop_rows.places(loops, _RISKS).take(rows), hashes)


def _mixed(numbers: Array) -> Array:
    """Scrambles 64-bit numbers, so that sums of different ones almost surely differ."""
    mixed: Array = numbers.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        mixed = (mixed ^ (mixed >> np.uint64(31))) * np.uint64(multiplier)
    mixed ^= mixed >> np.uint64(31)
    return mixed
