"""The checked tree that every interpreter reads.

It is small because the checker has already expanded function calls, `per … of`, `tiered` and interpolation.
What they leave behind are hidden definitions, which worksheets do not show.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import assert_never

from attrs import field, frozen

from asfiled.model import tree
from asfiled.model.errors import Span
from asfiled.model.index import KeyCell, Node
from asfiled.model.numbers import Mode
from asfiled.model.tree import Origin
from asfiled.model.types import Type
from asfiled.model.values import Value


@frozen
class Constant:
    value: Value


@frozen
class Ref:
    id: str


@frozen
class Key:
    """The value that an enclosing `Pin` or `Aggregate` gives the key, or else the definition `default`."""

    name: str
    default: str | None = None


@frozen
class Given:
    """Whether the key is bound, or the risk itself gives the input that is the key's `default`."""

    key: Key


@frozen
class Apply:
    """A primitive of `model.builtins`; or `not`; or `and` or `or`, on any number of operands."""

    operator: str
    operands: tuple["Expr", ...]


@frozen
class If:
    condition: "Expr"
    then: "Expr"
    otherwise: "Expr"


@frozen
class Round:
    operand: "Expr"
    step: Decimal
    mode: Mode


@frozen
class Cast:
    """Reads a value as `type` does, where keys of different tables or manuals meet."""

    operand: "Expr"
    type: Type


@frozen
class Refer:
    """Refuses the risk. With `first`, because the rule only takes effect on that date.

    `dated` is set if what is not on file belongs to another date than the risk's.
    """

    reason: str
    first: date | None = None
    dated: bool = False


@frozen
class Pin:
    body: "Expr"
    pins: tuple[tuple[str, "Expr"], ...]


@frozen
class Aggregate:
    """`sum product min max count average`. `model.keys` says which rows it runs over.

    An output that varies by a key is an `each` over it: a mapping from the key's values, or a list's positions.
    """

    operator: str
    body: "Expr"
    over: tuple[str, ...]
    where: "Expr | None" = None
    weight: "Expr | None" = None

    @property
    def ranged(self) -> "Expr":
        """All that is evaluated on each row, as one formula."""
        return Apply("and", children(self))


@frozen
class Calculus:
    """`slope` or `asymptote`, which only a claim may hold."""

    operator: str
    body: "Expr"
    variable: Key


@frozen
class Outcome:
    """Whether `body` is `rated`, or is `referred` by a deliberate `refer`. Only a claim may hold it."""

    operator: str
    body: "Expr"


Expr = Constant | Ref | Key | Given | Apply | If | Round | Cast | Refer | Pin | Aggregate | Calculus | Outcome


def children(expr: Expr) -> tuple[Expr, ...]:
    match expr:
        case Constant() | Ref() | Key() | Refer():
            return ()
        case Given():
            return (expr.key,)
        case Apply():
            return expr.operands
        case If():
            return expr.condition, expr.then, expr.otherwise
        case Round() | Cast():
            return (expr.operand,)
        case Pin():
            return expr.body, *(value for _, value in expr.pins)
        case Aggregate():
            return tuple(part for part in (expr.body, expr.weight, expr.where) if part)
        case Calculus():
            return expr.body, expr.variable
        case Outcome():
            return (expr.body,)
        case _:
            assert_never(expr)


def target(expr: Expr) -> str | None:
    """The id of the definition that a bare name leads to."""
    return expr.id if isinstance(expr, Ref) else expr.default if isinstance(expr, Key) else None


def walk(expr: Expr) -> Iterator[Expr]:
    pending = [expr]
    while pending:
        yield (expr := pending.pop())
        pending += reversed(children(expr))


@frozen(eq=False)
class Table:
    """The keys that the columns of one table share."""

    names: tuple[str, ...]
    keys: tuple[Key, ...]
    types: tuple[Type, ...]
    rows: tuple[tuple[KeyCell, ...], ...]
    spans: Sequence[tuple[Span, ...]]
    origins: tuple[Origin, ...]
    ranks: tuple[int, ...]
    index: Node | None


