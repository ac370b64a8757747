"""Warns of the risks that a table has no row for: gaps between bands, and choices left out."""

from collections.abc import Iterator
from datetime import date
from itertools import pairwise
from typing import Any

from asfiled.model import numbers
from asfiled.model.errors import Diagnostic
from asfiled.model.index import Branch, Node
from asfiled.model.program import Column, Table
from asfiled.model.types import Choice, Quantity, Type, YesNo, show

_SHOWN = 5


def holes(column: Column, interpolated: int | None) -> list[Diagnostic]:
    table, gaps, missing = column.table, {}, list[str]()
    if any(not (cell.values or cell.ranges or cell.wild) for row in table.rows for cell in row):
        return []  # a key cell could not be read
    for branch, path in _branches(table):
        key, type = table.names[branch.position], table.types[branch.position]
        if branch.edges and branch.position != interpolated:
            for low, high, below, above in _gaps(branch, type):
                between = (
                    f"at {show(low, type)}" if low == high else f"between {show(low, type)} and {show(high, type)}"
                )
                spans = tuple(table.spans[_a_row(node)][branch.position] for node in (below, above))
                gaps[between] = Diagnostic(f"`{column.name}` has no row for {key} {between}", spans, "warning")
        elif branch.position != interpolated and len(missing) <= _SHOWN:
            choices = type.values if isinstance(type, YesNo) or (isinstance(type, Choice) and not type.open) else ()
            absent = (value for value in choices if branch.child(value) is None)
            missing += [", ".join([*path, f"{key} {show(value, type)}"]) for value in absent]
    found = list(gaps.values())[:_SHOWN]
    if missing:
        listed = "; ".join(missing[:_SHOWN]) + "; and more" * (len(missing) > _SHOWN)
        found.append(Diagnostic(f"`{column.name}` has no row for {listed}", (column.span,), "warning"))
    return found


def _branches(table: Table) -> Iterator[tuple[Branch, tuple[str, ...]]]:
    """Each branch once, with the key cells that lead to it."""
    pending: list[tuple[Node | None, tuple[str, ...]]] = [(table.index, ())]
    while pending:
        node, path = pending.pop()
        if isinstance(node, Branch):
            yield node, path
            below = [
                child for child in (*node.children.values(), *node.regions, node.rest) if isinstance(child, Branch)
            ]
            for child in reversed(dict.fromkeys(below)):
                cell = table.spans[_a_row(child)][node.position].text
                # Rows that hold for `any` code add to the codes listed; they do not promise to cover the rest.
                if cell != "any":
                    pending.append((child, (*path, f"{table.names[node.position]} {cell}")))


def _a_row(node: Node | None) -> int:
    while isinstance(node, Branch):
        node = next(child for child in (*node.children.values(), *node.regions, node.rest) if child is not None)
    return node or 0


def _gaps(branch: Branch, type: Type) -> Iterator[tuple[Any, Any, Node | None, Node | None]]:
    covered = [at for at, node in enumerate(branch.regions) if node is not None]
    for below, above in pairwise(covered):
        if above - below > 1:
            low, high = branch.edges[below // 2], branch.edges[(above - 1) // 2]
            if above - below > 2 or below % 2 == 0 or not _adjacent(low, high, type):
                yield low, high, branch.regions[below], branch.regions[above]


def _adjacent(low: Any, high: Any, type: Type) -> bool:
    if isinstance(low, date):
        return bool((high - low).days == 1)
    return isinstance(type, Quantity) and type.whole and int(numbers.add(low, numbers.ONE)) >= high
