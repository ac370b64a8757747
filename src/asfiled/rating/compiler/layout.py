"""Decides where each operation of a graph is computed, so that none is computed twice for the same items.

An operation goes in the innermost block that holds all its uses, and outside any loop that it does not vary by. If
that block may not need it, it is *tentative*: its failure counts only when its value is used.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from attrs import define, field

from asfiled.lower.plan import Loop
from asfiled.rating.compiler.graph import Call, Gather, Graph, If, Node, Operand

_MOST_TRIES = 8  # Python allows only 20 nested `try` and `for` statements


@define(eq=False)
class Block:
    """Statements that run together. `loops` are running around them, and `tries` counts the tentative blocks."""

    parent: "Block | None" = None
    loops: frozenset[Loop] = frozenset()
    depth: int = 0
    tries: int = 0
    placed: list["Placed"] = field(factory=list)

    def child(self, loops: Iterable[Loop] = (), tentative: bool = False) -> "Block":
        return Block(self, self.loops.union(loops), self.depth + 1, self.tries + tentative)


@define(eq=False)
class Placed:
    """`inner` are the node's branches, or the body of its loops.

    A tentative node has an `attempt`, which holds what it alone needs. One that is used in more loops than one is
    computed beforehand for each item of the loops `stored`.
    """

    node: Node
    attempt: Block | None
    stored: tuple[Loop, ...]
    inner: list[Block]


def laid_out(graph: Graph, results: Sequence[Operand]) -> tuple[Block, dict[Node, Placed]]:
    """The outermost block, and the place of each operation that the results may need."""
    uses: dict[Node, set[Block]] = defaultdict(set)

    def use(operands: Iterable[Operand], block: Block) -> None:
        for operand in operands:
            use(operand.needs, block)
            if isinstance(operand.node, Call) and operand.node.inline:
                use(operand.node.operands.values(), block)
            else:
                uses[operand.node].add(block)

    top, places = Block(), dict[Node, Placed]()
    use(results, top)
    for node in reversed(graph.nodes.values()):
        if node not in uses or not isinstance(node, Call | If | Gather):
            continue
        home = _home(node, uses[node])
        stored = tuple(sorted(node.loops - home.loops, key=lambda loop: (len(loop.path), loop.list, loop.copy)))
        attempt = None if home in uses[node] else home.child(stored, tentative=True)
        block, inner = attempt or home, []
        if isinstance(node, Call):
            use(node.operands.values(), block)
        elif isinstance(node, If):
            inner = [block.child(), block.child()]
            use([node.condition], block)
            use(node.then, inner[0])
            use(node.otherwise, inner[1])
        else:
            inner = [block.child(node.over)]
            use(node.values, inner[0])
        places[node] = Placed(node, attempt, stored, inner)
        home.placed.insert(0, places[node])
    return top, places


def _home(node: Node, uses: set[Block]) -> Block:
    home, *others = uses
    for other in others:
        while home is not other:
            home, other = (home, other) if home.depth >= other.depth else (other, home)
            assert home.parent
            home = home.parent
    while home.parent and (not home.loops <= node.loops or (home not in uses and home.tries >= _MOST_TRIES)):
        home = home.parent
    return home
