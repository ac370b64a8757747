"""The rows that a step has a value on: one for each risk, for each item of a list, or for each pair of items."""

from collections.abc import Iterable

import numpy as np
from attrs import frozen

from asfiled.book.columns.arrays import Mask, Rows, runs, starts_of
from asfiled.book.rows.risks import POLICY, Risks
from asfiled.lower.plan import Loop

Loops = frozenset[Loop]

_MOST_ROWS = 2**21  # pairs in memory at once


class TooManyPairs(Exception):
    """The risks must be rated in smaller parts."""


@frozen(eq=False)
class _Nest:
    """A row for each row of some outer loops and each item of one more.

    `outer` gives each row's place among the outer rows, and `starts` the first row here for each of those. `items`
    gives each row's place in its list's level.
    """

    outer: Rows
    starts: Rows
    items: Rows


class LoopRows:
    """The rows of each set of loops, made when they are first wanted. A risk that is `left_out` has no items."""

    def __init__(self, risks: Risks, left_out: Mask) -> None:
        self._risks, self._left_out = risks, left_out
        self._nests: dict[Loops, _Nest] = {}
        self._places: dict[tuple[Loops, Loops], Rows] = {}

    def size(self, loops: Loops) -> int:
        return len(self._nest(loops).items) if loops else self._risks.size

    def places(self, loops: Loops, fewer: Loops) -> Rows:
        """For each row of `loops`, the row of `fewer` that has the same items."""
        if (loops, fewer) not in self._places:
            self._places[loops, fewer] = self._placed(loops, fewer)
        return self._places[loops, fewer]

    def _placed(self, loops: Loops, fewer: Loops) -> Rows:
        if loops == fewer:
            return np.arange(self.size(loops))
        last = ordered(loops)[-1]
        nest, outer = self._nest(loops), loops - {last}
        if last not in fewer:
            return nest.outer if outer == fewer else self.places(outer, fewer).take(nest.outer)
        position = np.arange(len(nest.outer)) - nest.starts.take(nest.outer)
        return self._nest(fewer).starts.take(self.places(loops, fewer - {last})) + position

    def items(self, item: Loop | None) -> Rows | None:
        """For each row of an item's own loops, its place in its list's level; or `None` if those are the same."""
        if not item:
            return None
        found = self._nest(own(item)).items
        return None if len(found) == len(self._risks.levels[item.list].firsts) else found

    def positions(self, item: Loop) -> Rows:
        """For each row of an item's own loops, its place in its owner's list, from 0."""
        nest = self._nest(own(item))
        return np.arange(len(nest.outer)) - nest.starts.take(nest.outer)

    def _nest(self, loops: Loops) -> _Nest:
        if loops not in self._nests:
            last = ordered(loops)[-1]
            outer, owners = loops - {last}, own(last.owner)
            level = self._risks.levels[last.list]
            counts, starts = level.counts, level.starts
            if not last.owner:
                counts = counts * ~self._left_out
            elif (kept := self.items(last.owner)) is not None:
                counts, starts = counts.take(kept), starts.take(kept)
            if outer != owners:
                places = self.places(outer, owners)
                counts, starts = counts.take(places), starts.take(places)
                if counts.sum() > _MOST_ROWS and self._risks.size > 1:
                    raise TooManyPairs
            origins, items = runs(starts, counts)
            self._nests[loops] = _Nest(origins, starts_of(counts), items)
        return self._nests[loops]


def own(item: Loop | None) -> Loops:
    """An item's loop and those of its owners."""
    return frozenset(item.path if item else ())


def within(loops: Loops, over: Iterable[Loop]) -> Loops:
    return loops.union(*map(own, over))


def ordered(loops: Loops) -> list[Loop]:
    """Outermost first, in a fixed order that puts an owner before its items."""
    return sorted(loops, key=lambda loop: [(each.list, each.copy) for each in loop.path])


def oversized(risks: Risks, most_items: int) -> Mask:
    """The risks with more than so many items of one list."""
    found = np.zeros(risks.size, bool)
    for id, level in risks.levels.items():
        if id != POLICY and len(level.firsts) > most_items:
            found |= np.bincount(risks.roots(id), minlength=risks.size) > most_items
    return found
