"""Some whole risks of a book, as the rows that give them."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np
import polars as pl
from attrs import frozen

from asfiled.book.columns.arrays import Mask, Rows, spread
from asfiled.book.rows.layout import POLICY_ID, Layout
from asfiled.book.rows.policies import incomplete, policies_of
from asfiled.files.rows import FAULT
from asfiled.model.errors import Problem


@frozen(eq=False)
class Part:
    """`rows` has the columns that the manual reads, under its own names.

    `policies` numbers each row's policy, from 0 and in order. Without it, each row is a risk. `problems` refuse a
    risk for what no single quote could have, such as a line that cannot be split into cells.
    """

    layout: Layout
    rows: pl.DataFrame
    policies: Rows | None
    problems: Mapping[int, Problem]

    @classmethod
    def of(cls, layout: Layout, book: pl.DataFrame) -> tuple["Part", Rows | None]:
        """The whole of a book. If its rows had to be sorted to bring each policy's together, their order too."""
        rows = layout.inputs(book)
        faults = book[FAULT] if FAULT in book.columns else pl.Series(dtype=pl.String)
        broken = {row: Problem("invalid", faults[row]) for row in faults.is_not_null().arg_true()}
        if not layout.policies:
            return cls(layout, rows, None, broken), None
        ids = cls(layout, rows, None, {}).cells(POLICY_ID)
        policies, problems = policies_of(ids if len(ids) == rows.height else ids.new_from_index(0, rows.height))
        if layout.ordered and (problems or broken) and (heading := layout.columns.get(POLICY_ID)):
            problems |= incomplete(book, heading, ids, policies)
        problems |= {int(policies[row]): problem for row, problem in broken.items()}
        if (policies[:-1] <= policies[1:]).all():
            return cls(layout, rows, policies, problems), None
        order = policies.argsort(kind="stable")
        return cls(layout, rows[order], policies.take(order), problems), order

    @property
    def size(self) -> int:
        """The number of risks."""
        return self.rows.height if self.policies is None else int(self.policies[-1]) + 1

    def cells(self, name: str) -> pl.Series:
        """A column, or a constant as a column of length 1."""
        if name in self.layout.columns:
            return self.rows[name]
        return pl.Series([self.layout.constants.get(name)], dtype=pl.String)

    def split(self, count: int) -> Iterator["Part"]:
        """Into that many parts at most, in order, with about as many rows each."""
        cuts = np.linspace(0, self.rows.height, count, endpoint=False).astype(np.intp)
        firsts = np.unique(cuts if self.policies is None else self.policies.take(cuts))
        for first, end in pairwise([*firsts.tolist(), self.size]):
            start, stop = (first, end) if self.policies is None else self.policies.searchsorted([first, end]).tolist()
            policies = None if self.policies is None else self.policies[start:stop] - first
            problems = {risk - first: problem for risk, problem in self.problems.items() if first <= risk < end}
            yield Part(self.layout, self.rows[start:stop], policies, problems)

    def among(self, kept: Mask) -> tuple["Part", Rows]:
        """Some of the risks, and the places of their rows here."""
        kept = spread(kept, self.size)
        places = np.flatnonzero(kept if self.policies is None else kept.take(self.policies))
        renumbered = kept.cumsum() - 1
        policies = None if self.policies is None else renumbered.take(self.policies.take(places))
        problems = {int(renumbered[risk]): problem for risk, problem in self.problems.items() if kept[risk]}
        return Part(self.layout, self.rows[places], policies, problems), places
