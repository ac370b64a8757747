"""Walks a table's decision tree with all rows at once, a key at a time."""

from collections.abc import Callable
from functools import partial
from typing import Any

import polars as pl

from asfiled.book.columns.deferred import Deferred
from asfiled.book.columns.operations import banded
from asfiled.book.columns.vectors import Coded, Vector, coded, combinations, constant
from asfiled.model.index import Branch, Node
from asfiled.model.program import Column, Refer, Table
from asfiled.model.types import Quantity, Type
from asfiled.rating.arithmetic import Arithmetic

_descend = Arithmetic().descend


def table_rows(table: Table, key: Callable[[int], Vector], pinned: bool) -> Coded:
    """The number of the table's row that each row finds. `key` gives the values of the key at a position."""
    nodes = constant(table.index)
    for position, type in enumerate(table.types):
        branches = [node for node in nodes.values if isinstance(node, Branch) and node.position == position]
        if not branches:
            continue
        values = key(position)
        if isinstance(type, Quantity):
            edges: set[Any] = {edge for branch in branches for edge in branch.edges or branch.children}
            values = banded(values, sorted(edges))
        pairs, step = combinations(nodes, coded(values)), partial(_step, position, type, pinned)
        reached = [step(*pair) for pair in pairs.values]
        # Many paths lead to one node, and the next key need try each node only once.
        codes = {node: code for code, node in enumerate(dict.fromkeys(reached))}
        if len(codes) == len(reached) or position == len(table.types) - 1:
            nodes = Coded(pairs.places, reached)
        else:
            recoded = pl.Series([codes[node] for node in reached], dtype=pl.UInt32)
            nodes = Coded(Deferred(pl.lit(recoded).gather, pairs.places), list(codes))
    return nodes


def _step(position: int, type: Type, pinned: bool, node: Node | None, value: Any) -> Node | None:
    """As `Evaluator.finder` does. A row that does not read this key passes, even if it has no value for it."""
    if not isinstance(node, Branch) or node.position != position:
        return node
    if value is None:
        return None
    if (child := node.children.get(value)) is not None:
        return child
    plain = not pinned and isinstance(value, str) and not node.edges
    return node.rest if plain else _descend(node, value, type)


def cells(column: Column, rows: Coded) -> Coded:
    found = (None if row is None else column.cells[row] for row in rows.values)
    return Coded(rows.places, [None if type(cell) is Refer else cell for cell in found])
