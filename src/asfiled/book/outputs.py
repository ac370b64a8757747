"""The columns that a manual's outputs take in a rated book, and their types."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cache
from typing import Any

import polars as pl
from attrs import frozen

from asfiled.files.decimals import DIGITS
from asfiled.lower.plan import After, Each, Evaluate, Fail, Fixed, Loop, Step
from asfiled.model import numbers
from asfiled.model.builtins import PRIMITIVES
from asfiled.model.depth import deep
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
from asfiled.rating.rater import EditionRater

UNROUNDED = pl.Float64()  # declared of a number with any count of places; no column has this type

_PRECISION = 15  # digits, so that Arrow has room for the quotient of two columns, and for a sum with that


@frozen
class OutputColumn:
    """An output has one column, or one for each value of the tables' keys that it varies by: `premium[fire]`.

    A column's values are for the risks, or for the items of the list with the id `list`. A mapping that fits no such
    columns, such as one over the pairs of two lists, is `whole`: one column of JSON.
    """

    output: str
    type: pl.DataType
    list: str | None = None
    whole: bool = False


@frozen
class Entry:
    """The step that gives a column in one edition's plan. It counts only where each of `tests` is yes."""

    name: str
    value: Step
    tests: tuple[Step, ...] = ()
    item: Loop | None = None


def labelled(name: str, label: Any) -> str:
    return f"{name}[{plain(label)}]"


def output_columns(raters: Sequence[EditionRater]) -> dict[str, OutputColumn]:
    """The columns of all the editions, by name, in the order of the latest."""
    found: dict[str, OutputColumn] = {}
    for output in dict.fromkeys(name for rater in raters[::-1] for name in rater.edition.outputs):
        having = [rater for rater in raters[::-1] if output in rater.edition.outputs]
        type = _declared([rater.edition for rater in having], output)
        if not any(output in rater.edition.keyed for rater in having):
            found[output] = OutputColumn(output, type)
            continue
        parts = [entry for rater in having for entry in entries(output, rater.plan.outputs[output])]
        lists = {entry.item.list if entry.item else None for entry in parts}
        unrolled = not any(isinstance(rater.plan.outputs[output], Evaluate) for rater in having)
        if unrolled and len(lists) == 1 and all(entry.name for entry in parts):
            found |= dict.fromkeys((entry.name for entry in parts), OutputColumn(output, type, lists.pop()))
        else:
            found[output] = OutputColumn(output, pl.String(), whole=True)
    return found


def entries(name: str, step: Step, tests: tuple[Step, ...] = (), item: Loop | None = None) -> Iterator[Entry]:
    """The parts of an output, which is a mapping if it varies by keys. One that no column can hold has no name."""
    mapping = step
    while isinstance(mapping, After):
        mapping = mapping.value
    if not isinstance(mapping, Each):
        if not isinstance(step, Fail):
            yield Entry(name, step, tests, item)
        return
    for loop in mapping.over:
        if loop.owner != item:
            yield Entry("", step)
            return
        item = loop
    for label, term in zip(mapping.labels, mapping.terms, strict=True):
        inner = labelled(name, label.value) if isinstance(label, Fixed) else name
        yield from entries(inner, term.value, (*tests, term.where) if term.where else tests, item)


def narrowed(rated: pl.DataFrame) -> pl.DataFrame:
    """With fewer digits in each decimal column, as its values allow, for Arrow and pandas.

    They give a sum or a quotient more digits than its operands have, and refuse one that would have more than 38.
    """
    types: Mapping[str, Any] = {column.name: _narrow(column) for column in rated if column.dtype == pl.Decimal}
    return rated.cast(pl.Schema(types))


def _narrow(column: pl.Series) -> pl.Decimal:
    assert isinstance(column.dtype, pl.Decimal)
    digits = len(str(column.to_physical().abs().max() or 0))
    return pl.Decimal(max(_PRECISION, digits, column.dtype.scale), column.dtype.scale)


def _declared(editions: Sequence[Edition], output: str) -> pl.DataType:
    """The type of an output's column, as far as the rules tell."""
    types = [edition.definitions[edition.names[output]].type for edition in editions]
    if all(map(unit_of, types)):
        places = _most([_places(edition, Ref(edition.names[output])) for edition in editions])
        return pl.Decimal(DIGITS, places) if places is not None and places < DIGITS else UNROUNDED
    kinds = {pl.Date if isinstance(t, Date) else pl.Boolean if isinstance(t, YesNo) else pl.String for t in types}
    return kinds.pop()() if len(kinds) == 1 else pl.String()


def _most(places: Sequence[int | None]) -> int | None:
    return None if None in places else max((count for count in places if count), default=0)


def _places(edition: Edition, output: Expr) -> int | None:
    """The most decimal places that a formula's value can have, if the rules bound them."""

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

    @deep
    def of(expr: Expr) -> int | None:
        match expr:
            case Constant(Decimal() as figure) | Round(step=figure):
                return max(numbers.places_of(figure), 0)
            case Ref(id) | Key(_, str(id)):
                return named(id)
            case Refer() | Aggregate("count"):
                return 0
            case Apply(operator) if operator in PRIMITIVES and PRIMITIVES[operator].whole:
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
    return of(output)
