"""A manual as it stands on one date, checked: its definitions, and what there is to verify."""

from collections.abc import Iterator, Mapping
from datetime import date

from attrs import frozen

from asfiled.model import tree
from asfiled.model.errors import Span
from asfiled.model.keys import Keys
from asfiled.model.program import Definition, Expr, Formula, Input, reached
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


@frozen(eq=False)
class Edition:
    """In force from `start` to `end`. `closed` says why, if it rates nothing.

    `names` gives the ids of the manual's own names, and `outputs` the names that a quote returns. `inputs` holds
    those of list items too. `functions` are in terms of their parameters, as keys.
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

    def reached(self, *exprs: Expr, where: bool = False) -> Iterator[Definition]:
        return reached(self.definitions, exprs, where)
