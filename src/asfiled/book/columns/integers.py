"""Columns of whole numbers that cannot wrap.

Polars lets an integer overflow in silence. So each column carries bounds, and an operation works out the bounds
of its result before it runs: they pick 64 or 128 bits, or refuse. A column of length 1 stands for every row.
"""

import operator
from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar

import polars as pl
from attrs import field, frozen

from asfiled.book.columns.deferred import Deferred, deferred, either

Bounds = tuple[int, int]
Column = TypeVar("Column", pl.Series, pl.Expr)


class Overflow(Exception):
    """The result might not fit in 128 bits."""


def _width(*bounds: int) -> pl.DataType:
    bits = max(map(abs, bounds)).bit_length()
    if bits > 126:
        raise Overflow
    return pl.Int64() if bits < 64 else pl.Int128()


def fitted(data: Column, width: pl.DataType) -> Column:
    """A cast of numbers that are known to fit. Polars' own check of each would take five times as long."""
    return data.cast(width, wrap_numerical=True)


def widened(column: Deferred, width: pl.DataType) -> Deferred:
    return Deferred(lambda data: fitted(data, width), column)


@frozen(eq=False)
class Integers:
    cells: Deferred = field(converter=deferred)
    low: int
    high: int

    @property
    def data(self) -> pl.Series:
        return self.cells.series()

    @classmethod
    def of(cls, *values: int | None) -> "Integers":
        if len(values) == 1:
            return _single(values[0])
        known = [value for value in values if value is not None] or [0]
        low, high = min(known), max(known)
        return cls(pl.Series(values, dtype=_width(low, high)), low, high)

    @classmethod
    def measured(cls, data: pl.Series) -> "Integers":
        extremes: tuple[Any, Any] = data.min() or 0, data.max() or 0
        return cls(fitted(data, _width(*extremes)), *extremes)

    @property
    def fixed(self) -> int | None:
        """The one value, if every row has it."""
        return self.data.item() if self.cells.size == 1 else None

    def holding(self, data: pl.Series) -> "Integers":
        """`data` must be some of these numbers."""
        return Integers(data, self.low, self.high)

    def at(self, places: Deferred) -> "Integers":
        if places.size == 1:  # a constant, which is not worth a query
            return self.holding(self.data.gather(places.series()))
        table = pl.lit(self.data.rechunk())
        return Integers(Deferred(table.gather, places), self.low, self.high)

    def __add__(self, other: "Integers") -> "Integers":
        return _bounded(operator.add, lambda a, b: (a.low + b.low, a.high + b.high), self, other)

    def __sub__(self, other: "Integers") -> "Integers":
        return _bounded(operator.sub, lambda a, b: (a.low - b.high, a.high - b.low), self, other)

    def __mul__(self, other: "Integers") -> "Integers":
        if other.fixed == 1 or self.fixed == 1:
            return self if other.fixed == 1 else other
        return _bounded(operator.mul, _product, self, other)

    def __floordiv__(self, other: "Integers") -> "Integers":
        """`other` must be positive."""
        return self if other.fixed == 1 else _bounded(operator.floordiv, _quotient, self, other)

    def __mod__(self, other: "Integers") -> "Integers":
        """`other` must be positive."""
        return _bounded(operator.mod, lambda a, b: (0, b.high), self, other)

    def __abs__(self) -> "Integers":
        return self if self.low >= 0 else Integers(Deferred(pl.Expr.abs, self.cells), 0, max(-self.low, self.high))

    def sign(self) -> "Integers":
        return ONE if self.low >= 0 else ONE - TWO * ones(self.data < 0)

    def compare(self, comparison: Callable[[Any, Any], Any], other: "Integers") -> pl.Series:
        result: pl.Series = comparison(*aligned(self, other))
        return result

    def unless(self, keep: pl.Series, other: "Integers") -> "Integers":
        """These numbers where `keep` holds, and the others elsewhere."""
        low, high = min(self.low, other.low), max(self.high, other.high)
        width = _width(low, high)
        return Integers(either(keep, widened(self.cells, width), widened(other.cells, width)), low, high)


@lru_cache(maxsize=1024)
def _single(value: int | None) -> Integers:
    return Integers(pl.Series([value], dtype=_width(value or 0)), value or 0, value or 0)


ONE, TWO = Integers.of(1), Integers.of(2)


def ones(mask: pl.Series) -> Integers:
    return Integers(mask.cast(pl.Int64), 0, 1)


def aligned(a: Integers, b: Integers, *bounds: int) -> tuple[pl.Series, pl.Series]:
    """Both columns in a width that holds them and the bounds."""
    width = _width(a.low, a.high, b.low, b.high, *bounds)
    return fitted(a.data, width), fitted(b.data, width)


def _product(a: Integers, b: Integers) -> Bounds:
    corners = [x * y for x in (a.low, a.high) for y in (b.low, b.high)]
    return min(corners), max(corners)


def _quotient(a: Integers, b: Integers) -> Bounds:
    corners = [x // max(y, 1) for x in (a.low, a.high) for y in (b.low, b.high)]
    return min(corners), max(corners)


def _bounded(
    operation: Callable[[Any, Any], Any],
    bounds: Callable[[Integers, Integers], Bounds],
    a: Integers,
    b: Integers,
) -> Integers:
    if max(map(abs, bounds(a, b))).bit_length() >= 64:
        # Bounds grow looser with each step, and a look at the rows is cheaper than wider arithmetic.
        a, b = Integers.measured(a.data), Integers.measured(b.data)
    low, high = bounds(a, b)
    width = _width(a.low, a.high, b.low, b.high, low, high)
    if a.fixed is not None and b.fixed is not None:
        return Integers.of(operation(a.fixed, b.fixed))
    return Integers(Deferred(lambda x, y: operation(fitted(x, width), fitted(y, width)), a.cells, b.cells), low, high)
