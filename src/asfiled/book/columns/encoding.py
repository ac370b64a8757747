"""Finds the distinct values of columns, and each row's place among them.

Much of a book's time goes here. Guessing each row from a sample, and checking the guess, halves it.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import polars as pl

from asfiled.book.columns.deferred import Deferred, compute
from asfiled.book.columns.integers import widened

Encoding = tuple[pl.Series | Deferred, list[Any]]  # places, and the values that they stand for

_SAMPLE = 2000
_COMPARED = 5  # so few values are quicker to try in turn than to hash


@lru_cache(maxsize=1024)
def code(number: int) -> pl.Series:
    return pl.Series([number], dtype=pl.UInt32)


def encodings(columns: Sequence[pl.Series]) -> list[Encoding]:
    """The columns that have few values share one pass over the rows. A value may be listed twice."""
    samples = {at: sample for at, data in enumerate(columns) if (sample := _sample(data)) is not None}
    guesses = {at: _guess(sample, Deferred(columns[at])) for at, sample in samples.items()}
    compute(guesses.values())
    return [
        _corrected(data, samples[at], guesses[at]) if at in samples else _unsampled(data)
        for at, data in enumerate(columns)
    ]


def _sample(data: pl.Series) -> pl.Series | None:
    """The likely values of a long column that has few."""
    if len(data) < 4 * _SAMPLE or data.dtype not in (pl.String, pl.Float64, pl.Int64):
        return None
    sample = data.gather_every(len(data) // _SAMPLE).unique()
    return None if len(sample) > _SAMPLE // 4 else sample


def _guess(sample: pl.Series, cells: Deferred) -> Deferred:
    """The place of each value in the sample, or the place after the last if it is not there.

    `when` makes a number of a condition four times as fast as a cast does.
    """
    missing = pl.lit(len(sample), pl.UInt16)

    def compared(data: pl.Expr) -> pl.Expr:
        place = missing
        for at, value in enumerate(sample):
            place = pl.when(data.eq_missing(pl.lit(value, sample.dtype))).then(pl.lit(at, pl.UInt16)).otherwise(place)
        return place

    def hashed(data: pl.Expr) -> pl.Expr:
        # So many slots that two of the sample seldom share one.
        mask = 2 ** min(2 * len(sample).bit_length() + 6, 18) - 1
        slots = pl.Series([0], dtype=pl.UInt16).new_from_index(0, mask + 1)
        slots.scatter([number & mask for number in sample.hash()], range(len(sample)))
        return pl.lit(slots).gather(data.hash() & mask)

    def checked(place: pl.Expr, guessed: pl.Expr, data: pl.Expr) -> pl.Expr:
        return pl.when(guessed.eq_missing(data)).then(place).otherwise(missing)

    if len(sample) <= _COMPARED:
        return Deferred(compared, cells)
    places = Deferred(hashed, cells)
    return Deferred(checked, places, Deferred(pl.lit(sample).gather, places), cells)


def _corrected(data: pl.Series, sample: pl.Series, guess: Deferred) -> Encoding:
    places = widened(guess, pl.UInt32())
    if guess.series().max() != len(sample):
        return places, sample.to_list()
    missed = (guess.series() == len(sample)).arg_true()
    codes, values = _unsampled(data.gather(missed))
    return places.series().scatter(missed, codes + code(len(sample))), [*sample, *values]


def _unsampled(data: pl.Series) -> tuple[pl.Series, list[Any]]:
    if data.dtype == pl.String:
        categories = pl.Categories.random()
        words = data.cast(pl.Categorical(categories))
        codes, values = words.to_physical(), categories.to_series().to_list()
    else:
        distinct = data.drop_nulls().unique().sort()
        values = distinct.to_list()
        codes = distinct.search_sorted(data) if len(values) > 1 else code(0)
    if data.has_nulls():
        return codes.zip_with(data.is_not_null(), code(len(values))), [*values, None]
    return codes, values
