"""Checks an input's `where`, and holds defaults and overriding figures to it."""

from collections.abc import Callable
from decimal import Decimal
from typing import Any

from attrs import evolve

from asfiled.check.expressions import expect
from asfiled.check.scope import Scope, Space, Typed
from asfiled.model import tree
from asfiled.model.errors import Span
from asfiled.model.program import Apply, Column, Constant, Definition, Expr, Formula, If, Input, Pin, Ref, Refer
from asfiled.model.types import YES_NO
from asfiled.model.values import COMPARISONS

_FOLDS: dict[str, Callable[..., Any]] = COMPARISONS | {"and": lambda *x: all(x), "or": lambda *x: any(x)}


def _condition(written: tree.Input, value: Expr, scope: Scope, items: Space | None = None) -> Expr:
    assert written.where
    inner = scope.with_names({written.names[0].text: lambda: Typed(value, written.type, items)})
    return expect(written.where, YES_NO, inner, "the condition of a `where`").expr


def requirement(written: tree.Input) -> str:
    assert written.where
    return f"`{written.names[0].text}` must satisfy `{' '.join(written.where.span.text.split())}`"


def _folded(expr: Expr) -> Any:
    """The value of comparisons between constants, or `None` for anything else."""
    if isinstance(expr, Apply) and expr.operator in _FOLDS:
        values = list(map(_folded, expr.operands))
        # Values of two kinds are already reported as an error.
        alike = len(set(map(type, values))) == 1 and values[0] is not None
        return _FOLDS[expr.operator](*values) if alike else None
    return expr.value if isinstance(expr, Constant) else None


def guard_default(key: str, written: tree.Input, id: str, scope: Scope) -> None:
    """A default must satisfy the `where` too: at load if that can be told, and otherwise when it is used."""
    input = scope.checker.definitions[id]
    assert isinstance(input, Input) and input.default and written.default
    with scope.checker.drafting(f"{id}#default", written.names[0]):
        holds = _condition(written, input.default, scope)
    if _folded(holds) is False:
        scope.error(f"this default is out of range: {requirement(written)}", written.default.span)
    elif _folded(holds) is None:
        refusal = Refer(f"its default is out of range, since {requirement(written)}")
        scope.checker.add(evolve(input, default=If(Pin(holds, ((key, input.default),)), input.default, refusal)))


def check_figures(new: Definition, old: tree.Input, scope: Scope) -> None:
    """The figures that override an input must satisfy its `where`."""
    figures: dict[Any, Span] = dict(zip(new.cells, new.spans, strict=True)) if isinstance(new, Column) else {}
    if isinstance(new, Formula) and isinstance(new.body, Constant) and new.written:
        figures = {new.body.value: new.written.span}
    for value, span in figures.items() if old.where else ():
        with scope.checker.drafting(f"{new.id}#figure", old.names[0]):
            if isinstance(value, Decimal) and _folded(_condition(old, Constant(value), scope)) is False:
                scope.checker.error(f"this figure is out of range: {requirement(old)}", span, old.names[0].span)


def where_of(written: tree.Input, id: str, value: Typed, scope: Scope) -> Ref | None:
    """Checked last, since it may mention a formula that mentions the input."""
    where, name = written.where, written.names[0]
    if not where:
        return None

    def make() -> Formula:
        condition = _condition(written, value.expr, scope, value.items)
        return Formula(condition, where, **scope.named(f"{id}#where", name, YES_NO, hidden=True))

    scope.checker.deferred.append(lambda: scope.checker.define(f"{id}#where", name, make))
    return Ref(f"{id}#where")
