"""Finds the distinct cells of a Polars column, and each row's place among them.

Much of a book's time goes here. Guessing each row from a sample, and checking the guess, halves it.
"""

import numpy as np
import polars as pl

from asfiled.book.columns.arrays import Mask, Rows
from asfiled.book.columns.coded import Coded, constant

_SAMPLE = 2000
_COMPARED = 3  # so few values are quicker to try in turn than to hash


def encoded(cells: pl.Series) -> Coded:
    if len(cells) == 1:
        return constant(cells.item())
    if len(cells) >= 4 * _SAMPLE and cells.dtype in (pl.String, pl.Float64, pl.Int64):
        sample = cells.gather_every(len(cells) // _SAMPLE).unique()
        if len(sample) <= _SAMPLE // 4:
            return _sampled(cells, sample)
    return _unsampled(cells)


def mask_of(flags: pl.Series) -> Mask:
    """A Boolean column, in which null is no."""
    return flags.fill_null(False).to_numpy()


def _sampled(cells: pl.Series, sample: pl.Series) -> Coded:
    codes, found = _compared(cells, sample) if len(sample) <= _COMPARED else _hashed(cells, sample)
    if found.all():
        return Coded(codes, sample.to_list())
    missed = np.flatnonzero(~found)
    rare = _unsampled(cells.gather(missed))
    codes[missed] = rare.codes + len(sample)
    return Coded(codes, sample.to_list() + rare.values.items)


def _compared(cells: pl.Series, sample: pl.Series) -> tuple[Rows, Mask]:
    codes, found = np.zeros(len(cells), np.uint8), np.zeros(len(cells), bool)
    for code in range(len(sample)):
        same = mask_of(cells.eq_missing(sample.slice(code, 1)))
        codes += same * np.uint8(code)
        found |= same
    return codes.astype(np.intp), found


def _hashed(cells: pl.Series, sample: pl.Series) -> tuple[Rows, Mask]:
    # So many slots that two of the sample seldom share one.
    last = 2 ** min(2 * len(sample).bit_length() + 6, 18) - 1
    slots = np.zeros(last + 1, np.uint32)
    slots[sample.hash().to_numpy().view(np.int64) & last] = np.arange(len(sample))
    codes = slots.take(cells.hash().to_numpy().view(np.int64) & last)
    return codes.astype(np.intp), mask_of(sample.gather(pl.Series(codes)).eq_missing(cells))


def _unsampled(cells: pl.Series) -> Coded:
    if cells.dtype == pl.String:
        categories = pl.Categories.random()
        words = cells.cast(pl.Categorical(categories))
        codes, values = words.to_physical(), categories.to_series().to_list()
    else:
        ordered = cells.drop_nulls().unique().sort()
        codes, values = cells.rank("dense") - 1, ordered.to_list()
    return Coded(codes.fill_null(len(values)).to_numpy().astype(np.intp), [*values, *[None] * cells.has_nulls()])
