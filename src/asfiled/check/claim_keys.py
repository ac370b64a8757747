"""A claim's `for` variable that is named as a key which only tables have, as in `for year that weight > 0`."""

from attrs import evolve

from asfiled.check.scope import Scope, Typed
from asfiled.model import tree
from asfiled.model.keys import Keys
from asfiled.model.types import Choice, Quantity, Type


def rows_of_key(name: str, claim: tree.Prove, scope: Scope) -> Type | None:
    """The type of the key, if the claim varies by it and nothing else gives it a value.

    As in an aggregate, it runs over the rows of the first table with that key, if they can be listed.
    """
    if scope.space.key_type(name) is None:
        return None
    written = (node for part in (claim.claim, claim.where) if part for node in tree.nodes(part))
    found = [scope.find(node.text) for node in written if isinstance(node, tree.Name) and node.text != name]
    keys, key = Keys(scope.checker.definitions), scope.key(name)
    varying = (each.expr for each in found if isinstance(each, Typed) and key in keys.free(each.expr))
    for mention in (mention for expr in varying for mention in keys.sources(expr)):
        if (at := mention.position(key)) is None:
            continue
        table = mention.column.table
        type, cells = table.types[at], [row[at] for row in table.rows]
        if any(cell.wild or cell.ranges for cell in cells) or at in mention.along:
            return type
        values = tuple(dict.fromkeys(value for cell in cells for value in cell.values))
        if isinstance(type, Quantity):
            return Choice(values, type)
        return evolve(type, values=values, open=False) if isinstance(type, Choice) else type
    return None
