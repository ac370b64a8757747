"""What a claim becomes: terms, which are numbers, and conditions on them.

Dates, words and yes/no are numbered, so every term is a number. Equal nodes are one object, made in the `Pool` of the
proof under way. `terms.py` makes them, and keeps them in their simplest form.

Some terms have no value for some risks: a table with no row, one over zero. There such a term stands for any number
in its range, so what is said of its range always holds.
"""

from collections.abc import Callable, Container, Hashable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import Decimal
from typing import Any, Literal, TypeVar, assert_never

from attrs import define, field

from asfiled.model import limits
from asfiled.model.numbers import Mode
from asfiled.verify.proofs.symbolic.regions import Rational, Region

Sort = Literal["number", "date", "text", "yes/no"]


class GiveUp(Exception):
    """The claim is beyond the prover. The message says what stood in the way."""


class OverLimit(Exception):
    """The proof has used all that it may. The message names the limit."""


@define(eq=False, repr=False)
class _Node:
    """`serial` is the order of making. `variables` leaves out those of an item that the node itself runs over."""

    serial: int = field(init=False)
    variables: frozenset["Variable"] = field(init=False)


@define(frozen=True)
class Item:
    """An item of the list with the id `list`, which belongs to `owner` if it is a list within a list.

    If `generic`, it is any item at all, and `number` only tells it from that of an enclosing loop over the same list.
    Otherwise `number` is its place, from 0.
    """

    list: str
    owner: "Item | None"
    number: int
    generic: bool

    @property
    def path(self) -> tuple["Item", ...]:
        return (*self.owner.path, self) if self.owner else (self,)


@define(frozen=True)
class Slot:
    """One thing that a risk chooses: an input's `value`, or a list's length; whether an input is `given`; an item's
    `place`; the `side` that a slope is taken on. An `unknown` is a value that the prover cannot follow."""

    id: Hashable
    item: Item | None = None
    role: Literal["value", "given", "place", "side", "unknown"] = "value"


@define(eq=False, repr=False)
class Nothing(_Node):
    """No value, for any risk."""


@define(eq=False, repr=False)
class Number(_Node):
    value: Rational
    sort: Sort


@define(eq=False, repr=False)
class Variable(_Node):
    """Any number in `domain`, that is a multiple of `step` if there is one."""

    slot: Slot
    domain: Region
    step: Rational | None
    sort: Sort

    def belongs_to(self, item: Item) -> bool:
        return bool(self.slot.item and item in self.slot.item.path)


@define(eq=False, repr=False)
class Sum(_Node):
    """`constant`, plus each part times its coefficient."""

    constant: Rational
    parts: tuple[tuple["Term", Rational], ...]


@define(eq=False, repr=False)
class Product(_Node):
    """Each factor to its power, which is whole and above zero."""

    factors: tuple[tuple["Term", int], ...]


@define(eq=False, repr=False)
class Inverse(_Node):
    operand: "Term"


@define(eq=False, repr=False)
class Rounded(_Node):
    operand: "Term"
    step: Decimal
    mode: Mode


@define(eq=False, repr=False)
class Call(_Node):
    """A built-in that is not plain arithmetic. With `failure`, not its value but 1 if it has none, and otherwise 0."""

    operator: str
    operands: tuple["Term", ...]
    sort: Sort
    failure: bool


@define(eq=False, repr=False)
class Cases(_Node):
    """The term beside the condition that holds. At most one does."""

    arms: tuple[tuple["Condition", "Term"], ...]
    sort: Sort


@define(eq=False, repr=False)
class Closed(_Node):
    """A look-up in a large table, of which only the range of the `cells` is known until it is opened."""

    source: Hashable
    keys: tuple["Term", ...]
    sort: Sort
    has_value: "Condition"
    cells: Region = field(init=False)
    opened: Callable[[], "Term"] = field(init=False)


@define(eq=False, repr=False)
class Total(_Node):
    """The `sum product min max average` of `body`, over the `length` items of a list.

    The last three take the items whose `weight` is above zero. It is never below.
    """

    operator: str
    item: Item
    length: "Term"
    body: "Term"
    weight: "Term"


