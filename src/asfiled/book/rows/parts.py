"""Some whole risks of a book, as the rows that give them."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np
import polars as pl
from attrs import frozen

from asfiled.book.columns.arrays import Mask, Rows, spread
from asfiled.book.columns.encoding import encodings, sample_of
from asfiled.book.rows.cells import Cells, Words
from asfiled.book.rows.layout import POLICY_ID, Layout, accepted, plain_cells
from asfiled.book.rows.policies import incomplete, policies_of
from asfiled.files.rows import FAULT
from asfiled.model.errors import Problem
from asfiled.model.types import Date, Items, Quantity


@frozen(eq=False)
class Part:
    """`columns` are those that the manual reads, under its own names, and have `height` rows.

    `policies` numbers each row's policy, from 0 and in order. Without it, each row is a risk. `problems` refuse a
    risk for what no single quote could have, such as a line that cannot be split into cells.
    """

    layout: Layout
    columns: Mapping[str, Cells]
    height: int
    policies: Rows | None
    problems: Mapping[int, Problem]

    @classmethod
    def of(cls, layout: Layout, book: pl.DataFrame) -> tuple["Part", Rows | None]:
        """The whole of a book. If its rows had to be sorted to bring each policy's together, their order too."""
        columns, height = _columns(layout, book), book.height
        faults = book[FAULT] if FAULT in book.columns else pl.Series(dtype=pl.String)
        broken = {row: Problem("invalid", faults[row]) for row in faults.is_not_null().arg_true()}
        if not layout.policies:
            return cls(layout, columns, height, None, broken), None
        heading = layout.columns.get(POLICY_ID)
        ids = plain_cells(book[heading]) if heading else pl.Series([layout.constants[POLICY_ID]], dtype=pl.String)
        policies, problems = policies_of(ids if heading else ids.new_from_index(0, height))
        if heading and layout.ordered and (problems or broken):
            problems |= incomplete(book, heading, ids, policies)
        problems |= {int(policies[row]): problem for row, problem in broken.items()}
        if (policies[:-1] <= policies[1:]).all():
            return cls(layout, columns, height, policies, problems), None
        order = policies.argsort(kind="stable")
        return cls(layout, _on(order, columns), height, policies.take(order), problems), order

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
        """Into that many parts at most, in order, with about as many rows each."""
        cuts = np.linspace(0, self.height, count, endpoint=False).astype(np.intp)
        firsts = np.unique(cuts if self.policies is None else self.policies.take(cuts))
        for first, end in pairwise([*firsts.tolist(), self.size]):
            start, stop = (first, end) if self.policies is None else self.policies.searchsorted([first, end]).tolist()
            policies = None if self.policies is None else self.policies[start:stop] - first
            problems = {risk - first: problem for risk, problem in self.problems.items() if first <= risk < end}
            yield Part(self.layout, _on(slice(start, stop), self.columns), stop - start, policies, problems)

    def among(self, kept: Mask) -> tuple["Part", Rows]:
        """Some of the risks, and the places of their rows here."""
        kept = spread(kept, self.size)
        places = np.flatnonzero(kept if self.policies is None else kept.take(self.policies))
        renumbered = kept.cumsum() - 1
        policies = None if self.policies is None else renumbered.take(self.policies.take(places))
        problems = {int(renumbered[risk]): problem for risk, problem in self.problems.items() if kept[risk]}
        return Part(self.layout, _on(places, self.columns), len(places), policies, problems), places


def _on(rows: slice | Rows, columns: Mapping[str, Cells]) -> dict[str, Cells]:
    return {name: cells[rows] for name, cells in columns.items()}


def _columns(layout: Layout, book: pl.DataFrame) -> dict[str, Cells]:
    """Choices and codes, and any other text with few distinct cells, are made `Words` once for all the parts."""
    columns = {name: plain_cells(book[heading]) for name, heading in layout.columns.items()}
    types, wordy = accepted(layout.rater), {}
    for name, cells in columns.items():
        is_word = not isinstance(types[name], Quantity | Date | Items)
        if name != POLICY_ID and (cells.dtype == pl.String or (is_word and cells.dtype == pl.Int64)):
            sample = sample_of(cells)
            if is_word or sample is not None:
                wordy[name] = cells, sample
    found = zip(wordy, encodings(list(wordy.values())), strict=True)
    return {**columns, **{name: Words(*encoding) for name, encoding in found}}
