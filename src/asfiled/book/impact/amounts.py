"""The amounts of a rated book that can be added up: an output, or all the columns of one that varies by keys."""

from collections.abc import Iterable
from decimal import Decimal
from functools import partial, reduce

import polars as pl

from asfiled.book.batches import FIRST, MESSAGE, RISK
from asfiled.book.columns.coded import constant, pointwise
from asfiled.book.columns.encoding import encoded, mask_of
from asfiled.book.columns.folds import folded
from asfiled.book.columns.operations import applied
from asfiled.book.columns.series import series
from asfiled.book.columns.vectors import Vector, merged, only
from asfiled.book.rows import cells
from asfiled.book.rows.layout import Layout
from asfiled.model.numbers import ZERO
from asfiled.model.types import FACTOR, Quantity, unit_of


def columns_for(layout: Layout, amount: str) -> list[str]:
    """The columns that add up to an amount: its own, or all those of an output that varies by keys."""
    return [name for name, column in layout.outputs.items() if amount in (name, column.output) and not column.whole]


def unit_of_amount(layout: Layout, amount: str) -> Quantity | None:
    """Its unit, if it is a number in every edition."""
    if not (columns := columns_for(layout, amount)):
        return None
    output = layout.outputs[columns[0]].output
    editions = [each.edition for each in layout.rater.editions if output in each.edition.outputs]
    units = [unit_of(edition.definitions[edition.names[output]].type) for edition in editions]
    return units[-1] if all(units) else None


def with_totals(rated: pl.DataFrame, layout: Layout, amounts: Iterable[str]) -> pl.DataFrame:
    """Adds up each amount that varies by keys, over a risk's items and columns, on the risk's first row."""
    totals = []
    for amount in amounts:
        names = columns_for(layout, amount)
        if rated.height and (names != [amount] or layout.outputs[amount].list):
            parts = (numbers_in(rated[name]) for name in names)
            total = reduce(partial(applied, "+"), (merged(part.present(), part, constant(ZERO)) for part in parts))
            if layout.policies:
                risks = rated[RISK].to_numpy()
                total = folded("+", total, risks, risks.max() + 1).taken(risks)
            total = only(mask_of(rated[FIRST] & rated[MESSAGE].is_null()), total)
            totals.append(series(total, layout.outputs[names[0]].type, rated.height).alias(amount))
        elif amount not in rated.columns:
            totals.append(rated[names[0]].alias(amount))
    return rated.with_columns(totals)


def numbers_in(column: pl.Series) -> Vector:
    """An output that no decimal column holds is text."""
    return pointwise(Decimal, encoded(column)) if column.dtype == pl.String else cells.read(column, FACTOR).values
