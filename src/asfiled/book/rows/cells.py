"""Reads a column of a book as an input's type reads each of its cells."""

from decimal import Decimal
from math import ceil, floor, isnan, log10
from typing import Any

import numpy as np
import polars as pl
from attrs import evolve, frozen

from asfiled.book.columns.arrays import NONE, Floats, Mask, Rows, picked
from asfiled.book.columns.coded import FEW, NOTHING, Coded
from asfiled.book.columns.dates import Dates
from asfiled.book.columns.encoding import encoded, mask_of
from asfiled.book.columns.fractions import Fractions, Recipe
from asfiled.book.columns.numbers import ROUNDOFF, Numbers, guarded
from asfiled.book.columns.vectors import Vector, merged, only
from asfiled.model.types import Date, Quantity, Type
from asfiled.model.values import Unreadable

_BAD = object()
# Only the commonest spellings, and short ones. `Type.read` decides about every other.
_FIGURE = r"(?:[0-9]{1,12}|[1-9][0-9]{0,2}(?:,[0-9]{3}){1,3})(?:\.[0-9]{1,9})?"
_SAMPLE = 1000


@frozen(eq=False)
class Reading:
    """One input on each risk or item. `values` has none where the cell is empty, or is `bad`: not of the type.

    `cells` are as they were written, and `rows` says which of them each risk or item has, if not each its own.
    """

    values: Vector
    bad: Mask
    cells: pl.Series
    rows: Rows | None = None

    @property
    def stated(self) -> Mask:
        return self.values.present() | self.bad

    def taken(self, rows: Rows) -> "Reading":
        bad = self.bad if len(self.bad) == 1 else picked(self.bad, rows)
        return Reading(self.values.taken(rows), bad, self.cells, self._places(rows))

    def refused(self, rows: Mask) -> "Reading":
        """With those cells bad too."""
        return evolve(self, values=only(~rows, self.values), bad=self.bad | rows)

    def written(self, rows: Rows) -> pl.Series:
        return self.cells.gather(np.minimum(self._places(rows), len(self.cells) - 1))

    def _places(self, rows: Rows) -> Rows:
        return rows if self.rows is None else picked(self.rows, rows)


ABSENT = Reading(NOTHING, NONE, pl.Series([None], dtype=pl.String))


def read(cells: pl.Series, type: Type) -> Reading:
    """In columns, unless there are so few distinct cells that each is better read once."""
    found: tuple[Vector, Mask] | None = None
    with guarded():
        if cells.dtype == pl.Boolean:
            found = _typed(Coded(cells.cast(pl.Int64).fill_null(2).to_numpy(), [False, True, None]), type)
        elif cells.dtype.is_integer():
            found = _integers(cells, type)
        elif isinstance(type, Date):
            found = _dates(cells.dt.date() if cells.dtype == pl.Datetime else cells, type)
        elif isinstance(type, Quantity) and _varied(cells):
            found = _numbers(cells, type)
    return Reading(*(found or _typed(encoded(cells), type)), cells)


def value_of(raw: object, type: Type) -> Any:
    """As a quote reads it: `None` if empty. What cannot be read is equal only to its like."""
    try:
        return None if raw is None else type.read(raw)
    except Unreadable:
        return None if isinstance(raw, str) and not raw.strip() else _BAD


def trimmed(cells: pl.Series) -> pl.Series:
    """Without spaces around text, and with null for empty text."""
    return cells.str.strip_chars().replace("", None) if cells.dtype == pl.String else cells


