"""Formulas in the cells of a table, such as `$600,000 × units`."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import islice

from asfiled.check.expressions import check, fitted
from asfiled.check.scope import Scope
from asfiled.model import tree
from asfiled.model.errors import Diagnostic, File, Span
from asfiled.model.program import Apply, Column, Constant, Expr, Formula, If
from asfiled.model.types import FACTOR, Choice, Quantity, Type
from asfiled.model.values import Unreadable, fold, quoted
from asfiled.syntax.parser import parse_cell
from asfiled.syntax.rows import Malformed

_MEANT_AS_FORMULA = re.compile(r"^=|^if |[×÷*^]|\w\(| [-−+/] .*[^\W\d]")


def formula_text(text: str) -> str | None:
    """The cell, evenly spaced, if it is a formula. Raises `Unreadable` if it is meant as one and does not parse.

    `100/300` and `1.05-1.10` are not arithmetic, so a formula must mention a name or start with `=`.
    """
    try:
        node = parse_cell(Span(File("", text), 0, len(text), 1))
    except Malformed as fault:
        if _MEANT_AS_FORMULA.search(text):
            raise Unreadable(f"{quoted(text)} is not a number or a formula: {fault.diagnostic.message}") from None
        return None
    if isinstance(node, tree.Name) and text.startswith("("):
        return None  # a footnote's mark
    named = any(isinstance(part, tree.Name) for part in tree.nodes(node)) and fold(text) not in ("n/a", "na", "none")
    return " ".join(text.split()) if named or text.startswith("=") else None


def formula_like(type: Type) -> Iterator[str]:
    """The words of a column that look like formulas."""
    return filter(_MEANT_AS_FORMULA.search, map(str, type.values if isinstance(type, Choice) else ()))


def warn_of_unread(column: Column, scope: Scope) -> None:
    """A column that is mostly formulas and has no type is read as words."""
    for word in islice(filter(column.cells.__contains__, formula_like(column.type)), 5):
        if set(re.findall(r"\w+", word)).isdisjoint(scope.space.names()):
            continue  # parsing is slow, and it mentions no name
        cell = column.spans[column.cells.index(word)]
        try:
            names = {
                part.text.partition(".")[0] for part in tree.nodes(parse_cell(cell)) if isinstance(part, tree.Name)
            }
        except Malformed:
            continue
        if names and names <= set(scope.space.names()) and not scope.exhibit:
            message = f"this is read as words; if it is a formula, declare the type, as in `{column.name}: money`"
            scope.checker.diagnostics.append(Diagnostic(message, (cell,), "warning"))
            return


def formula_rows(column: Column) -> list[int]:
    if not isinstance(column.type, Quantity) or str not in set(map(type, column.cells)):
        return []
    return [row for row, cell in enumerate(column.cells) if isinstance(cell, str)]


def checked(column: Column, scope: Scope) -> dict[Span, Formula]:
    """A hidden definition for each formula among the cells, by the place of its cell."""
    by_text: dict[object, Formula] = {}
    for row in formula_rows(column):
        if (text := column.cells[row]) not in by_text:
            by_text[text] = _formula(column, column.spans[row], scope)
    return {column.spans[row]: by_text[column.cells[row]] for row in formula_rows(column)}


def _formula(column: Column, cell: Span, scope: Scope) -> Formula:
    node = parse_cell(cell)
    if isinstance(node, tree.Name) and scope.find(node.text) is None:
        value = scope.error(f"{quoted(cell.text)} is not a number, nor a name of this manual", cell)
    else:
        value = check(node, scope)
        # In a column of rates the figure in `0.15 × lcm` is a rate, as it would be alone.
        if not (isinstance(column.type, Quantity) and column.type.rate and value.type == FACTOR):
            value = fitted(node, value, column.type, scope, f"a cell of `{column.name}`")
    named = scope.named(scope.checker.fresh(), tree.Name(cell, column.name), column.type, hidden=True)
    formula = Formula(value.expr, node, scope.checker.drafts[-1].meaning, **named)
    scope.checker.add(formula)
    return formula


def switch(case: Expr, cases: Sequence[Expr], first: int = 0) -> Expr:
    """The one of `cases` whose number `case` gives. They are halved, so that many formulas do not nest deeply."""
    if len(cases) == 1:
        return cases[0]
    half = len(cases) // 2
    is_lower = Apply("<", (case, Constant(Decimal(first + half))))
    return If(is_lower, switch(case, cases[:half], first), switch(case, cases[half:], first + half))
