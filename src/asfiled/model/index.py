"""Key cells, and the decision tree that finds a table's row.

Building the tree is also the check for overlaps and gaps, in time that grows with the rows, not their square.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, Literal

from attrs import define, field, frozen

from asfiled.model import limits
from asfiled.model.values import Value


@frozen
class Range:
    """Of numbers or dates. It includes `high`, and `low` unless `over`. A missing edge is unbounded."""

    low: Any
    high: Any
    over: bool = False

    def __contains__(self, value: Any) -> bool:
        above = self.low is None or (value > self.low if self.over else value >= self.low)
        return bool(above and (self.high is None or value <= self.high))


@frozen
class KeyCell:
    """Ranges of codes and choices are spelt out in `values`."""

    values: tuple[Value, ...] = ()
    ranges: tuple[Range, ...] = ()
    wild: Literal["", "any", "otherwise"] = ""

    def __contains__(self, value: Value) -> bool:
        return bool(self.wild) or value in self.values or any(value in band for band in self.ranges)


@define(eq=False)
class Branch:
    """Reads the key at `position`.

    A key with bands is cut at `edges` into `regions`: below the first edge, on it, up to the next, and so on.
    Any other key goes by `children`, and failing that to `rest`.
    """

    position: int
    children: dict[Value, "Node"] = field(factory=dict)
    rest: "Node | None" = None
    edges: list[Any] = field(factory=list)
    regions: list["Node | None"] = field(factory=list)

    def region(self, value: Value) -> int:
        at = bisect_left(self.edges, value)
        return 2 * at + (at < len(self.edges) and self.edges[at] == value)

    def child(self, value: Value) -> "Node | None":
        return self.regions[self.region(value)] if self.edges else self.children.get(value, self.rest)


Node = Branch | int  # a leaf is the number of a row


class TooIntricate(Exception):
    pass


class Index:
    """Where two rows match, an `otherwise` yields, and then the row of lower rank: that of the earlier layer."""

    def __init__(self, rows: Sequence[tuple[KeyCell, ...]], ranks: Sequence[int]) -> None:
        self._rows, self._ranks, self._steps = rows, ranks, 0
        self._yields = [sum(1 << i for i, cell in enumerate(row) if cell.wild == "otherwise") for row in rows]
        self.overlaps: dict[int, int] = {}
        self.root = self._node(list(range(len(rows))), 0)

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
        if len(rows) > 1:
            rows = self._contenders(rows, position)
        if position == len(self._rows[rows[0]]):
            for row in rows[1:]:
                self.overlaps.setdefault(row, rows[0])
            return rows[0]
        cells = {row: self._rows[row][position] for row in rows}
        wild = [row for row, cell in cells.items() if cell.wild]
        if len(wild) == len(rows):
            return self._node(rows, position + 1)

        shared: dict[tuple[int, ...], Node | None] = {}

        def child(matching: list[int]) -> Any:
            key = tuple(matching)
            if key not in shared:
                shared[key] = self._node(sorted({*matching, *wild}), position + 1)
            return shared[key]

        if any(cell.ranges for cell in cells.values()):
            branch, regions = self._cut(position, cells)
            branch.regions = [child(matching) for matching in regions]
            return branch
        by_value: dict[Value, list[int]] = defaultdict(list)
        for row, cell in cells.items():
            for value in cell.values:
                by_value[value].append(row)
        return Branch(position, {value: child(matching) for value, matching in by_value.items()}, child([]))

    def _contenders(self, rows: list[int], position: int) -> list[int]:
        """Drops the rows that must lose to one that matches whatever the remaining keys are."""
        certain = [row for row in rows if all(cell.wild for cell in self._rows[row][position:])]
        if not certain:
            return rows
        best = min(certain, key=lambda row: (self._yields[row].bit_count(), -self._ranks[row]))
        return [row for row in rows if not self._beats(best, row)]

    def _cut(self, position: int, cells: dict[int, KeyCell]) -> tuple[Branch, list[list[int]]]:
        bands = [
            (row, band) for row, cell in cells.items() for band in (*cell.ranges, *(Range(v, v) for v in cell.values))
        ]
        edges = {edge for _, band in bands for edge in (band.low, band.high) if edge is not None}
        branch = Branch(position, edges=sorted(edges))
        regions: list[list[int]] = [[] for _ in range(2 * len(edges) + 1)]
        for row, band in bands:
            first = 0 if band.low is None else branch.region(band.low) + band.over
            end = len(regions) if band.high is None else branch.region(band.high) + 1
            self._spend(end - first)
            for region in regions[first:end]:
                region.append(row)
        return branch, regions
