"""Checks a call: to a built-in function, an aggregate, or one of the manual's own."""

from collections.abc import Callable
from decimal import Decimal
from typing import assert_never

from attrs import evolve

from asfiled.check import units
from asfiled.check.aggregates import aggregate
from asfiled.check.expressions import check, expect, joined, number
from asfiled.check.functions import expand
from asfiled.check.lists import rank
from asfiled.check.scope import FAULTY, Function, Scope, Typed
from asfiled.check.tiers import tiered
from asfiled.model import limits, numbers, tree, types
from asfiled.model.builtins import AGGREGATES, BUILTINS, FUNCTIONS, Derived, Primitive, Rounding, Special
from asfiled.model.numbers import Mode
from asfiled.model.program import Apply, Calculus, Constant, Input, Key, Outcome, Round, target
from asfiled.model.types import ANYTHING, YES_NO, Anything, Code, Date, Quantity, described

_NOT_A_FUNCTION = "`{0}` is not a function; write its name alone, or `{0}[key = value]` to change a key"


def call(node: tree.Call, scope: Scope) -> Typed:
    name = node.function.text
    meaning = scope.function(name) if name in FUNCTIONS else scope.find(name)
    if isinstance(meaning, Function):
        return expand(node, meaning, scope)
    if name not in FUNCTIONS:
        if meaning is None:
            return scope.unknown(node.function, "function", FUNCTIONS)
        return FAULTY if meaning is FAULTY else scope.error(_NOT_A_FUNCTION.format(name), node.function.span)
    builtin, clauses = BUILTINS[name], bool(node.where or node.weight or node.by)
    if name in ("min", "max") and len(node.arguments) > 1 and not (clauses or node.step or node.over):
        return _extreme(node, scope)
    if name in AGGREGATES:
        return aggregate(node, scope)
    if name == "rank":
        return rank(node, scope)
    shapes = [(form.count(",") + 1, " to " in form, form.count(" over ")) for form in builtin.forms]
    if clauses or (len(node.arguments), bool(node.step), len(node.over)) not in shapes:
        return scope.error(f"write {' or '.join(f'`{name}({form})`' for form in builtin.forms)}", node.span)
    match builtin:
        case Primitive() | Derived() if name not in _SPECIAL:
            return _plain(node, builtin, scope)
        case Rounding():
            return _rounding(node, builtin.mode, scope)
        case Primitive() | Derived() | Special():
            return _SPECIAL[name](node, scope)
        case _:
            assert_never(builtin)


def _plain(node: tree.Call, builtin: Primitive | Derived, scope: Scope) -> Typed:
    """A built-in that takes plain values, of the types that its entry gives."""
    name, values, found = node.function.text, [], []
    for argument, (_, wanted) in zip(node.arguments, builtin.parameters, strict=True):
        value = expect(argument, wanted, scope, f"what `{name}` takes") if wanted else check(argument, scope)
        found.append(None if wanted else number(argument, value, scope))
        values.append(value)
    result = builtin.result or ANYTHING
    if callable(result):
        result = result(found[0]) if found[0] else ANYTHING
    if isinstance(builtin, Primitive):
        return Typed(Apply(name, tuple(value.expr for value in values)), result)
    # An expansion may mention an argument more than once.
    return Typed(builtin.expansion(*(scope.hide(value, node.function).expr for value in values)), result)


def _extreme(node: tree.Call, scope: Scope) -> Typed:
    values = [check(argument, scope) for argument in node.arguments]
    found = [
        value.type if isinstance(value.type, Date) else number(argument, value, scope) or ANYTHING
        for argument, value in zip(node.arguments, values, strict=True)
    ]
    type = joined(node, found, scope, "cannot compare {} with {}")
    return Typed(Apply(node.function.text, tuple(value.expr for value in values)), type)


