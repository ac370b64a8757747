"""Checks a `table` or `rows` statement of a manual."""

from attrs import evolve

from asfiled.check import tables
from asfiled.check.coverage import holes
from asfiled.check.interpolation import interpolated
from asfiled.check.resolve.places import Rule
from asfiled.check.scope import Scope, Typed
from asfiled.model import tree, types
from asfiled.model.program import Column, Expr, Formula, Key, Ref
from asfiled.model.types import Type


def table(written: tree.Table, rule: Rule, id: str, scope: Scope) -> Column | Formula:
    """One of the statement's columns, laid over the rows that it revises."""
    name, checker = rule.title, scope.checker
    if not written.keys:
        scope.error("`printed` belongs in an exhibit; put an `exhibit` line above this", name.span)
    keys, along = [_key(key, scope) for key in written.keys], written.interpolated
    was = scope.type_of(rule.below) if rule.at and (written.override or written.partial) else None
    old = checker.definition(scope.space.meaning(rule.below)) if written.partial else None
    if isinstance(old, Formula) and old.absent:
        return evolve(old, id=id)
    if isinstance(old, Formula) and old.points:
        along, old = old.along, old.points
    if isinstance(old, Column):
        # A key that nothing declares is read as the rows that stay read it.
        known: dict[Expr, Type] = dict(zip(old.table.keys, old.table.types, strict=True))
        keys = [Typed(k.expr, known.get(k.expr, k.type)) if k.type == types.ANYTHING else k for k in keys]
    column = tables.column(written, name.text, id, keys, scope, was)
    if isinstance(old, Column):
        column = tables.overlaid(column, old, scope)
        along = along if column.table.names == old.table.names else None
    elif written.partial and (old or not written.override):
        message = f"there is no earlier table `{name.text}` for these rows to change"
        checker.error(message, name.span, *([old.span] if old else []))
    # Coverage is that of the rows as they finally add up, and is looked at once for all columns and editions.
    if rule.is_latest and checker.tables.setdefault(column.table, column) is column:
        checker.diagnostics += holes(column, along)
    return column if along is None else interpolated(column, along, scope)


def _key(name: tree.Name, scope: Scope) -> Typed:
    found = scope.find(name.text)
    if not isinstance(found, Typed):
        scope.error(f"`{name.text}` is not a value, so it cannot be a key", name.span)
    elif isinstance(found.expr, Key):
        return found
    elif isinstance(found.expr, Ref):
        return Typed(Key(scope.space.key(name.text), found.expr.id), found.type)
    return Typed(Key(scope.space.key(name.text)), types.ANYTHING)
