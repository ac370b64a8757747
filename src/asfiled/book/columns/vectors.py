"""A value for each row of a batch, in one of two forms.

A `Ratio` computes in columns. A `Coded` lists its distinct values, which may be of any type or size, and has
the exact evaluator's own arithmetic run once for each. A row that meets a fault has no value in either form.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import cached_property
from operator import add
from typing import Any

import polars as pl
from attrs import field, frozen

from asfiled.book.columns.deferred import Deferred, deferred, either
from asfiled.book.columns.encoding import code, encodings
from asfiled.book.columns.integers import Overflow, fitted
from asfiled.book.columns.ratios import Ratio
from asfiled.model import numbers
from asfiled.model.values import Unreadable
from asfiled.rating.faults import Fault

ALL, NONE = pl.Series([True]), pl.Series([False])


@frozen(eq=False)
class Coded:
    """Row i holds `values[codes[i]]`, with `None` for no value. Some of `values` may be on no row."""

    places: Deferred = field(converter=deferred)
    values: Sequence[Any]

    @property
    def codes(self) -> pl.Series:
        return self.places.series()

    @cached_property
    def ratio(self) -> Ratio:
        """Kept, so that a factor that several rules use is looked up once."""
        values = Ratio.of(self.values)
        return Ratio(values.top.at(self.places), values.bottom)

    def where(self, test: Callable[[Any], object]) -> pl.Series:
        passed = [bool(test(value)) for value in self.values]
        if all(passed) or not any(passed):
            return ALL if passed[0] else NONE
        if sum(passed) == 1:
            return self.codes == passed.index(True)
        return pl.Series(passed).cast(pl.UInt8).gather(self.codes) == 1

    def used(self) -> "Coded":
        codes = encoded(self.codes)
        return Coded(codes.codes, [self.values[code] for code in codes.values])

    def rows(self, size: int) -> list[Any]:
        return [self.values[code] for code in spread(self.codes, size).to_list()]


Vector = Coded | Ratio


def constant(value: Any) -> Coded:
    return Coded(code(0), [value])


def listed(values: Sequence[Any]) -> Coded:
    return Coded(indices(len(values)), values)


def indices(size: int) -> pl.Series:
    return pl.int_range(size, dtype=pl.UInt32, eager=True)


def spread(data: pl.Series, size: int) -> pl.Series:
    return data if len(data) == size else data.new_from_index(0, size)


def encoded(data: pl.Series) -> Coded:
    return encoded_together([data])[0]


def encoded_together(columns: Sequence[pl.Series]) -> list[Coded]:
    return [Coded(places, values) for places, values in encodings(columns)]


def flags(mask: pl.Series) -> Vector:
    if mask.has_nulls():
        return only(mask.is_not_null(), flags(mask.fill_null(False)))
    return merged(mask, constant(True), constant(False))


def coded(vector: Vector) -> Coded:
    if isinstance(vector, Coded):
        return vector
    parts = encoded(vector.top.data), encoded(vector.bottom.data)
    return pointwise(lambda top, bottom: numbers.divide(Decimal(top), Decimal(bottom)), *parts)


def ratio(vector: Vector) -> Ratio:
    return vector if isinstance(vector, Ratio) else vector.ratio


def combinations(*vectors: Vector) -> Coded:
    """Tuples of the vectors' values: all that there could be while they are few, then those that occur."""
    found = constant(())
    for other in map(coded, vectors):
        firsts, seconds = found.values, other.values
        count = len(seconds)
        if len(firsts) == 1 or count == 1:
            codes = found.places if count == 1 else other.places
        elif len(firsts) * count <= max(found.places.size // 32, 64):
            codes = Deferred(lambda a, n, b: a * n + b, found.places, Deferred(code(count)), other.places)
        else:
            pairs = encoded(fitted(found.codes, pl.Int64()) * count + fitted(other.codes, pl.Int64()))
            found = Coded(pairs.codes, [(*firsts[at // count], seconds[at % count]) for at in pairs.values])
            continue
        found = Coded(codes, [(*first, second) for first in firsts for second in seconds])
    return found


def each(function: Callable[..., Any], *vectors: Vector) -> Coded:
    """Calls the function once for each combination of values. A fault gives no value."""

    def attempt(values: tuple[Any, ...]) -> Any:
        try:
            return function(*values)
        except (Fault, numbers.Undefined, Unreadable):
            return None

    found = combinations(*vectors)
    return Coded(found.places, list(map(attempt, found.values)))


def pointwise(function: Callable[..., Any], *vectors: Vector) -> Coded:
    """As `each`, but a row that lacks any of the values has none."""
    return each(lambda *values: None if any(v is None for v in values) else function(*values), *vectors)


def present(vector: Vector) -> pl.Series:
    if isinstance(vector, Coded):
        return vector.where(lambda value: value is not None)
    return filled(vector.top.data)


def filled(data: pl.Series) -> pl.Series:
    return data.is_not_null() if data.has_nulls() else ALL


def merged(keep: pl.Series, a: Vector, b: Vector) -> Vector:
    """`a` where `keep` holds, and `b` elsewhere."""
    if keep.all() or not keep.any():
        return a if keep.all() else b
    if isinstance(a, Ratio) or isinstance(b, Ratio):
        with suppress(Overflow):
            return ratio(a).unless(keep, ratio(b))
    a, b = coded(a), coded(b)
    later = Deferred(add, b.places, Deferred(code(len(a.values))))
    return Coded(either(keep, a.places, later), [*a.values, *b.values])


def only(keep: pl.Series, vector: Vector) -> Vector:
    return merged(keep, vector, constant(None))


def gathered(data: pl.Series, rows: pl.Series | None) -> pl.Series:
    """The cells on those rows, or as they are for `None`."""
    return data if rows is None or len(data) == 1 else data.gather(rows)


def taken(vector: Vector, rows: pl.Series | None) -> Vector:
    if rows is None:
        return vector
    if isinstance(vector, Coded):
        return Coded(gathered(vector.codes, rows), vector.values)
    return Ratio(*(part.holding(gathered(part.data, rows)) for part in (vector.top, vector.bottom)))
