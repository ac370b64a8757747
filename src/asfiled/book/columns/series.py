"""Turns vectors into Polars columns that lose nothing: decimals where 38 digits hold them, and text where not."""

from math import lcm

import numpy as np
import polars as pl

from asfiled.book.columns.arrays import Array
from asfiled.book.columns.coded import Coded
from asfiled.book.columns.fractions import Fractions
from asfiled.book.columns.numbers import Numbers, guarded
from asfiled.book.columns.vectors import Vector, coded
from asfiled.files.decimals import DIGITS
from asfiled.model.values import plain


def series(vector: Vector, type: pl.DataType, size: int) -> pl.Series:
    """A numeric `type` asks for decimals: with its places if it has any, or more if the values need them."""
    least = type.scale if isinstance(type, pl.Decimal) else 0
    column = _from_numbers(vector, least) if type.is_numeric() and isinstance(vector, Numbers) else None
    if column is None:
        values = coded(vector).used()
        column = _from_values(values, type, least).gather(values.codes)
    return column if len(column) == size else column.new_from_index(0, size)


def _from_values(vector: Coded, type: pl.DataType, least: int) -> pl.Series:
    """A row for each of the vector's values."""
    values = vector.values.items
    if type.is_numeric():
        exact = Fractions.listed(values)
        if (column := _decimals(exact, least)) is not None:
            return _blanked(column, ~vector.values.present)
    if type in (pl.Date, pl.Boolean):
        return pl.Series(values, dtype=type)
    return pl.Series([None if value is None else plain(value) for value in values], dtype=pl.String)


def _from_numbers(vector: Numbers, least: int) -> pl.Series | None:
    places = vector.scale and _places(vector.scale, least)
    with guarded():
        if places is not None and (wholes := vector.wholes(10**places)) is not None:
            width = np.int32 if vector.largest * 10**places < 2**30 else np.int64  # the narrower is faster
            return _blanked(_scaled(pl.Series(wholes.astype(width)), places), ~vector.present())
    absent, recipe = np.isnan(vector.estimates), vector.shortest()
    if _decimals(recipe.whole(~absent[:100]).reduced(), least) is None:
        return None  # the first rows show that it will be text
    column = _decimals(recipe.whole(~absent).reduced(), least)
    return None if column is None else _blanked(column, absent)


def _places(bottom: int, least: int) -> int | None:
    """Those that a fraction with this denominator needs."""
    return next((places for places in range(least, DIGITS) if 10**places % bottom == 0), None)


def _decimals(exact: Fractions, least: int) -> pl.Series | None:
    """From fractions in their lowest terms, as Python's integers."""
    distinct = set(exact.bottom.tolist())
    if any(10 ** (DIGITS - 1) % bottom for bottom in distinct) or (places := _places(lcm(*distinct), least)) is None:
        return None
    wholes = exact.top * (10**places // exact.bottom)
    fits = abs(wholes).max(initial=0) < 10**DIGITS
    return _scaled(pl.Series(wholes.tolist(), dtype=pl.Int128), places) if fits else None


def _scaled(wholes: pl.Series, places: int) -> pl.Series:
    """The numbers are known to fit, and Polars' own check of each would take five times as long."""
    return wholes.cast(pl.Int128, wrap_numerical=True).reinterpret(dtype=pl.Decimal(DIGITS, places))


def _blanked(column: pl.Series, absent: Array) -> pl.Series:
    return column.zip_with(pl.Series(~absent), column.clear(1)) if absent.any() else column
