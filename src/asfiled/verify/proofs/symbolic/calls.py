"""What the prover knows of a built-in: its value at a point, its direction, and so its range.

All of it comes from the built-in's entry, except for powers, whose direction depends on their operands.
"""

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction

from asfiled.model import numbers
from asfiled.model.builtins import PRIMITIVES, Primitive
from asfiled.model.values import Unreadable
from asfiled.verify.proofs.symbolic.nodes import Sort
from asfiled.verify.proofs.symbolic.numbering import DAYS, number_of, value_of
from asfiled.verify.proofs.symbolic.regions import (
    BOTTOM,
    EVERYTHING,
    NO_OR_YES,
    NONNEGATIVE,
    POSITIVE,
    TOP,
    End,
    Rational,
    Region,
    is_finite,
    size_of,
)

# The prover takes these never to move a date off the calendar, which for it runs on without end.
SHIFTS = ("add_days", "add_months", "add_years")
CARRIED = "carried"  # the cutting of an irrational value to the 40 digits that rating carries
CARRYING_ERROR = Fraction(1, 10**38)  # at most, in proportion

_CARRYING = Primitive(exact=numbers.carried, directions=("rises",))
_UP_TO_ONE, _FROM_ONE = POSITIVE & Region.between(0, 1), Region.between(1, None)
_SURE_DIGITS = 37  # of the 40 that an irrational result carries
_LARGEST_EXPONENT = 10**15  # past which the digits dropped from a base could reach the result


def entry_of(operator: str) -> Primitive:
    return _CARRYING if operator == CARRIED else PRIMITIVES[operator]


def is_exact(operator: str, operands: Sequence[Rational], result: Rational) -> bool:
    """Whether a result that may be cut to 40 digits is known to have lost nothing."""
    if not entry_of(operator).irrational:
        return True
    if operator in ("ln", "exp"):
        return operands[0] == (1 if operator == "ln" else 0)
    if operator not in ("sqrt", "^"):
        return False
    exponent = Fraction(1, 2) if operator == "sqrt" else Fraction(operands[1])
    if exponent.denominator == 1 or operands[0] in (0, 1):
        return True
    small = max(abs(exponent.numerator), exponent.denominator) <= 12
    return small and Fraction(result) ** exponent.denominator == Fraction(operands[0]) ** exponent.numerator


def enclosure(operator: str, operands: Sequence[Rational], sorts: Sequence[Sort]) -> Region:
    """The value at a point: one number, or an interval around an irrational one. Raises `Undefined`."""
    try:
        result = number_of(entry_of(operator).exact(*map(value_of, operands, sorts)))
    except Unreadable as error:
        raise numbers.Undefined(str(error)) from None
    if is_exact(operator, operands, result):
        return Region.points([result])
    if operator == "^" and size_of(operands[1]) > _LARGEST_EXPONENT:
        raise numbers.TooLarge
    blur = Fraction(size_of(result), 10**_SURE_DIGITS) + Fraction(1, 10**50)
    return Region.between(result - blur, result + blur)


def directions(operator: str, ranges: Sequence[Region]) -> tuple[int, ...]:
    """For each operand, 1 if the result never falls as it rises, -1 if it never rises, and 0 if there is no telling."""
    if operator != "^":
        return tuple({"rises": 1, "falls": -1, None: 0}[direction] for direction in entry_of(operator).directions)
    base, exponent = ranges
    if not (base <= NONNEGATIVE or _is_root(exponent)):
        return 0, 0
    return (
        1 if exponent <= NONNEGATIVE else -1 if exponent.high <= (0, 0) and 0 not in exponent else 0,
        1 if base <= _FROM_ONE else -1 if base <= _UP_TO_ONE else 0,
    )


def _is_root(exponent: Region) -> bool:
    """A power that has no value for a negative base."""
    return exponent.only is not None and exponent.only.denominator != 1


def range_of_call(operator: str, ranges: Sequence[Region], sorts: Sequence[Sort], sort: Sort) -> Region:
    """Within the built-in's own bounds, and if it is monotone, between its values at two corners."""
    found = NO_OR_YES if sort == "yes/no" else Region.between(*entry_of(operator).bounds)
    if sort == "date" and operator not in SHIFTS:
        found = DAYS
    if operator == "year" and not ranges[0] <= DAYS:
        found = EVERYTHING
    if operator == "^" and (ranges[0] <= NONNEGATIVE or _is_root(ranges[1])):
        ranges = [ranges[0] & NONNEGATIVE, ranges[1]]
        found = POSITIVE if ranges[0] <= POSITIVE else NONNEGATIVE
    if operator == "exp":
        found = POSITIVE
    if not all(ranges):
        return EVERYTHING
    ways = directions(operator, ranges)
    if any(not way and region.only is None for way, region in zip(ways, ranges, strict=True)):
        return found

    def corner(side: int, unbounded: End) -> End:
        ends = [region.high if way * side > 0 else region.low for way, region in zip(ways, ranges, strict=True)]
        if all(is_finite(number) for number, _ in ends):
            with suppress(numbers.Undefined):
                value = enclosure(operator, [number for number, _ in ends], sorts)
                return value.high if side > 0 else value.low
        return unbounded

    return found & Region.of([(corner(-1, BOTTOM), corner(1, TOP))])
