"""Columns of exact numbers. Polars rounds in silence between decimals of different places, so these never do."""

from collections.abc import Sequence
from typing import Any

import polars as pl

DIGITS = 38  # the most that Polars, Arrow, Parquet and Spark give a decimal


def common(columns: Sequence[pl.Series]) -> pl.DataType:
    """One type that holds every value of the columns."""
    types = {column.dtype for column in columns}
    if len(types) == 1:
        return types.pop()
    if not all(isinstance(type, pl.Decimal) for type in types):
        return pl.String()
    places = max(type.scale for type in types if isinstance(type, pl.Decimal))
    extremes: list[Any] = [edge for column in columns for edge in (column.min(), column.max()) if edge]
    fits = all(edge.adjusted() + places < DIGITS for edge in extremes)
    return pl.Decimal(DIGITS, places) if fits else pl.String()


def stacked(frames: Sequence[pl.DataFrame]) -> pl.DataFrame:
    types = {name: common([frame[name] for frame in frames]) for name in frames[0].columns}
    return pl.concat([frame.cast(pl.Schema(types)) for frame in frames], rechunk=False)


def unpadded(numbers: pl.Expr) -> pl.Expr:
    """As text, without the zeros that only fill a decimal column's places."""
    return numbers.cast(pl.String).str.replace(r"(\.[0-9]*[1-9])0+$|\.0+$", "${1}")
