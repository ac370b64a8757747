"""Checks `sum(… over key where …)` and its kin."""

from attrs import evolve

from asfiled.check import lists
from asfiled.check.expressions import check, expect, its_keys, key_value, number
from asfiled.check.scope import FAULTY, Scope, Typed
from asfiled.model import tree, types
from asfiled.model.keys import Keys
from asfiled.model.program import Aggregate, Apply, Cast, Key, Pin
from asfiled.model.types import ANYTHING, YES_NO, Date, Type, described


def ranging(node: tree.Call, scope: Scope) -> tuple[tuple[str, ...], Scope]:
    """The keys that a call runs over, and the scope inside it, where `t[key = new]` may give a key a new name."""
    keys = []
    for name in node.over:
        pins = (pin for part in tree.nodes(node) if isinstance(part, tree.At) for pin in part.pins)
        renamed = next((key for key, value in pins if getattr(value, "text", "") == name.text != key.text), None)
        if renamed and name.text not in scope.keys and scope.find(name.text) is None:
            key = scope.checker.fresh()
            old = scope.key(renamed.text)
            filters = [(frozenset([key]), Pin(where, ((old, Key(key)),))) for on, where in scope.filters if old in on]
            scope = scope.with_key(name.text, key, key_value(key, key_type(renamed, scope)))
            scope = evolve(scope, filters=(*scope.filters, *filters))
        keys.append(scope.key(name.text))
    return tuple(keys), scope


def key_type(name: tree.Name, scope: Scope) -> Type:
    found = scope.find(name.text)
    if isinstance(found, Typed) and isinstance(found.expr, Key | Cast):
        return found.type
    return scope.space.key_type(name.text) or ANYTHING


def aggregate(node: tree.Call, scope: Scope) -> Typed:
    operator = node.function.text
    if len(node.arguments) == 1 and not node.over:
        node = evolve(node, over=lists.mentioned(node.arguments[0], scope))
    if len(node.arguments) != 1 or node.step or not node.over:
        if len(node.arguments) == 1 and check(node.arguments[0], scope) is FAULTY:
            return FAULTY
        return scope.error(
            f"write `{operator}(x over key)`" + f" or `{operator}(a, b)`" * (operator in "min max"), node.span
        )
    if node.weight and operator != "average":
        return scope.error("only `average` takes `weighted by`", node.weight.span)

    over, scope = ranging(node, scope)
    body = check(node.arguments[0], scope)
    conditions = [where for keys, where in scope.filters if not keys.isdisjoint(over)]
    if node.where:
        conditions.append(expect(node.where, YES_NO, scope, "the condition of a `where`").expr)
    weight = check(node.weight, scope) if node.weight else None
    if node.weight and weight:
        number(node.weight, weight, scope)
    where = Apply("and", tuple(conditions)) if conditions else None
    expr = Aggregate(operator, body.expr, over, where, weight.expr if weight else None)
    names = dict(zip(over, node.over, strict=True))
    expr = lists.over_values(expr, node, scope)
    scope.check_keys(expr, lambda keys: _has_rows(keys, expr, names, scope))
    scope.check_capture(expr.ranged, expr.over)
    result = Typed(expr, _result(operator, node.arguments[0], body, scope))
    return lists.by_group(expr, result.type, node, scope) if node.by else result


def _result(operator: str, node: tree.Node, body: Typed, scope: Scope) -> Type:
    if operator == "count":
        return types.COUNT
    if operator in ("min", "max") and isinstance(body.type, Date):
        return body.type
    unit = number(node, body, scope)
    if unit and operator == "product" and unit != types.FACTOR:
        return scope.error(f"`product` takes factors, but this is {described(unit)}", node.span).type
    return evolve(unit, whole=unit.whole and operator != "average", step=None) if unit else ANYTHING


def _has_rows(keys: Keys, expr: Aggregate, names: dict[str, tree.Name], scope: Scope) -> None:
    for key in keys.rows(expr.ranged, expr.over):
        if isinstance(key, str):
            name = names[key]
            word = key if "#" not in key else name.text
            varies = key in keys.of(expr.ranged)
            hint = "; mention one, to give it rows" if varies else its_keys(word, keys, expr.ranged)
            scope.error(f"no table here has the key `{word}`{hint}", name.span)
