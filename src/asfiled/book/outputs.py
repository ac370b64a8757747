"""Turns values into columns that lose nothing: decimals where 38 digits hold them, and text where they do not."""

from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from functools import cache

import polars as pl

from asfiled.book.columns.deferred import Deferred, compute
from asfiled.book.columns.integers import Integers, Overflow, fitted
from asfiled.book.columns.ratios import Ratio
from asfiled.book.columns.vectors import Vector, coded, ratio, spread
from asfiled.files.decimals import DIGITS
from asfiled.model import numbers
from asfiled.model.edition import Edition
from asfiled.model.program import (
    Aggregate,
    Apply,
    Cast,
    Column,
    Constant,
    Expr,
    Formula,
    If,
    Key,
    Pin,
    Ref,
    Refer,
    Round,
    Unknown,
)
from asfiled.model.types import Date, Quantity, YesNo, unit_of
from asfiled.model.values import plain
from asfiled.rating.rater import Rater

UNROUNDED = pl.Float64()  # declared of a number with any count of places; no column has this type


def declared(rater: Rater, output: str) -> pl.DataType:
    """The type of an output's column, as far as the rules tell."""
    editions = [each.edition for each in rater.editions if output in each.edition.outputs]
    types = [edition.definitions[edition.names[output]].type for edition in editions]
    if all(map(unit_of, types)):
        places = _most([_places(edition, Ref(edition.names[output])) for edition in editions])
        return pl.Decimal(DIGITS, places) if places is not None and places < DIGITS else UNROUNDED
    kinds = {pl.Date if isinstance(t, Date) else pl.Boolean if isinstance(t, YesNo) else pl.String for t in types}
    return kinds.pop()() if len(kinds) == 1 else pl.String()


def _most(places: Sequence[int | None]) -> int | None:
    return None if None in places else max((count for count in places if count), default=0)


def _places(edition: Edition, output: Expr) -> int | None:
    @cache
    def named(id: str) -> int | None:
        if id in underway:
            return None
        underway.add(id)
        match definition := edition.definitions[id]:
            case Column():
                return _most([numbers.places_of(cell) for cell in definition.cells if isinstance(cell, Decimal)])
            case Formula() if not isinstance(definition, Unknown):
                return of(definition.body)
        return 0 if isinstance(definition.type, Quantity) and definition.type.whole else None

    def of(expr: Expr) -> int | None:
        match expr:
            case Constant(Decimal() as figure) | Round(step=figure):
                return max(numbers.places_of(figure), 0)
            case Ref(id) | Key(_, str(id)):
                return named(id)
            case Refer() | Aggregate("count") | Apply("months" | "days" | "year" | "month" | "day"):
                return 0
            case Apply("+" | "-" | "min" | "max", operands):
                return _most(list(map(of, operands)))
            case Apply("*", (a, b)):
                return None if (x := of(a)) is None or (y := of(b)) is None else x + y
            case If(_, then, otherwise):
                return _most([of(then), of(otherwise)])
            case Cast(body) | Pin(body) | Aggregate("sum" | "min" | "max", body):
                return of(body)
        return None

    underway: set[str] = set()
    try:
        return of(output)
    except RecursionError:
        return None


def columns(vectors: Sequence[tuple[Vector, pl.DataType]], size: int) -> list[pl.Series]:
    """Each type is from `declared`. A decimal column takes more places than that if its values need them."""
    found = [_column(vector, type) for vector, type in vectors]
    compute(found)
    return [spread(each.series(), size) for each in found]


def direct(vector: Vector, type: pl.DataType) -> Deferred | None:
    """The column, if it is decimals that need no look at the rows."""
    return _decimals(vector, _least(type)) if type.is_numeric() and isinstance(vector, Ratio) else None


def _least(type: pl.DataType) -> int:
    return type.scale if isinstance(type, pl.Decimal) else 0


def _column(vector: Vector, type: pl.DataType) -> Deferred:
    if type.is_numeric():
        if (found := direct(vector, type)) is None:
            vector = coded(vector).used()
            found = _decimals(vector, _least(type))
        if found is not None:
            return found
    vector = coded(vector)
    if type in (pl.Date, pl.Boolean):
        return Deferred(pl.Series(vector.values, dtype=type).gather(vector.codes))
    words = [None if value is None else plain(value) for value in vector.values]
    return Deferred(pl.Series(words, dtype=pl.String).gather(vector.codes))


def _decimals(vector: Vector, least: int) -> Deferred | None:
    with suppress(Overflow):
        exact = ratio(vector)
        bottom = exact.bottom.fixed
        places = next((p for p in range(least, DIGITS) if bottom and 10**p % bottom == 0), None)
        if bottom and places is not None:
            scaled = exact.top * Integers.of(10**places // bottom)
            type = pl.Decimal(DIGITS, places)
            return Deferred(lambda whole: fitted(whole, pl.Int128()).reinterpret(dtype=type), scaled.cells)
    return None
