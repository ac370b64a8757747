"""Warns of the risks that a table has no row for: gaps between bands, and choices left out."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Any, NamedTuple

from asfiled.check.scope import Scope
from asfiled.model import numbers
from asfiled.model.errors import Diagnostic
from asfiled.model.index import Branch, Node, Range
from asfiled.model.program import Column, Formula, Round, Table
from asfiled.model.types import MONEY, Choice, Quantity, Type, YesNo, show

_SHOWN = 5


class _Way(NamedTuple):
    """A branch of the index, and the way that leads to it."""

    branch: Branch
    before: "_Way | None"


def holes(column: Column, scope: Scope) -> list[Diagnostic]:
    table = column.table
    steps = [step_of(table, position, scope) for position in range(len(table.names))]
    choices = [frozenset(_choices(type)) for type in table.types]
    gaps: dict[str, Diagnostic] = {}
    missing: dict[str, None] = {}
    for way in _ways(table):
        branch = way.branch
        if branch.edges and len(gaps) < _SHOWN:
            for gap, below, above in _gaps(branch, steps[branch.position]):
                fault = _gap(column, branch.position, gap, below, above)
                gaps[fault.message] = fault
                if len(gaps) == _SHOWN:
                    break
        elif branch.rest is None and len(missing) <= _SHOWN and not choices[branch.position] <= branch.children.keys():
            key, type = table.names[branch.position], table.types[branch.position]
            absent = (value for value in _choices(type) if branch.child(value) is None)
            missing |= dict.fromkeys(", ".join([*_path(table, way), f"{key} {show(value, type)}"]) for value in absent)
    found = list(gaps.values())
    if missing:
        listed = "; ".join(list(missing)[:_SHOWN]) + "; and more" * (len(missing) > _SHOWN)
        found.append(Diagnostic(f"`{column.name}` has no row for {listed}", (column.span,), "warning"))
    unread = found and any(not (cell.values or cell.ranges or cell.wild) for row in table.rows for cell in row)
    return [] if unread else found


def step_of(table: Table, position: int, scope: Scope) -> Decimal | None:
    """What every value of a key is a multiple of, if that is known."""
    type, rule = table.types[position], scope.checker.definitions.get(table.keys[position].default or "")
    if not isinstance(type, Quantity):
        return None
    if isinstance(rule, Formula) and isinstance(rule.body, Round):
        return rule.body.step
    return type.step or (numbers.ONE if type.whole else None)


def _choices(type: Type) -> tuple[Any, ...]:
    return type.values if isinstance(type, YesNo) or (isinstance(type, Choice) and not type.open) else ()


def _ways(table: Table) -> Iterator[_Way]:
    """Each branch once, in the order of the rows."""
    pending = [_Way(table.index, None)] if isinstance(table.index, Branch) else []
    while pending:
        yield (way := pending.pop())
        branch = way.branch
        if branch.position + 1 == len(table.names):
            continue
        below = [node for node in (*branch.children.values(), *branch.regions, branch.rest) if type(node) is Branch]
        all_listed = branch.rest is None and not branch.edges
        for child in reversed(dict.fromkeys(below)):
            # Rows that hold for `any` code add to the codes listed; they do not promise to cover the rest.
            if all_listed or table.rows[_a_row(child)][branch.position].wild != "any":
                pending.append(_Way(child, way))


def _path(table: Table, way: _Way) -> list[str]:
    """The key cells that lead to a branch."""
    if not way.before:
        return []
    position = way.before.branch.position
    return [*_path(table, way.before), f"{table.names[position]} {table.spans[_a_row(way.branch)][position].text}"]


def _a_row(node: Node | None) -> int:
    while isinstance(node, Branch):
        children = node.children.values() or (*node.regions, node.rest)
        node = next((child for child in children if child is not None), None)
    return node or 0


def _gaps(branch: Branch, step: Decimal | None) -> Iterator[tuple[Range, Node | None, Node | None]]:
    """Each gap that a risk can fall in, with the nodes on either side of it. An odd region is an edge."""
    covered = [at for at, node in enumerate(branch.regions) if node is not None]
    for below, above in pairwise(covered):
        if above - below > 1:
            gap = Range(branch.edges[below // 2], branch.edges[(above - 1) // 2], below % 2 == 1, above % 2 == 1)
            if _can_fall_in(gap, step):
                yield gap, branch.regions[below], branch.regions[above]


def _can_fall_in(gap: Range, step: Decimal | None) -> bool:
    if isinstance(gap.low, date):
        return bool((gap.high - gap.low).days + 1 > gap.over + gap.under)
    if step is None:
        return True
    below = numbers.EXACT.subtract(gap.low, numbers.EXACT.remainder(gap.low, step))  # or above it, if it is negative
    return below in gap or numbers.add(below, step) in gap


def _gap(column: Column, position: int, gap: Range, below: Node | None, above: Node | None) -> Diagnostic:
    table, type = column.table, column.table.types[position]
    low, high = show(gap.low, type), show(gap.high, type)
    message = f"`{column.name}` has no row for {table.names[position]} "
    message += f"at {low}" if gap.low == gap.high else f"between {low} and {high}"
    if type == MONEY and gap.over and gap.under and numbers.subtract(gap.high, gap.low) == 1:
        message += "; if it has no cents, declare it as `money in whole dollars`"
    return Diagnostic(message, tuple(table.spans[_a_row(node)][position] for node in (below, above)), "warning")
