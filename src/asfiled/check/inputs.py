"""Checks inputs, which a risk gives, a used manual takes from its host, or an item takes from the level above."""

from typing import TYPE_CHECKING

from asfiled.check import units
from asfiled.check.expressions import converted, expect
from asfiled.check.scope import Scope, Typed
from asfiled.model import tree
from asfiled.model.program import Definition, Formula, If, Input, Key, Ref, Refer
from asfiled.model.tree import Entry
from asfiled.model.types import YES_NO, Items, described

if TYPE_CHECKING:
    from asfiled.check.manuals import ManualSpace


def defined(space: "ManualSpace", written: tree.Input, id: str, entry: Entry, scope: Scope) -> Definition:
    name, host = written.names[0], space.host
    if host is space:
        return _asked(space, written, id, entry, scope)
    value = host.own(name.text)
    if not isinstance(value, Typed):
        asked = host.prefix + name.text
        type = scope.checker.define(asked, name, lambda: _asked(host, written, asked, entry, scope)).type
        value = Typed(Key(space.key(name.text), asked), type)
    return _supplied(value, written, id, scope)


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
        return _supplied(above, written, id, scope)
    if above:
        default = _passed(above, written, scope).expr
    named = scope.named(id, name, written.type, written.assume)
    return Input(default, _where(written, id, value, scope), space.lists, written, bool(above), **named)


def _from_above(level: "ManualSpace | None", name: str) -> tuple[Typed | None, bool]:
    """The nearest level's value of the name, and whether it is an input: its own, or one of a manual it uses."""
    while level:
        for space in (level, *(level.used(*use) for use in level.layers.uses)):
            if name in space.layers.stacks:
                is_input = isinstance(space.written(name), tree.Input)
                if (is_input or space is level) and isinstance(value := space.own(name), Typed):
                    return value, is_input
        level = level.above
    return None, False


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
        condition = " ".join(written.where.span.text.split())
        body = If(where, body, Refer(f"`{name.text}` must satisfy `{condition}`"))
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
        condition = expect(where, YES_NO, scope.with_names({name.text: lambda: value}), "the condition of a `where`")
        return Formula(condition.expr, where, **scope.named(f"{id}#where", name, YES_NO, hidden=True))

    scope.checker.deferred.append(lambda: scope.checker.define(f"{id}#where", name, make))
    return Ref(f"{id}#where")
