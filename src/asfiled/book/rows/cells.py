"""Reads a column of a book as an input's type reads each of its cells."""

from decimal import Decimal
from math import ceil, floor, isnan, log10
from typing import Any

import numpy as np
import polars as pl
from attrs import evolve, field, frozen

from asfiled.book.columns.arrays import NONE, Array, Floats, Mask, Rows, picked
from asfiled.book.columns.coded import FEW, NOTHING, Coded, Values
from asfiled.book.columns.dates import Dates
from asfiled.book.columns.encoding import encoded, mask_of
from asfiled.book.columns.fractions import Fractions, Recipe
from asfiled.book.columns.numbers import ROUNDOFF, Numbers, guarded, snapped
from asfiled.book.columns.operations import applied, rounded
from asfiled.book.columns.vectors import Vector, coded, merged, only
from asfiled.model.types import Date, Quantity, Type
from asfiled.model.values import Unreadable

_BAD = object()
# Only the commonest spellings, and short ones. `Type.read` decides about every other.
_FIGURE = r"(?:[0-9]{1,12}|[1-9][0-9]{0,2}(?:,[0-9]{3}){1,3})(?:\.[0-9]{1,9})?"
_SAMPLE = 1000
_PLACES = 6  # the most that a column of floats is tried with


@frozen(eq=False)
class Words:
    """A column of text as its `distinct` cells, and each row's place among them.

    The parts of one column share `readings`, so that each cell is read once for each type.
    """

    places: Array
    distinct: list[Any]
    readings: dict[int, tuple[Values, Values]] = field(factory=dict)

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, rows: slice | Rows) -> "Words":
        return evolve(self, places=self.places[rows])

    def to_list(self) -> list[Any]:
        return [self.distinct[place] for place in self.places.tolist()]

    def read(self, type: Type) -> tuple[Coded, Mask]:
        if id(type) not in self.readings:
            values = [value_of(cell, type) for cell in self.distinct]
            good = Values([None if value is _BAD else value for value in values])
            self.readings[id(type)] = good, Values([True if value is _BAD else None for value in values])
        good, bad = self.readings[id(type)]
        return Coded(self.places, good), Coded(self.places, bad).present()


Cells = pl.Series | Words  # of length 1 for a constant


@frozen(eq=False)
class Reading:
    """One input on each risk or item. `values` has none where the cell is empty, or is `bad`: not of the type.

    `cells` are as they were written, and `rows` says which of them each risk or item has, if not each its own.
    """

    values: Vector
    bad: Mask
    cells: Cells
    rows: Rows | None = None

    @property
    def stated(self) -> Mask:
        present = self.values.present()
        return present | self.bad if self.bad.any() else present

    def taken(self, rows: Rows) -> "Reading":
        bad = self.bad if len(self.bad) == 1 else picked(self.bad, rows)
        places = rows if self.rows is None else picked(self.rows, rows)
        return Reading(self.values.taken(rows), bad, self.cells, places)

    def refused(self, rows: Mask) -> "Reading":
        """With those cells bad too."""
        return evolve(self, values=only(~rows, self.values), bad=self.bad | rows)

    def written(self, rows: Rows) -> Cells:
        places = rows if self.rows is None else picked(self.rows, rows)
        return self.cells[np.minimum(places, len(self.cells) - 1)]


ABSENT = Reading(NOTHING, NONE, Words(np.zeros(1, np.intp), [None]))


def read(cells: Cells, type: Type) -> Reading:
    """In columns, unless there are so few distinct cells that each is better read once."""
    if isinstance(cells, Words):
        return Reading(*cells.read(type), cells)
    found: tuple[Vector, Mask] | None = None
    with guarded():
        if cells.dtype == pl.Boolean:
            found = _flags(cells).read(type)
        elif cells.dtype.is_integer():
            found = _integers(cells, type)
        elif isinstance(type, Date):
            found = _dates(cells.dt.date() if cells.dtype == pl.Datetime else cells, type)
        elif isinstance(type, Quantity) and (cells.dtype.is_float() or _varied(cells)):
            found = _numbers(cells, type)
    values, bad = found or _each(cells, type)
    if isinstance(type, Quantity) and type.step:
        bad = bad | coded(applied("!=", values, rounded(values, type.step, "half up"))).where(bool)
        values = only(~bad, values)
    return Reading(values, bad, cells)


def words(cells: Cells) -> Words:
    if isinstance(cells, Words):
        return cells
    found = encoded(cells)
    return Words(found.codes, found.values.items)


def value_of(raw: object, type: Type) -> Any:
    """As a quote reads it: `None` if empty. What cannot be read is equal only to its like."""
    try:
        return None if raw is None else type.read(raw)
    except Unreadable:
        return None if isinstance(raw, str) and not raw.strip() else _BAD


def trimmed(cells: pl.Series) -> pl.Series:
    """Without spaces around text, and with null for empty text."""
    return cells.str.strip_chars().replace("", None) if cells.dtype == pl.String else cells


def filled(cells: Cells) -> Mask:
    """The cells that are not empty."""
    if isinstance(cells, Words):
        return filled(pl.Series(cells.distinct)).take(cells.places)
    return mask_of(trimmed(cells).is_not_null())


