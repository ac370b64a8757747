"""Python operations and what each depends on, not yet in any order or branch."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, NoReturn

from attrs import define, evolve, field, frozen

from asfiled.lower.plan import Loop
from asfiled.model.numbers import Undefined
from asfiled.model.values import Unreadable


class NoValue(LookupError):
    """Raised by compiled code where a step has no value."""


FAILURES = (NoValue, KeyError, Undefined, Unreadable)  # all that mean "no value"


def fail() -> NoReturn:
    raise NoValue


@frozen
class Operand:
    """One of a node's results. Whatever uses it fails unless its `needs` have values too."""

    node: "Node"
    part: int = 0
    needs: tuple["Operand", ...] = ()

    def after(self, *needs: "Operand") -> "Operand":
        doubtful = [each for need in needs for each in (*need.needs, need.bare)]
        doubtful = [each for each in doubtful if not isinstance(each.node, Constant | Variable)]
        return evolve(self, needs=tuple(dict.fromkeys([*self.needs, *doubtful]))) if doubtful else self

    @property
    def bare(self) -> "Operand":
        return Operand(self.node, self.part) if self.needs else self


@define(eq=False)
class _Node:
    """`width` is the number of its results, and `loops` are the items that they vary by."""

    width: int = field(default=1, kw_only=True)
    loops: frozenset[Loop] = field(default=frozenset(), kw_only=True)


@define(eq=False)
class Constant(_Node):
    value: Any


@define(eq=False)
class Variable(_Node):
    """Set by the caller or by a loop: the function's arguments, an item's position, or what an item gives."""


@define(eq=False)
class Call(_Node):
    """`template` is a Python expression, written in this package, in terms of the names in `operands`.

    It is unpacked if it has `several` results. One that is `inline` is so cheap that it is written out at each use.
    """

    template: str
    operands: Mapping[str, Operand]
    several: bool = False
    inline: bool = False


@define(eq=False)
class If(_Node):
    condition: Operand
    then: tuple[Operand, ...]
    otherwise: tuple[Operand, ...]


@define(eq=False)
class Gather(_Node):
    """A list of the `values` for each item of the loops `over`."""

    over: tuple[Loop, ...]
    values: tuple[Operand, ...]


Node = Constant | Variable | Call | If | Gather


@frozen
class Items:
    """The list that a loop runs over, and the variables that it sets."""

    source: Operand
    position: Variable
    fields: Variable


class Graph:
    """`nodes` are each after their operands. Asking twice for the same operation gives the same node."""

    def __init__(self) -> None:
        self.nodes: dict[Hashable, Node] = {}
        self.items: dict[Loop, Items] = {}
        self.failure = self.inline("fail()", fail=fail)

    def constant(self, value: Any) -> Operand:
        same: Any = (type(value), str(value)) if isinstance(value, str | Decimal) else id(value)
        if type(value) is int:
            same = (int, value)
        return Operand(self.nodes.setdefault(same, Constant(value)))

    def call(self, template: str, /, **operands: Any) -> Operand:
        """An argument that is not an `Operand` is a constant."""
        return Operand(self._call(template, operands))

    def inline(self, template: str, /, **operands: Any) -> Operand:
        return Operand(self._call(template, operands, inline=True))

    def unpack(self, width: int, template: str, /, **operands: Any) -> list[Operand]:
        node = self._call(template, operands, several=True, width=width)
        return [Operand(node, part) for part in range(width)]

    def listed(self, values: Sequence[Operand]) -> Operand:
        """A tuple of the values."""
        names = {f"x{at}": value for at, value in enumerate(values)}
        return self.inline(f"({''.join(name + ',' for name in names)})", **names)

    def _call(self, template: str, given: Mapping[str, Any], **options: Any) -> Node:
        operands = {name: each if isinstance(each, Operand) else self.constant(each) for name, each in given.items()}
        node = Call(template, operands, loops=_loops(operands.values()), **options)
        return self.nodes.setdefault((template, *operands.items()), node)

    def choose(self, condition: Operand, then: Sequence[Operand], otherwise: Sequence[Operand]) -> list[Operand]:
        loops = _loops([condition, *then, *otherwise])
        node = If(condition, tuple(then), tuple(otherwise), width=len(then), loops=loops)
        shared = self.nodes.setdefault((condition, node.then, node.otherwise), node)
        return [Operand(shared, part) for part in range(node.width)]

    def gather(self, over: tuple[Loop, ...], values: Sequence[Operand]) -> Operand:
        if not over:
            return self.listed(values)
        loops = _loops(values).union(*(loop.path for loop in over)).difference(over)
        return Operand(self.nodes.setdefault((over, *values), Gather(over, tuple(values), loops=loops)))


def _loops(operands: Iterable[Operand]) -> frozenset[Loop]:
    return frozenset[Loop]().union(*(each.node.loops for operand in operands for each in (operand, *operand.needs)))