@frozen(eq=False, kw_only=True)
class Named:
    """`id` is unique in an edition, and means nothing more.

    `spelling` is how a formula of the manual would write it, if one can. `rates` is set if it belongs to another
    edition, which `[effective = …]` or `[rates = …]` reached, and is that edition's first day.
    """

    id: str
    name: str
    type: Type
    span: Span
    origin: Origin
    assume: str = ""
    fitted: bool = False
    hidden: bool = False
    spelling: str = ""
    rates: date | None = None


@frozen(eq=False)
class Input(Named):
    """`lists` are the ids of the lists whose items give it, outermost first.

    If it is `inherited`, its `default` is the value of the same name on a level above.
    """

    default: Expr | None = None
    where: Ref | None = None
    lists: tuple[str, ...] = ()
    written: tree.Input | None = None
    inherited: bool = False

    @property
    def may_be_left_out(self) -> bool:
        """Whether it is a list that is empty unless the risk gives it."""
        return bool(self.written and self.written.empty)


@frozen(eq=False)
class Column(Named):
    """A value for each row of `table`, or `None` for `-`. A `rounded` column is figures printed in an exhibit.

    A hidden column that is worked out from a table's printed figures has `sums`: for each of its rows, the rows of
    the table's `points` that are added up, and those that are taken away.
    """

    table: Table
    cells: tuple[Value | Refer | None, ...]
    spans: Sequence[Span]
    rounded: bool = False
    sums: Sequence[tuple[tuple[int, ...], tuple[int, ...]]] = ()


@frozen(eq=False)
class Formula(Named):
    """`meaning` is the checked form of each part of `written`.

    A table that is interpolated, goes on by `each additional` or has formulas in its cells is a formula too. `points`
    are its printed rows, where a formula's cell holds its text, and `along` the positions of the interpolated keys.
    `lookup` has a row for any keys that have a value, and `workings` says how each such row's value is reached.

    `absent` is set if the name has no definition on file for this edition, and the formula only says so.
    """

    body: Expr
    written: tree.Node | None = None
    meaning: Mapping[Span, Expr] = field(factory=dict)
    printed: Expr | None = None
    points: Column | None = None
    along: tuple[int, ...] = ()
    lookup: Column | None = None
    workings: Sequence["str | Formula"] = ()
    axes: Mapping[str, tree.Axis] = field(factory=dict)
    rounding: tree.Rounding | None = None
    absent: Refer | None = None


@frozen(eq=False)
class Tie(Formula):
    """Two quantities of an exhibit that should agree: `printed` is the left side, and `body` the right."""


@frozen(eq=False)
class Unknown(Formula):
    """One equation of an `iterate`. `system` holds the ids of them all, in order."""

    start: Expr = field(kw_only=True)
    system: tuple[str, ...] = field(kw_only=True)
    tolerance: Decimal = field(kw_only=True)
    rounds: int = field(kw_only=True)


Definition = Input | Column | Formula


def parts(definition: Definition) -> tuple[Expr, ...]:
    """What evaluating a definition may evaluate."""
    match definition:
        case Input():
            return (*map(Key, definition.lists), *([definition.default] if definition.default else []))
        case Column():
            return definition.table.keys
        case Unknown():
            return definition.body, definition.start
        case Formula():
            return (definition.body,)
        case _:
            assert_never(definition)


def reached(definitions: Mapping[str, Definition], exprs: Iterable[Expr], where: bool = False) -> Iterator[Definition]:
    """Every definition that evaluating the formulas may evaluate, and if asked, the inputs' `where` too."""
    seen, pending = set(), list(exprs)
    while pending:
        for id in map(target, walk(pending.pop())):
            if id and id in definitions and id not in seen:
                seen.add(id)
                yield (definition := definitions[id])
                pending += parts(definition)
                pending += [definition.where] if where and isinstance(definition, Input) and definition.where else []
