"""Columns of exact numbers, computed in floats.

Each row has an estimate, within a known share of its exact value, and the column has a recipe for the exact value
itself. A rounding or a comparison is read from the estimates wherever their error cannot change it, and the recipe
settles the other rows. So every answer is the one that exact arithmetic gives.

These operations must run inside `guarded`, and any of them may give up.
"""

import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from decimal import Decimal
from fractions import Fraction
from functools import cache, cached_property, lru_cache
from math import gcd, lcm
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from attrs import evolve, frozen

from asfiled.book.columns.arrays import ALL, Array, Floats, Mask, Rows, distinct, either, picked
from asfiled.book.columns.coded import Coded, Values, constant, pointwise
from asfiled.book.columns.fractions import Fractions, Recipe
from asfiled.model import limits
from asfiled.model.numbers import Mode, divide

# Twice what one operation on floats can lose. The spare half covers the product of two errors up to `_WORST`.
ROUNDOFF = 2.0**-52
_WORST = 2.0**-28
_WHOLE = 2**50  # whole numbers below this are exact in a float, with room to add a few
_FLOAT_BITS = 1024  # of the largest float
_MAGNIFIED = 2**8  # how far a subtraction may magnify the error, before the row is worked out exactly


@contextmanager
def guarded() -> Iterator[None]:
    """Abandons the block if a number leaves the range in which floats keep their precision."""
    with suppress(FloatingPointError, OverflowError), np.errstate(over="raise", under="raise", invalid="ignore"):
        yield


