"""Finds the distinct cells of Polars columns, and each row's place among them.

Much of a book's time goes here. Guessing each row from a sample, and checking the guess, halves it.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from asfiled.book.columns.arrays import Array, Mask
from asfiled.book.columns.coded import Coded

Encoding = tuple[Array, list[Any]]  # places, as narrow whole numbers, and the cells that they stand for

_SAMPLE = 2000
_COMPARED = 5  # so few values are quicker to try in turn than to hash
_NO_PLACE = pl.Series([None], dtype=pl.UInt32)


def encoded(cells: pl.Series) -> Coded:
    return Coded(*_unsampled(cells))


def mask_of(flags: pl.Series) -> Mask:
    """A Boolean column, in which null is no."""
    return (flags.fill_null(False) if flags.has_nulls() else flags).to_numpy()


def sample_of(cells: pl.Series) -> pl.Series | None:
    """The likely values of a long column, if it has few."""
    if len(cells) < 4 * _SAMPLE:
        return None
    sample = cells.gather(np.arange(0, len(cells), len(cells) // _SAMPLE)).unique().sort()
    return sample if len(sample) <= _SAMPLE // 4 else None


def encodings(columns: Sequence[tuple[pl.Series, pl.Series | None]]) -> list[Encoding]:
    """Of columns that each come with their `sample_of`. Those that have one share a pass over the rows."""
    samples = {str(at): sample for at, (_, sample) in enumerate(columns) if sample is not None}
    frame = pl.DataFrame({name: columns[int(name)][0] for name in samples})
    hashed = {name: sample for name, sample in samples.items() if len(sample) > _COMPARED}
    places = {name: _tried(pl.col(name), sample) for name, sample in samples.items() if name not in hashed}
    places |= {name: _checked(pl.col(f"guess {name}"), pl.col(name), sample) for name, sample in hashed.items()}
    guesses = {f"guess {name}": _by_hash(pl.col(name), sample) for name, sample in hashed.items()}
    guessed = frame.lazy().with_columns(**guesses).select(**places).collect(engine="streaming") if samples else frame
    return [
        _unsampled(cells) if sample is None else _corrected(cells, sample, guessed[str(at)].to_numpy())
        for at, (cells, sample) in enumerate(columns)
    ]


def _tried(cells: pl.Expr, sample: pl.Series) -> pl.Expr:
    """The place of each cell in the sample, or the place after the last if it is not there.

    `when` makes a number of a condition four times as fast as a cast does.
    """
    place = pl.lit(len(sample), pl.UInt8)
    for at, value in enumerate(sample):
        place = pl.when(cells.eq_missing(pl.lit(value, sample.dtype))).then(pl.lit(at, pl.UInt8)).otherwise(place)
    return place


def _by_hash(cells: pl.Expr, sample: pl.Series) -> pl.Expr:
    """A guess at each cell's place in the sample. There are so many slots that two values seldom share one."""
    last = 2 ** min(2 * len(sample).bit_length() + 6, 18) - 1
    slots = np.zeros(last + 1, np.uint32)
    slots[sample.hash().to_numpy().view(np.int64) & last] = np.arange(len(sample))
    return pl.lit(pl.Series(slots)).gather((cells.hash() & last).cast(pl.UInt32, wrap_numerical=True))


def _checked(guess: pl.Expr, cells: pl.Expr, sample: pl.Series) -> pl.Expr:
    """As `_tried`."""
    right, place = pl.lit(sample).gather(guess).eq_missing(cells), guess.cast(pl.UInt16, wrap_numerical=True)
    return pl.when(right).then(place).otherwise(pl.lit(len(sample), pl.UInt16))


def _corrected(cells: pl.Series, sample: pl.Series, places: Array) -> Encoding:
    if places.max() < len(sample):
        return places, sample.to_list()
    missed, places = np.flatnonzero(places == len(sample)), places.astype(np.uint32)
    rare_places, rare = _unsampled(cells.gather(missed))
    places[missed] = rare_places + len(sample)
    return places, sample.to_list() + rare


def _unsampled(cells: pl.Series) -> Encoding:
    if len(cells) == 1:
        return np.zeros(1, np.uint32), cells.to_list()
    if cells.dtype == pl.String:
        categories = pl.Categories.random()
        words = cells.cast(pl.Categorical(categories))
        places, values = words.to_physical(), categories.to_series().to_list()
    else:
        ordered = cells.drop_nulls().unique().sort()
        places, values = ordered.search_sorted(cells).zip_with(cells.is_not_null(), _NO_PLACE), ordered.to_list()
    return places.fill_null(len(values)).to_numpy(), [*values, *[None] * cells.has_nulls()]
