"""A value for each row of a batch, in one of two forms.

A `Ratio` computes in columns. A `Coded` lists its distinct values, which may be of any type or size, and has
the exact evaluator's own arithmetic run once for each. A row that meets a fault has no value in either form.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import lru_cache, reduce
from operator import add, or_
from typing import Any

import polars as pl
from attrs import frozen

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

    codes: pl.Series
    values: Sequence[Any]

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
    """Most of a book's time goes here. Guessing each row from a sample, and checking the guess, halves it."""
    if len(data) < 4 * _SAMPLE or data.dtype not in (pl.String, pl.Float64, pl.Int64):
        return _encoded(data)
    sample = data.gather_every(len(data) // _SAMPLE).unique()
    if len(sample) > _SAMPLE // 4:
        return _encoded(data)
    codes, wrong = (_compared if len(sample) <= _COMPARED else _hashed)(data, sample)
    missed = wrong.arg_true()
    if not len(missed):
        return Coded(codes, sample.to_list())
    rest = _encoded(data.gather(missed))
    codes = spread(codes, len(data)).scatter(missed, spread(rest.codes + code(len(sample)), len(missed)))
    return Coded(codes, [*sample, *rest.values])


def _compared(data: pl.Series, sample: pl.Series) -> tuple[pl.Series, pl.Series]:
    matches = [data.eq_missing(sample.slice(at, 1)) for at in range(len(sample))]
    codes = reduce(
        add, (match.cast(pl.UInt8) * at for at, match in enumerate(matches) if at), pl.Series([0], dtype=pl.UInt8)
    )
    return fitted(codes, pl.UInt32()), ~reduce(or_, matches)


def _hashed(data: pl.Series, sample: pl.Series) -> tuple[pl.Series, pl.Series]:
    # So many slots that two of the sample seldom share one.
    mask = 2 ** min(2 * len(sample).bit_length() + 6, 18) - 1
    slots = pl.zeros(mask + 1, pl.UInt32, eager=True).scatter(sample.hash() & mask, indices(len(sample)))
    codes = slots.gather(data.hash() & mask)
    return codes, sample.gather(codes).ne_missing(data)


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
    return Ratio(values.top.holding(values.top.data.gather(vector.codes)), values.bottom)


def combinations(*vectors: Vector) -> Coded:
    """Tuples of the vectors' values: all that there could be while they are few, then those that occur."""
    found = constant(())
    for other in map(coded, vectors):
        firsts, seconds = found.values, other.values
        count = len(seconds)
        if len(firsts) == 1 or count == 1:
            codes = found.codes if count == 1 else other.codes
        elif len(firsts) * count <= max(len(found.codes) // 32, 64):
            codes = found.codes * code(count) + other.codes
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
    return Coded(found.codes, list(map(attempt, found.values)))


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