def _varied(cells: pl.Series) -> bool:
    sample = cells.gather_every(len(cells) // _SAMPLE + 1).drop_nulls()
    return len(sample) > 1 and sample.n_unique() * 4 >= len(sample)


def _typed(raw: Coded, type: Type) -> tuple[Coded, Mask]:
    found = Coded(raw.codes, [value_of(value, type) for value in raw.values.items])
    values = [None if value is _BAD else value for value in found.values.items]
    return Coded(raw.codes, values), found.where(lambda value: value is _BAD)


def _floats(wholes: pl.Series) -> Floats:
    return wholes.cast(pl.Float64).to_numpy()


def _integers(cells: pl.Series, type: Type) -> tuple[Vector, Mask] | None:
    ends: list[Any] = [cells.min() or 0, cells.max() or 0]
    low, high = ends
    if high - low < min(len(cells), FEW if isinstance(type, Quantity) else 4 * FEW) and abs(high) < 2**62:
        # Each number's code is its place in the range, which takes no search.
        codes = cells.cast(pl.Int64).fill_null(high + 1).to_numpy() - low
        return _typed(Coded(codes, [*range(low, high + 1), *[None] * cells.has_nulls()]), type)
    if not isinstance(type, Quantity):
        return None
    bad = mask_of(cells < 0) if type.whole and low < 0 else NONE
    return only(~bad, Numbers.scaled(_floats(cells))), bad


def _numbers(cells: pl.Series, type: Quantity) -> tuple[Vector, Mask] | None:
    if isinstance(cells.dtype, pl.Decimal):
        return None if type.whole else (_decimals(cells), NONE)
    if not (cells.dtype.is_float() or cells.dtype == pl.String):
        return None
    whole = cells.cast(pl.Int64, strict=False)
    if whole.null_count() == cells.null_count() and (cells.dtype == pl.String or (whole == cells).all()):
        # Past 2^53, a float's shortest text is not its value.
        return _integers(whole, type) if cells.dtype == pl.String or (cells.abs() < 2**53).all() else None
    if type.whole:
        return None
    if cells.dtype.is_float():
        return _shortest(cells)
    usual = cells.str.contains(rf"^ *-?{'[$]?' if type.money else ''}{_FIGURE} *$").fill_null(False)
    nothing = pl.Series([None], dtype=pl.String)
    digits = cells.zip_with(usual, nothing).str.replace_many(["$", ",", " "], [""])
    places: Any = (digits.str.len_bytes() - digits.str.find(".", literal=True) - 1).max()
    others, bad = _typed(encoded(nothing.zip_with(usual, cells)), type)
    return merged(mask_of(usual), _decimals(digits.cast(pl.Decimal(38, places or 0))), others), bad


def _shortest(cells: pl.Series) -> tuple[Vector, Mask]:
    """A float stands for the shortest decimal that reads back as it, so it is its own estimate."""
    bad, floats = mask_of(~cells.is_finite()), cells.to_numpy()
    floats = np.where(bad, np.nan, floats)
    for scale in (10**2, 10**4, 10**6):
        wholes = np.rint(floats * scale)
        # No two decimals of 15 digits read as one float.
        if np.array_equal(wholes / scale, floats, equal_nan=True) and not (abs(wholes) >= 1e15).any():
            return Numbers.scaled(wholes, scale), bad
    sizes = abs(floats[floats != 0])
    least, most = (log10(end.reduce(sizes, initial=1)) for end in (np.fmin, np.fmax))
    scale = 10 ** (18 - floor(least))  # which makes 17 digits of any of them whole
    if least < -300:
        raise FloatingPointError

    def exact(rows: Rows, wide: bool) -> Fractions:
        values = (None if isnan(each) else Decimal(repr(each)) for each in picked(floats, rows).tolist())
        return Numbers.of(Coded(np.arange(len(rows)), values)).recipe.on(np.arange(len(rows)), wide)

    return Numbers.derived(floats, ROUNDOFF, Recipe(exact), scale, scale.bit_length() + ceil(4 * most)), bad


def _decimals(cells: pl.Series) -> Numbers:
    assert isinstance(cells.dtype, pl.Decimal)
    return Numbers.scaled(_floats(cells.to_physical()), 10**cells.dtype.scale)


def _dates(cells: pl.Series, type: Date) -> tuple[Vector, Mask] | None:
    if cells.dtype == pl.Date:
        return Dates(Numbers.scaled(_floats(cells.to_physical()))), NONE
    if cells.dtype != pl.String or not _varied(cells):
        return None
    nothing = pl.Series([None], dtype=pl.String)
    iso = cells.zip_with(cells.str.contains("^[12][0-9]{3}-[0-9]{2}-[0-9]{2}$").fill_null(False), nothing)
    days = iso.str.to_date("%Y-%m-%d", strict=False)
    others, bad = _typed(encoded(nothing.zip_with(days.is_not_null(), cells)), type)
    return merged(mask_of(days.is_not_null()), Dates(Numbers.scaled(_floats(days.to_physical()))), others), bad
