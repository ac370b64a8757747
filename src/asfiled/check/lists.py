"""Ranks and groups of a list's items.

Both compare an item with the others of its list. The item's own values are saved under new keys, and an aggregate
then runs over the list again, so neither needs a node of its own.
"""

from collections.abc import Sequence

from attrs import evolve

from asfiled.check.expressions import check, expect, number
from asfiled.check.scope import FAULTY, Scope, Typed
from asfiled.model import numbers, tree
from asfiled.model.program import Aggregate, Apply, Constant, Expr, Formula, If, Key, Pin, Refer, reached, target
from asfiled.model.types import COUNT, YES_NO, Date, Items, Type


def mentioned(node: tree.Node, scope: Scope) -> tuple[tree.Name, ...]:
    """The lists along the first name that goes through any."""
    for name in (part for part in tree.nodes(node) if isinstance(part, tree.Name)):
        steps = name.text.split(".")
        paths = [".".join(steps[:end]) for end in range(1, len(steps) + 1)]
        if found := [path for path in paths if _is_list(path, scope)]:
            return tuple(tree.Name(name.span, path) for path in found)
    return ()


def _is_list(name: str, scope: Scope) -> bool:
    return isinstance(getattr(scope.find(name), "type", None), Items)


class _Others:
    """Builds conditions on another item of a list, in terms of the current one."""

    def __init__(self, lists: tuple[str, ...], scope: Scope) -> None:
        self._lists, self._scope = lists, scope
        self._saved: dict[Expr, Key] = {}

    def compared(self, operator: str, value: Expr) -> Expr:
        """The other item's value against the current item's."""
        if value not in self._saved:
            self._saved[value] = Key(self._scope.checker.fresh())
        return Apply(operator, (value, self._saved[value]))

    def ahead(self, values: Sequence[Expr]) -> Expr:
        """Higher in the first value that differs, or else earlier in the list."""
        orders = [*((">", value) for value in values), *(("<", Key(name)) for name in self._lists)]
        ahead = self.compared(*orders.pop())
        for operator, value in reversed(orders):
            ahead = Apply("or", (self.compared(operator, value), Apply("and", (self.compared("==", value), ahead))))
        return ahead

    def saving(self, body: Expr) -> Expr:
        return Pin(body, tuple((key.name, value) for value, key in self._saved.items()))

    def count(self, conditions: Sequence[Expr]) -> Expr:
        return self.saving(Aggregate("count", Key(self._lists[-1]), self._lists, Apply("and", tuple(conditions))))


def _value(node: tree.Node, lists: tuple[str, ...], scope: Scope) -> Typed:
    """What items are ranked or grouped by."""
    value = check(node, scope)
    if isinstance(value.type, Items):
        return scope.error(f"this is a list; name a value of its items, as in `{node.span.text}.name`", node.span)
    scope.check_keys(
        value.expr,
        lambda keys: (
            keys.of(value.expr).isdisjoint(lists)
            and scope.error(f"this is the same for every item of `{lists[-1]}`", node.span)
        ),
    )
    return scope.hide(value, tree.Name(node.span, "value"))


def rank(node: tree.Call, scope: Scope) -> Typed:
    """1 for the highest. Later arguments break ties, and then the order of the list does."""
    names = node.over or next(filter(None, (mentioned(part, scope) for part in (*node.arguments, *node.by))), ())
    if not node.arguments or node.step or node.weight:
        return scope.error(
            "write `rank(x)`, with `, tie_breaker`, `by group` or `where condition` if need be", node.span
        )
    if not names or not all(_is_list(name.text, scope) for name in names):
        if FAULTY in [check(argument, scope) for argument in node.arguments]:
            return FAULTY
        return scope.error("`rank` orders the items of a list; write `rank(list.x)` or `rank(x over list)`", node.span)
    lists = tuple(scope.key(name.text) for name in names)
    others, values = _Others(lists, scope), []
    for argument in node.arguments:
        values.append(value := _value(argument, lists, scope))
        if not isinstance(value.type, Date):
            number(argument, value, scope)
    among = expect(node.where, YES_NO, scope, "the condition of a `where`").expr if node.where else None
    conditions = [among] if among else []
    conditions += (others.compared("==", _value(group, lists, scope).expr) for group in node.by)
    conditions.append(others.ahead([value.expr for value in values]))
    place: Expr = Apply("+", (Constant(numbers.ONE), others.count(conditions)))
    if among and node.where:
        condition = " ".join(node.where.span.text.split())
        place = If(
            among, place, Refer(f"an item that fails `{condition}` has no rank; write `{condition} and rank(…)`")
        )
    return scope.hide(Typed(place, COUNT), node.function)


