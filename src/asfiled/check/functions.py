"""Expands each call of a manual's own function into hidden definitions, checked for that call's types and keys."""

from collections.abc import Callable
from functools import partial
from typing import Any

from attrs import evolve

from asfiled.check import units
from asfiled.check.aggregates import key_type, ranging
from asfiled.check.expressions import check, expect, key_value
from asfiled.check.scope import FAULTY, Function, Scope, TooMuch, Typed
from asfiled.model import limits, numbers, tree, types
from asfiled.model.keys import Keys
from asfiled.model.program import Constant, Expr, Formula, If, Key, Ref, Unknown, target, walk
from asfiled.model.types import ANYTHING, YES_NO, described


def _keys(function: tree.Function) -> list[tree.Name]:
    return list({key.text: key for parameter in function.parameters for key in parameter.keys}.values())


def _fixed(value: Typed) -> Callable[[], Typed]:
    return lambda: value


def expand(node: tree.Call, function: Function, scope: Scope) -> Typed:
    written, name, own_keys = function.written, node.function.text, _keys(function.written)
    if (
        len(node.arguments) != len(written.parameters)
        or node.step
        or node.weight
        or node.by
        or (node.where and not own_keys)
    ):
        return _misused(node, written, scope)
    if not node.over:
        node = evolve(node, over=tuple(tree.Name(node.function.span, key.text) for key in own_keys))
    if len(node.over) != len(own_keys):
        return _misused(node, written, scope)
    if written is scope.within or any(caller is written for caller, _ in scope.calls):
        return scope.checker.error(f"`{name}` calls itself, and functions are not recursive", node.span)
    scope.checker.calls += 1
    if scope.checker.calls > limits.FUNCTION_CALLS:
        raise TooMuch(f"a manual may expand to {limits.FUNCTION_CALLS:,} function calls", node.span)

    over, scope = ranging(node, scope)
    renamed = {own.text: key for own, key in zip(own_keys, over, strict=True)}
    filters = tuple(item for item in scope.filters if not item[0].isdisjoint(over))
    if node.where:
        filters += ((frozenset(over), expect(node.where, YES_NO, scope, "the condition of a `where`").expr),)
    calls = (*scope.calls, (written, node.span))
    inner = evolve(function.scope, filters=filters, calls=calls, within=scope.within)
    for own, theirs in zip(own_keys, node.over, strict=True):
        inner = inner.with_key(own.text, renamed[own.text], key_value(renamed[own.text], key_type(theirs, scope)))

    tabled: dict[frozenset[str], Typed] = {}
    arguments, plain = [], []
    for parameter, argument in zip(written.parameters, node.arguments, strict=True):
        what, keys = f"`{parameter.name.text}` of `{name}`", frozenset(renamed[key.text] for key in parameter.keys)
        value = expect(argument, parameter.type, scope, what) if parameter.type else check(argument, scope)
        if keys != set(over):
            scope.check_keys(value.expr, partial(_holds_still, value, set(over) - keys, what, argument, scope))
        hidden = scope.hide(value, parameter.name)
        arguments.append((parameter.name, keys, hidden, bare := _is_bare(value.expr, scope, set())))
        plain.append((hidden, what, argument.span))
        if keys and not bare:
            tabled.setdefault(keys, hidden)
    for word, keys, value, bare in arguments:
        if bare and keys in tabled:
            # A bare key or number has no rows of its own, so it mentions, unevaluated, an argument that has.
            value = scope.hide(Typed(If(Constant(True), value.expr, tabled[keys].expr), value.type), word)
        inner = inner.with_names({word.text: _fixed(value)})
    result = _body(written, evolve(inner, arguments=tuple(plain)))
    if function.absent:
        result = Typed(If(Constant(True), function.absent, result.expr), result.type)
    return inner.hide(result, written.names[0], written.assume)


def _is_bare(expr: Expr, scope: Scope, seen: set[str]) -> bool:
    """Whether the formula mentions no table, even through other formulas."""
    ids = {id for part in walk(expr) if (id := target(part))} - seen
    seen |= ids
    rules = map(scope.checker.definitions.get, ids)
    return all(type(rule) is Formula and not rule.printed and _is_bare(rule.body, scope, seen) for rule in rules)