@frozen(eq=False)
class Numbers:
    """`estimates` are NaN where a row has no value.

    `error` bounds each estimate's error as a share of the exact value, so signs and zeros are exact. `scale`, if known,
    makes every value whole when multiplied by it. `bits` bounds the size of each value's numerator and denominator.
    """

    estimates: Floats
    error: float
    recipe: Recipe
    scale: int | None
    bits: int

    @classmethod
    def scaled(cls, wholes: Floats, scale: int = 1) -> "Numbers":
        """Exactly `wholes / scale`."""
        recipe = Recipe(lambda rows, wide: _over(picked(wholes, rows), scale, wide))
        found = cls(wholes / scale if scale > 1 else wholes, ROUNDOFF if scale > 1 else 0, recipe, scale, 50)
        if scale >= _WHOLE or found.largest * scale >= _WHOLE:
            raise OverflowError
        return found

    @classmethod
    def of(cls, vector: Coded) -> "Numbers":
        if len(vector.values) == 1:
            return _figure(vector.values.items[0])
        if (figures := _FIGURES.get(vector.values)) is None:
            figures = _FIGURES[vector.values] = _figures(vector.values)
        return figures.taken(vector.codes)

    @classmethod
    def derived(cls, estimates: Floats, error: float, recipe: Recipe, scale: int | None, bits: int) -> "Numbers":
        """The result of an operation, with its bounds kept within the limits."""
        if scale:
            bits = min(bits, scale.bit_length() + _FLOAT_BITS)
        if bits > 3 * limits.RESULT_DIGITS or (scale or 1).bit_length() > 3 * limits.RESULT_DIGITS:
            raise OverflowError  # the evaluator may refuse so long a number, so its own arithmetic must decide
        if error > _WORST:
            # Start afresh from the exact values, so that no later step need work them out again.
            absent = np.isnan(estimates)
            exact = recipe.whole(~absent)
            return cls(np.where(absent, np.nan, exact.floats()), ROUNDOFF, Recipe.of(exact), scale, bits)
        return cls(estimates, error, recipe, scale, bits)

    def __len__(self) -> int:
        return len(self.estimates)

    @cached_property
    def span(self) -> tuple[float, float]:
        """The least and the greatest of the estimates and zero."""
        return float(np.fmin.reduce(self.estimates, initial=0)), float(np.fmax.reduce(self.estimates, initial=0))

    @property
    def largest(self) -> float:
        return max(-self.span[0], self.span[1])

    def wholes(self, scale: int | None) -> Floats | None:
        """Each value times `scale`, exactly, if those are whole numbers that the estimates are close enough to tell."""
        if not (scale and self.scale and scale % self.scale == 0 and snaps(self.error, self.largest, scale)):
            return None
        return self.estimates if scale == 1 and not self.error else snapped(self.estimates, scale)

    def present(self) -> Mask:
        # The least is NaN if any is, and is quicker to find than the rows.
        return ~np.isnan(self.estimates) if np.isnan(self.estimates.min(initial=0)) else ALL

    def taken(self, rows: Rows) -> "Numbers":
        if len(self) == 1:
            return self
        source = self.recipe
        recipe = Recipe(lambda wanted, wide: source.on(picked(rows, wanted), wide))
        return Numbers(picked(self.estimates, rows), self.error, recipe, self.scale, self.bits)

    def unless(self, keep: Mask, other: "Numbers") -> "Numbers":
        """These numbers where `keep` holds, and the others elsewhere."""
        kept = Recipe(lambda rows, wide: Fractions.of(picked(keep, rows), np.ones(len(rows)), wide))
        recipe = Recipe(lambda flags, a, b: a.unless(flags.top == 1, b), (kept, self.recipe, other.recipe))
        return self._one_of(other, either(keep, self.estimates, other.estimates), recipe)

    def only(self, keep: Mask) -> "Numbers":
        return evolve(self, estimates=either(keep, self.estimates, np.array([np.nan])))

    def least(self, other: "Numbers") -> "Numbers":
        return self._one_of(other, np.minimum(self.estimates, other.estimates), self._with(Fractions.least, other))

    def greatest(self, other: "Numbers") -> "Numbers":
        return self._one_of(other, np.maximum(self.estimates, other.estimates), self._with(Fractions.greatest, other))

    def _one_of(self, other: "Numbers", estimates: Floats, recipe: Recipe) -> "Numbers":
        error, bits = max(self.error, other.error), max(self.bits, other.bits)
        return Numbers(estimates, error, recipe, _common(self.scale, other.scale), bits)

    def _with(self, method: Callable[[Fractions, Fractions], Fractions], other: "Numbers") -> Recipe:
        return Recipe(method, (self.recipe, other.recipe))

    def __neg__(self) -> "Numbers":
        return evolve(self, estimates=-self.estimates, recipe=Recipe(operator.neg, (self.recipe,)))

    def __mul__(self, other: "Numbers") -> "Numbers":
        if len(other) == 1 and not other.error and other.estimates[0] == 1:
            return self
        scale = self.scale and other.scale and self.scale * other.scale
        error, recipe = self.error + other.error + ROUNDOFF, self._with(operator.mul, other)
        return Numbers.derived(self.estimates * other.estimates, error, recipe, scale, self.bits + other.bits)

    def __truediv__(self, other: "Numbers") -> "Numbers":
        """Has no value where `other` is zero."""
        if (zero := other.estimates == 0).any():
            other = other.only(~zero)
        error, recipe = self.error + other.error + ROUNDOFF, self._with(operator.truediv, other)
        return Numbers.derived(self.estimates / other.estimates, error, recipe, None, self.bits + other.bits)

    def __add__(self, other: "Numbers") -> "Numbers":
        (low, high), (other_low, other_high) = self.span, other.span
        cancels = min(low, other_low) < 0 < max(high, other_high)
        return total(
            self.estimates + other.estimates,
            max(self.error, other.error) + ROUNDOFF,
            self._with(operator.add, other),
            _common(self.scale, other.scale),
            self.bits + other.bits + 1,
            self.largest + other.largest,
            (lambda: abs(self.estimates) + abs(other.estimates)) if cancels else None,
        )

    def __sub__(self, other: "Numbers") -> "Numbers":
        return self + -other

    def compared(self, other: "Numbers") -> Floats:
        """Floats that have the sign of the exact difference."""
        gaps, error = self.estimates - other.estimates, max(self.error, other.error)
        if not error:
            return gaps
        scale = _common(self.scale, other.scale)
        if scale and snaps(error + ROUNDOFF, self.largest + other.largest, scale):
            return snapped(gaps, scale)
        doubtful = abs(gaps) < abs(self.estimates) * (4 * (error + ROUNDOFF))
        self._with(Fractions.compared, other).settle(gaps, doubtful, lambda sign: sign.top)
        return gaps

    def rounded(self, step: Decimal, mode: Mode) -> "Numbers":
        top, bottom = step.as_integer_ratio()
        steps = self if step == 1 else self * Numbers.of(constant(Fraction(bottom, top)))
        wholes = np.rint(steps.estimates)
        off = steps.estimates - wholes
        np.abs(off, out=off)
        margin = (steps.error + ROUNDOFF) * (steps.largest + 1)
        if mode in ("half up", "half even"):
            doubtful = off >= 0.5 - margin
        else:
            doubtful = (off <= margin) & (steps.estimates != 0)
            wholes = np.trunc(steps.estimates)
            if mode == "up":
                wholes += np.sign(steps.estimates)
        steps.shortest().settle(wholes, doubtful, lambda exact: exact.rounded(mode))
        return Numbers.scaled(wholes if top == 1 else wholes * top, bottom)

    def shortest(self) -> Recipe:
        """The recipe, or where the estimates alone tell the exact values, one that reads them."""
        estimates, scale = self.estimates, self.scale
        if not (scale and snaps(self.error, self.largest, scale)):
            return self.recipe
        return Recipe(lambda rows, wide: _over(snapped(picked(estimates, rows), scale), scale, wide))

    def coded(self) -> Coded:
        """The exact values, which is slow if many differ."""
        if self.scale and (wholes := self.wholes(self.scale)) is not None:
            scale = Decimal(self.scale)
            return pointwise(lambda whole: divide(Decimal(whole), scale), listed(wholes))
        codes, places = np.zeros(len(self), np.intp), dict[Any, int]({None: 0})
        for rows, exact in self.recipe.solved(np.flatnonzero(~np.isnan(self.estimates))):
            pairs = zip(exact.top.tolist(), exact.bottom.tolist(), strict=True)
            codes[rows] = [places.setdefault(pair, len(places)) for pair in pairs]
        return Coded(codes, [pair and divide(Decimal(pair[0]), Decimal(pair[1])) for pair in places])