def by_group(expr: Aggregate, type: Type, node: tree.Call, scope: Scope) -> Typed:
    """`sum(claims.paid by claims.accident)`: for each item, the aggregate of the items that share its value."""
    lists = tuple(key for key in expr.over if isinstance(scope.checker.types.get(key), Items))
    if not lists:
        return scope.error("`by` groups the items of a list, and this runs over none", node.by[0].span)
    others, values = _Others(lists, scope), [_value(group, lists, scope).expr for group in node.by]
    conditions = (*(others.compared("==", value) for value in values), *filter(None, [expr.where]))
    # Named, it is worked out once for each group.
    total = scope.hide(Typed(evolve(expr, where=Apply("and", conditions)), type), node.function)
    scope.checker.groups[target(total.expr) or ""] = set(map(target, values))
    return Typed(others.saving(total.expr), type)


def over_values(expr: Aggregate, node: tree.Call, scope: Scope) -> Aggregate:
    """`over claims.accident` runs over each value that the items have: the first item with it stands for the rest.

    If a table has that key and nothing is grouped by it, it runs over the table's rows, as any key does.
    """
    checker = scope.checker
    values: dict[str, Expr] = {}
    lists: dict[str, None] = {}
    for key, name in zip(expr.over, node.over, strict=True):
        found = _item_value(name, key, scope)
        if not found:
            continue
        keys = checker.keys_of(expr, found)
        through = sorted(
            key for key in keys.free(found) - set(scope.space.place.lists) if isinstance(checker.types.get(key), Items)
        )
        groups = (checker.groups.get(rule.id, ()) for rule in reached(checker.definitions, [expr.ranged]))
        grouped = any(target(found) in group for group in groups)
        if through and (grouped or not any(key in table.names for table in keys.sources(expr.ranged))):
            values[key] = found
            lists |= dict.fromkeys(through)
    if not values or not lists.keys().isdisjoint(expr.over):
        return expr
    _check_one_for_each_group(expr, list(values.values()), tuple(lists), node, scope)
    others = _Others(tuple(lists), scope)
    earlier = others.count([*(others.compared("==", value) for value in values.values()), others.ahead([])])
    conditions = (Apply("==", (earlier, Constant(numbers.ZERO))), *filter(None, [expr.where]))
    over = (*lists, *(key for key in expr.over if key not in values))
    return evolve(expr, over=over, where=Apply("and", conditions))


def _item_value(name: tree.Name, key: str, scope: Scope) -> Expr | None:
    """What a name after `over` stands for, if that may be a value of a list's items and not a table's key."""
    if "." not in name.text and (scope.exhibit or name.text in scope.names or not scope.space.place.layers.lists):
        return None
    if any(draft.id == key for draft in scope.checker.drafts):
        return None
    found = scope.find(name.text)
    return found.expr if isinstance(found, Typed) and target(found.expr) and not isinstance(found.type, Items) else None


def _check_one_for_each_group(
    expr: Aggregate, values: list[Expr], lists: tuple[str, ...], node: tree.Call, scope: Scope
) -> None:
    ids = [id for value in values if (id := target(value))]
    held = {id: Formula(Constant(numbers.ZERO), **scope.named(id, node.function, COUNT)) for id in ids}
    counted = evolve(expr, body=Constant(numbers.ONE)) if expr.operator == "count" else expr
    keys = scope.checker.keys_of(counted.ranged, instead=held).of(counted.ranged)
    if not keys.isdisjoint(lists) and "#faulty" not in keys:
        group = ", ".join(name.text for name in node.over)
        message = f"this differs between items with the same `{group}`; add those up first, with `sum(… by {group})`"
        scope.error(message, node.span)