def _varied(cells: pl.Series) -> bool:
    sample = cells.gather_every(len(cells) // _SAMPLE + 1).drop_nulls()
    return len(sample) > 1 and sample.n_unique() * 4 >= len(sample)


def _each(cells: pl.Series, type: Type) -> tuple[Coded, Mask]:
    return words(cells).read(type)


def _flags(cells: pl.Series) -> Words:
    places = mask_of(cells).view(np.uint8)
    if cells.has_nulls():
        return Words(places + 2 * mask_of(cells.is_null()).view(np.uint8), [False, True, None])
    return Words(places, [False, True])


def _floats(wholes: pl.Series) -> Floats:
    return (wholes.cast(pl.Float64) if wholes.dtype == pl.Int128 else wholes).to_numpy().astype(float, copy=False)


def _integers(cells: pl.Series, type: Type) -> tuple[Vector, Mask] | None:
    ends: list[Any] = [cells.min() or 0, cells.max() or 0]
    low, high = ends
    if high - low < min(len(cells), FEW if isinstance(type, Quantity) else 4 * FEW) and abs(high) < 2**62:
        # Each number's code is its place in the range, which takes no search.
        numbers = cells.cast(pl.Int64)
        codes = (numbers.fill_null(high + 1) if cells.has_nulls() else numbers).to_numpy() - low
        return Words(codes, [*range(low, high + 1), *[None] * cells.has_nulls()]).read(type)
    if not isinstance(type, Quantity):
        return None
    bad = mask_of(cells < 0) if type.whole and low < 0 else NONE
    return only(~bad, Numbers.scaled(_floats(cells))), bad


def _numbers(cells: pl.Series, type: Quantity) -> tuple[Vector, Mask] | None:
    if isinstance(cells.dtype, pl.Decimal):
        return None if type.whole else (_decimals(cells), NONE)
    if cells.dtype.is_float():
        return _shortest(cells, type)
    if cells.dtype != pl.String:
        return None
    whole = cells.cast(pl.Int64, strict=False)
    if whole.null_count() == cells.null_count():
        return _integers(whole, type)
    if type.whole:
        return None
    usual = cells.str.contains(rf"^ *-?{'[$]?' if type.money else ''}{_FIGURE} *$").fill_null(False)
    nothing = pl.Series([None], dtype=pl.String)
    digits = cells.zip_with(usual, nothing).str.replace_many(["$", ",", " "], [""])
    places: Any = (digits.str.len_bytes() - digits.str.find(".", literal=True) - 1).max()
    others, bad = _each(nothing.zip_with(usual, cells), type)
    return merged(mask_of(usual), _decimals(digits.cast(pl.Decimal(38, places or 0))), others), bad


def _shortest(cells: pl.Series, type: Quantity) -> tuple[Vector, Mask]:
    """A float stands for the shortest decimal that reads back as it, so it is its own estimate."""
    bad, floats = mask_of(~cells.is_finite()), cells.to_numpy()
    if type.whole:
        bad = bad | (floats < 0) | (floats > np.floor(floats))
    if bad.any():
        floats = np.where(bad, np.nan, floats)
    for scale in (10**places for places in range(_PLACES + 1)):
        # The first rows rule out most scales.
        if _wholes(floats[:_SAMPLE], scale) is not None and (wholes := _wholes(floats, scale)) is not None:
            return Numbers.scaled(wholes, scale), bad
    sizes = abs(floats[floats != 0])
    least, most = (log10(end.reduce(sizes, initial=1)) for end in (np.fmin, np.fmax))
    scale = 10 ** (18 - floor(least))  # which makes 17 digits of any of them whole
    if least < -300 or most > 300:
        raise FloatingPointError

    def exact(rows: Rows, wide: bool) -> Fractions:
        values = (None if isnan(each) else Decimal(repr(each)) for each in picked(floats, rows).tolist())
        return Numbers.of(Coded(np.arange(len(rows)), values)).recipe.on(np.arange(len(rows)), wide)

    return Numbers.derived(floats, ROUNDOFF, Recipe(exact), scale, scale.bit_length() + ceil(4 * most)), bad


def _wholes(floats: Floats, scale: int) -> Floats | None:
    """The floats times `scale`, if that makes whole numbers of 15 digits. No two of those read as one float."""
    wholes = snapped(floats, scale)
    quotients = wholes / scale
    return None if ((quotients < floats) | (quotients > floats) | (abs(wholes) >= 1e15)).any() else wholes


def _decimals(cells: pl.Series) -> Numbers:
    assert isinstance(cells.dtype, pl.Decimal)
    wholes, places = cells.to_physical(), cells.dtype.scale
    # Spark pads its decimals to 18 places, which is more than a float holds.
    for fewer in (2, _PLACES) if places > _PLACES else ():
        padding = pl.Series([10 ** (places - fewer)], dtype=pl.Int128)
        if (wholes % padding == 0).all():
            return Numbers.scaled(_floats(wholes // padding), 10**fewer)
    return Numbers.scaled(_floats(wholes), 10**places)


def _dates(cells: pl.Series, type: Date) -> tuple[Vector, Mask] | None:
    if cells.dtype == pl.Date:
        return Dates(Numbers.scaled(_floats(cells.to_physical()))), NONE
    if cells.dtype != pl.String or not _varied(cells):
        return None
    nothing = pl.Series([None], dtype=pl.String)
    iso = cells.zip_with(cells.str.contains("^[12][0-9]{3}-[0-9]{2}-[0-9]{2}$").fill_null(False), nothing)
    days = iso.str.to_date("%Y-%m-%d", strict=False)
    others, bad = _each(nothing.zip_with(days.is_not_null(), cells), type)
    return merged(mask_of(days.is_not_null()), Dates(Numbers.scaled(_floats(days.to_physical()))), others), bad