def total(
    estimates: Floats,
    error: float,
    recipe: Recipe,
    scale: int | None,
    bits: int,
    largest: float,
    sizes: Callable[[], Floats] | None,
) -> Numbers:
    """A sum, whose `error` is a share of the sum of its terms' sizes. That is at most `largest`.

    If terms of both signs may cancel, `sizes` gives it for each row.
    """
    if scale and snaps(error, largest, scale):
        return Numbers.scaled(snapped(estimates, scale), scale)
    if sizes:
        # Where little is left of the terms, their error is too large a share of it. Less is allowed near `_WORST`.
        gross, net = sizes(), abs(estimates)
        cancelled = gross > net * min(max(_WORST / 16 / error, 16), _MAGNIFIED)
        net[cancelled] = np.nan
        error = (error + ROUNDOFF) * float(np.fmax.reduce(gross / net, initial=1)) * 1.0001
        recipe.settle(estimates, cancelled, Fractions.floats)
    return Numbers.derived(estimates, error, recipe, scale, bits)


def snaps(error: float, largest: float, scale: int) -> bool:
    """Whether the multiple of `1 / scale` that is nearest to each estimate must be its exact value."""
    return scale < _WHOLE and (error + ROUNDOFF) * largest * scale < 0.2


def snapped(estimates: Floats, scale: int) -> Floats:
    wholes = estimates * scale
    return np.rint(wholes, out=wholes)


def listed(wholes: Floats) -> Coded:
    """Whole floats as Python's integers."""
    low = int(np.fmin.reduce(wholes, initial=_WHOLE)) - 1
    offsets = np.fmax(wholes - low, 0).astype(np.intp)  # 0 for no value
    found, codes = distinct(offsets, int(offsets.max(initial=0)) + 1)
    return Coded(codes, [low + offset if offset else None for offset in found.tolist()])


def _common(a: int | None, b: int | None) -> int | None:
    return a and b and lcm(a, b)


def _over(wholes: Floats, scale: int, wide: bool) -> Fractions:
    """Cancels what is quick to cancel, so that 1.000 is 1/1."""
    tops, small = np.nan_to_num(wholes).astype(np.int64), gcd(scale, 10_000)
    common = _divisors(small).take(tops % small)
    return Fractions.of(tops / common, scale / common, wide)


@cache
def _divisors(number: int) -> Array:
    """The greatest divisor that a number shares with each one below it."""
    return np.gcd(np.arange(number), number)


_FIGURES: "WeakKeyDictionary[Values, Numbers]" = WeakKeyDictionary()


@lru_cache(maxsize=1024)
def _figure(value: Any) -> Numbers:
    return _figures(Values([value]))


def _figures(values: Values) -> Numbers:
    """A row for each value."""
    exact = Fractions.listed(values.items)
    estimates = np.where(values.present, exact.floats(), np.nan)
    bits = max(abs(exact.top).max(initial=1), exact.bottom.max(initial=1)).bit_length()
    scale: int | None = 1
    for bottom in set(exact.bottom.tolist()):
        scale = lcm(scale, bottom) if scale and scale.bit_length() < _FLOAT_BITS else None
    error = 0 if scale == 1 and bits <= 53 else ROUNDOFF
    return Numbers.derived(estimates, error, Recipe.of(exact), scale, bits)
