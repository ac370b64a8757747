"""The range of each term, from the ranges of its parts; and the step that it is always a multiple of, if any."""

from collections.abc import Iterable
from fractions import Fraction
from functools import reduce
from math import gcd, lcm, prod
from operator import add, and_, mul
from typing import assert_never

from asfiled.model import numbers
from asfiled.verify.proofs.symbolic.calls import entry_of, range_of_call
from asfiled.verify.proofs.symbolic.nodes import (
    Call,
    Cases,
    Closed,
    Condition,
    Inverse,
    Junction,
    Nothing,
    Number,
    Product,
    Quantified,
    Rounded,
    Sum,
    Term,
    Total,
    Variable,
    children,
    pool,
    sort_of,
    upward,
)
from asfiled.verify.proofs.symbolic.numbering import number_of
from asfiled.verify.proofs.symbolic.regions import (
    BOTTOM,
    EVERYTHING,
    NO_OR_YES,
    NONNEGATIVE,
    POSITIVE,
    TOP,
    End,
    Interval,
    Rational,
    Region,
    is_finite,
    quotient,
    size_of,
)

Step = Rational | None  # 0 is the step of zero itself, which is a multiple of anything

_INTERVALS = 256  # in a range, past which only its ends are kept


def range_of(term: Term) -> Region:
    """Never empty."""
    return _known(term)[0]


def step_of(term: Term) -> Step:
    return _known(term)[1]


def is_multiple(term: Term, step: Rational) -> bool:
    own = step_of(term)
    return own is not None and own % step == 0


def common_step(steps: Iterable[Step]) -> Step:
    above, below = 0, 1
    for step in steps:
        if step is None:
            return None
        above, below = gcd(above, step.numerator), lcm(below, step.denominator)
    return quotient(above, below)


def _known(term: Term) -> tuple[Region, Step]:
    ranges = pool().ranges
    if term not in ranges:
        for part in upward([term], _parts, ranges):
            step = _step(part)  # type: ignore[arg-type]
            region = _range(part).snapped(step) or EVERYTHING  # type: ignore[arg-type]
            ranges[part] = region.hull if len(region.intervals) > _INTERVALS else region, step
    return ranges[term]


def _parts(term: Term) -> Iterable[Term]:
    if isinstance(term, Cases):
        return [arm for _, arm in term.arms]
    return () if isinstance(term, Closed) else children(term)  # type: ignore[return-value]


def _step(term: Term) -> Step:
    match term:
        case Nothing() | Inverse():
            return None
        case Number():
            return size_of(term.value)
        case Variable():
            return term.step or (common_step(term.domain.edges) if term.domain.is_points else None)
        case Sum():
            steps = (None if (step := step_of(part)) is None else step * size_of(size) for part, size in term.parts)
            return common_step([size_of(term.constant), *steps])
        case Product():
            steps = (None if (step := step_of(factor)) is None else step**power for factor, power in term.factors)
            known = [step for step in steps if step is not None]
            return prod(known) if len(known) == len(term.factors) else None
        case Rounded():
            return number_of(term.step)
        case Call(operator="min" | "max"):
            return common_step(map(step_of, term.operands))
        case Call():
            return 1 if term.sort != "number" or entry_of(term.operator).whole else None
        case Cases():
            return common_step(step_of(arm) for _, arm in term.arms)
        case Closed():
            return common_step(term.cells.edges) if term.cells.is_points else None
        case Total():
            return step_of(term.body) if term.operator in ("sum", "min", "max") else None
        case _:
            assert_never(term)


def _range(term: Term) -> Region:
    match term:
        case Nothing():
            return EVERYTHING
        case Number():
            return Region.points([term.value])
        case Variable():
            return term.domain
        case Sum():
            return reduce(add, (range_of(part).moved(size) for part, size in term.parts)).moved(1, term.constant)
        case Product():
            return reduce(mul, (range_of(factor) ** power for factor, power in term.factors))
        case Inverse():
            return range_of(term.operand).inverse()
        case Rounded():
            return Region.of(_rounded(term, interval) for interval in range_of(term.operand).intervals)
        case Call(failure=True):
            return NO_OR_YES
        case Call(operator="min" | "max"):
            pick = min if term.operator == "min" else max
            first, second = map(range_of, term.operands)
            return first.combined(second, lambda a, b: (pick(a[0], b[0]), pick(a[1], b[1])))
        case Call():
            ranges, sorts = list(map(range_of, term.operands)), list(map(sort_of, term.operands))
            return range_of_call(term.operator, ranges, sorts, term.sort)
        case Cases():
            return Region.union(_range_when(condition, arm) for condition, arm in term.arms)
        case Closed():
            return term.cells
        case Total():
            return _total(term)
        case _:
            assert_never(term)


def _rounded(term: Rounded, interval: Interval) -> Interval:
    rounded = numbers.rounder(term.step, term.mode)

    def end(number: Rational, nudge: int) -> End:
        return (number_of(rounded(Fraction(number))), 0) if is_finite(number) else (number, nudge)

    return end(*interval[0]), end(*interval[1])


def _range_when(condition: Condition, arm: Term) -> Region:
    """An arm that is a straight line in what its condition confines, as between two rows, is confined with it."""
    if isinstance(arm, Number) or isinstance(condition, Quantified):
        return range_of(arm)
    if isinstance(condition, Junction):
        inner = [part for part in condition.parts if not isinstance(part, Junction) or not condition.every]
        ranges = [_range_when(part, arm) for part in inner]
        return reduce(and_, ranges, range_of(arm)) if condition.every else Region.union(ranges)
    key = condition.term
    key_parts = key.parts if isinstance(key, Sum) else ((key, 1),)
    offset, parts = (arm.constant, arm.parts) if isinstance(arm, Sum) else (0, ((arm, 1),))
    slope = quotient(parts[0][1], key_parts[0][1])
    if parts != tuple((part, size * slope) for part, size in key_parts):
        return range_of(arm)
    return condition.region.moved(slope, offset) & range_of(arm)


def _total(term: Total) -> Region:
    each = range_of(term.body).hull
    if term.operator == "sum":
        return (range_of(term.length).hull * each).hull
    if term.operator != "product":
        return each
    if not each <= NONNEGATIVE:
        return EVERYTHING
    low = (1, 0) if each.low >= (1, 0) else BOTTOM
    high = (1, 0) if each.high <= (1, 0) else TOP
    return Region.of([(low, high)]) & (POSITIVE if each <= POSITIVE else NONNEGATIVE)
