"""Made-up risks, and the rows of a book that give them. Risks share their parts, so none is ever changed."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import polars as pl

from asfiled.book.rows.layout import EFFECTIVE, POLICY_ID, every_edition, spellings
from asfiled.model.edition import Edition
from asfiled.model.program import Input
from asfiled.model.types import Items
from asfiled.rating.rater import Rater

Risk = dict[str, Any]  # by the ids of its inputs: text, or for a list, its items


def own_inputs(edition: Edition) -> list[Input]:
    """Those that a risk gives, and that do not reach an item from its policy."""
    return [input for input in edition.inputs if not input.inherited and input.id != EFFECTIVE]


def changed(
    risk: Risk, lists: Sequence[str], change: Callable[[Risk], Risk], which: Callable[[int], int] | None = None
) -> Risk:
    """With a change to every item at the end of those lists, or to the one that `which` picks by their count."""
    if not lists:
        return change(risk)
    items = risk.get(lists[0]) or []
    chosen = which(len(items)) if which and items else None
    items = [changed(item, lists[1:], change, which) if chosen in (None, at) else item for at, item in enumerate(items)]
    return risk | {lists[0]: items}


class Sheet:
    """The columns of a manual's book of cases."""

    def __init__(self, rater: Rater) -> None:
        editions = [each.edition for each in reversed(every_edition(rater))]
        inputs = [(input, edition) for edition in editions for input in own_inputs(edition)]
        self._headings = {EFFECTIVE: EFFECTIVE} | {input.id: spellings(input, edition)[-1] for input, edition in inputs}
        self._lists = {input.id for input, _ in inputs if isinstance(input.type, Items)}
        self.headings = list(dict.fromkeys([POLICY_ID] * bool(self._lists) + list(self._headings.values())))

    def book(self, risks: Sequence[Risk]) -> pl.DataFrame:
        """A policy has a row for each item that has no items of its own. Policies are numbered from 1."""
        rows: Sequence[Risk] = risks
        if self._lists:
            rows = [row for at, risk in enumerate(risks, 1) for row in self._rows(risk, {POLICY_ID: str(at)})]
        names = self.headings if self._lists else list(self._headings)
        columns = {self._headings.get(name, name): [row.get(name) for row in rows] for name in names}
        return pl.DataFrame(columns, dict.fromkeys(columns, pl.String))

    def _rows(self, part: Risk, above: Risk) -> Iterator[Risk]:
        row = {self._headings[id]: value for id, value in part.items() if id not in self._lists} | above
        items = [(id, at, item) for id in part if id in self._lists for at, item in enumerate(part[id], 1)]
        for id, at, item in items:
            yield from self._rows(item, row | {self._headings[id]: str(at)})
        if not items:
            yield row
