"""Reads a column of a book as an input's type reads each of its cells."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import polars as pl

from asfiled.book.columns.integers import Integers, Overflow
from asfiled.book.columns.ratios import Ratio
from asfiled.book.columns.vectors import NONE, Coded, Vector, encoded, encoded_together, merged
from asfiled.model.types import Date, Quantity, Type
from asfiled.model.values import Unreadable

_BAD = object()
# Only the commonest spellings, and short ones. `Type.read` decides about every other.
_FIGURE = r"(?:[0-9]{1,18}|[1-9][0-9]{0,2}(?:,[0-9]{3}){1,5})(?:\.[0-9]{1,18})?"
_SAMPLE = 1000


def read(cells: pl.Series, type: Type) -> tuple[Vector, pl.Series]:
    """The values, with none for an empty cell, and a mask of the cells that are not of the type."""
    if isinstance(type, Date) and cells.dtype == pl.Datetime:
        cells = cells.dt.date()
    if isinstance(type, Quantity):
        with suppress(Overflow):
            if found := _numbers(cells, type):
                return found
    return _distinct(cells, type)


def read_together(columns: Sequence[tuple[pl.Series, Type]]) -> list[tuple[Vector, pl.Series]]:
    """As `read`, with the choices and codes of all the columns found in one pass over the rows."""
    words = [at for at, (_, type) in enumerate(columns) if not isinstance(type, Quantity | Date)]
    found = dict(zip(words, encoded_together([columns[at][0] for at in words]), strict=True))
    return [_typed(found[at], type) if at in found else read(cells, type) for at, (cells, type) in enumerate(columns)]


def value_of(raw: object, type: Type) -> Any:
    """As `Level.structure` reads it: `None` if empty. What cannot be read is equal only to its like."""
    try:
        return None if raw is None else type.read(raw)
    except Unreadable:
        return None if isinstance(raw, str) and not raw.strip() else _BAD


def _distinct(cells: pl.Series, type: Type) -> tuple[Coded, pl.Series]:
    return _typed(encoded(cells), type)


def _typed(raw: Coded, type: Type) -> tuple[Coded, pl.Series]:
    found = Coded(raw.places, [value_of(value, type) for value in raw.values])
    values = [None if value is _BAD else value for value in found.values]
    return Coded(raw.places, values), found.where(lambda value: value is _BAD)


def _numbers(cells: pl.Series, type: Quantity) -> tuple[Vector, pl.Series] | None:
    """Parses in columns, unless there are so few distinct cells that each is better read once."""
    if cells.dtype.is_integer():
        return _whole(cells, type)
    sample = cells.gather_every(len(cells) // _SAMPLE + 1)
    if len(sample) == 1 or sample.n_unique() * 4 < len(sample):
        return None
    if isinstance(cells.dtype, pl.Decimal) and not type.whole:
        return _scaled(cells), NONE
    if cells.dtype.is_float():
        whole = cells.cast(pl.Int64, strict=False)
        if whole.null_count() == cells.null_count() and ((whole == cells) & (cells.abs() < 2**53)).all():
            return _whole(whole, type)
        cells = cells.cast(pl.String)  # the shortest text that reads back, as Python's is
    if cells.dtype != pl.String:
        return None
    whole = cells.cast(pl.Int64, strict=False)
    if whole.null_count() == cells.null_count():
        return _whole(whole, type)
    if type.whole:
        return None
    usual = cells.str.contains(rf"^ *-?{'[$]?' if type.money else ''}{_FIGURE} *$").fill_null(False)
    nothing = pl.Series([None], dtype=pl.String)
    digits = cells.zip_with(usual, nothing).str.replace_many(["$", ",", " "], [""])
    places: Any = (digits.str.len_bytes() - digits.str.find(".", literal=True) - 1).max()
    others, bad = _distinct(nothing.zip_with(usual, cells), type)
    return merged(usual, _scaled(digits.cast(pl.Decimal(38, places or 0))), others), bad


def _whole(cells: pl.Series, type: Quantity) -> tuple[Vector, pl.Series]:
    numbers = Integers.measured(cells)
    return Ratio(numbers), (cells < 0).fill_null(False) if type.whole and numbers.low < 0 else NONE


def _scaled(cells: pl.Series) -> Ratio:
    assert isinstance(cells.dtype, pl.Decimal)
    return Ratio(Integers.measured(cells.to_physical()), Integers.of(10**cells.dtype.scale))
