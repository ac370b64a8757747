"""Checks a formula's units, and gives its checked tree."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import assert_never

from attrs import evolve

from asfiled.check import units
from asfiled.check.scope import Function, Scope, Typed, too_deep
from asfiled.model import limits, numbers, tree, types
from asfiled.model.depth import deep
from asfiled.model.errors import suggestion
from asfiled.model.keys import Keys
from asfiled.model.program import Apply, Cast, Column, Constant, Expr, If, Input, Key, Ref, Refer
from asfiled.model.types import (
    ANYTHING,
    YES_NO,
    Anything,
    Choice,
    Code,
    Date,
    Items,
    Quantity,
    Type,
    described,
)
from asfiled.model.values import Unreadable
from asfiled.syntax.builder import written

_ORDERINGS = ("<", "<=", ">", ">=")


@deep
def check(node: tree.Node, scope: Scope) -> Typed:
    checker = scope.checker
    checker.depth += 1
    if checker.depth > limits.DEPTH:
        raise too_deep(node.span)
    match node:
        case tree.Literal():
            value = literal(node)
        case tree.Name():
            value = _name(node, scope)
        case tree.Operation():
            value = _operation(node, scope)
        case tree.At() | tree.Call():
            value = checker.compound(node, scope)
        case _:
            assert_never(node)
    checker.depth -= 1
    checker.drafts[-1].meaning[node.span] = value.expr
    return value


def literal(node: tree.Literal) -> Typed:
    value = node.value
    type: Type
    if isinstance(value, Decimal):
        bare = Quantity(whole=numbers.is_whole(value), bare="number" if value else "zero")
        type = types.MONEY if "$" in node.span.text else bare
    else:
        type = types.DATE if isinstance(value, date) else Choice((value,))
    return Typed(Constant(value), type)


def _name(node: tree.Name, scope: Scope) -> Typed:
    meaning = scope.find(node.text)
    if meaning is None:
        return scope.unknown(node)
    if scope.moved and node.text in scope.names and isinstance(meaning, Typed):
        advice = "a parameter or step has no other date; put `[effective = …]` on the argument"
        if isinstance(meaning.expr, Ref):
            return scope.error(advice, node.span)
        definition = scope.checker.definition(meaning)
        if scope.calls and definition and (not isinstance(definition, Input) or definition.default):
            scope.warn(advice, scope.calls[0][1], node.span)
    if isinstance(meaning, Function):
        return scope.error(f"`{node.text}` is a function; call it, as in `{node.text}(…)`", node.span)
    if not isinstance(meaning, Typed):
        return scope.error(f"`{node.text}` holds names; pick one, as in `{node.text}.name`", node.span)
    return meaning


def adapted(node: tree.Node, value: Typed, wanted: Type, scope: Scope) -> Typed:
    """A constant in the spelling of the choice or code that it meets."""
    if not isinstance(value.expr, Constant) or not isinstance(wanted, Choice | Code):
        return value
    raw = written(node) if isinstance(node, tree.Literal) else value.expr.value
    try:
        return Typed(Constant((evolve(wanted, open=False) if isinstance(wanted, Choice) else wanted).read(raw)), wanted)
    except Unreadable as error:
        return scope.error(str(error), node.span)


def fitted(node: tree.Node, value: Typed, wanted: Type, scope: Scope, what: str) -> Typed:
    """The value as one of a declared type."""
    value = adapted(node, value, wanted, scope)
    if isinstance(value.expr, Constant) and _is_limited(wanted, value.type):
        try:
            wanted.read(value.expr.value)
        except Unreadable as error:
            scope.error(str(error), node.span)
    if isinstance(value.type, Anything) or isinstance(wanted, Anything):
        return Typed(value.expr, wanted)
    if not units.join(value.type, wanted):
        scope.error(
            f"{what} must be {described(wanted)}, but this is {described(value.type)}{_hint(wanted, value.type)}",
            node.span,
        )
    elif isinstance(wanted, Choice) and isinstance(value.type, Choice) and isinstance(value.expr, If):
        for stranger in (choice for choice in value.type.values if wanted.find(choice) is None):
            scope.error(str(wanted.refusal(stranger)), node.span)
    return Typed(converted(value, wanted), wanted, value.items)


def _is_limited(wanted: Type, type: Type) -> bool:
    """Whether a figure of the right unit may still not be a value of the type: a count, or an amount in steps."""
    stepped = isinstance(wanted, Quantity) and wanted.step and units.join(wanted, type)
    return bool(stepped) or (wanted is types.COUNT and units.is_bare(type))


def _hint(*pair: Type) -> str:
    return "; money takes a `$`" if types.MONEY in pair and any(map(units.is_bare, pair)) else ""


def converted(value: Typed, wanted: Type) -> Expr:
    """A code or choice of another type is read again, which respells it or refuses it."""
    if isinstance(wanted, Choice) and isinstance(value.type, Choice):
        return value.expr if set(value.type.values) <= set(wanted.values) else Cast(value.expr, wanted)
    return Cast(value.expr, wanted) if isinstance(wanted, Choice | Code) and value.type != wanted else value.expr


def expect(node: tree.Node, wanted: Type, scope: Scope, what: str) -> Typed:
    return fitted(node, check(node, scope), wanted, scope, what)


def number(node: tree.Node, value: Typed, scope: Scope) -> Quantity | None:
    """The value's unit. It is `None` if there is no telling, or once the value is reported as not a number."""
    unit = types.unit_of(value.type)
    if not unit and not isinstance(value.type, Anything):
        hint = "; write `date + 30 days`, or `days(start, end)`" if isinstance(value.type, Date) else ""
        if isinstance(value.type, Choice) and isinstance(scope.checker.definition(value), Column):
            hint = "; if its cells are formulas, declare the column's type, as in `cap: money`"
        scope.error(f"this must be a number, but it is {described(value.type)}{hint}", node.span)
    return unit


