"""Checks inputs, which a risk gives, a used manual takes from its host, or an item takes from the level above."""

from collections.abc import Callable
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from attrs import evolve

from asfiled.check import units
from asfiled.check.expressions import converted, expect
from asfiled.check.scope import Scope, Typed
from asfiled.model import tree
from asfiled.model.errors import Span
from asfiled.model.program import (
    Apply,
    Column,
    Constant,
    Definition,
    Expr,
    Formula,
    If,
    Input,
    Key,
    Pin,
    Ref,
    Refer,
    reached,
)
from asfiled.model.tree import Entry
from asfiled.model.types import YES_NO, Items, described
from asfiled.model.values import COMPARISONS

if TYPE_CHECKING:
    from asfiled.check.manuals import ManualSpace

_FOLDS: dict[str, Callable[..., Any]] = COMPARISONS | {"and": lambda *x: all(x), "or": lambda *x: any(x)}


def defined(space: "ManualSpace", written: tree.Input, id: str, entry: Entry, scope: Scope) -> Definition:
    name, host = written.names[0], space.host
    if host is space:
        return _asked(space, written, id, entry, scope)
    if isinstance(written.type, Items) and space.layers is host.layers:
        scope.error("a list's items are rated on the policy's date, so `[effective = …]` cannot reach them", name.span)
    value = host.own(name.text)
    if not isinstance(value, Typed):
        asked = host.prefix + name.text
        type = scope.checker.define(asked, name, lambda: _asked(host, written, asked, entry, scope)).type
        value = Typed(Key(space.key(name.text), asked), type)
        first = getattr(scope.checker.definitions.get(asked), "written", None)
        if isinstance(first, tree.Input) and _default(first) != _default(written) and space.layers is not host.layers:
            message = f"two used manuals give `{name.text}` different defaults; declare the input in this one"
            scope.checker.error(message, name.span, first.names[0].span)
    return _supplied(value, written, id, scope)


def _default(written: tree.Input) -> str:
    return written.default.span.text if written.default else ""


def _asked(space: "ManualSpace", written: tree.Input, id: str, entry: Entry, scope: Scope) -> Definition:
    name, default, value = written.names[0], None, Typed(Ref(id), written.type)
    above, is_input = None, False
    if isinstance(written.type, Items):
        _open_list(space, written, id, entry)
        value = Typed(Key(id, id), written.type)
    else:
        above, is_input = _from_above(space.above, name.text)
        if written.default:
            default = expect(written.default, written.type, scope, f"the default of `{name.text}`").expr
    if above and not is_input:
        # What a level above works out, such as a company's LCM, is not for an item to replace.
        return _supplied(_keyed(above, space), written, id, scope)
    if above:
        default = _passed(above, written, scope).expr
    elif default and written.where:
        scope.checker.deferred.append(lambda: _guard_default(space.key(name.text), written, id, scope))
    named = scope.named(id, name, written.type, written.assume)
    return Input(default, _where(written, id, value, scope), space.lists, written, bool(above), **named)


def _keyed(value: Typed, item: "ManualSpace") -> Typed:
    """A table from a level above is read with the item's values for the keys that that level lacks."""
    columns = (rule for rule in reached(item.checker.definitions, [value.expr]) if isinstance(rule, Column))
    keys = {
        key.name: name
        for c in columns
        for name, key in zip(c.table.names, c.table.keys, strict=True)
        if not key.default
    }
    pins = tuple((key, own.expr) for key, name in keys.items() if isinstance(own := item.own(name), Typed))
    return Typed(Pin(value.expr, pins), value.type) if pins else value


def _condition(written: tree.Input, value: Expr, scope: Scope) -> Expr:
    assert written.where
    inner = scope.with_names({written.names[0].text: lambda: Typed(value, written.type)})
    return expect(written.where, YES_NO, inner, "the condition of a `where`").expr


def _rule(written: tree.Input) -> str:
    assert written.where
    return f"`{written.names[0].text}` must satisfy `{' '.join(written.where.span.text.split())}`"


def _folded(expr: Expr) -> Any:
    """The value of comparisons between constants, or `None` for anything else."""
    if isinstance(expr, Apply) and expr.operator in _FOLDS:
        values = list(map(_folded, expr.operands))
        # Values of two kinds are already reported as an error.
        alike = len(set(map(type, values))) == 1 and values[0] is not None
        return _FOLDS[expr.operator](*values) if alike else None
    return expr.value if isinstance(expr, Constant) else None


