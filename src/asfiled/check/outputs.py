"""Checks what a quote returns. An output that varies by keys is gathered into a mapping."""

from asfiled.check.scope import Scope
from asfiled.model import numbers, tree
from asfiled.model.edition import Keyed
from asfiled.model.errors import suggestion
from asfiled.model.index import KeyCell
from asfiled.model.keys import Keys, Rows, values_of
from asfiled.model.program import Aggregate, Expr, Formula, Input, Ref
from asfiled.model.types import Items, Type


def keyed(id: str, name: tree.Name, keys: Keys, unread: list[str], scope: Scope) -> Keyed | None:
    """`unread` are the inputs that no rule reads, one of which a table's key may be a misspelling of."""
    value = Ref(id)
    free = keys.free(value)
    if not free or "#faulty" in free:
        return None
    types: dict[str, Type] = {}
    for source in keys.rows(value, tuple(sorted(free))):
        if isinstance(source, Input):
            types[source.id] = source.type
        elif isinstance(source, Rows):
            table = source.column.table
            listed = (at for at, _ in source.keys if all(_is_finite(row[at], table.types[at]) for row in table.rows))
            types |= {dict(source.keys)[at]: table.types[at] for at in sorted(listed)}
    faulty = [
        key
        for key in sorted(free)
        if key not in types or (suggestion(key, unread) and not isinstance(types[key], Items))
    ]
    for key in faulty:
        tables = [source.column.span for source in keys.sources(value) if key in source.names]
        hint = suggestion(key, scope.space.names()) or f"; pick one with `[{key} = …]`, or add them `over {key}`"
        message = f"`{name.text}` varies by `{key}`, which no input or formula gives a value{hint}"
        scope.checker.error(message, name.span, *tables[:1])
    if faulty:
        return None
    body: Expr = value
    for key in reversed(types):
        body = Aggregate("each", body, (key,))
    formula = Formula(body, **scope.named(f"{id}#each", name, scope.checker.types[id], hidden=True))
    scope.checker.add(formula)
    keys.add(formula)
    return Keyed(formula.id, tuple(types), tuple(types.values()))


def _is_finite(cell: KeyCell, type: Type) -> bool:
    """Whether the values that a key cell stands for can be listed."""
    try:
        values_of(cell, type, "")
    except numbers.Undefined:
        return False
    return True
