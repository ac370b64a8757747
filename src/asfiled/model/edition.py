"""A manual as it stands on one date, checked: its definitions, and what there is to verify."""

from collections.abc import Iterator, Mapping
from datetime import date

from attrs import field, frozen

from asfiled.model import tree
from asfiled.model.errors import Span
from asfiled.model.keys import Keys
from asfiled.model.program import Definition, Expr, Formula, Input, Ref, reached
from asfiled.model.tree import Origin
from asfiled.model.types import Type
from asfiled.model.values import Value


@frozen(eq=False)
class Claim:
    title: str
    span: Span
    origin: Origin
    where: Expr | None
    that: Expr


@frozen
class Expectation:
    text: str
    expr: Expr
    type: Type
    value: Value


@frozen(eq=False)
class Example:
    written: tree.Example
    origin: Origin
    effective: date
    expect: tuple[Expectation, ...]


@frozen(eq=False)
class Exhibit:
    """`figures` are ids: a `Column` is given, and a `Formula` is derived if it has `printed`."""

    name: str
    title: str
    span: Span
    origin: Origin
    figures: tuple[str, ...]


@frozen(eq=False)
class Known:
    id: str
    written: tree.Known


@frozen(eq=False)
class Driver:
    """In a replay, the given `id` is scaled as `expr` is."""

    id: str
    expr: Expr
    assume: str


@frozen
class Keyed:
    """An output that varies by `keys`, outermost first. The hidden formula `id` gathers its values.

    A list's type is `Items`, and its values are positions from 0.
    """

    id: str
    keys: tuple[str, ...]
    types: tuple[Type, ...]


@frozen(eq=False)
class Edition:
    """In force from `start` to `end`. `closed` says why, if it rates nothing.

    `names` gives the ids of the manual's own names, and `outputs` the names that a quote returns. `inputs` holds
    those of list items too. `functions` are in terms of their parameters, as keys.

    `renewal` says whether it is for renewals or for new business, and is `None` if no filing tells them apart.
    `deep` is set if evaluation may recurse far, through a long chain of names or a recurrence.
    """

    start: date
    end: date
    closed: str
    definitions: Mapping[str, Definition]
    keys: Keys
    names: Mapping[str, str]
    inputs: tuple[Input, ...]
    outputs: tuple[str, ...]
    functions: Mapping[str, Formula]
    claims: tuple[Claim, ...]
    examples: tuple[Example, ...]
    exhibits: tuple[Exhibit, ...]
    known: tuple[Known, ...]
    drivers: tuple[Driver, ...]
    keyed: Mapping[str, Keyed] = field(factory=dict)  # the outputs that vary by keys
    renewal: bool | None = None
    deep: bool = False

    def output(self, name: str) -> Ref:
        """What a quote evaluates for one of the `outputs`."""
        return Ref(self.keyed[name].id if name in self.keyed else self.names[name])

    def reached(self, *exprs: Expr, where: bool = False) -> Iterator[Definition]:
        return reached(self.definitions, exprs, where)