def _rounding(node: tree.Call, mode: Mode, scope: Scope) -> Typed:
    value = check(node.arguments[0], scope)
    unit = number(node.arguments[0], value, scope)
    step, given = numbers.ONE, node.step or (node.arguments[1:] or [None])[0]
    if given:
        size = check(given, scope)
        amount = size.expr.value if isinstance(size.expr, Constant) else None
        if not isinstance(amount, Decimal):
            if size is not FAULTY and not scope.generic:
                scope.error("the places or step of a rounding must be a plain number", given.span)
        elif node.step and amount > 0:
            step = amount
            joined(node, [unit or ANYTHING, size.type], scope, "cannot round {} to a step that is {}")
        elif not node.step and size.type == types.FACTOR and amount in range(-30, 31):
            step = numbers.step_of(int(amount))
        elif node.step:
            scope.error("a rounding step must be above zero", given.span)
        else:
            scope.error(f"places are a whole number up to 30; for a step write `to {given.span.text}`", given.span)
    type = evolve(unit, whole=unit == types.FACTOR and numbers.is_whole(step), step=None) if unit else ANYTHING
    return Typed(Round(value.expr, step, mode), type)


def _calculus(node: tree.Call, scope: Scope) -> Typed:
    value = check(node.arguments[0], scope)
    unit = number(node.arguments[0], value, scope)
    name, variable = node.function.text, check(node.arguments[1], scope)
    if not scope.claim:
        return scope.error(f"`{name}` can only be used in a `prove`", node.function.span)
    if not isinstance(variable.expr, Key) or not isinstance(variable.type, Quantity | Anything):
        return scope.error(f"`{name}` takes a numeric input or `for` variable", node.arguments[1].span)
    if unit and name == "slope" and isinstance(variable.type, Quantity):
        unit = units.times(unit, variable.type, -1)
    return Typed(Calculus(name, value.expr, variable.expr), unit or ANYTHING)


def _tiered(node: tree.Call, scope: Scope) -> Typed:
    value = check(node.arguments[0], scope)
    return tiered(node, value, number(node.arguments[0], value, scope), scope)


def _prefix(node: tree.Call, scope: Scope) -> Typed:
    """The first digits of a code of digits are one too, so a table of them may have ranges."""
    code, length = (check(argument, scope) for argument in node.arguments)
    if FAULTY in (code, length) or scope.generic:
        return Typed(code.expr, ANYTHING)
    if not isinstance(code.type, Code):
        return scope.error(f"`prefix` takes a code, but this is {described(code.type)}", node.arguments[0].span)
    size = length.expr.value if isinstance(length.expr, Constant) and length.type == types.FACTOR else None
    most = code.type.digits or limits.FIGURE_DIGITS
    if not isinstance(size, Decimal) or size not in range(1, most + 1):
        return scope.error(f"the length of a prefix is a whole number from 1 to {most}", node.arguments[1].span)
    return Typed(Apply("prefix", (code.expr, length.expr)), Code(int(size) if code.type.digits else None))


def _outcome(node: tree.Call, scope: Scope) -> Typed:
    name, value = node.function.text, check(node.arguments[0], scope)
    if not scope.claim:
        return scope.error(f"`{name}` can only be used in a `prove`", node.function.span)
    return Typed(Outcome(name, value.expr), YES_NO)


def _given(node: tree.Call, scope: Scope) -> Typed:
    argument, checker = node.arguments[0], scope.checker
    value = check(argument, scope)
    if value is FAULTY or scope.generic:
        return Typed(value.expr, YES_NO)
    definition, id = checker.definition(value), target(value.expr) or ""
    # A company manual may replace an optional input by a formula, which always has a value.
    if not isinstance(value.expr, Key) or not definition:
        return scope.error("`given` takes the name of an input", argument.span)
    written = definition.written if isinstance(definition, Input) else None
    if written and (written.default or written.empty) and written.span.file is argument.span.file:
        return scope.error(f"`{definition.name}` has a default, so it always has a value", argument.span)
    return Typed(checker.given.get(id, Constant(True)), YES_NO)


_SPECIAL: dict[str, Callable[[tree.Call, Scope], Typed]] = {
    "tiered": _tiered,
    "prefix": _prefix,
    "given": _given,
    "slope": _calculus,
    "asymptote": _calculus,
    "rated": _outcome,
    "referred": _outcome,
}
