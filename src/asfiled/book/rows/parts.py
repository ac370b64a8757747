"""Some whole risks of a book, as the rows that give them."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np
import polars as pl
from attrs import evolve, frozen

from asfiled.book.columns.arrays import Mask, Rows
from asfiled.book.columns.encoding import encodings, sample_of
from asfiled.book.rows.cells import Cells, Words
from asfiled.book.rows.layout import POLICY_ID, Layout, accepted, every_edition, plain_cells
from asfiled.book.rows.policies import incomplete, policies_of
from asfiled.files.rows import FAULT
from asfiled.files.screening import Screen
from asfiled.model.errors import Problem
from asfiled.model.types import Date, Items, Quantity


@frozen(eq=False)
class Part:
    """`columns` are those that the manual reads, under its own names. `places` are its rows' places in the batch.

    `policies` numbers each row's policy, from 0 and in order. Without it, each row is a risk. `problems` refuse a
    risk for what no single quote could have, such as a line that cannot be split into cells.
    """

    layout: Layout
    columns: Mapping[str, Cells]
    places: Rows
    policies: Rows | None
    problems: Mapping[int, Problem]

    @classmethod
    def of(cls, layout: Layout, book: pl.DataFrame, screen: Screen | None = None) -> "Part":
        """The whole of a batch, with each policy's rows brought together. A `screen` marks its faults first."""
        columns = _columns(layout, book)
        if screen:
            words = {layout.columns[name]: cells for name, cells in columns.items() if isinstance(cells, Words)}
            distinct = {heading: pl.Series(cells.distinct) for heading, cells in words.items()}
            book = screen.marked(book, screen.readings(book, distinct))
        faults = book[FAULT] if FAULT in book.columns else pl.Series(dtype=pl.String)
        broken = {row: Problem("invalid", faults[row]) for row in faults.is_not_null().arg_true()}
        whole = cls(layout, columns, np.arange(book.height), None, broken)
        if not layout.policies:
            return whole
        heading = layout.columns.get(POLICY_ID)
        ids = plain_cells(book[heading]) if heading else pl.Series([layout.constants[POLICY_ID]], dtype=pl.String)
        policies, problems = policies_of(ids if heading else ids.new_from_index(0, book.height))
        if heading and layout.ordered and (problems or broken):
            problems |= incomplete(book, heading, ids, policies)
        problems |= {int(policies[row]): problem for row, problem in broken.items()}
        if (policies[:-1] <= policies[1:]).all():
            return evolve(whole, policies=policies, problems=problems)
        order = policies.argsort(kind="stable")
        return whole._on(order, policies.take(order), problems)

    @property
    def height(self) -> int:
        """The number of rows."""
        return len(self.places)

    @property
    def size(self) -> int:
        """The number of risks."""
        return self.height if self.policies is None else int(self.policies[-1]) + 1

    def cells(self, name: str) -> Cells:
        """A column, or a constant as a column of length 1."""
        if name in self.columns:
            return self.columns[name]
        return Words(np.zeros(1, np.intp), [self.layout.constants.get(name)])

    def split(self, count: int) -> Iterator["Part"]:
        """Into that many parts at most, in order, with about as many risks each."""
        for first, end in pairwise(np.unique(np.linspace(0, self.size, count + 1).astype(int)).tolist()):
            problems = {risk - first: problem for risk, problem in self.problems.items() if first <= risk < end}
            if self.policies is None:
                yield self._on(slice(first, end), None, problems)
            else:
                rows = slice(*self.policies.searchsorted([first, end]).tolist())
                yield self._on(rows, self.policies[rows] - first, problems)

    def among(self, kept: Mask) -> "Part":
        """Some of the risks."""
        if kept.all():
            return self
        rows = np.flatnonzero(kept if self.policies is None else kept.take(self.policies))
        renumbered = kept.cumsum() - 1
        problems = {int(renumbered[risk]): problem for risk, problem in self.problems.items() if kept[risk]}
        return self._on(rows, None if self.policies is None else renumbered.take(self.policies.take(rows)), problems)

    def _on(self, rows: slice | Rows, policies: Rows | None, problems: Mapping[int, Problem]) -> "Part":
        index = rows if isinstance(rows, slice) else pl.Series(rows.astype(np.uint32))
        columns = {name: each[rows] if isinstance(each, Words) else each[index] for name, each in self.columns.items()}
        return Part(self.layout, columns, self.places[rows], policies, problems)


def _columns(layout: Layout, book: pl.DataFrame) -> dict[str, Cells]:
    """Choices and codes, and any other text with few distinct cells, are made `Words` once for all the parts."""
    columns = {name: plain_cells(book[heading]) for name, heading in layout.columns.items()}
    if not any(input.name == POLICY_ID for rater in every_edition(layout.rater) for input in rater.edition.inputs):
        columns.pop(POLICY_ID, None)
    types, wordy = accepted(layout.rater), {}
    for name, cells in columns.items():
        is_word = not isinstance(types[name], Quantity | Date | Items)
        if cells.dtype == pl.String or (is_word and cells.dtype == pl.Int64):
            sample = sample_of(cells)
            if is_word or sample is not None:
                wordy[name] = cells, sample
    found = zip(wordy, encodings(list(wordy.values())), strict=True)
    return {**columns, **{name: Words(*encoding) for name, encoding in found}}
