"""Compiles a look-up to one dictionary read, or one search of bands, for each key.

The last read gives a tuple of every cell that the plan wants from that row.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from asfiled.lower.lookups import descend
from asfiled.lower.plan import Find
from asfiled.model.index import Branch, Node
from asfiled.model.types import Date, Quantity, Type
from asfiled.rating.compiler.graph import Constant, Graph, Operand, fail
from asfiled.rating.compiler.values import canonical, quick


class Lookup:
    """The code for one `Find`. Ask it for columns, and then `finish` it.

    The tree is copied a level for each key. On a level, a node is one of these:
    - a dictionary of the next level's nodes, which holds under `None` a function for any other value;
    - a pair of edges and regions, if all the level's branches have bands;
    - a list of the one next node, if its rows do not depend on the key.
    """

    def __init__(self, graph: Graph, find: Find, key: Callable[[int], Operand]) -> None:
        self._columns: dict[tuple[tuple[Any, ...], tuple[Any, ...]], int] = {}
        self._levels: list[tuple[int, Type, bool, list[Node]]] = []
        self._index, self._root = find.index, Constant(None)
        found, nodes = Operand(self._root), list[Node]([find.index])
        for position, type in enumerate(find.types):
            branches = [node for node in nodes if _reads(node, position)]
            if not branches:
                continue
            banded = isinstance(type, Quantity | Date) and all(_branch(node).edges for node in branches)
            self._levels.append((position, type, banded, nodes))
            further = _read(graph, found, key(position), banded)
            if len(branches) < len(nodes):
                passes = graph.inline("type(node) is list", node=found)
                (further,) = graph.choose(passes, [graph.inline("node[0]", node=found)], [further])
            found, nodes = further, _below(nodes, position)
        self._leaves = nodes
        self.row = graph.unpack(1, "row", row=found)[0]

    def column(self, cells: Sequence[Any]) -> Operand:
        """Where the row that is found will hold its value among these, which go by the number of the leaf."""
        part = self._columns.setdefault((tuple(cells), tuple(map(_spelling, cells))), len(self._columns))
        self.row.node.width = len(self._columns)
        return Operand(self.row.node, part)

    def finish(self) -> None:
        rows = list(zip(*(cells for cells, _ in self._columns), strict=True))
        copies: dict[Node | None, Any] = dict(enumerate(rows)) if rows else dict.fromkeys(self._leaves, (None,))
        for position, type, banded, nodes in reversed(self._levels):
            below = copies
            copies = {
                node: _copied(_branch(node), type, banded, below) if _reads(node, position) else [below[node]]
                for node in nodes
            }
        self._root.value = copies[self._index]


def _spelling(cell: Any) -> Any:
    """Tells apart the cells that are equal but are not the same: 1, 1.0 and yes."""
    return type(cell) if type(cell) in (int, bool, str) else str(cell)


def _reads(node: Node, position: int) -> bool:
    return type(node) is Branch and node.position == position


def _branch(node: Node) -> Branch:
    assert isinstance(node, Branch)
    return node


def _below(nodes: list[Node], position: int) -> list[Node]:
    below: dict[Node | None, None] = {}
    for node in nodes:
        if isinstance(node, Branch) and node.position == position:
            below |= dict.fromkeys([*node.children.values(), node.rest, *node.regions])
        else:
            below[node] = None
    return [node for node in below if node is not None]


def _read(graph: Graph, node: Operand, key: Operand, banded: bool) -> Operand:
    if banded:
        template = "node[1][left(node[0], key) + right(node[0], key)] or fail()"
        return graph.call(template, node=node, key=key, left=bisect_left, right=bisect_right, fail=fail)
    return graph.call("node.get(key) or node[None](key)", node=node, key=key)


def _copied(branch: Branch, type: Type, banded: bool, below: dict[Node | None, Any]) -> Any:
    if banded:
        return list(map(quick, branch.edges)), list(map(below.get, branch.regions))
    children = {quick(value): below.get(child) for value, child in branch.children.items()}
    return children | {None: partial(_other, branch, type, below)}


def _other(branch: Branch, type: Type, below: dict[Node | None, Any], value: Any) -> Any:
    return below.get(descend(branch, canonical(value), type)) or fail()
