"""Decision trees as a plan reads them."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

from asfiled.model.index import Branch, Index, KeyCell, Node
from asfiled.model.types import Quantity, Type
from asfiled.model.values import Unreadable, Value


def converted(value: Value, type: Type) -> Value:
    """The value in the spelling of `type`. Raises `Unreadable` if it has none."""
    if isinstance(type, Quantity) and isinstance(value, Decimal | Fraction):
        return value
    return type.read(value)


def descend(branch: Branch, value: Value, type: Type) -> Node | None:
    """Where a key's value leads. It may come from another table, which spells it differently."""
    if (child := branch.children.get(value)) is not None:
        return child
    try:
        return branch.child(converted(value, type))
    except Unreadable:
        return branch.rest


class Trees:
    """Makes new decision trees from those of tables. Trees that come out alike are one object."""

    def __init__(self) -> None:
        self._branches: dict[Hashable, Branch] = {}

    def narrowed(
        self, root: Node | None, fixed: Mapping[int, Value], types: Sequence[Type]
    ) -> tuple[Node | None, list[int]]:
        """What is left to decide once the keys at some positions are fixed, and the table's row for each new leaf.

        The other keys close up their positions.
        """
        positions = {old: new for new, old in enumerate(at for at in range(len(types)) if at not in fixed)}
        leaves: dict[int, int] = {}
        done: dict[Branch, Branch] = {}

        def narrow(node: Node | None) -> Node | None:
            while type(node) is Branch and node.position in fixed:
                node = descend(node, fixed[node.position], types[node.position])
            if not isinstance(node, Branch):
                return None if node is None else leaves.setdefault(node, len(leaves))
            if node not in done:
                done[node] = self._shared(_rebuilt(node, positions[node.position], narrow))
            return done[node]

        return narrow(root), list(leaves)

    def matching(self, rows: Sequence[tuple[KeyCell, ...]]) -> Node:
        """A tree that leads to the leaf 1 if any of the rows matches, and otherwise to 0."""
        done: dict[Branch, Node] = {}

        def answer(node: Node | None) -> Node:
            if not isinstance(node, Branch):
                return int(node is not None)
            if node not in done:
                done[node] = self._shared(_rebuilt(node, node.position, answer))
            return done[node]

        return answer(Index(rows, [0] * len(rows)).root)

    def _shared(self, branch: Branch) -> Branch:
        children = (tuple(branch.children), tuple(branch.children.values()), branch.rest)
        return self._branches.setdefault((branch.position, children, *branch.edges, *branch.regions), branch)


def _rebuilt(branch: Branch, position: int, change: Callable[[Node | None], Any]) -> Branch:
    if branch.edges:
        return Branch(position, edges=branch.edges, regions=list(map(change, branch.regions)))
    return Branch(position, {value: change(child) for value, child in branch.children.items()}, change(branch.rest))
