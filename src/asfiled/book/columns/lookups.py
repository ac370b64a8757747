"""Walks a table's decision tree with all rows at once, a key at a time."""

from bisect import bisect_left
from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache
from itertools import pairwise
from math import prod
from typing import Any

import numpy as np
import polars as pl

from asfiled.book.columns.arrays import Array, Floats, picked
from asfiled.book.columns.coded import FEW, Coded, paired
from asfiled.book.columns.numbers import Numbers, guarded
from asfiled.book.columns.vectors import Vector, coded, kind_of
from asfiled.lower.lookups import descend
from asfiled.model import numbers
from asfiled.model.index import Branch, Node
from asfiled.model.types import Date, Quantity, Type

_COMPARED = 40  # so few edges are quicker to try in turn than to search
_ROWS_FOR_A_CASE = 16  # with fewer, many combinations of the keys' values are likely to be on no row


def leaves(index: Branch, keys: Sequence[Vector], types: Sequence[Type]) -> Coded:
    """The number of the leaf that each row reaches. Its code is that number plus 1, or 0 if it reaches none."""
    listed = [key for key in keys if isinstance(key, Coded)]
    most = min(max(map(len, keys), default=0) // _ROWS_FOR_A_CASE, 2**16 - 1)
    if len(listed) < len(keys) or prod(len(key.values) for key in listed) > most:
        return _walked(index, keys, types)
    # By their reprs too, because as text 1.5 is not 1.50.
    spelt = tuple((tuple(key.values.items), repr(key.values.items)) for key in listed)
    grid, cases = _grid(index, spelt, tuple(types)), listed[0].codes
    for key in listed[1:]:
        cases = np.multiply(cases, len(key.values), dtype=np.uint16, casting="unsafe")
        cases = cases + key.codes.astype(np.uint16, copy=False)
    found = picked(grid.codes, cases)
    complete = grid.values.present.all() or found.all()
    return Coded(found, [0, *grid.values.items[1:]] if complete else grid.values)


@lru_cache(maxsize=256)
def _grid(index: Branch, spelt: tuple[tuple[tuple[Any, ...], str], ...], types: tuple[Type, ...]) -> Coded:
    """The leaf of each combination of the keys' values. The slices of a book have the same values, and share it."""
    codes = np.indices([len(values) for values, _ in spelt]).reshape(len(spelt), -1)
    return _walked(index, [Coded(each, values) for each, (values, _) in zip(codes, spelt, strict=True)], types)


def _walked(index: Branch, keys: Sequence[Vector], types: Sequence[Type]) -> Coded:
    codes, nodes = np.zeros(1, np.uint8), list[Node | None]([index])
    for position, (key, type) in enumerate(zip(keys, types, strict=True)):
        reading = {node: node for node in nodes if isinstance(node, Branch) and node.position == position}
        if not reading:
            continue
        if len(set(nodes)) * 2 <= len(nodes):
            # Many paths lead to one node, and this key need try each node only once.
            fewer = Coded(codes, nodes).compacted(lambda node: node)
            codes, nodes = fewer.codes, fewer.values.items
        told = _told_apart(key, type, list(reading))
        values = told.values.items
        codes, firsts, seconds = paired(codes, len(nodes), told.codes, len(values))
        # A row that does not read this key passes, even if it has no value for it.
        nodes = [
            node if node not in reading else None if value is None else descend(reading[node], value, type)
            for node, value in zip(map(nodes.__getitem__, firsts), map(values.__getitem__, seconds), strict=True)
        ]
    reached = np.array([leaf + 1 if isinstance(leaf, int) else 0 for leaf in nodes], np.intp)
    found = picked(reached, codes)
    # If `None` is not even listed, each column of the table knows at once that every row has a leaf.
    return Coded(found, [0 if reached.all() or found.all() else None, *range(reached.max())])


def _told_apart(key: Vector, type: Type, branches: Sequence[Branch]) -> Coded:
    """The key, with one value in the place of all those that no branch tells apart."""
    few = isinstance(key, Coded) and len(key.values) * len(branches) <= FEW
    if few or not isinstance(type, Quantity | Date) or kind_of(key) in (object, None):
        return coded(key)
    return banded(key, sorted({edge for branch in branches for edge in branch.edges or branch.children}))


def banded(vector: Vector, edges: Sequence[Any]) -> Coded:
    """Puts in each value's place one that compares with all the sorted edges as it does."""
    if isinstance(vector, Numbers) and edges:
        with guarded():
            return _regions(vector, edges)

    def region(value: Any) -> tuple[int, bool] | None:
        if value is None:
            return None
        place = bisect_left(edges, value)
        return place, place < len(edges) and edges[place] == value

    values = coded(vector)
    return (values.used() if len(values.values) > len(values) else values).compacted(region)


def _ranks(estimates: Floats, marks: Floats) -> Array:
    """How many of the sorted marks each number is above. Either way is faster than numpy's own search."""
    if len(marks) > _COMPARED:
        return pl.Series(marks).search_sorted(pl.Series(estimates)).to_numpy()
    ranks = np.zeros(len(estimates), np.uint8)
    for mark in marks:
        ranks += (estimates > mark).view(np.uint8)
    return ranks


def _regions(vector: Numbers, edges: Sequence[numbers.Number]) -> Coded:
    """Finds the nearest edge by the estimates, and then compares each number with that edge exactly."""
    marks = Numbers.of(Coded(np.arange(len(edges)), edges))
    below, above = marks.estimates[:-1], marks.estimates[1:]
    if (above - below <= 8 * (vector.error + marks.error) * (abs(above) + abs(below))).any():
        raise FloatingPointError  # two edges are too close for the estimates to tell which is nearer
    nearest = _ranks(vector.estimates, (below + above) / 2)
    gaps = vector.compared(marks.taken(nearest))
    codes = 2 * nearest + (gaps >= 0).view(np.uint8) + (gaps > 0).view(np.uint8)
    codes[np.isnan(gaps)] = 2 * len(edges) + 1
    values = [numbers.subtract(edges[0], numbers.ONE)]
    for edge, following in pairwise([*edges, numbers.add(edges[-1], Decimal(2))]):
        values += [edge, numbers.divide(numbers.add(edge, following), Decimal(2))]
    return Coded(codes, [*values, None])
