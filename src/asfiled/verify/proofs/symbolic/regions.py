"""Sets of numbers, and arithmetic on them whose result holds every value that can come out."""

from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from math import ceil, floor, inf
from typing import Any

from attrs import frozen

Rational = int | Fraction
# A number or an infinity, and a nudge: an interval that leaves its end out stops just above (1) or below (-1) it.
End = tuple[Any, int]
Interval = tuple[End, End]

BOTTOM: End = (-inf, 1)
TOP: End = (inf, -1)

_COMBINATIONS = 64  # of two regions' intervals, past which arithmetic takes each region as one interval
_BITS = 4_000  # of an end, past which it is given up


def is_finite(number: Any) -> bool:
    return type(number) is not float


def size_of(number: Rational) -> Rational:
    return -number if number < 0 else number


def quotient(a: Rational, b: Rational) -> Rational:
    """Whole numbers stay `int`, which is much quicker."""
    result = Fraction(a, b)
    return result.numerator if result.denominator == 1 else result


@frozen(cache_hash=True)
class Region:
    """Intervals in rising order, none of which touch."""

    intervals: tuple[Interval, ...]

    @classmethod
    def of(cls, intervals: Iterable[Interval]) -> "Region":
        merged: list[Interval] = []
        for low, high in sorted(interval for interval in intervals if interval[0] <= interval[1]):
            if merged and low <= (merged[-1][1][0], merged[-1][1][1] + 1):
                merged[-1] = (merged[-1][0], max(high, merged[-1][1]))
            else:
                merged.append((low, high))
        return cls(tuple(merged))

    @classmethod
    def points(cls, numbers: Iterable[Rational]) -> "Region":
        return cls(tuple(((number, 0), (number, 0)) for number in sorted(set(numbers))))

    @classmethod
    def between(cls, low: Rational | None, high: Rational | None) -> "Region":
        """With both ends. A missing one is unbounded."""
        return cls.of([(BOTTOM if low is None else (low, 0), TOP if high is None else (high, 0))])

    @classmethod
    def union(cls, regions: Iterable["Region"]) -> "Region":
        return cls.of(interval for region in regions for interval in region.intervals)

    def __bool__(self) -> bool:
        return bool(self.intervals)

    def __contains__(self, number: Rational) -> bool:
        return any(low <= (number, 0) <= high for low, high in self.intervals)

    def __le__(self, other: "Region") -> bool:
        return not self & ~other

    def __invert__(self) -> "Region":
        lows = [BOTTOM, *((number, nudge + 1) for _, (number, nudge) in self.intervals)]
        highs = [*((number, nudge - 1) for (number, nudge), _ in self.intervals), TOP]
        return Region(tuple((low, high) for low, high in zip(lows, highs, strict=True) if low <= high))

    def __and__(self, other: "Region") -> "Region":
        mine, theirs, shared = self.intervals, other.intervals, []
        i = j = 0
        while i < len(mine) and j < len(theirs):
            low, high = max(mine[i][0], theirs[j][0]), min(mine[i][1], theirs[j][1])
            if low <= high:
                shared.append((low, high))
            if mine[i][1] < theirs[j][1]:
                i += 1
            else:
                j += 1
        return Region(tuple(shared))

    @property
    def low(self) -> End:
        return self.intervals[0][0]

    @property
    def high(self) -> End:
        return self.intervals[-1][1]

    @property
    def hull(self) -> "Region":
        return Region(((self.low, self.high),)) if len(self.intervals) > 1 else self

    @property
    def is_points(self) -> bool:
        return all(low == high for low, high in self.intervals)

    @property
    def only(self) -> Rational | None:
        """Its one number, if it has no other."""
        return self.low[0] if self.intervals and self.low == self.high else None

    @property
    def edges(self) -> list[Rational]:
        return sorted({number for interval in self.intervals for number, _ in interval if is_finite(number)})

    def snapped(self, step: Rational | None) -> "Region":
        """Each interval drawn in to the multiples of `step` that it holds."""
        if not step:
            return self
        drawn = ((_multiple_above(low, step), _multiple_below(high, step)) for low, high in self.intervals)
        return Region(tuple((low, high) for low, high in drawn if low <= high))

    def joined(self, step: Rational | None) -> "Region":
        """The same multiples of `step`, in as few intervals as can hold them."""
        if not step:
            return self
        merged: list[Interval] = []
        for low, high in self.snapped(step).intervals:
            if merged and low[0] - merged[-1][1][0] == step:
                merged[-1] = (merged[-1][0], high)
            else:
                merged.append((low, high))
        return Region(tuple(merged))

    def members(self, step: Rational | None, most: int) -> list[Rational] | None:
        """Its multiples of `step`, or without one its numbers. `None` if there are more than `most`."""
        found: list[Rational] = []
        for (low, _), (high, _) in self.snapped(step).intervals:
            if low == high:
                found.append(low)
            elif step and is_finite(low) and is_finite(high) and high - low <= most * step:
                found += (low + place * step for place in range((high - low) // step + 1))
            else:
                return None
            if len(found) > most:
                return None
        return found

    def moved(self, factor: Rational, offset: Rational = 0) -> "Region":
        """Each number times a `factor` that is not zero, plus `offset`."""
        if factor == 1 and offset == 0:
            return self
        sign = 1 if factor > 0 else -1

        def end(number: Any, nudge: int) -> End:
            return number * factor + offset if is_finite(number) else number * sign, nudge * sign

        moved = [(end(*low), end(*high))[::sign] for low, high in self.intervals]
        return Region(tuple((low, high) for low, high in moved[::sign]))

    def __add__(self, other: "Region") -> "Region":
        return self.combined(other, _sum)

    def __mul__(self, other: "Region") -> "Region":
        return self.combined(other, _product)

    def __pow__(self, power: int) -> "Region":
        """To a whole power above zero."""
        result, sizes = Region.points([1]), self if power % 2 else Region.union([self, self.moved(-1)]) & NONNEGATIVE
        for _ in range(power):
            result *= sizes
        return result

    def combined(self, other: "Region", operation: Callable[[Interval, Interval], Interval]) -> "Region":
        if len(self.intervals) * len(other.intervals) > _COMBINATIONS:
            return self.hull.combined(other.hull, operation)
        return Region.of(operation(a, b) for a in self.intervals for b in other.intervals)

    def inverse(self) -> "Region":
        """One over each number but zero."""

        def turned(number: Any, nudge: int) -> End:
            return inf * nudge if number == 0 else quotient(1, number) if is_finite(number) else 0, -nudge

        return Region.of((turned(*high), turned(*low)) for low, high in (self & NONZERO).intervals)


def _multiple_above(end: End, step: Rational) -> End:
    number, nudge = end
    if not is_finite(number):
        return end
    steps = number if step == 1 else Fraction(number, step)
    return (floor(steps) + 1 if nudge else ceil(steps)) * step, 0


def _multiple_below(end: End, step: Rational) -> End:
    number, nudge = _multiple_above((-end[0], -end[1]), step)
    return -number, -nudge


def _sum(a: Interval, b: Interval) -> Interval:
    def end(x: End, y: End) -> End:
        return x if not is_finite(x[0]) else y if not is_finite(y[0]) else (x[0] + y[0], x[1] or y[1])

    return end(a[0], b[0]), end(a[1], b[1])


def _product(a: Interval, b: Interval) -> Interval:
    corners = list(_corners(a, b))
    low = min((number, 0 if reached else 1) for number, reached in corners)
    high = max((number, 0 if reached else -1) for number, reached in corners)
    if _is_vast(low[0]):
        low = (0, 1) if low[0] > 0 else BOTTOM
    if _is_vast(high[0]):
        high = (0, -1) if high[0] < 0 else TOP
    return low, high


def _corners(a: Interval, b: Interval) -> Iterator[tuple[Any, bool]]:
    """The product of each pair of ends, and whether the intervals reach it."""
    for x, x_open in a:
        for y, y_open in b:
            if x == 0 or y == 0:
                yield 0, (x == 0 and not x_open) or (y == 0 and not y_open)
            elif is_finite(x) and is_finite(y):
                yield x * y, not (x_open or y_open)
            else:
                yield inf if (x > 0) == (y > 0) else -inf, False


def _is_vast(number: Any) -> bool:
    return is_finite(number) and max(number.numerator.bit_length(), number.denominator.bit_length()) > _BITS


EMPTY, EVERYTHING = Region(()), Region(((BOTTOM, TOP),))
ZERO, NONNEGATIVE, NONPOSITIVE = Region.points([0]), Region.between(0, None), Region.between(None, 0)
NONZERO, NEGATIVE, POSITIVE = ~ZERO, ~NONNEGATIVE, ~NONPOSITIVE
NO_OR_YES = Region.points([0, 1])
