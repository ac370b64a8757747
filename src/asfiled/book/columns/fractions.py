"""The exact values of a few rows, as ratios of whole numbers.

They are tried first in floats, which hold every whole number below 2^53 and are fast. That is enough for nearly every
tie, however many factors went into it, since a factor of 1.000 is 1/1. What outgrows floats is done again in Python's
integers.
"""

from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from typing import Any

import numpy as np
from attrs import frozen

from asfiled.book.columns.arrays import Array, Floats, Mask, Rows, picked
from asfiled.model.numbers import Mode, Number, divide

_LARGEST = 2.0**52  # so that the sum of two is exact too
_BLOCK = 2**14  # rows at a time, which bounds the memory that a long recipe takes


@frozen(eq=False)
class Fractions:
    """`bottom` is positive. Both are arrays of Python's integers, or else of floats.

    In floats, a row is lost if either part is NaN or too large to be exact. A product of whole numbers never shrinks
    but to zero, so products need no check of their own.
    """

    top: Array
    bottom: Array

    @classmethod
    def of(cls, top: Array, bottom: Array, wide: bool) -> "Fractions":
        """From whole numbers of 53 bits at most. `wide` asks for Python's integers."""
        if wide:
            return cls(top.astype(np.int64).astype(object), bottom.astype(np.int64).astype(object))
        return cls(top.astype(float, copy=False), bottom.astype(float, copy=False))

    @classmethod
    def listed(cls, values: Iterable[Number | None]) -> "Fractions":
        """In Python's integers, with 0 for no value."""
        ratios = [(0, 1) if value is None else value.as_integer_ratio() for value in values]
        return cls(np.array([top for top, _ in ratios], object), np.array([bottom for _, bottom in ratios], object))

    def taken(self, rows: Rows) -> "Fractions":
        return Fractions(picked(self.top, rows), picked(self.bottom, rows))

    def __neg__(self) -> "Fractions":
        return Fractions(-self.top, self.bottom)

    def __mul__(self, other: "Fractions") -> "Fractions":
        return Fractions(self.top * other.top, self.bottom * other.bottom)

    def __truediv__(self, other: "Fractions") -> "Fractions":
        """A row that divides by zero has no value, so what it holds here does not matter."""
        top = self.top * other.bottom * np.sign(other.top)
        return Fractions(top, self.bottom * np.maximum(abs(other.top), 1))

    def __add__(self, other: "Fractions") -> "Fractions":
        if self.top.dtype == object:
            # Over the least common bottom, which is far quicker to find than the lowest terms of long numbers.
            common = np.gcd(self.bottom, other.bottom)
            mine, theirs = other.bottom // common, self.bottom // common
            return Fractions(self.top * mine + other.top * theirs, self.bottom * mine)
        mine, theirs = self._crossed(other)
        return Fractions(mine + theirs, self.bottom * other.bottom).reduced()

    def compared(self, other: "Fractions") -> "Fractions":
        """-1, 0 or 1."""
        mine, theirs = self._crossed(other)
        return Fractions(np.sign(mine - theirs), np.ones_like(self.bottom))

    def least(self, other: "Fractions") -> "Fractions":
        order = self.compared(other).top
        found = self.unless(order <= 0, other)
        return Fractions(found.top + 0 * order, found.bottom)  # a lost comparison loses the row

    def greatest(self, other: "Fractions") -> "Fractions":
        return -(-self).least(-other)

    def unless(self, keep: Mask, other: "Fractions") -> "Fractions":
        return Fractions(np.where(keep, self.top, other.top), np.where(keep, self.bottom, other.bottom))

    def reduced(self) -> "Fractions":
        if self.top.dtype == object:
            common = np.gcd(self.top, self.bottom)
            return Fractions(self.top // common, self.bottom // common)
        held = self.held()
        common = np.gcd(*(np.where(held, part, 1).astype(np.int64) for part in (self.top, self.bottom)))
        return Fractions(self.top / common, self.bottom / common)

    def held(self) -> Mask:
        """The rows that are not lost."""
        return (abs(self.top) < _LARGEST) & (self.bottom < _LARGEST)

    def _crossed(self, other: "Fractions") -> tuple[Array, Array]:
        """The two tops over a common bottom."""
        mine, theirs = self.top * other.bottom, other.top * self.bottom
        if mine.dtype != object:
            mine[~((abs(mine) < _LARGEST) & (abs(theirs) < _LARGEST))] = np.nan
        return mine, theirs

    def rounded(self, mode: Mode) -> Array:
        """To whole numbers. It is for the rows that `Recipe.solved` gives."""
        size = abs(self.top)
        whole = size // self.bottom
        twice_rest = 2 * (size - whole * self.bottom)
        rises: dict[Mode, Callable[[], Any]] = {
            "down": lambda: False,
            "up": lambda: twice_rest > 0,
            "half up": lambda: twice_rest >= self.bottom,
            "half even": lambda: twice_rest + whole % 2 > self.bottom,
        }
        rounded: Array = (whole + rises[mode]()) * np.sign(self.top)
        return rounded

    def numbers(self) -> list[Number]:
        """As the evaluator has them. It is for the rows that `Recipe.solved` gives."""
        pairs = zip(self.top.tolist(), self.bottom.tolist(), strict=True)
        return [divide(Decimal(top), Decimal(bottom)) for top, bottom in pairs]

    def floats(self) -> Floats:
        """The nearest floats. Raises `FloatingPointError` or `OverflowError` if one is out of their range."""
        found: Floats = (self.top / self.bottom).astype(float)
        if ((abs(found) < np.finfo(float).tiny) & (self.top != 0)).any():
            raise FloatingPointError
        return found


@frozen(eq=False, repr=False)
class Recipe:
    """How to work out a column exactly, on any of its rows.

    With `operands`, `method` combines their `Fractions`. With none it takes the rows, and `wide`.
    """

    method: Callable[..., Fractions]
    operands: tuple["Recipe", ...] = ()

    @classmethod
    def of(cls, exact: Fractions) -> "Recipe":
        """For values that are known already, in Python's integers."""
        narrow = Fractions(*(np.clip(part, -(2**60), 2**60).astype(float) for part in (exact.top, exact.bottom)))
        return cls(lambda rows, wide: (exact if wide else narrow).taken(rows))

    def on(self, rows: Rows, wide: bool) -> Fractions:
        """A step that is used twice is worked out once. There is no recursion, as a recipe may be very long."""
        found: dict[Recipe, Fractions] = {}
        pending = [self]
        while pending:
            step = pending[-1]
            if missing := [operand for operand in step.operands if operand not in found]:
                pending += missing
            elif pending.pop() not in found:
                operands = [found[operand] for operand in step.operands]
                found[step] = step.method(*operands) if operands else step.method(rows, wide)
        return found[self]

    def solved(self, rows: Rows) -> Iterator[tuple[Rows, Fractions]]:
        """All those rows, some at a time, with their values in 64-bit integers or in Python's."""
        for start in range(0, len(rows), _BLOCK):
            block = rows[start : start + _BLOCK]
            with np.errstate(all="ignore"):
                narrow = self.on(block, False)
            held = narrow.held()
            yield block[held], Fractions(narrow.top[held].astype(np.int64), narrow.bottom[held].astype(np.int64))
            if not held.all():
                yield block[~held], self.on(block[~held], True)

    def whole(self, present: Mask) -> Fractions:
        """The whole column in Python's integers, with 0 where there is no value."""
        found = Fractions(np.zeros(len(present), object), np.ones(len(present), object))
        for rows, exact in self.solved(np.flatnonzero(present)):
            found.top[rows], found.bottom[rows] = exact.top, exact.bottom
        return found

    def settle(self, cells: Array, doubtful: Mask, answer: Callable[[Fractions], Any]) -> None:
        """Overwrites the doubtful cells with an answer from their exact values."""
        for rows, exact in self.solved(np.flatnonzero(doubtful)):
            cells[rows] = answer(exact)
