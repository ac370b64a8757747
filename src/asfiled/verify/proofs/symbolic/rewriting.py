"""Passes over a whole term: where it has a value, and the same term with some parts replaced."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, assert_never

from asfiled.verify.proofs.symbolic import regions, terms
from asfiled.verify.proofs.symbolic.calls import CARRIED, entry_of
from asfiled.verify.proofs.symbolic.nodes import (
    FALSE,
    TRUE,
    Call,
    Cases,
    Closed,
    Condition,
    Inverse,
    Junction,
    Node,
    Nothing,
    Number,
    Product,
    Quantified,
    Rounded,
    Sum,
    Term,
    Total,
    Variable,
    Within,
    children,
    pool,
    upward,
)
from asfiled.verify.proofs.symbolic.terms import all_of, any_of, implies, negation, within


def defined(node: Node) -> Condition:
    """Where it has a value. `a and b` has one if either is false, whatever becomes of the other."""
    known = pool().defined
    for part in upward([node], done=known):
        known[part] = _defined(part, known)
    return known[node]


def _defined(node: Node, known: Mapping[Node, Condition]) -> Condition:
    parts = all_of(known[child] for child in children(node))
    match node:
        case Nothing():
            return FALSE
        case Number() | Variable() | Sum() | Product() | Rounded() | Within():
            return parts
        case Inverse():
            return all_of([parts, within(node.operand, regions.NONZERO)])
        case Call():
            return all_of([parts, _in_domain(node)])
        case Cases():
            chosen = any_of(all_of([known[condition], condition]) for condition, _ in node.arms)
            return all_of([chosen, *(implies(condition, known[arm]) for condition, arm in node.arms)])
        case Closed():
            return node.has_value
        case Total():
            counts = within(node.weight, regions.POSITIVE)
            each = all_of([known[node.weight], implies(counts, known[node.body])])
            some = node.operator in ("sum", "product")
            return all_of(
                [
                    terms.quantified(True, node.item, node.length, each),
                    TRUE if some else terms.quantified(False, node.item, node.length, counts),
                ]
            )
        case Junction():
            if parts is TRUE:
                return TRUE
            deciding = (all_of([known[part], negation(part) if node.every else part]) for part in node.parts)
            return any_of([parts, *deciding])
        case Quantified():
            return TRUE  # it only ever says where something fails, or has a value, which can always be told
        case _:
            assert_never(node)


def _in_domain(call: Call) -> Condition:
    return TRUE if call.failure else negation(terms.failure(call.operator, call.operands))


def rebuilt(node: Node, parts: list[Any]) -> Any:
    """A node of the same kind, with `parts` in place of its `children`."""
    match node:
        case Nothing() | Number() | Variable():
            return node
        case Sum():
            return terms.linear(zip(parts, (size for _, size in node.parts), strict=True), node.constant)
        case Product():
            return terms.product(zip(parts, (power for _, power in node.factors), strict=True))
        case Inverse():
            return terms.inverse(parts[0])
        case Rounded():
            return terms.rounded(parts[0], node.step, node.mode)
        case Call(operator="min" | "max"):
            return terms.extreme(node.operator, *parts)
        case Call():
            return terms.call(node.operator, tuple(parts), node.sort, node.failure)
        case Cases():
            return terms.cases(zip(parts[::2], parts[1::2], strict=True))
        case Closed():
            return parts[0]
        case Total():
            return terms.total(node.operator, node.item, *parts)
        case Within():
            return within(parts[0], node.region)
        case Junction():
            return terms.junction(node.every, parts)
        case Quantified():
            return terms.quantified(node.every, node.item, *parts)
        case _:
            assert_never(node)


def as_carried(term: Term) -> Term:
    """With each root, logarithm and power cut to 40 digits, as a rounding meets it: `sqrt(7)^2` rounds down to 6."""

    def below(node: Node) -> Sequence[Node]:
        done = isinstance(node, Rounded | Closed | Condition) or (isinstance(node, Call) and node.operator == CARRIED)
        return () if done else children(node)

    new: dict[Node, Any] = {}
    for node in upward([term], below):
        if any(child in new for child in below(node)):
            new[node] = rebuilt(node, [new.get(child, child) for child in children(node)])
        if isinstance(node, Call) and not node.failure and entry_of(node.operator).irrational:
            new[node] = terms.call(CARRIED, (new.get(node, node),))
    return new.get(term, term)  # type: ignore[no-any-return]


def contents(node: Node) -> tuple[Node, ...]:
    """Its children, or for a closed table, the look-up written out."""
    return (node.opened(),) if isinstance(node, Closed) else children(node)


def moving_with(variable: Variable, roots: Iterable[Node]) -> list[Node]:
    """The nodes that depend on the variable, each after its `contents`."""
    found = upward(roots, lambda node: contents(node) if variable in node.variables else ())
    return [node for node in found if variable in node.variables]


def substituted(node: Node, variable: Variable, value: Term) -> Any:
    new: dict[Node, Node] = {variable: value}
    for part in moving_with(variable, [node]):
        if part is not variable:
            new[part] = rebuilt(part, [new.get(child, child) for child in contents(part)])
    return new.get(node, node)
