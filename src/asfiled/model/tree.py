"""Statements and formulas as they are written, before any name is resolved."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from attrs import field, frozen

from asfiled.model.errors import Span
from asfiled.model.numbers import Mode
from asfiled.model.types import Type
from asfiled.model.values import Value


@frozen(eq=False)
class Literal:
    span: Span
    value: Value


@frozen(eq=False)
class Name:
    span: Span
    text: str


@frozen(eq=False)
class Operation:
    """An operator in its ASCII form, or `if`, `per` or `refer`.

    `d - 35 months` has the operator `- months`, one of `SHIFTS`, and the operands `d` and `35`.
    """

    span: Span
    operator: str
    operands: tuple["Node", ...]


@frozen(eq=False)
class At:
    span: Span
    target: "Node"
    pins: tuple[tuple[Name, "Node"], ...]


@frozen(eq=False)
class Call:
    span: Span
    function: Name
    arguments: tuple["Node", ...]
    step: "Node | None"
    over: tuple[Name, ...]
    where: "Node | None"
    weight: "Node | None"
    by: tuple["Node", ...] = ()


Node = Literal | Name | Operation | At | Call

SHIFTS = tuple(f"{sign} {period}" for sign in "+-" for period in ("days", "months", "years"))


def nodes(node: Node) -> Iterator[Node]:
    yield node
    match node:
        case Operation():
            inner = node.operands
        case At():
            inner = (node.target, *(value for _, value in node.pins))
        case Call():
            inner = (*node.arguments, *filter(None, (node.where, node.weight)), *node.by)
        case _:
            inner = ()
    for part in inner:
        yield from nodes(part)


@frozen(eq=False)
class Directive:
    """A statement about the manual itself: `manual`, `filing`, `use`, `cite`, `exhibit` and so on."""

    span: Span
    keyword: str
    text: str = ""
    name: str = ""
    effective: date | None = None
    renewal: date | None = None  # if renewals take a filing on another date than new business does


@frozen(eq=False)
class Parameter:
    """Also a column's heading, which may be `exact`."""

    name: Name
    type: Type | None = None
    keys: tuple[Name, ...] = ()
    exact: bool = False


@frozen(eq=False)
class Equation:
    name: Name
    body: Node
    start: Node | None


@frozen(eq=False, kw_only=True)
class Defining:
    """What the statements that define names have in common."""

    span: Span
    names: tuple[Name, ...]
    override: bool = False
    output: bool = False
    assume: str = ""
    fitted: bool = False  # `assume` says what the figure was fitted to


@frozen(eq=False)
class Input(Defining):
    """`empty` is a list's `default []`, which leaves `default` unset."""

    type: Type
    default: Node | None
    where: Node | None
    empty: bool = False
    description: str = ""


@frozen(eq=False)
class Formula(Defining):
    """`printed` is a figure's text, or the rating table that holds the figures, or the left side of a `tie`."""

    type: Type | None
    body: Node
    printed: Span | Node | None
    tie: bool = False


@frozen
class Axis:
    """What a table's first line says of one key.

    `reading` is `interpolated`, or for a chart `up to` or `and over`. `held` names the ends, `below` and `above`,
    past which an interpolated key keeps its last value.
    """

    type: Type | None = None
    reading: str = ""
    held: tuple[str, ...] = ()


@frozen
class Rounding:
    step: Decimal
    mode: Mode
    span: Span = field(eq=False)


@frozen(eq=False)
class TableFile:
    """The CSV file or workbook that holds a table's rows."""

    span: Span
    path: str
    sheet: str | None


@frozen(eq=False)
class Table(Defining):
    """A list, a grid if it has `across`, or with no keys a lone given figure.

    Each of `rows` holds its key cells, then one value cell for each column. A grid is unfolded to this form.
    `texts` holds the text of the same cells, column by column. A table with a `file` has no rows until it is read.
    """

    keys: tuple[Name, ...]
    columns: tuple[Parameter, ...]
    rows: Sequence[tuple[Span, ...]]
    across: bool = False
    partial: bool = False
    axes: tuple[Axis, ...] = ()
    rounding: Rounding | None = None
    file: TableFile | None = None
    texts: tuple[Sequence[str], ...] = field()

    @texts.default
    def _texts(self) -> tuple[Sequence[str], ...]:
        return tuple([span.text for span in column] for column in zip(*self.rows, strict=True))

    @property
    def interpolated(self) -> int | None:
        """The position of the first key that is interpolated."""
        return next((at for at, axis in enumerate(self.axes) if axis.reading == "interpolated"), None)


@frozen(eq=False)
class Iterate(Defining):
    tolerance: Decimal
    rounds: int
    equations: tuple[Equation, ...]


@frozen(eq=False)
class Function(Defining):
    parameters: tuple[Parameter, ...]
    type: Type | None
    body: Node
    steps: tuple[Equation, ...]
    iterate: Iterate | None


@frozen(eq=False)
class Prove:
    span: Span
    title: str
    variables: tuple[Parameter, ...]
    where: Node | None
    claim: Node


@frozen(eq=False)
class Example:
    span: Span
    title: str
    risk: dict[str, object]
    expect: tuple[tuple[Node, Literal], ...]
    refer: str | None


Selectors = tuple[tuple[Name | None, Literal], ...]


@frozen(eq=False)
class Known:
    """`also` holds further figures that have the same cause."""

    span: Span
    name: Name
    cell: Selectors
    reason: str
    also: tuple[tuple[Name, Selectors], ...] = ()
    gravity: str = ""


@frozen(eq=False)
class Moves:
    span: Span
    name: Name
    driver: Node
    assume: str


# A bare `Defining` is a statement that could not be parsed, kept so that its names raise no further errors.
Statement = Directive | Defining | Prove | Example | Known | Moves


@frozen
class Origin:
    """Where a statement stands: its manual, layer and citation."""

    manual: str
    filing: str
    effective: date | None
    cite: str
    assume: str = ""  # of a table's row, since its rows may come from several statements
    renewal: date | None = None


@frozen(eq=False)
class Entry:
    statement: Statement
    origin: Origin
