"""A value for each row of a batch, in one of two forms.

A `Ratio` computes in columns. A `Coded` lists its distinct values, which may be of any type or size, and has
the exact evaluator's own arithmetic run once for each. A row that meets a fault has no value in either form.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import lru_cache, reduce
from operator import add
from typing import Any

import polars as pl
from attrs import field, frozen

from asfiled.book.deferred import Deferred, compute, deferred
from asfiled.book.integers import Overflow, fitted
from asfiled.book.ratios import Ratio
from asfiled.model import numbers
from asfiled.model.values import Unreadable
from asfiled.rating.faults import Fault

ALL, NONE = pl.Series([True]), pl.Series([False])
_SAMPLE = 2000
_COMPARED = 5  # so few values are quicker to try in turn than to hash


@frozen(eq=False)
class Coded:
    """Row i holds `values[codes[i]]`, with `None` for no value. Some of `values` may be on no row."""

    places: Deferred = field(converter=deferred)
    values: Sequence[Any]

    @property
    def codes(self) -> pl.Series:
        return self.places.series()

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


@lru_cache(maxsize=1024)
def code(number: int) -> pl.Series:
    return pl.Series([number], dtype=pl.UInt32)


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
    """Most of a book's time goes here. Guessing each row from a sample, and checking the guess, halves it."""
    samples = list(map(_sample, columns))
    guesses = [
        None if sample is None else _guess(sample, Deferred(data))
        for data, sample in zip(columns, samples, strict=True)
    ]
    compute(filter(None, guesses))
    return [
        _corrected(data, sample, guess.series()) if sample is not None and guess else _encoded(data)
        for data, sample, guess in zip(columns, samples, guesses, strict=True)
    ]


def _sample(data: pl.Series) -> pl.Series | None:
    """The likely values of a long column that has few."""
    if len(data) < 4 * _SAMPLE or data.dtype not in (pl.String, pl.Float64, pl.Int64):
        return None
    sample = data.gather_every(len(data) // _SAMPLE).unique()
    return None if len(sample) > _SAMPLE // 4 else sample


def _guess(sample: pl.Series, cells: Deferred) -> Deferred:
    """The place of each value in the sample, counting from 1, or 0 if it is not there."""

    def compared(data: pl.Expr) -> pl.Expr:
        matches = (data.eq_missing(pl.lit(value, sample.dtype)).cast(pl.UInt8) for value in sample)
        return fitted(reduce(add, (match * pl.lit(at, pl.UInt8) for at, match in enumerate(matches, 1))), pl.UInt16())

    def hashed(data: pl.Expr) -> pl.Expr:
        # So many slots that two of the sample seldom share one.
        mask = 2 ** min(2 * len(sample).bit_length() + 6, 18) - 1
        slots = pl.zeros(mask + 1, pl.UInt16, eager=True).scatter(sample.hash() & mask, range(len(sample)))
        return pl.lit(slots).gather(fitted(data.hash() & mask, pl.UInt32()))

    def found(places: pl.Expr, data: pl.Expr) -> pl.Expr:
        return pl.lit(sample).gather(fitted(places, pl.UInt32())).eq_missing(data).cast(pl.UInt16)

    if len(sample) <= _COMPARED:
        return Deferred(compared, cells)
    places = Deferred(hashed, cells)
    return Deferred(lambda place, right: (place + 1) * right, places, Deferred(found, places, cells))


def _corrected(data: pl.Series, sample: pl.Series, guess: pl.Series) -> Coded:
    found = Coded(Deferred(lambda place: fitted(place, pl.UInt32()) - 1, Deferred(guess)), sample.to_list())
    if guess.min():
        return found
    missed = (guess == 0).arg_true()
    rest = _encoded(data.gather(missed))
    codes = found.codes.scatter(missed, spread(rest.codes + code(len(sample)), len(missed)))
    return Coded(codes, [*sample, *rest.values])


def _encoded(data: pl.Series) -> Coded:
    if data.dtype == pl.String:
        categories = pl.Categories.random()
        words = data.cast(pl.Categorical(categories))
        codes, values = words.to_physical(), categories.to_series().to_list()
    else:
        distinct = data.drop_nulls().unique().sort()
        values = distinct.to_list()
        codes = distinct.search_sorted(data) if len(values) > 1 else code(0)
    if data.has_nulls():
        return Coded(codes.zip_with(data.is_not_null(), code(len(values))), [*values, None])
    return Coded(codes, values)


def flags(mask: pl.Series) -> Coded:
    codes = mask.cast(pl.UInt32)
    return Coded(codes.fill_null(2), [False, True, None]) if mask.has_nulls() else Coded(codes, [False, True])


def coded(vector: Vector) -> Coded:
    if isinstance(vector, Coded):
        return vector
    parts = encoded(vector.top.data), encoded(vector.bottom.data)
    return pointwise(lambda top, bottom: numbers.divide(Decimal(top), Decimal(bottom)), *parts)


def ratio(vector: Vector) -> Ratio:
    if isinstance(vector, Ratio):
        return vector
    values = Ratio.of(vector.values)
    return Ratio(values.top.at(vector.places), values.bottom)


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
    return vector.top.data.is_not_null() if vector.top.data.has_nulls() else ALL


def merged(keep: pl.Series, a: Vector, b: Vector) -> Vector:
    """`a` where `keep` holds, and `b` elsewhere."""
    if keep.all() or not keep.any():
        return a if keep.all() else b
    if isinstance(a, Ratio) or isinstance(b, Ratio):
        with suppress(Overflow):
            return ratio(a).unless(keep, ratio(b))
    a, b = coded(a), coded(b)
    return Coded(a.codes.zip_with(keep, b.codes + code(len(a.values))), [*a.values, *b.values])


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