def _holds_still(value: Typed, fixed: set[str], what: str, node: tree.Node, scope: Scope, keys: Keys) -> None:
    for key in sorted(fixed & keys.of(value.expr)):
        scope.error(f"{what} cannot vary by `{key}`, but this does", node.span)


def _misused(node: tree.Call, written: tree.Function, scope: Scope) -> Typed:
    form = ", ".join(parameter.name.text for parameter in written.parameters)
    keys = ", ".join(key.text for key in _keys(written))
    message = f"write `{node.function.text}({form}{' over ' if keys else ''}{keys})`"
    return scope.checker.error(message, node.span, written.names[0].span)


def generic(function: Function, id: str) -> Formula:
    """The function in terms of its own parameters, which checks it even if nothing calls it."""
    written = function.written
    scope = evolve(function.scope, within=written)
    for key in _keys(written):
        scope = scope.with_key(key.text, key.text, key_value(key.text, ANYTHING))
    for parameter in written.parameters:
        name = parameter.name.text
        scope = scope.with_names({name: _fixed(Typed(Key(name), parameter.type or ANYTHING))})
    with scope.checker.drafting(id, written.names[0]) as draft:
        value = _body(written, scope)
    named = scope.named(id, written.names[0], value.type, written.assume)
    return Formula(value.expr, written.body, draft.meaning, **named)


def _body(written: tree.Function, outer: Scope) -> Typed:
    prefix, names = outer.checker.fresh() + ".", dict(outer.names)
    scope = evolve(outer, names=names)

    def step(equation: tree.Equation) -> Typed:
        id = prefix + equation.name.text

        def make() -> Formula:
            value = check(equation.body, scope)
            return Formula(value.expr, **scope.named(id, equation.name, value.type, hidden=True))

        return scope.checker.define(id, equation.name, make, guess=types.FACTOR)

    names |= {equation.name.text: partial(step, equation) for equation in written.steps}
    for equation in written.iterate.equations if written.iterate else ():
        assert written.iterate
        names[equation.name.text] = partial(unknown, written.iterate, equation, prefix, scope, hidden=True)
    if scope.within is written:
        for equation in (*written.steps, *(written.iterate.equations if written.iterate else ())):
            names[equation.name.text]()
    if written.type:
        return expect(written.body, written.type, scope, f"the result of `{written.names[0].text}`")
    return check(written.body, scope)


def unknown(system: tree.Iterate, equation: tree.Equation, prefix: str, scope: Scope, hidden: bool = False) -> Typed:
    """An unknown has the type of its start, so its equation can wait until nothing else is being checked."""
    checker, id = scope.checker, prefix + equation.name.text
    if id in checker.types:
        return Typed(Ref(id), checker.types[id])
    if any(draft.id == id for draft in checker.drafts):
        return scope.error(f"the start of `{equation.name.text}` depends on itself", equation.name.span)
    with checker.drafting(id, equation.name) as draft:
        start = check(equation.start, scope) if equation.start else Typed(Constant(numbers.ONE), types.FACTOR)
    checker.types[id] = type = units.firm(start.type)

    def finish() -> None:
        for other in system.equations:
            unknown(system, other, prefix, scope, hidden)
        checker.drafts.append(draft)
        body = check(equation.body, scope)
        checker.drafts.pop()
        if not units.join(type, body.type) or not (types.unit_of(type) or start is FAULTY or scope.generic):
            message = f"`{equation.name.text}` starts as {described(type)} but becomes {described(body.type)}"
            scope.error(f"{message}; give it a number of that type with `from`", equation.name.span)
        ids = tuple(prefix + other.name.text for other in system.equations)
        settings: dict[str, Any] = {
            "start": start.expr,
            "system": ids,
            "tolerance": system.tolerance,
            "rounds": system.rounds,
        }
        named = scope.named(id, equation.name, type, system.assume, hidden) | settings
        checker.add(Unknown(body.expr, equation.body, draft.meaning, **named))

    checker.deferred.append(finish)
    return Typed(Ref(id), type)
