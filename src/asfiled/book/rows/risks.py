"""Reads rows as the risks of one edition: each input on its own level, and each list's items."""

from functools import cached_property
from typing import Any

import numpy as np
from attrs import define, evolve, field, frozen

from asfiled.book.columns.arrays import Rows, numbered, picked, runs, spread, starts_of
from asfiled.book.columns.coded import constant
from asfiled.book.columns.operations import applied
from asfiled.book.columns.vectors import coded, merged
from asfiled.book.rows.cells import ABSENT, Reading, filled, read
from asfiled.book.rows.layout import EFFECTIVE
from asfiled.book.rows.parts import Part
from asfiled.book.rows.policies import labels_of
from asfiled.model.edition import Edition
from asfiled.model.errors import Error, Problem
from asfiled.model.program import Input
from asfiled.model.types import DATE, Items, Type
from asfiled.model.values import quoted

POLICY = ""  # the id of the level that is not a list


def level_of(input: Input) -> str:
    return input.lists[-1] if input.lists else POLICY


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
        rows = np.flatnonzero(reading.stated & (self.members >= 0))
        givers, holders = self.members.take(rows), self.firsts.copy()
        holders[givers] = rows
        np.minimum.at(holders, givers, rows)  # the first row that gives it, if any does
        later = rows[holders.take(givers) != rows]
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


@define(eq=False)
class Risks:
    """`given` goes by the ids of the inputs, and `levels` by those of the lists. Without lists there are no levels."""

    part: Part
    edition: Edition
    given: dict[str, Reading] = field(factory=dict)
    levels: dict[str, Level] = field(factory=dict)
    problems: dict[int, Problem] = field(factory=dict)

    @classmethod
    def of(cls, part: Part, edition: Edition) -> "Risks":
        risks = cls(part, edition)
        if part.policies is None:
            sources = ((input, part.layout.source(input, edition)) for input in edition.inputs)
            risks.given = {input.id: read(part.cells(name), input.type) for input, name in sources if name}
        else:
            risks._read_policies(part.policies)
        dates, conflicts = stated_once(part, EFFECTIVE, DATE)
        # A quote with a bad date goes on to find its other faults, as on the first day of the edition.
        unstated = merged(dates.bad, constant(edition.start), constant(part.layout.today))
        risks.given[EFFECTIVE] = evolve(dates, values=merged(dates.values.present(), dates.values, unstated))
        risks.problems |= conflicts | dict(part.problems)
        return risks

    @property
    def size(self) -> int:
        return self.part.size

    def reading(self, id: str) -> Reading:
        return self.given.get(id, ABSENT)

    def roots(self, level: str) -> Rows:
        """The risk that each item of a list is in."""
        if level == POLICY:
            return np.arange(self.size)
        return self.levels[POLICY].members.take(self.levels[level].firsts)

    def _read_policies(self, policies: Rows) -> None:
        part, edition = self.part, self.edition
        self.levels[POLICY] = Level.of_policies(policies)
        readers: dict[str, set[str]] = {}  # the levels that read each column
        for input in sorted(edition.inputs, key=lambda input: len(input.lists)):
            name, level = part.layout.source(input, edition), level_of(input)
            if name:
                readers.setdefault(name, set()).add(level)
            if isinstance(input.type, Items):
                labels = labels_of(part.cells(name)) if name else _item_per_row(input, edition, len(policies))
                self.levels[input.id] = self.levels[level].items(labels)
            elif name:
                self.given[input.id], conflicts = self.levels[level].agreed(read(part.cells(name), input.type), name)
                whole = f"one item of `{edition.definitions[level].name}`" if level else "one policy"
                for row, text in conflicts.items():
                    self._refuse(policies[row], name, f"{text} on the rows of {whole}")
        for name in (name for name in part.layout.columns if POLICY not in readers.get(name, [POLICY])):
            unread = np.logical_and.reduce([self.levels[level].members < 0 for level in readers[name]])
            for row in np.flatnonzero(unread & filled(part.columns[name])).tolist():
                self._refuse(policies[row], name, f"`{name}` is given on a row that is in no list with that input")

    def _refuse(self, risk: int, name: str, message: str) -> None:
        self.problems.setdefault(int(risk), Problem("invalid", message, name))

    def as_written(self, wanted: Rows) -> list[dict[str, Any]]:
        """Those risks, as a single quote takes them."""
        risks = self._fields(wanted, ())
        for risk, day in zip(risks, self.given[EFFECTIVE].written(wanted).to_list(), strict=True):
            blank = day is None or (isinstance(day, str) and not day.strip())
            risk[EFFECTIVE] = self.part.layout.today if blank else day
        return risks

    def _fields(self, wanted: Rows, lists: tuple[str, ...]) -> list[dict[str, Any]]:
        found: list[dict[str, Any]] = [{} for _ in range(len(wanted))]
        for input in (input for input in self.edition.inputs if input.lists == lists):
            for fields, value in zip(found, self._written(input, wanted), strict=True):
                if value is not None:
                    fields[input.name] = value
        return found

    def _written(self, input: Input, wanted: Rows) -> list[Any]:
        if input.id not in self.levels:
            return self.reading(input.id).written(wanted).to_list()
        level = self.levels[input.id]
        owners, items = runs(level.starts.take(wanted), level.counts.take(wanted))
        lists: list[list[Any]] = [[] for _ in range(len(wanted))]
        for owner, item in zip(owners.tolist(), self._fields(items, (*input.lists, input.id)), strict=True):
            lists[owner].append(item)
        return lists


def _item_per_row(input: Input, edition: Edition, rows: int) -> Rows:
    """Without a column of ids each row is an item, which is sure only of a lone list with no lists inside."""
    others = (other for other in edition.inputs if isinstance(other.type, Items) and other is not input)
    if any(other.lists == input.lists or input.id in other.lists for other in others):
        raise Error(
            f"the book needs a `{input.name}` column, with an id for the item that each row belongs to; "
            f"give `{input.name}=` if no policy has any"
        )
    return np.arange(rows)
