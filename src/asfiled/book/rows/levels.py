"""Sorts the rows of policies into the items of their lists, and finds the one value that each gives an input."""

from functools import cached_property

import numpy as np
from attrs import frozen

from asfiled.book.columns.arrays import Rows, numbered, picked, spread, starts_of
from asfiled.book.columns.operations import applied
from asfiled.book.columns.vectors import coded
from asfiled.book.rows.cells import Reading, read
from asfiled.book.rows.parts import Part
from asfiled.model.errors import Problem
from asfiled.model.types import Type
from asfiled.model.values import quoted


@frozen(eq=False)
class Level:
    """The policies, or the items of one list.

    `members` gives each row's policy or item, or -1 for none, and `firsts` the first row of each. Items are in the
    order of their owners, and `counts` says how many each owner has.
    """

    members: Rows
    firsts: Rows
    counts: Rows

    @cached_property
    def starts(self) -> Rows:
        """Each owner's first item."""
        return starts_of(self.counts)

    @cached_property
    def _later(self) -> Rows:
        """The rows of each that are not its first."""
        later = self.members >= 0
        later[self.firsts] = False
        return np.flatnonzero(later)

    @classmethod
    def of_policies(cls, policies: Rows) -> "Level":
        return cls(policies, starts_of(np.bincount(policies)), policies[-1:] + 1)

    def items(self, labels: Rows) -> "Level":
        """A list of each of these. The rows of one owner that have one label are an item, and -1 is no label."""
        rows = np.flatnonzero((self.members >= 0) & (labels >= 0))
        keys = self.members.take(rows) * (labels.max() + 1) + picked(labels, rows)
        members = np.full(len(self.members), -1)
        items, firsts = (np.arange(len(rows)),) * 2 if (keys[:-1] < keys[1:]).all() else numbered(keys)
        owners = self.members.take(rows.take(firsts))
        if (owners[:-1] > owners[1:]).any():
            order = owners.argsort(kind="stable")
            items, firsts = order.argsort().take(items), firsts.take(order)
        members[rows] = items
        return Level(members, rows.take(firsts), np.bincount(owners, minlength=len(self.firsts)))

    def agreed(self, reading: Reading, name: str) -> tuple[Reading, dict[int, str]]:
        """The value of each, which any of its rows may give; and a complaint for each row that gives another."""
        if len(reading.cells) == 1:
            return reading, {}
        stated, holders, later = reading.stated, self.firsts, self._later
        if not stated.all():
            later = later[picked(stated, later)]
            # The first row that gives it may not be the first row.
            late = later[~picked(stated, holders.take(self.members.take(later)))]
            groups, places = np.unique(self.members.take(late), return_index=True)
            holders = holders.copy()
            holders[groups] = late.take(places)
        earlier = holders.take(self.members.take(later))
        a, b = reading.taken(earlier), reading.taken(later)
        differ = spread(coded(applied("!=", a.values, b.values)).where(bool) | (a.bad != b.bad), len(later))
        earlier, later = earlier[differ], later[differ]
        pairs = zip(later.tolist(), *(reading.written(each).to_list() for each in (earlier, later)), strict=True)
        conflicts = {row: f"`{name}` is both {quoted(first)} and {quoted(other)}" for row, first, other in pairs}
        return reading.taken(holders), conflicts


def stated_once(part: Part, name: str, type: Type) -> tuple[Reading, dict[int, Problem]]:
    """An input of each risk that is read before its edition is known, and the policies whose rows differ on it."""
    reading = read(part.cells(name), type)
    if part.policies is None:
        return reading, {}
    reading, conflicts = Level.of_policies(part.policies).agreed(reading, name)
    problems = {
        int(part.policies[row]): Problem("invalid", f"{text} on the rows of one policy", name)
        for row, text in reversed(conflicts.items())
    }
    return reading, problems
