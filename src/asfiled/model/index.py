"""Key cells, and the decision tree that finds a table's row.

Building the tree is also the check for overlaps and gaps, in time that grows with the rows, not their square.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from itertools import chain, compress, count, filterfalse, groupby
from operator import attrgetter, itemgetter
from typing import Any, Literal, NamedTuple

from attrs import define, field, frozen

from asfiled.model import limits
from asfiled.model.values import Value


@frozen
class Range:
    """Of numbers or dates. It includes `low` unless `over`, and `high` unless `under`. A missing edge is unbounded."""

    low: Any
    high: Any
    over: bool = False
    under: bool = False

    def __contains__(self, value: Any) -> bool:
        above = self.low is None or (value > self.low if self.over else value >= self.low)
        return bool(above and (self.high is None or (value < self.high if self.under else value <= self.high)))


class Increment(NamedTuple):
    """`each additional $5,000`. A part of a step is charged as a `whole` one or `pro rata`, if the cell says which."""

    step: Decimal
    part: Literal["", "whole", "pro rata"]


@frozen
class KeyCell:
    """Ranges of codes and choices are spelt out in `values`. A cell with `each` is an `otherwise` too."""

    values: tuple[Value, ...] = ()
    ranges: tuple[Range, ...] = ()
    wild: Literal["", "any", "otherwise"] = ""
    each: Increment | None = None

    def __contains__(self, value: Value) -> bool:
        return bool(self.wild) or value in self.values or any(value in band for band in self.ranges)

    @property
    def bands(self) -> tuple[Range, ...]:
        """Its ranges, and each value as a range of its own."""
        return (*self.ranges, *(Range(value, value) for value in self.values)) if self.values else self.ranges


@define(eq=False)
class Branch:
    """Reads the key at `position`.

    A key with bands is cut at `edges` into `regions`: below the first edge, on it, up to the next, and so on.
    Any other key goes by `children`, and failing that to `rest`.
    """

    position: int
    children: dict[Value, "Node"] = field(factory=dict)
    rest: "Node | None" = None
    edges: Sequence[Any] = ()
    regions: Sequence["Node | None"] = ()

    def region(self, value: Value) -> int:
        at = bisect_left(self.edges, value)
        return 2 * at + (at < len(self.edges) and self.edges[at] == value)

    def child(self, value: Value) -> "Node | None":
        return self.regions[self.region(value)] if self.edges else self.children.get(value, self.rest)


Node = Branch | int  # a leaf is the number of a row


class TooIntricate(Exception):
    pass


class Index:
    """Where two rows match, an `otherwise` yields, and then the row of lower rank: that of the earlier layer.

    A row of `each additional` is left out, since it holds a step and not a value.
    """

    def __init__(self, rows: Sequence[tuple[KeyCell, ...]], ranks: Sequence[int]) -> None:
        self._ranks, self._steps = ranks, 0
        self._columns = [list(map(itemgetter(at), rows)) for at in range(len(rows[0]) if rows else 0)]
        # For each row, a bit for each key that it has `otherwise` for.
        self._yields = [0] * len(rows)
        self._wild_from = 0  # the first key from which every key has a wild cell
        steps: set[int] = set()
        for position, cells in enumerate(self._columns):
            wild = list(compress(count(), map(attrgetter("wild"), cells)))
            for row in wild:
                self._yields[row] |= (cells[row].wild == "otherwise") << position
            steps.update(row for row in wild if cells[row].each)
            self._wild_from = self._wild_from if wild else position + 1
        self._plain = [self._only_values(cells) for cells in self._columns]
        self.overlaps: dict[int, int] = {}
        self.root = self._node(list(filterfalse(steps.__contains__, range(len(rows)))), 0)

    @staticmethod
    def _only_values(cells: list[KeyCell]) -> list[Value] | None:
        """Each row's value, if every cell of the key is one value, as most are."""
        values = list(map(attrgetter("values"), cells))
        if set(map(len, values)) != {1} or any(map(attrgetter("ranges"), cells)):
            return None
        return list(map(itemgetter(0), values))

    def _beats(self, a: int, b: int) -> bool:
        mine, theirs = self._yields[a], self._yields[b]
        if mine != theirs and mine & theirs in (mine, theirs):
            return mine & theirs == mine
        return self._ranks[a] > self._ranks[b]

    def _spend(self, steps: int) -> None:
        self._steps += steps
        if self._steps > limits.INDEX_STEPS:
            raise TooIntricate

    def _node(self, rows: list[int], position: int) -> Node | None:
        if not rows:
            return None
        self._spend(len(rows))
        if len(rows) > 1 and position >= self._wild_from:
            rows = self._contenders(rows, position)
        if position == len(self._columns):
            for row in rows[1:]:
                self.overlaps.setdefault(row, rows[0])
            return rows[0]
        if (values := self._plain[position]) is not None:
            return self._by_value(rows, position, values)
        cells = self._columns[position]
        wild = [row for row in rows if cells[row].wild]
        if len(wild) == len(rows):
            return self._node(rows, position + 1)

        shared: dict[tuple[int, ...], Node | None] = {}

        def child(matching: tuple[int, ...]) -> Any:
            if matching not in shared:
                shared[matching] = self._node(sorted({*matching, *wild}), position + 1)
            return shared[matching]

        if any(cells[row].ranges for row in rows):
            edges, owners, covers = self._cut(rows, cells)
            if position + 1 == len(self._columns) and not wild and (leaves := _apart(len(edges), owners, covers)):
                return Branch(position, edges=edges, regions=leaves)
            regions: list[list[int]] = [[] for _ in range(2 * len(edges) + 1)]
            for row, cover in zip(owners, covers, strict=True):
                for region in cover:
                    regions[region].append(row)
            return Branch(position, edges=edges, regions=[child(tuple(matching)) for matching in regions])
        by_value: dict[Value, list[int]] = defaultdict(list)
        for row in rows:
            for value in cells[row].values:
                by_value[value].append(row)
        return Branch(position, {value: child(tuple(matching)) for value, matching in by_value.items()}, child(()))

    def _by_value(self, rows: list[int], position: int, values: list[Value]) -> Branch:
        if position + 1 == len(self._columns):
            leaves: dict[Value, Node] = {values[row]: row for row in rows}
            if len(leaves) == len(rows):
                return Branch(position, leaves)
        groups: dict[Value, list[int]] = defaultdict(list)
        for value, run in groupby(rows, values.__getitem__):
            groups[value] += run
        children: dict[Value, Any] = {value: self._node(group, position + 1) for value, group in groups.items()}
        return Branch(position, children)

    def _contenders(self, rows: list[int], position: int) -> list[int]:
        """Drops the rows that must lose to one that matches whatever the remaining keys are."""
        certain = rows
        for cells in self._columns[position:]:
            certain = [row for row in certain if cells[row].wild]
        if not certain:
            return rows
        best = min(certain, key=lambda row: (self._yields[row].bit_count(), -self._ranks[row]))
        return [row for row in rows if not self._beats(best, row)]

    def _cut(self, rows: list[int], cells: list[KeyCell]) -> tuple[list[Any], list[int], list[range]]:
        """The edges of the rows' bands; and for each band, its row and the regions that it covers."""
        by_row = [cells[row].bands for row in rows]
        owners = [row for row, bands in zip(rows, by_row, strict=True) for _ in bands]
        bands = list(chain.from_iterable(by_row))
        edges = sorted(dict.fromkeys(edge for band in bands for edge in (band.low, band.high) if edge is not None))
        on_edge, regions = dict(zip(edges, count(1, 2), strict=False)), 2 * len(edges) + 1
        covers = [
            range(
                0 if band.low is None else on_edge[band.low] + band.over,
                regions if band.high is None else on_edge[band.high] + 1 - band.under,
            )
            for band in bands
        ]
        self._spend(sum(map(len, covers)))
        return edges, owners, covers


def _apart(edges: int, owners: list[int], covers: list[range]) -> list[Node | None] | None:
    """The one row in each region, unless two bands meet."""
    leaves: list[Node | None] = [None] * (2 * edges + 1)
    for row, cover in zip(owners, covers, strict=True):
        for region in cover:
            leaves[region] = row
    return leaves if len(leaves) - leaves.count(None) == sum(map(len, covers)) else None
