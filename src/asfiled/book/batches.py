"""Rates a batch of rows: in columns, and then by the evaluator wherever that gave no answer."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from math import ceil
from typing import Any

import numpy as np
import polars as pl

from asfiled.book.columns.coded import constant
from asfiled.book.plans.leftovers import CAUSE, MESSAGE, Leftovers
from asfiled.book.plans.loops import TooManyPairs
from asfiled.book.plans.placing import assembled
from asfiled.book.plans.results import Results, in_columns
from asfiled.book.rows.editions import editions_of
from asfiled.book.rows.layout import EFFECTIVE, Layout
from asfiled.book.rows.parts import Part
from asfiled.book.rows.risks import Risks
from asfiled.files.screening import Screen
from asfiled.model.values import Unreadable, read_date
from asfiled.rating.quote import Quote
from asfiled.rating.rater import EditionRater

__all__ = ["CAUSE", "FIRST", "MESSAGE", "RISK", "BookRater"]

FIRST = "#first"  # marks the row that holds a risk's outputs
RISK = "#risk"  # numbers the risks, in the order of their first rows

_SLICE = 2**18  # rows that one thread takes at a time: few enough for the processor's cache, and for memory
_POLICY_SLICE = 2**19  # which is longer, as each list has only some of its rows
_SHARED = 2**14  # rows, below which a thread costs more than it saves
_THREADS = 8  # at most, since they take turns at Python's lock between operations

_Piece = tuple[EditionRater, Part, Results]  # what the columns gave for some risks of one edition


class BookRater:
    """Rates the batches of one book, each risk on the edition in force for it.

    Given an `edition`, it rates every risk on that one instead, whatever its date. It may be one that was altered, as
    long as it has the manual's outputs: `BookRater(layout, EditionRater(title, altered)).rate(book)`.

    `slow` says, for each rule that could not be computed in columns, why not.
    """

    def __init__(self, layout: Layout, edition: EditionRater | None = None) -> None:
        self.layout, self._edition = layout, edition
        self.types = {name: column.type for name, column in layout.outputs.items()}
        self.slow: dict[str, str] = {}
        self._leftovers = Leftovers(layout.outputs, self._quote)

    def rate(self, book: pl.DataFrame, screen: Screen | None = None) -> pl.DataFrame:
        """Each row's exact outputs under their own names; then `MESSAGE`, `CAUSE`, `FIRST` and for policies `RISK`.

        A policy's outputs go on its first row alone, and an item's on the item's, so that a column adds up. An error
        goes on every row.
        """
        types = {**self.types, MESSAGE: pl.String(), CAUSE: pl.String()}
        if not book.height:
            return assembled([], {**types, FIRST: pl.Boolean()}, 0)
        whole, parts = Part.of(self.layout, book, screen), []
        for rater, part, results in self._pieces(whole):
            self.slow |= results.slow
            parts.append(results.outputs)
            if not results.done.all():
                parts.append(self._leftovers.rated(rater, Risks.of(part.among(~results.done), rater.edition)))
        rated = assembled(parts, types, book.height)
        if whole.policies is None:
            return rated.hstack([pl.Series(FIRST, [True]).new_from_index(0, book.height)])
        risks, firsts = np.empty_like(whole.policies), np.empty(book.height, bool)
        risks[whole.places], firsts[whole.places] = whole.policies, np.diff(whole.policies, prepend=-1) > 0
        return rated.hstack([pl.Series(FIRST, firsts), pl.Series(RISK, risks)])

    def headed(self, rated: pl.DataFrame) -> pl.DataFrame:
        """The columns that are added to the book."""
        headings = {**self.layout.added, MESSAGE: self.layout.error}
        return pl.DataFrame([rated[name].alias(heading) for name, heading in headings.items()])

    def _pieces(self, whole: Part) -> list[_Piece]:
        """Slices of the batch are rated side by side. The evaluator's slow work is not, so that it can be stopped."""
        # Once it has freed a block this large, Linux's allocator stops handing each slice's memory back to the system.
        np.empty(31 * 2**20, np.uint8)
        threads = min(pl.thread_pool_size(), _THREADS, ceil(whole.height / _SHARED))
        most_rows = _SLICE if whole.policies is None else _POLICY_SLICE
        parts = whole.split(threads * ceil(whole.height / threads / most_rows))
        if threads == 1:
            return [piece for part in parts for piece in self._by_edition(part)]
        with ThreadPoolExecutor(threads) as pool:
            return [piece for pieces in pool.map(self._by_edition, parts) for piece in pieces]

    def _by_edition(self, part: Part) -> list[_Piece]:
        editions = constant(self._edition) if self._edition else editions_of(part)
        shares = ((rater, part.among(editions.codes == code)) for code, rater in enumerate(editions.values.items))
        return [piece for rater, some in shares for piece in self._in_columns(rater, some)]

    def _in_columns(self, rater: EditionRater, part: Part) -> list[_Piece]:
        try:
            return [(rater, part, in_columns(rater, Risks.of(part, rater.edition), self.layout.outputs))]
        except TooManyPairs:
            pass  # tried again outside the handler, which would hold on to the memory
        return [piece for half in part.split(2) for piece in self._in_columns(rater, half)]

    def _quote(self, fields: dict[str, Any]) -> Quote:
        if self._edition:
            with suppress(Unreadable):
                return self._edition.rate(fields, read_date(fields[EFFECTIVE]))
        return self.layout.rater.rate(fields)
