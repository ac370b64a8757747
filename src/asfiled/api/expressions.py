"""A formula as it is written, as a small tree that `match` can take apart."""

from collections.abc import Mapping
from typing import assert_never

from attrs import field, frozen

from asfiled.api.values import Value, exported
from asfiled.model import tree
from asfiled.model.depth import deep
from asfiled.rating.working import one_line


@frozen
class _Node:
    """`text` is its rule text. Two trees that are spelt differently may still be equal."""

    text: str = field(default="", kw_only=True, eq=False, repr=False)

    def __str__(self) -> str:
        return self.text or repr(self)


@frozen
class Constant(_Node):
    """A number, text, date, or yes or no."""

    value: Value


@frozen
class Name(_Node):
    """An input, table, formula or key."""

    name: str


@frozen
class Operation(_Node):
    """An operator in its ASCII form. `rate per $100 of limit` is `per`, on the rate, 100 and the limit."""

    operator: str
    operands: tuple["Expression", ...]


@frozen
class If(_Node):
    condition: "Expression"
    then: "Expression"
    otherwise: "Expression"


@frozen
class Refer(_Node):
    """Refuses the risk."""

    reason: str


@frozen
class At(_Node):
    """`target[key = value]`."""

    target: "Expression"
    keys: Mapping[str, "Expression"] = field(hash=False)


@frozen
class Call(_Node):
    """`function(arguments to step over keys by groups where condition weighted by weight)`."""

    function: str
    arguments: tuple["Expression", ...]
    step: "Expression | None" = None
    over: tuple[str, ...] = ()
    by: tuple["Expression", ...] = ()
    where: "Expression | None" = None
    weight: "Expression | None" = None


Expression = Constant | Name | Operation | If | Refer | At | Call


@deep
def expression(node: tree.Node) -> Expression:
    text = one_line(node.span.text)
    match node:
        case tree.Literal():
            return Constant(exported(node.value), text=text)
        case tree.Name():
            return Constant(text == "yes", text=text) if text in ("yes", "no") else Name(node.text, text=text)
        case tree.Operation(operator="if"):
            return If(*_each(node.operands), text=text)
        case tree.Operation(operator="refer", operands=[tree.Literal(value=str(reason))]):
            return Refer(reason, text=text)
        case tree.Operation():
            return Operation(node.operator, _each(node.operands), text=text)
        case tree.At():
            return At(expression(node.target), {key.text: expression(value) for key, value in node.pins}, text=text)
        case tree.Call():
            step, where, weight = map(optional, (node.step, node.where, node.weight))
            over = tuple(key.text for key in node.over)
            return Call(node.function.text, _each(node.arguments), step, over, _each(node.by), where, weight, text=text)
        case _:
            assert_never(node)


def optional(node: tree.Node | None) -> Expression | None:
    return expression(node) if node else None


def _each(nodes: tuple[tree.Node, ...]) -> tuple[Expression, ...]:
    return tuple(map(expression, nodes))
