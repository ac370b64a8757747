"""Decision trees as a plan reads them."""

from decimal import Decimal
from fractions import Fraction

from asfiled.model.index import Branch, Node
from asfiled.model.types import Quantity, Type
from asfiled.model.values import Unreadable, Value


def converted(value: Value, type: Type) -> Value:
    """The value in the spelling of `type`. Raises `Unreadable` if it has none."""
    if isinstance(type, Quantity) and isinstance(value, Decimal | Fraction):
        return value
    return type.read(value)


def descend(branch: Branch, value: Value, type: Type) -> Node | None:
    """Where a key's value leads. It may come from another table, which spells it differently."""
    if (child := branch.children.get(value)) is not None:
        return child
    try:
        return branch.child(converted(value, type))
    except Unreadable:
        return branch.rest
