"""The cells of a manual's tables as they are printed. One cell may serve several editions, perils and segments."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from attrs import evolve, frozen

from asfiled.audit.sites import Lookup, Rule
from asfiled.book.columns.arrays import Rows
from asfiled.model.errors import Span
from asfiled.model.program import Column, Refer
from asfiled.model.types import unit_of
from asfiled.model.values import Value

Place = tuple[str, int]  # a file, and how far into it


@frozen(eq=False)
class Printed:
    """One cell, known by the first column and row in which it was met."""

    column: Column
    row: int
    span: Span

    @cached_property
    def place(self) -> Place:
        return place_of(self.span)

    @property
    def value(self) -> Value | None:
        """`None` for a dash, a referral or a formula."""
        cell = self.column.cells[self.row]
        return None if isinstance(cell, Refer) or (unit_of(self.column.type) and type(cell) is not Decimal) else cell

    @property
    def keys(self) -> dict[str, str]:
        table = self.column.table
        return {name: span.text.strip('"') for name, span in zip(table.names, table.spans[self.row], strict=True)}

    @property
    def rule(self) -> Rule:
        return evolve(Rule.of(self.column), cite=self.column.table.origins[self.row].cite, span=self.span)


def place_of(span: Span) -> Place:
    return span.file.name, span.start


class Makeup:
    """Which printed cells make up each row of a column that is looked up."""

    def __init__(self, column: Column, printed: Column) -> None:
        self._sums = column.sums
        self._places = list(map(place_of, printed.spans))

    @cached_property
    def _terms(self) -> list[Mapping[int, int]]:
        """For each row, how many times each printed row counts in it."""
        if not self._sums:
            return [{row: 1} for row in range(len(self._places))]
        found = []
        for added, taken in self._sums:
            counts = Counter(added)
            counts.subtract(taken)
            found.append({row: times for row, times in counts.items() if times})
        return list(found)

    @cached_property
    def uses(self) -> Mapping[Place, list[tuple[int, int]]]:
        """For each printed cell, the rows that it counts in, and how many times."""
        found = defaultdict(list)
        for row, terms in enumerate(self._terms):
            for printed, times in terms.items():
                found[self._places[printed]].append((row, times))
        return dict(found)

    @cached_property
    def sources(self) -> Rows:
        """A line for each row, of the printed rows that count in it, filled out with -1."""
        if not self._sums:
            return np.arange(len(self._places)).reshape(-1, 1)
        width = max(map(len, self._terms), default=0)
        return np.array([[*terms, *[-1] * (width - len(terms))] for terms in self._terms], np.intp)


_MAKEUPS: "WeakKeyDictionary[Column, Makeup]" = WeakKeyDictionary()


def makeup_of(site: Lookup) -> Makeup:
    if site.column not in _MAKEUPS:
        _MAKEUPS[site.column] = Makeup(site.column, site.printed)
    return _MAKEUPS[site.column]


class Cells:
    """Numbers the printed cells of the columns that it is shown."""

    def __init__(self) -> None:
        self.all: list[Printed] = []
        self._numbers: dict[Place, int] = {}
        self._columns: dict[Column, Rows] = {}
        self._lines: dict[tuple[str, int], list[int]] = defaultdict(list)

    def numbers(self, column: Column) -> Rows:
        """Of each of its rows' cells."""
        if column not in self._columns:
            found = []
            for row, span in enumerate(column.spans):
                number = self._numbers.setdefault(place_of(span), len(self.all))
                if number == len(self.all):
                    self.all.append(Printed(column, row, span))
                    self._lines[span.file.name, span.line].append(number)
                found.append(number)
            self._columns[column] = np.array(found, np.intp)
        return self._columns[column]

    def line(self, cell: Printed) -> list[int]:
        """The cells of its printed row, from left to right."""
        return sorted(self._lines[cell.span.file.name, cell.span.line], key=lambda number: self.all[number].span.start)


def shared_keys(cells: Sequence[Printed]) -> dict[str, str]:
    return {name: text for name, text in cells[0].keys.items() if all(cell.keys.get(name) == text for cell in cells)}
