"""Makes terms and conditions, each in its simplest form.

Wherever what is asked for has a value, what is made has the same one. It may have one elsewhere too, as `x / x` becomes
1, so the risks on which a formula fails are kept apart from its term: see `results.py`.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import assert_never

from asfiled.model import numbers
from asfiled.model.numbers import Mode
from asfiled.model.values import Value
from asfiled.verify.proofs.symbolic import regions
from asfiled.verify.proofs.symbolic.calls import SHIFTS, enclosure, entry_of
from asfiled.verify.proofs.symbolic.nodes import (
    FALSE,
    NOTHING,
    TRUE,
    Call,
    Cases,
    Closed,
    Condition,
    Inverse,
    Item,
    Junction,
    Number,
    Product,
    Quantified,
    Rounded,
    Slot,
    Sort,
    Sum,
    Term,
    Total,
    Variable,
    Within,
    made,
    pool,
    sort_of,
)
from asfiled.verify.proofs.symbolic.numbering import number_of, sort_of_value
from asfiled.verify.proofs.symbolic.ranges import is_multiple, range_of, step_of
from asfiled.verify.proofs.symbolic.regions import Rational, Region, quotient

COMPARISONS = {
    "==": regions.ZERO,
    "!=": regions.NONZERO,
    "<": regions.NEGATIVE,
    "<=": regions.NONPOSITIVE,
    ">": regions.POSITIVE,
    ">=": regions.NONNEGATIVE,
}

_YES = Region.points([1])
_LARGEST_POWER = 64  # that is written out as a product
_BITS = 40_000  # of a coefficient


def number(value: Rational, sort: Sort = "number") -> Number:
    return made(Number, value.numerator if value.denominator == 1 else value, sort)


def constant(value: Value) -> Number:
    return number(number_of(value), sort_of_value(value))


def variable(slot: Slot, domain: Region, step: Rational | None, sort: Sort) -> Term:
    domain = domain.snapped(step)
    return made(Variable, slot, domain, step, sort) if domain.only is None else number(domain.only, sort)


def split(term: Term) -> tuple[Rational, Sequence[tuple[Term, Rational]]]:
    """As a constant, and parts with their coefficients."""
    if isinstance(term, Sum):
        return term.constant, term.parts
    return (term.value, ()) if isinstance(term, Number) else (0, ((term, 1),))


def linear(terms: Iterable[tuple[Term, Rational]], offset: Rational = 0) -> Term:
    """The sum of each term times its coefficient, and `offset`."""
    sizes: dict[Term, Rational] = {}
    for term, size in terms:
        own, parts = split(term)
        offset += own * size
        for part, each in parts:
            sizes[part] = sizes.get(part, 0) + each * size
    if NOTHING in sizes:
        return NOTHING
    kept = sorted(((part, size) for part, size in sizes.items() if size), key=lambda pair: pair[0].serial)
    if any(max(n.numerator.bit_length(), n.denominator.bit_length()) > _BITS for n in (offset, *sizes.values())):
        raise numbers.TooLarge
    if not kept:
        return number(offset)
    if len(kept) == 1 and kept[0][1] == 1 and not offset and sort_of(kept[0][0]) == "number":
        return kept[0][0]
    return made(Sum, offset, tuple(kept))


def plus(*terms: Term) -> Term:
    return linear((term, 1) for term in terms)


def minus(a: Term, b: Term) -> Term:
    return linear([(a, 1), (b, -1)])


def scaled(term: Term, size: Rational) -> Term:
    return linear([(term, size)])


def factored(term: Term) -> tuple[Rational, Sequence[tuple[Term, int]]]:
    """As a coefficient, and factors with their powers."""
    size: Rational = 1
    if isinstance(term, Number):
        return term.value, ()
    if isinstance(term, Sum) and not term.constant and len(term.parts) == 1:
        ((term, size),) = term.parts
    return size, term.factors if isinstance(term, Product) else ((term, 1),)


def product(terms: Iterable[tuple[Term, int]]) -> Term:
    """Of each term to its power, which is whole and above zero."""
    size: Rational = 1
    powers: dict[Term, int] = {}
    for term, power in terms:
        own, factors = factored(term)
        size *= own**power
        for factor, each in factors:
            powers[factor] = powers.get(factor, 0) + each * power
    if NOTHING in powers:
        return NOTHING
    if max(powers.values(), default=0) > _LARGEST_POWER**2:
        raise numbers.TooLarge
    for factor in powers:
        if isinstance(factor, Inverse) and factor.operand in powers:
            cancelled = min(powers[factor], powers[factor.operand])
            powers[factor] -= cancelled
            powers[factor.operand] -= cancelled
    kept = sorted(((factor, power) for factor, power in powers.items() if power), key=lambda pair: pair[0].serial)
    if not kept:
        return number(size)
    return scaled(kept[0][0] if len(kept) == 1 and kept[0][1] == 1 else made(Product, tuple(kept)), size)


def times(*terms: Term) -> Term:
    return product((term, 1) for term in terms)


def inverse(term: Term) -> Term:
    size, factors = factored(term)
    if term is NOTHING or size == 0:
        return NOTHING
    turned = ((f.operand if isinstance(f, Inverse) else made(Inverse, f), power) for f, power in factors)
    return scaled(product(turned), quotient(1, size))


def power(base: Term, exponent: Term) -> Term:
    if isinstance(exponent, Number) and exponent.value.denominator == 1 and not isinstance(base, Number):
        size = int(exponent.value)
        if size == 0:
            return number(1)
        if abs(size) <= _LARGEST_POWER:
            return product([(base if size > 0 else inverse(base), abs(size))])
    return call("^", (base, exponent))


def rounded(term: Term, step: Decimal, mode: Mode) -> Term:
    if isinstance(term, Number):
        return constant(numbers.rounder(step, mode)(Fraction(term.value)))
    return term if term is NOTHING or is_multiple(term, number_of(step)) else made(Rounded, term, step, mode)


def extreme(operator: str, a: Term, b: Term) -> Term:
    """The `min` or `max`."""
    if NOTHING in (a, b):
        return NOTHING
    if a is b or range_of(a).high <= range_of(b).low:
        return a if operator == "min" else b
    if range_of(b).high <= range_of(a).low:
        return b if operator == "min" else a
    return made(Call, operator, (a, b), sort_of(a), False)


def call(operator: str, operands: tuple[Term, ...], sort: Sort = "number", failure: bool = False) -> Term:
    if NOTHING in operands:
        return NOTHING
    if len(known := [operand for operand in operands if isinstance(operand, Number)]) == len(operands):
        try:
            value = enclosure(operator, [each.value for each in known], [each.sort for each in known]).only
        except numbers.TooLarge:
            raise
        except numbers.Undefined:
            return number(1, sort) if failure else NOTHING
        if failure or value is not None:
            return number(0 if failure or value is None else value, sort)
    return made(Call, operator, operands, sort, failure)


def failure(operator: str, operands: tuple[Term, ...]) -> Condition:
    """Where a built-in has no value. A date is taken never to be moved off the ends of the calendar."""
    if operator in SHIFTS:
        return fractional(operands[1])
    if operator == "^":
        base, exponent = operands
        root_of_negative = all_of([within(base, regions.NEGATIVE), fractional(exponent)])
        return any_of([root_of_negative, all_of([within(base, regions.ZERO), within(exponent, regions.NEGATIVE)])])
    if operator == "ln":
        return within(operands[0], regions.NONPOSITIVE)
    return truth(call(operator, operands, "yes/no", failure=True)) if entry_of(operator).fails else FALSE


def fractional(term: Term) -> Condition:
    return compare(term, "!=", rounded(term, numbers.ONE, "down"))


def closed(
    source: Hashable,
    keys: tuple[Term, ...],
    sort: Sort,
    cells: Region,
    has_value: Condition,
    opened: Callable[[], Term],
) -> Term:
    """`source` tells one look-up with these keys from another, and `cells` holds all that it may give."""
    if not cells or cells.only is not None:
        return NOTHING if cells.only is None else number(cells.only, sort)
    node = made(Closed, source, keys, sort, has_value)
    if not hasattr(node, "opened"):
        node.cells, node.opened = cells, cache(opened)
    return node


def cases(arms: Iterable[tuple[Condition, Term]]) -> Term:
    """At most one of the conditions may hold."""
    conditions: dict[Term, list[Condition]] = {}
    for condition, term in arms:
        if condition is not FALSE and term is not NOTHING:
            conditions.setdefault(term, []).append(condition)
    if len(conditions) <= 1:
        return next(iter(conditions), NOTHING)
    grouped = tuple((any_of(each), term) for term, each in conditions.items())
    sure = next((term for condition, term in grouped if condition is TRUE), None)
    return sure or made(Cases, grouped, sort_of(grouped[0][1]))


def either(condition: Condition, then: Term, otherwise: Term) -> Term:
    return cases([(condition, then), (negation(condition), otherwise)])


def total(operator: str, item: Item, length: Term, body: Term, weight: Term) -> Term:
    if operator == "sum" and isinstance(body, Number):
        return times(length, body)
    if operator == "sum" and body is not NOTHING and not any(part.belongs_to(item) for part in body.variables):
        return either(within(length, regions.ZERO), number(0), times(length, body))
    return made(Total, operator, item, length, body, weight)


def indicator(condition: Condition, sort: Sort = "yes/no") -> Term:
    """1 where the condition holds, and 0 where it does not."""
    return either(condition, number(1, sort), number(0, sort))


def truth(term: Term) -> Condition:
    return within(term, _YES)


def compare(a: Term, operator: str, b: Term) -> Condition:
    return within(minus(a, b), COMPARISONS[operator])


def within(term: Term, region: Region) -> Condition:
    offset, parts = split(term)
    if term is NOTHING or not parts:
        return TRUE if term is not NOTHING and offset in region else FALSE
    if isinstance(term, Sum):
        lead = parts[0][1]
        term = parts[0][0] if len(parts) == 1 else linear((part, quotient(size, lead)) for part, size in parts)
        region = region.moved(quotient(1, lead), quotient(-offset, lead))
    step, possible = step_of(term), range_of(term)
    if isinstance(term, Cases) and all(isinstance(arm, Number) for _, arm in term.arms):
        return any_of(condition for condition, arm in term.arms if within(arm, region) is TRUE)
    if not (possible & region).snapped(step):
        return FALSE
    if not (possible & ~region).snapped(step):
        return TRUE
    return made(Within, term, region.joined(step))


def all_of(conditions: Iterable[Condition]) -> Condition:
    return junction(True, conditions)


def any_of(conditions: Iterable[Condition]) -> Condition:
    return junction(False, conditions)


def parts_of(condition: Condition, every: bool) -> tuple[Condition, ...]:
    """Those that must `every` one hold for the condition to, or else those of which one must."""
    return condition.parts if isinstance(condition, Junction) and condition.every == every else (condition,)


def junction(every: bool, conditions: Iterable[Condition]) -> Condition:
    neutral, decisive = (TRUE, FALSE) if every else (FALSE, TRUE)
    given = dict.fromkeys(condition for condition in conditions if condition is not neutral)
    if len(given) <= 1:
        return next(iter(given), neutral)
    negations = pool().negations
    if decisive in given or any(negations.get(condition) in given for condition in given):
        return decisive
    parts: set[Condition] = set()
    bounds: dict[Term, list[Within]] = {}
    for part in (part for condition in given for part in parts_of(condition, every)):
        if isinstance(part, Within):
            bounds.setdefault(part.term, []).append(part)
        else:
            parts.add(part)
    for term, found in bounds.items():
        if len(found) == 1:
            parts.add(found[0])
        elif every:
            parts.add(within(term, ~Region.union(~part.region for part in found)))
        else:
            parts.add(within(term, Region.union(part.region for part in found)))
    if decisive in parts:
        return decisive
    parts.discard(neutral)
    if len(parts) <= 1:
        return next(iter(parts), neutral)
    return made(Junction, every, tuple(sorted(parts, key=lambda part: part.serial)))


def quantified(every: bool, item: Item, length: Term, condition: Condition) -> Condition:
    if any(part.belongs_to(item) for part in condition.variables):
        return made(Quantified, every, item, length, condition)
    empty = within(length, regions.ZERO)
    return any_of([empty, condition]) if every else all_of([negation(empty), condition])


def negation(condition: Condition) -> Condition:
    negations = pool().negations
    pending = [condition]
    while pending:
        last = pending[-1]
        inner = last.parts if isinstance(last, Junction) else (last.condition,) if isinstance(last, Quantified) else ()
        if waiting := [part for part in inner if part not in negations]:
            pending += waiting
        elif pending.pop() not in negations:
            negations[last] = opposite = _opposite(last, negations)
            if opposite not in (TRUE, FALSE):
                negations.setdefault(opposite, last)
    return negations[condition]


def _opposite(condition: Condition, negations: Mapping[Condition, Condition]) -> Condition:
    match condition:
        case Within():
            return made(Within, condition.term, (~condition.region).joined(step_of(condition.term)))
        case Junction():
            return junction(not condition.every, (negations[part] for part in condition.parts))
        case Quantified():
            return quantified(not condition.every, condition.item, condition.length, negations[condition.condition])
        case _:
            assert_never(condition)


def implies(premise: Condition, conclusion: Condition) -> Condition:
    return any_of([negation(premise), conclusion])
