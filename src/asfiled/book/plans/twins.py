"""Finds the steps of a plan that must have the same vector.

To rank or pair items, a plan runs a second loop over their list, and has each item's steps once for each loop. In
columns the two loops have the same rows, so such steps need be computed only once.
"""

from collections.abc import Hashable, Mapping
from typing import assert_never
from weakref import WeakKeyDictionary

from asfiled.book.plans.loops import ordered, within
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
    Plan,
    Position,
    Read,
    Rounded,
    Stated,
    Step,
    operands,
)

_KNOWN: "WeakKeyDictionary[Plan, Mapping[Step, Step]]" = WeakKeyDictionary()


def first_twins(plan: Plan) -> Mapping[Step, Step]:
    """For each step, the first that differs from it only in which loops over the same lists it uses."""
    if (found := _KNOWN.get(plan)) is None:
        twins, firsts = dict[Step, Step](), dict[Hashable, Step]()
        for step in plan.steps:
            twins[step] = firsts.setdefault(_shape(step, twins), step) if step.loops else step
        found = _KNOWN[plan] = twins
    return found


def _shape(step: Step, twins: Mapping[Step, Step]) -> Hashable:
    """The step, with each loop known only by its list, its owner and its place among the others."""
    loops = ordered(within(step.loops, step.over) if isinstance(step, Fold | Each) else step.loops)
    places = {loop: place for place, loop in enumerate(loops)}
    lists = tuple((loop.list, places[loop.owner] if loop.owner else None, loop in step.loops) for loop in loops)
    parts = tuple((twins[each], frozenset(places[loop] for loop in each.loops)) for each in operands(step))
    return type(step).__name__, _own(step), lists, parts


def _own(step: Step) -> Hashable:
    """What a step has besides its operands and loops."""
    match step:
        case Fail() | Position() | Choose() | After():
            return None
        case Read() | Stated():
            return step.input
        case Compute():
            return step.operator
        case Rounded():
            return str(step.to), step.mode
        case Convert():
            return id(step.type)
        case Find():
            return step.index, tuple(map(id, step.types))
        case Cell():
            return tuple(map(id, step.cells))
        case Fold():
            return step.operator, tuple(term.where is None for term in step.terms)
        case Fixed() | Each() | Evaluate():
            return step
        case _:
            assert_never(step)