def _guard_default(key: str, written: tree.Input, id: str, scope: Scope) -> None:
    """A default must satisfy the `where` too: at load if that can be told, and otherwise when it is used."""
    input = scope.checker.definitions[id]
    assert isinstance(input, Input) and input.default and written.default
    with scope.checker.drafting(f"{id}#default", written.names[0]):
        holds = _condition(written, input.default, scope)
    if _folded(holds) is False:
        scope.error(f"this default is out of range: {_rule(written)}", written.default.span)
    elif _folded(holds) is None:
        refusal = Refer(f"its default is out of range, since {_rule(written)}")
        scope.checker.add(evolve(input, default=If(Pin(holds, ((key, input.default),)), input.default, refusal)))


def check_figures(new: Definition, old: tree.Input, scope: Scope) -> None:
    """The figures that override an input must satisfy its `where`."""
    figures: dict[Any, Span] = dict(zip(new.cells, new.spans, strict=True)) if isinstance(new, Column) else {}
    if isinstance(new, Formula) and isinstance(new.body, Constant) and new.written:
        figures = {new.body.value: new.written.span}
    for value, span in figures.items() if old.where else ():
        with scope.checker.drafting(f"{new.id}#figure", old.names[0]):
            if isinstance(value, Decimal) and _folded(_condition(old, Constant(value), scope)) is False:
                scope.checker.error(f"this figure is out of range: {_rule(old)}", span, old.names[0].span)


def _from_above(level: "ManualSpace | None", name: str) -> tuple[Typed | None, bool]:
    """The nearest level's value of the name, and whether it is an input: which an item may replace."""
    while level:
        for space in (level, *(level.used(*use) for use in level.layers.uses)):
            written = space.written(name) if name in space.layers.stacks else None
            is_input = isinstance(written, tree.Input)
            visible = written and (is_input or space is level or space.overridable) and not _adds_up(written, space)
            if visible and isinstance(value := space.own(name), Typed):
                return value, is_input
        level = level.above
    return None, False


def _adds_up(written: tree.Statement, space: "ManualSpace") -> bool:
    """`payroll = sum(classes.payroll)` comes from the items, so it does not go back down to them."""
    names = (
        (node.text for node in tree.nodes(written.body) if isinstance(node, tree.Name))
        if isinstance(written, tree.Formula)
        else ()
    )
    lists = {entry.statement.names[0].text for entry in space.layers.lists if isinstance(entry.statement, tree.Input)}
    return any(name.partition(".")[0] in lists for name in names)


def _open_list(space: "ManualSpace", written: tree.Input, id: str, entry: Entry) -> None:
    checker = space.checker
    if written.default:
        checker.error("a list takes no default; give it no items instead", written.default.span)
    if entry not in space.layers.lists:
        checker.error("a list cannot come from a used manual; declare it in this one", written.span)
    elif id == space.key(written.names[0].text):
        checker.lists[id] = items = space.items(entry, id)
        checker.deferred.append(items.inputs)


def _supplied(value: Typed, written: tree.Input, id: str, scope: Scope) -> Formula:
    """An input that another manual gives a value to, which must still satisfy its `where`."""
    name = written.names[0]
    given = scope.hide(_passed(value, written, scope), name)
    body = given.expr
    if written.where and (where := _where(written, id, given, scope)):
        body = If(where, body, Refer(_rule(written)))
    return Formula(body, **scope.named(id, name, written.type, hidden=True))


def _passed(value: Typed, written: tree.Input, scope: Scope) -> Typed:
    if not units.join(value.type, written.type):
        name, source = written.names[0], scope.checker.definition(value)
        message = f"`{name.text}` is {described(value.type)}, but it reaches an input of type {written.type}"
        return scope.checker.error(message, *([source.span] if source else []), name.span)
    return Typed(converted(value, written.type), written.type)


def _where(written: tree.Input, id: str, value: Typed, scope: Scope) -> Ref | None:
    """Checked last, since it may mention a formula that mentions the input."""
    where, name = written.where, written.names[0]
    if not where:
        return None

    def make() -> Formula:
        condition = _condition(written, value.expr, scope)
        return Formula(condition, where, **scope.named(f"{id}#where", name, YES_NO, hidden=True))

    scope.checker.deferred.append(lambda: scope.checker.define(f"{id}#where", name, make))
    return Ref(f"{id}#where")
