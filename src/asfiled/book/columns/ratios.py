"""Columns of exact numbers, as ratios of integers. Any operation may raise `Overflow`."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from math import gcd, lcm
from typing import Any

import polars as pl
from attrs import frozen

from asfiled.book.columns.integers import ONE, TWO, Integers, Overflow, ones
from asfiled.model.numbers import Mode, Number


@frozen(eq=False)
class Ratio:
    """`top` is null where a row has no value. `bottom` is positive: one scale for the whole column, until
    something is divided by a column."""

    top: Integers
    bottom: Integers = ONE

    @classmethod
    def of(cls, values: Sequence[Number | None]) -> "Ratio":
        pairs, scale = {value: value.as_integer_ratio() for value in set(values) if value is not None}, 1
        for denominator in {bottom for _, bottom in pairs.values()}:
            if (scale := lcm(scale, denominator)).bit_length() > 126:
                raise Overflow
        tops: dict[Any, int] = {value: top * (scale // bottom) for value, (top, bottom) in pairs.items()}
        return cls(Integers.of(*map(tops.get, values)), Integers.of(scale))

    def __add__(self, other: "Ratio") -> "Ratio":
        a, b, bottom = _common(self, other)
        return Ratio(a + b, bottom)

    def __sub__(self, other: "Ratio") -> "Ratio":
        a, b, bottom = _common(self, other)
        return Ratio(a - b, bottom)

    def __mul__(self, other: "Ratio") -> "Ratio":
        return Ratio(self.top * other.top, self.bottom * other.bottom)

    def __truediv__(self, other: "Ratio") -> "Ratio":
        """Has no value where `other` is zero."""
        mine, theirs = _cofactors(self.bottom, other.bottom)
        top, size = self.top * mine * other.top.sign(), abs(other.top)
        if not size.fixed and not (usable := (size.data != 0).fill_null(False)).all():
            top, size = top.unless(usable, Integers.of(None)), size.unless(usable, ONE)
        return Ratio(top, size * theirs)

    def compare(self, comparison: Callable[[Any, Any], Any], other: "Ratio") -> pl.Series:
        mine, theirs = _cofactors(self.bottom, other.bottom)
        return (self.top * mine).compare(comparison, other.top * theirs)

    def unless(self, keep: pl.Series, other: "Ratio") -> "Ratio":
        """These numbers where `keep` holds, and the others elsewhere."""
        if self.bottom.fixed and other.bottom.fixed:
            a, b, bottom = _common(self, other)
            return Ratio(a.unless(keep, b), bottom)
        return Ratio(self.top.unless(keep, other.top), self.bottom.unless(keep, other.bottom))

    def rounded(self, step: Decimal, mode: Mode) -> "Ratio":
        unit = Ratio.of([step])
        steps = self / unit
        size, bottom = abs(steps.top), steps.bottom
        match mode:
            case "down":
                whole = size // bottom
            case "up":
                whole = (size + (bottom - ONE)) // bottom
            case "half up":
                whole = (size + bottom // TWO) // bottom
            case "half even":
                # What is left of an even number of steps is exactly half a step only at a tie that goes down.
                down = (size * TWO % (bottom * TWO * TWO)).compare(pl.Series.__eq__, bottom)
                whole = (size + bottom // TWO) // bottom - ones(down)
        return Ratio(whole * steps.top.sign()) * unit

    def regions(self, edges: Sequence[Number]) -> pl.Series:
        """Numbers each row's place among the sorted edges: below the first, on it, up to the next, and so on."""
        marks = Ratio.of(edges)
        scaled = self.top * marks.bottom
        # Doubled, a number between two marks of the scale is odd, and so falls on no edge.
        doubled = scaled // self.bottom * TWO
        if self.bottom.fixed != 1:
            doubled += ones((scaled % self.bottom).data != 0)
        cuts = Integers.of(*(2 * mark + above for mark in marks.top.data for above in (0, 1)))
        return cuts.compare(lambda a, b: a.search_sorted(b, "right"), doubled)


def _cofactors(a: Integers, b: Integers) -> tuple[Integers, Integers]:
    """What each denominator is multiplied by to reach a common one."""
    if a is b:
        return ONE, ONE
    if (x := a.fixed) and (y := b.fixed):
        return Integers.of(y // gcd(x, y)), Integers.of(x // gcd(x, y))
    return b, a


def _common(a: Ratio, b: Ratio) -> tuple[Integers, Integers, Integers]:
    mine, theirs = _cofactors(a.bottom, b.bottom)
    return a.top * mine, b.top * theirs, a.bottom * mine
