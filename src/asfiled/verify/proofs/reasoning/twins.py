"""Finds, among the parts of two terms, those that come from one formula."""

from collections.abc import Sequence
from typing import TypeVar

from asfiled.verify.proofs.symbolic.nodes import Call, Cases, Node, Rounded, Term, children, pool, upward

Weight = TypeVar("Weight")

MOST = 40  # terms on a side, among which twins are looked for


def beneath(node: Node) -> frozenset[Node]:
    """What it is made of, short of the rows of tables."""

    def below(part: Node) -> Sequence[Node]:
        return (*part.arms[0], *part.arms[-1]) if isinstance(part, Cases) else children(part)

    known = pool().beneath
    if node not in known:
        known[node] = frozenset(upward([node], below))
    return known[node]


def function_of(node: Node) -> object:
    """Equal for two uses of one function."""
    if isinstance(node, Rounded):
        return node.step, node.mode
    return (node.operator, node.failure) if isinstance(node, Call) else type(node)


def _likeness(a: Term, b: Term) -> tuple[bool, float, bool]:
    rules, mine, theirs = pool().rules, beneath(a), beneath(b)
    same_rule = a in rules and rules[a] == rules.get(b)
    return same_rule, len(mine & theirs) / len(mine | theirs), function_of(a) == function_of(b)


def may_be_twins(a: Term, b: Term) -> bool:
    same_rule, shared, same_function = _likeness(a, b)
    return same_function and (same_rule or shared >= 1 / 2)


def twins(
    firsts: Sequence[tuple[Term, Weight]], seconds: Sequence[tuple[Term, Weight]]
) -> list[tuple[tuple[Term, Weight], tuple[Term, Weight]]]:
    """Pairs those of one rule, or with the most in common, and failing that goes by the order in which they were made.

    It is only a guess: a proof that takes a wrong pair fails, and nothing worse.
    """
    if len(firsts) * len(seconds) > MOST**2:
        return list(zip(firsts, seconds, strict=False))
    candidates = [(first, second) for first in firsts for second in seconds]
    candidates.sort(key=lambda pair: _likeness(pair[0][0], pair[1][0]), reverse=True)
    pairs, used = [], set[Term]()
    for first, second in candidates:
        if first[0] not in used and second[0] not in used:
            pairs.append((first, second))
            used |= {first[0], second[0]}
    return pairs
