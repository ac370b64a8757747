"""Rates a batch of rows: in columns, and then by the evaluator wherever that gave no answer."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import pairwise
from math import ceil
from typing import Any

import numpy as np
import polars as pl
from attrs import frozen

from asfiled.book.columns.arrays import Rows, inverted
from asfiled.book.columns.coded import NOTHING
from asfiled.book.columns.series import series
from asfiled.book.plans.leftovers import CAUSE, MESSAGE, Leftovers
from asfiled.book.plans.loops import TooManyPairs
from asfiled.book.plans.results import Results, in_columns
from asfiled.book.rows.editions import editions_of
from asfiled.book.rows.layout import EFFECTIVE, Layout
from asfiled.book.rows.parts import Part
from asfiled.book.rows.risks import Risks
from asfiled.files.decimals import stacked
from asfiled.model.values import Unreadable, read_date
from asfiled.rating.quote import Quote
from asfiled.rating.rater import EditionRater

__all__ = ["CAUSE", "FIRST", "MESSAGE", "RISK", "BookRater"]

FIRST = "#first"  # marks the row that holds a risk's outputs
RISK = "#risk"  # numbers the risks, in the order of their first rows

_SLICE = 2**17  # rows that one thread takes at a time: few enough for the processor's cache, and for memory
_SHARED = 2**14  # rows, below which a thread costs more than it saves
_THREADS = 8  # at most, since they take turns at Python's lock between operations


@frozen
class _Piece:
    """What the columns gave for the risks of one edition. `rows` are their rows' places in the batch."""

    rater: EditionRater
    part: Part
    rows: Rows
    results: Results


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

    def rate(self, book: pl.DataFrame) -> pl.DataFrame:
        """Each row's exact outputs under their own names; then `MESSAGE`, `CAUSE`, `FIRST` and for policies `RISK`.

        A policy's outputs go on its first row alone, and an item's on the item's, so that a column adds up. An error
        goes on every row.
        """
        if not book.height:
            outputs = pl.DataFrame({name: series(NOTHING, type, 0) for name, type in self.types.items()})
            return _unrefused(outputs).with_columns(pl.Series(FIRST, [], pl.Boolean), pl.Series(RISK, [], pl.Int64))
        whole, order = Part.of(self.layout, book)
        frames, places = [], []
        for piece in self._pieces(whole):
            self.slow |= piece.results.slow
            frames.append(_unrefused(piece.results.outputs))
            places.append(piece.rows)
            if not piece.results.done.all():
                left, rows = piece.part.among(~piece.results.done)
                frames.append(self._leftovers.rated(piece.rater, Risks.of(left, piece.rater.edition)))
                places.append(piece.rows.take(rows))
        rated = _in_order(frames, places, book.height)
        if whole.policies is None:
            return rated.hstack([pl.Series(FIRST, [True]).new_from_index(0, book.height)])
        firsts = np.diff(whole.policies, prepend=-1) > 0
        rated = rated.hstack([pl.Series(FIRST, firsts), pl.Series(RISK, whole.policies)])
        return rated if order is None else rated[inverted(order)]

    def headed(self, rated: pl.DataFrame) -> pl.DataFrame:
        """The columns that are added to the book."""
        headings = {**self.layout.added, MESSAGE: self.layout.error}
        return pl.DataFrame([rated[name].alias(heading) for name, heading in headings.items()])

    def _pieces(self, whole: Part) -> list[_Piece]:
        """Slices of the batch are rated side by side. The evaluator's slow work is not, so that it can be stopped."""
        # Once it has freed a block this large, Linux's allocator stops handing each slice's memory back to the system.
        np.empty(31 * 2**20, np.uint8)
        height = whole.height
        threads = min(pl.thread_pool_size(), _THREADS, ceil(height / _SHARED))
        parts = list(whole.split(threads * ceil(height / threads / _SLICE)))
        starts = np.cumsum([0, *(part.height for part in parts)]).tolist()

        def rate(part: Part, start: int) -> list[_Piece]:
            return list(self._by_edition(part, np.arange(start, start + part.height)))

        if threads == 1:
            return [piece for pieces in map(rate, parts, starts) for piece in pieces]
        with ThreadPoolExecutor(threads) as pool:
            return [piece for pieces in pool.map(rate, parts, starts) for piece in pieces]

    def _by_edition(self, part: Part, rows: Rows) -> Iterator[_Piece]:
        if self._edition:
            yield from self._in_columns(self._edition, part, rows)
            return
        editions = editions_of(part)
        for code, edition in enumerate(editions.values.items):
            if len(editions.values) == 1:
                yield from self._in_columns(edition, part, rows)
            else:
                some, places = part.among(editions.codes == code)
                yield from self._in_columns(edition, some, rows.take(places))

    def _in_columns(self, rater: EditionRater, part: Part, rows: Rows) -> Iterator[_Piece]:
        try:
            yield _Piece(rater, part, rows, in_columns(rater, Risks.of(part, rater.edition), self.layout.outputs))
        except TooManyPairs:
            for half in (np.arange(part.size) < part.size // 2, np.arange(part.size) >= part.size // 2):
                some, places = part.among(half)
                yield from self._in_columns(rater, some, rows.take(places))

    def _quote(self, fields: dict[str, Any]) -> Quote:
        if self._edition:
            with suppress(Unreadable):
                return self._edition.rate(fields, read_date(fields[EFFECTIVE]))
        return self.layout.rater.rate(fields)


def _unrefused(outputs: pl.DataFrame) -> pl.DataFrame:
    nothing = pl.Series(dtype=pl.String).clear(outputs.height)
    return outputs.hstack([nothing.alias(MESSAGE), nothing.alias(CAUSE)])


def _in_order(frames: Sequence[pl.DataFrame], places: Sequence[Rows], height: int) -> pl.DataFrame:
    """Each frame's rows in their places. A later frame's row takes the place of an earlier one's."""
    rows = stacked(frames)
    if rows.height == height and all(before[-1] < after[0] for before, after in pairwise(places)):
        return rows
    order, start = np.empty(height, np.uint32), 0
    for each in places:
        order[each] = np.arange(start, start + len(each))
        start += len(each)
    return rows.rechunk()[order]
