"""Rates a book, and sets what each risk was charged beside what was filed."""

from collections.abc import Iterable

import numpy as np
import polars as pl
from attrs import frozen

from asfiled.audit.terms import Terms
from asfiled.audit.trials import floats
from asfiled.book.batches import CAUSE, FIRST, MESSAGE, RISK, BookRater
from asfiled.book.columns.arrays import Mask, Rows, spread
from asfiled.book.columns.coded import constant
from asfiled.book.columns.encoding import mask_of
from asfiled.book.columns.folds import folded
from asfiled.book.columns.vectors import Vector, coded, merged
from asfiled.book.impact.amounts import numbers_in, with_totals
from asfiled.book.rows.cells import read
from asfiled.book.rows.layout import plain_cells
from asfiled.book.rows.levels import Level
from asfiled.files.decimals import stacked
from asfiled.files.rows import unnamed
from asfiled.model.errors import clipped, printable
from asfiled.model.numbers import ZERO
from asfiled.model.values import Unreadable, plain

# The causes for which the manual itself turns a risk down, unlike a fault in the row.
_REFUSALS = ["refer", "not on file", "no row"]
_ABSURD = 1e18  # a charge so large is a damaged cell, and would swamp the totals


@frozen(eq=False)
class Ledger:
    """`book` has the columns that were read. `risks` gives the risk of each row, and `firsts` the first row of each.

    The rest have a cell for each risk. One with an error is `unrated`, `unreadable` or `declined`, as in an `Audit`.
    """

    book: pl.DataFrame
    risks: Rows
    firsts: Rows
    filed: pl.Series
    charged: Vector
    errors: pl.Series
    unrated: Mask
    unreadable: Mask
    declined: Mask

    @classmethod
    def of(cls, terms: Terms, batches: Iterable[pl.DataFrame]) -> "Ledger":
        layout, output = terms.layout, terms.output
        rater, books, results, count = BookRater(layout), [], [], 0
        for rows in batches:
            books.append(pl.DataFrame([rows[heading] for heading in terms.read]))
            rated = with_totals(rater.rate(rows), layout, [output])
            numbered = rated[RISK] if RISK in rated.columns else pl.Series(np.arange(rows.height))
            results.append(rated.select(output, MESSAGE, CAUSE, FIRST, (numbered + count).alias(RISK)))
            count += int(rated[FIRST].sum())
        book, rated = pl.concat(books, how="vertical_relaxed"), stacked(results)
        risks, firsts = rated[RISK].to_numpy(), np.flatnonzero(mask_of(rated[FIRST]))
        rated = rated.filter(FIRST) if layout.policies else rated

        charged, given, faults = _charges(terms, plain_cells(book[terms.charged]), risks, count)
        unrated = mask_of(rated[output].is_null())
        sizes = spread(abs(floats(charged)), count)
        faults |= dict.fromkeys(np.flatnonzero(sizes >= _ABSURD).tolist(), f"`{clipped(terms.charged)}` is too large")
        refused = mask_of(rated[CAUSE].is_in(_REFUSALS))
        declined = refused & (~given | (sizes == 0))
        errors = rated[MESSAGE].scatter(
            np.flatnonzero(unrated & mask_of(rated[MESSAGE].is_null())), f"its edition has no `{output}`"
        )
        if len(breaches := np.flatnonzero(refused & (sizes > 0) & (sizes < _ABSURD))):
            amounts = coded(charged.taken(breaches)).listed(len(breaches))
            pairs = zip(amounts, errors.gather(breaches), strict=True)
            errors.scatter(breaches, [f"charged {plain(amount)}, though {error}" for amount, error in pairs])
        unreadable = ~unrated & ~given
        errors.scatter(np.flatnonzero(unreadable), f"`{clipped(terms.charged)}` is empty")
        if faults := {risk: text for risk, text in sorted(faults.items()) if not unrated[risk]}:
            unreadable[list(faults)] = True
            errors.scatter(list(faults), list(map(printable, faults.values())))
        return cls(book, risks, firsts, rated[output], charged, errors, unrated & ~declined, unreadable, declined)

    @property
    def compared(self) -> Mask:
        return ~(self.unrated | self.unreadable | self.declined)

    def filed_on(self, risks: Rows) -> Vector:
        return numbers_in(self.filed if len(risks) == len(self.filed) else self.filed.gather(risks))


def _charges(terms: Terms, cells: pl.Series, risks: Rows, count: int) -> tuple[Vector, Mask, dict[int, str]]:
    """What each risk was charged; whether any of its rows says; and why it cannot be read, for those that cannot."""
    cells, name = unnamed(cells), clipped(terms.charged)
    if not count:
        return constant(None), np.zeros(0, bool), {}
    order = risks.argsort(kind="stable") if terms.layout.policies else None
    if order is not None:
        cells, risks = cells.gather(order), risks.take(order)
    reading = read(cells, terms.unit)
    given = np.bincount(risks[spread(reading.stated, len(risks))], minlength=count) > 0
    bad = np.flatnonzero(spread(reading.bad, len(risks)))
    reasons = {cell: _reason(cell, terms) for cell in cells.gather(bad).unique()}
    faults = {
        int(risks[row]): f"`{name}`: {reasons.get(cell, 'it is no number')}"
        for row, cell in zip(bad, cells.gather(bad), strict=True)
    }
    if order is None:
        return reading.values, given, faults
    if terms.sum_rows:
        amounts = merged(reading.values.present(), reading.values, constant(ZERO))
        return folded("+", amounts, risks, count), given, faults
    agreed, conflicts = Level.of_policies(risks).agreed(reading, name)
    hint = "on the rows of one policy; if each row holds its own part, ask for the rows to be summed"
    return agreed.values, given, {int(risks[row]): f"{text} {hint}" for row, text in conflicts.items()} | faults


def _reason(cell: object, terms: Terms) -> str:
    try:
        terms.unit.read(cell)
    except Unreadable as error:
        return str(error)
    return "it is no number"