def joined(node: tree.Node, values: Sequence[Type], scope: Scope, message: str) -> Type:
    """The type that holds them all. `message` has a `{}` for each of the first two that disagree."""
    result: Type = ANYTHING
    for type in values:
        both = units.join(result, type)
        if not both:
            return scope.error(message.format(described(result), described(type)) + _hint(result, type), node.span).type
        result = both
    return result


def _operation(node: tree.Operation, scope: Scope) -> Typed:
    operator, nodes = node.operator, node.operands
    if operator == "refer":
        assert isinstance(nodes[0], tree.Literal)
        return Typed(Refer(str(nodes[0].value)), ANYTHING)
    if operator == "if":
        return _conditional(node, scope)
    if operator in tree.SHIFTS:
        return _shift(node, scope)
    if operator in ("and", "or", "not"):
        operands = [expect(operand, YES_NO, scope, f"what `{operator}` takes").expr for operand in nodes]
        return Typed(Apply(operator, tuple(operands)), YES_NO)
    values = [check(nodes[0], scope)]
    for operand in nodes[1:]:
        word = operand.text if isinstance(operand, tree.Name) and isinstance(values[0].type, Choice) else ""
        if word and isinstance(values[0].type, Choice) and values[0].type.find(word) and scope.find(word) is None:
            return scope.error(f'a choice takes quotes: `"{word}"`', operand.span)
        values.append(check(operand, scope))
    if operator in ("==", "!=", *_ORDERINGS):
        return _comparison(node, values[0], values[1], scope)
    found = [number(operand, value, scope) for operand, value in zip(nodes, values, strict=True)]
    if operator == "per":
        return _per(node, values, found, scope)
    if len(values) == 1:
        return Typed(Apply(operator, (Constant(numbers.ZERO), values[0].expr)), found[0] or ANYTHING)
    expr, (a, b) = Apply(operator, (values[0].expr, values[1].expr)), found
    if not a or not b:
        return Typed(expr, ANYTHING)
    if operator in "+-":
        message = "cannot add {} and {}" if operator == "+" else "cannot subtract {1} from {0}"
        return Typed(expr, joined(node, [a, b], scope, message))
    if operator == "^":
        return Typed(expr, _power(node, a, b, values[1].expr, scope))
    unit = units.times(a, b, 1 if operator == "*" else -1)
    if not unit:
        rate = a if a.rate else b
        hint = (
            f"; write `rate {types.rate(rate.basis or numbers.ONE, rate.counted)} of amount`"
            if a.money or b.money
            else ""
        )
        verb = "multiply" if operator == "*" else "divide"
        scope.error(f"cannot {verb} {described(a)} by {described(b)}{hint}", node.span)
    return Typed(expr, unit or ANYTHING)


