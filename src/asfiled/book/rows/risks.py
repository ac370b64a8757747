"""Reads rows as the risks of one edition: each input on its own level, and each list's items."""

from typing import Any

import numpy as np
from attrs import define, field

from asfiled.book.columns.arrays import NONE, Mask, Rows, runs
from asfiled.book.rows.cells import ABSENT, Reading, filled, read
from asfiled.book.rows.editions import dates_of
from asfiled.book.rows.layout import EFFECTIVE, RENEWAL
from asfiled.book.rows.levels import Level
from asfiled.book.rows.parts import Part
from asfiled.book.rows.policies import labels_of
from asfiled.model.edition import Edition
from asfiled.model.errors import Error, Problem
from asfiled.model.program import Input
from asfiled.model.types import Items

POLICY = ""  # the id of the level that is not a list


def level_of(input: Input) -> str:
    return input.lists[-1] if input.lists else POLICY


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
        risks.given[EFFECTIVE], conflicts = dates_of(part)
        risks.problems |= conflicts | dict(part.problems)
        return risks

    @property
    def size(self) -> int:
        return self.part.size

    def reading(self, id: str) -> Reading:
        return self.given.get(id, ABSENT)

    @property
    def undecided(self) -> Mask:
        """The risks that must say whether they are renewals, and do not."""
        if self.edition.renewal is None:
            return NONE
        input = self.edition.definitions[RENEWAL]
        return NONE if isinstance(input, Input) and input.default else ~self.reading(RENEWAL).stated

    def first_rows(self, level: str) -> Rows:
        """The row of the batch that each risk or item starts on."""
        return self.part.places.take(self.levels[level].firsts) if self.levels else self.part.places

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
                labels = labels_of(part.cells(name)) if name else self._unlabelled(input)
                self.levels[input.id] = self.levels[level].items(labels)
            elif name:
                self.given[input.id], conflicts = self.levels[level].agreed(read(part.cells(name), input.type), name)
                whole = f"one item of `{edition.definitions[level].name}`" if level else "one policy"
                for row, text in conflicts.items():
                    self._refuse(policies[row], name, f"{text} on the rows of {whole}")
        named = {level for name, levels in readers.items() if "." in name for level in levels}
        unlabelled = {i.id for i in edition.inputs if i.may_be_left_out and not part.layout.source(i, edition)}
        for name in (name for name in part.layout.columns if POLICY not in readers.get(name, [POLICY])):
            if "." not in name and readers[name] <= named & unlabelled:
                continue  # it is given for the whole policy, whose list may be empty
            unread = np.logical_and.reduce([self.levels[level].members < 0 for level in readers[name]])
            for row in np.flatnonzero(unread & filled(part.columns[name])).tolist():
                self._refuse(policies[row], name, f"`{name}` is given on a row that is in no list with that input")

    def _unlabelled(self, items: Input) -> Rows:
        """Labels for a list with no column of ids. Each row is an item, which is sure only of a lone list.

        A list that may be left out has no item on a row that gives none of its inputs.
        """
        part, inputs = self.part, self.edition.inputs
        names = {part.layout.source(input, self.edition) for input in inputs if items.id in input.lists}
        # Beside columns that name the list, a bare one gives its value for the whole policy.
        names = {name for name in names if name and "." in name} or names
        given = [filled(cells) for name, cells in part.columns.items() if name in names]
        if items.may_be_left_out and not given:
            return np.full(1, -1)
        others = (other for other in inputs if isinstance(other.type, Items) and other is not items)
        if any(other.lists == items.lists or items.id in other.lists for other in others):
            raise Error(
                f"the book needs a `{items.name}` column, with an id for the item that each row belongs to; "
                f"give `{items.name}=` if no policy has any"
            )
        rows = np.arange(part.height)
        return np.where(np.logical_or.reduce(given), rows, -1) if items.may_be_left_out else rows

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