@define(eq=False, repr=False)
class Within(_Node):
    term: "Term"
    region: Region


@define(eq=False, repr=False)
class Junction(_Node):
    """Holds if `every` part does, or else if some part does."""

    every: bool
    parts: tuple["Condition", ...]


@define(eq=False, repr=False)
class Quantified(_Node):
    """Holds if `every` item of a list meets the condition, or else if some item does."""

    every: bool
    item: Item
    length: "Term"
    condition: "Condition"


Term = Nothing | Number | Variable | Sum | Product | Inverse | Rounded | Call | Cases | Closed | Total
Condition = Within | Junction | Quantified
Node = Term | Condition
N = TypeVar("N", bound=_Node)


def children(node: Node) -> tuple[Node, ...]:
    match node:
        case Nothing() | Number() | Variable():
            return ()
        case Sum(parts=parts) | Product(factors=parts):
            return tuple(part for part, _ in parts)
        case Inverse() | Rounded():
            return (node.operand,)
        case Call():
            return node.operands
        case Cases():
            return tuple(part for arm in node.arms for part in arm)
        case Closed():
            return node.keys
        case Total():
            return node.length, node.body, node.weight
        case Within():
            return (node.term,)
        case Junction():
            return node.parts
        case Quantified():
            return node.length, node.condition
        case _:
            assert_never(node)


def upward(
    roots: Iterable[Node], below: Callable[[Any], Iterable[Node]] = children, done: Container[Node] = ()
) -> Iterator[Node]:
    """Each node that is not `done`, after those below it. It takes no stack, however deep the formula."""
    seen: set[Node] = set()
    pending = [(root, False) for root in roots][::-1]
    while pending:
        node, ready = pending.pop()
        if ready:
            yield node
        elif node not in seen and node not in done:
            seen.add(node)
            pending.append((node, True))
            pending += [(child, False) for child in below(node)][::-1]


def sort_of(term: Term) -> Sort:
    if isinstance(term, Total) and term.operator in ("min", "max"):
        return sort_of(term.body)
    return term.sort if isinstance(term, Number | Variable | Call | Cases | Closed) else "number"


class Pool:
    """The nodes of one proof, what has been worked out about them, and the words that it has numbered."""

    def __init__(self) -> None:
        self.nodes: dict[tuple[Any, ...], Any] = {}
        self.ranges: dict[Node, tuple[Region, Rational | None]] = {}
        self.negations: dict[Condition, Condition] = {}
        self.defined: dict[Node, Condition] = {}
        self.beneath: dict[Node, frozenset[Node]] = {}
        self.rules: dict[Term, str] = {}  # the name of the first rule that gave each
        self.words: dict[str, int] = {}


_POOL: ContextVar[Pool] = ContextVar("pool")
pool = _POOL.get


@contextmanager
def fresh_pool() -> Iterator[None]:
    token = _POOL.set(Pool())
    try:
        yield
    finally:
        _POOL.reset(token)


def made(kind: type[N], *fields: Any) -> N:
    """The one node with these fields."""
    nodes, key = pool().nodes, (kind, *fields)
    node: Any = nodes.get(key)
    if node is None:
        if len(nodes) >= limits.PROOF_TERMS:
            raise OverLimit(f"written out, it has more than the limit of {limits.PROOF_TERMS:,} parts")
        node = nodes[key] = kind(*fields)
        node.serial, node.variables = len(nodes), _variables(node)
    return node  # type: ignore[no-any-return]


def _variables(node: Node) -> frozenset[Variable]:
    if isinstance(node, Variable):
        return frozenset([node])
    found = frozenset[Variable]().union(*(child.variables for child in children(node)))
    if isinstance(node, Total | Quantified):
        return frozenset(variable for variable in found if not variable.belongs_to(node.item))
    return found


def _constant(node: N, serial: int) -> N:
    node.serial, node.variables = serial, frozenset()
    return node


NOTHING = _constant(Nothing(), -2)
TRUE, FALSE = _constant(Junction(True, ()), -1), _constant(Junction(False, ()), 0)
