"""A table's statement as the definition of one of its columns, with any earlier rows that it changes."""

from attrs import evolve

from asfiled.check import cell_formulas, tables
from asfiled.check.coverage import holes
from asfiled.check.interpolation import Printed, as_read
from asfiled.check.scope import Scope, Typed
from asfiled.model import tree, types
from asfiled.model.errors import Diagnostic
from asfiled.model.program import Apply, Column, Constant, Definition, Expr, Formula, Pin, Round, parts, target, walk
from asfiled.model.types import Choice, Quantity, Type, unit_of
from asfiled.syntax.cells import key_type


def defined(
    written: tree.Table,
    name: tree.Name,
    id: str,
    keys: list[Typed],
    scope: Scope,
    *,
    was: Type | None = None,
    old: Definition | None = None,
    final: bool = False,
) -> Column | Formula:
    """`was` is the type of the definition that this replaces, and `old` the one that its `rows` change.

    Only the `final` definition of an edition is looked at for holes, since a later layer may fill them.
    """
    checker = scope.checker
    if not written.keys and not scope.exhibit:
        scope.error("`printed` belongs in an exhibit; put an `exhibit` line above this", name.span)
    if isinstance(old, Formula) and old.absent:
        return evolve(old, id=id)
    earlier: Printed | None = checker.tables.get(("printed", old))
    if earlier:
        printed = _changed(earlier, written, name, id, keys, scope, was)
    else:
        printed = _printed(written, name, id, keys, scope, was)
        if written.partial and not scope.exhibit and (old or not written.override):
            message = f"there is no earlier table `{name.text}` for these rows to change"
            checker.error(message, name.span, *([old.span] if old else []))
    definition = as_read(printed, scope)
    checker.tables["printed", definition] = printed

    lookup = definition if isinstance(definition, Column) else definition.lookup
    # All the columns and editions that share the keys share the holes.
    if final and lookup and checker.tables.setdefault(("holes", lookup.table), lookup) is lookup:
        checker.diagnostics += holes(lookup, scope)
        _watch_words(printed.column, scope)
    return definition


def _printed(
    written: tree.Table, name: tree.Name, id: str, keys: list[Typed], scope: Scope, was: Type | None
) -> Printed:
    column = tables.column(written, name.text, id, keys, scope, was)
    cell_formulas.warn_of_unread(column, scope)
    axes = {key.text: axis for key, axis in zip(written.keys, written.axes, strict=True)}
    return Printed(column, axes, written.rounding, cell_formulas.checked(column, scope))


def _changed(
    earlier: Printed, written: tree.Table, name: tree.Name, id: str, keys: list[Typed], scope: Scope, was: Type | None
) -> Printed:
    """The earlier table with these rows, which are read as it is unless they say otherwise."""
    table = earlier.column.table
    known: dict[Expr, Type] = dict(zip(table.keys, table.types, strict=True))
    keys = [Typed(key.expr, known.get(key.expr, key.type)) if key.type == types.ANYTHING else key for key in keys]
    axes = (
        _carried(earlier.axes.get(key.text), axis, key, scope)
        for key, axis in zip(written.keys, written.axes, strict=True)
    )
    new = _printed(evolve(written, axes=tuple(axes)), name, id, keys, scope, was)
    column = tables.overlaid(new.column, earlier.column, scope)
    return Printed(column, new.axes, new.rounding or earlier.rounding, {**earlier.formulas, **new.formulas})


def _carried(old: tree.Axis | None, new: tree.Axis, key: tree.Name, scope: Scope) -> tree.Axis:
    if old and old.reading and new.reading not in ("", old.reading):
        scope.error(f"`{key.text}` is `{old.reading}` in the table that these rows change; replace it whole", key.span)
    return tree.Axis(new.type or old.type, new.reading or old.reading, new.held or old.held) if old else new


def _watch_words(column: Column, scope: Scope) -> None:
    """On a key that nothing declares `under 25` is a word, which no number would match."""
    table, checker = column.table, scope.checker

    def warn(position: int) -> None:
        rules = checker.definitions.values()
        pins = (
            pin for rule in rules for part in parts(rule) for e in walk(part) if isinstance(e, Pin) for pin in e.pins
        )
        if not any(name == table.keys[position].name and _is_number(value, scope) for name, value in pins):
            return
        if isinstance(type := key_type((row[position].text for row in table.spans), ordered=True), Quantity):
            name = table.names[position]
            message = f"`{name}` is given a number, but these cells are read as words; write `by {name}: {type}`"
            checker.diagnostics.append(Diagnostic(message, (table.spans[0][position],), "warning"))

    for position, (key, type) in enumerate(zip(table.keys, table.types, strict=True)):
        if (
            key.default is None
            and isinstance(type, Choice)
            and any(map(str.isdigit, "".join(map(str, type.values[:3]))))
        ):
            checker.key_checks.append(lambda _, position=position: warn(position))  # type: ignore[misc]


def _is_number(expr: Expr, scope: Scope) -> bool:
    if isinstance(expr, Constant):
        return not isinstance(expr.value, str)
    if rule := scope.checker.definitions.get(target(expr) or ""):
        return bool(unit_of(rule.type))
    return isinstance(expr, Apply | Round)