def _shift(node: tree.Operation, scope: Scope) -> Typed:
    sign, period = node.operator.split()
    day = expect(node.operands[0], types.DATE, scope, f"what {period} are counted from")
    amount = expect(node.operands[1], types.FACTOR, scope, f"a number of {period}").expr
    if isinstance(amount, Constant) and isinstance(amount.value, Decimal) and not numbers.is_whole(amount.value):
        scope.error(f"a date moves by a whole number of {period}", node.operands[1].span)
    if sign == "-":
        amount = Apply("-", (Constant(numbers.ZERO), amount))
    return Typed(Apply(f"add_{period}", (day.expr, amount)), types.DATE)


def _conditional(node: tree.Operation, scope: Scope) -> Typed:
    condition = expect(node.operands[0], YES_NO, scope, "the condition of an `if`")
    branches = [check(branch, scope) for branch in node.operands[1:]]
    for this, other in ((0, 1), (1, 0)):
        if isinstance(branches[other].type, Code):
            branches[this] = adapted(node.operands[1 + this], branches[this], branches[other].type, scope)
    # A constant takes the spelling of the other branch's choices.
    spelt = sorted(branches, key=lambda branch: isinstance(branch.expr, Constant))
    type = joined(node, [b.type for b in spelt], scope, "one branch of this `if` is {} and the other is {}")
    exprs = [
        converted(b, type) if isinstance(type, Choice) and isinstance(b.type, Choice) else b.expr for b in branches
    ]
    return Typed(If(condition.expr, exprs[0], exprs[1]), type)


def _comparison(node: tree.Operation, left: Typed, right: Typed, scope: Scope) -> Typed:
    if node.operator not in _ORDERINGS:
        if not isinstance(left.expr, Constant):
            right = adapted(node.operands[1], right, left.type, scope)
        elif not isinstance(right.expr, Constant):
            left = adapted(node.operands[0], left, right.type, scope)
    type = joined(node, [left.type, right.type], scope, "cannot compare {} with {}")
    if isinstance(type, Items) or (node.operator in _ORDERINGS and (units.is_text(type) or type == YES_NO)):
        scope.error(f"`{node.operator}` does not apply to {described(type)}", node.span)
    elif isinstance(left.type, Choice) and isinstance(right.type, Choice) and not left.type.unit:
        right = Typed(converted(right, evolve(left.type, open=True)), type)
    return Typed(Apply(node.operator, (left.expr, right.expr)), YES_NO)


def _power(node: tree.Operation, base: Quantity, exponent: Quantity, expr: Expr, scope: Scope) -> Type:
    if exponent != types.FACTOR:
        return scope.error(
            f"an exponent must be a factor, but this is {described(exponent)}", node.operands[1].span
        ).type
    if base == types.FACTOR:
        return evolve(base, whole=False, step=None)
    match expr:
        case Constant(Decimal() as power):
            return units.raised(base, Fraction(power))
        case Apply("/", (Constant(Decimal() as above), Constant(Decimal() as below))) if below:
            return units.raised(base, Fraction(above) / Fraction(below))
    return scope.error(f"the exponent of {described(base)} must be a plain number", node.operands[1].span).type


def _per(node: tree.Operation, values: list[Typed], found: list[Quantity | None], scope: Scope) -> Typed:
    (rate, basis, amount), (unit, _, exposure) = values, found
    assert isinstance(basis.expr, Constant) and isinstance(basis.expr.value, Decimal)
    wanted = types.rate(basis.expr.value, counted=basis.type != types.MONEY)
    if unit and unit not in (wanted, types.FACTOR, types.MONEY):
        scope.error(f"this is {described(unit)}, but it is used {wanted}", node.operands[0].span)
    if exposure and not units.join(exposure, units.exposure_of(wanted)):
        takes = "a count or a factor" if wanted.counted else "money"
        scope.error(f"`{wanted} of` takes {takes}, but this is {described(exposure)}", node.operands[2].span)
    return Typed(Apply("/", (Apply("*", (rate.expr, amount.expr)), basis.expr)), types.MONEY)


def its_keys(name: str, keys: Keys, expr: Expr) -> str:
    """Ends a message about a key that a formula lacks."""
    names = sorted(key for key in keys.of(expr) if "#" not in key and "~" not in key)
    qualified = [f"; did you mean `{key}`?" for key in names if key.endswith(f".{name}")]
    return (
        "".join(qualified[:1])
        or suggestion(name, names)
        or (f"; its keys are {', '.join(names)}" if names else "; it has no keys")
    )


def key_value(key: str, type: Type) -> Typed:
    """A key that no input or formula gives a value to, read as `type` whichever table it runs over."""
    return Typed(Key(key) if isinstance(type, Anything) else Cast(Key(key), type), type)
