"""Every operator and built-in function, each as one entry.

A `Primitive` is what an `Apply` node names. Its entry is all that a reader of the tree knows of it: a reader with no
faster or sharper way applies `exact`, and one that needs a fact which the entry lacks gives up. The checker writes a
`Derived` or a `Rounding` out in other nodes, so no reader meets it. A `Special` does not take plain values, so the
checker has a function for each.
"""

import math
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal

from attrs import evolve, frozen

from asfiled.model import dates, numbers
from asfiled.model.numbers import Mode
from asfiled.model.program import Apply, Constant, Expr, Round
from asfiled.model.types import COUNT, DATE, FACTOR, YES_NO, Code, Quantity, Type
from asfiled.model.values import COMPARISONS

# How the result moves as one operand rises, with the others held. It may also stay as it is.
Direction = Literal["rises", "falls", None]
# Each parameter's name and type. `None` takes a number in any unit.
Parameters = tuple[tuple[str, Type | None], ...]
# A type, or how it follows from the unit of the first argument.
Result = Type | Callable[[Quantity], Quantity]


@frozen
class Curve:
    """A function of one number that is monotone, and convex or concave, wherever it has a value.

    With its slope, an interval of rounding is carried through it tightly.
    """

    value: Callable[[float], float]
    slope: Callable[[float], float]


@frozen(kw_only=True)
class Primitive:
    """One with no `parameters` is an operator, which the grammar spells and whose types the checker works out.

    `symbolic` takes the sympy module, which rating must not import, and then the operands; without it, the
    primitive is a function that sympy knows nothing of. `fails` gives the condition on which there is no value, or is
    `True` if there is no simple one. `chains` is set if any number of operands are taken two at a time.
    """

    exact: Callable[..., Any]
    directions: tuple[Direction, ...]
    parameters: Parameters = ()
    result: Result | None = None
    symbolic: Callable[..., Any] | None = None
    curve: Curve | None = None
    fails: Callable[..., Expr] | bool = False
    bounds: tuple[int | None, int | None] = (None, None)
    irrational: bool = False  # whether the exact value is cut to 40 digits
    chains: bool = False

    @property
    def forms(self) -> tuple[str, ...]:
        return (", ".join(name for name, _ in self.parameters),)

    @property
    def whole(self) -> bool:
        return isinstance(self.result, Quantity) and self.result.whole


@frozen(kw_only=True)
class Derived:
    parameters: Parameters
    result: Result
    expansion: Callable[..., Expr]

    @property
    def forms(self) -> tuple[str, ...]:
        return (", ".join(name for name, _ in self.parameters),)


@frozen
class Rounding:
    mode: Mode
    forms = ("x", "x, places", "x to step")


@frozen
class Special:
    """`forms` are the ways to write its arguments."""

    forms: tuple[str, ...]


Builtin = Primitive | Derived | Rounding | Special

_ZERO = Constant(numbers.ZERO)
_X, _FACTOR, _DATE = (("x", None),), (("x", FACTOR),), (("date", DATE),)
_PERIOD = (("start", DATE), ("end", DATE))


def _power_fails(base: Expr, exponent: Expr) -> Expr:
    fractional = Apply("!=", (exponent, Round(exponent, numbers.ONE, "down")))
    root_of_negative = Apply("and", (Apply("<", (base, _ZERO)), fractional))
    return Apply("or", (root_of_negative, Apply("and", (Apply("==", (base, _ZERO)), Apply("<", (exponent, _ZERO))))))


def _symbolic_power(sympy: Any, base: Any, exponent: Any) -> Any:
    huge = exponent.is_number and (not exponent.is_Rational or abs(exponent) > 100)
    return sympy.Pow(base, exponent, evaluate=not huge)


def _root(unit: Quantity) -> Quantity:
    half = Fraction(1, 2)
    return evolve(
        unit, money=unit.money * half, rate=unit.rate * half, whole=False, step=None, bare="number" if unit.bare else ""
    )


def _whole_units(unit: Quantity) -> Quantity:
    return evolve(unit, whole=unit == FACTOR, step=None)


def _either_side(x: Expr) -> tuple[Expr, Expr]:
    """The whole numbers on each side of `x`."""
    return Round(x, numbers.ONE, "down"), Round(x, numbers.ONE, "up")


def _prefix(code: str, length: Decimal) -> str:
    if len(code) < length:
        raise numbers.Undefined(f"takes the first {length} characters of the code `{code}`, which has fewer")
    return code[: int(length)]


def _comparison(operator: str, form: str, *directions: Direction) -> Primitive:
    def symbolic(sympy: Any, a: Any, b: Any) -> Any:
        return getattr(sympy, form)(a, b)

    return Primitive(exact=COMPARISONS[operator], directions=directions, result=YES_NO, symbolic=symbolic)


def _shift(exact: Callable[..., Any]) -> Primitive:
    return Primitive(exact=exact, directions=("rises", "rises"), result=DATE, fails=True)


BUILTINS: dict[str, Builtin] = {
    # Operators. `and`, `or` and `not` are not here: like `if`, they decide what is evaluated.
    "+": Primitive(exact=numbers.add, directions=("rises", "rises"), symbolic=lambda _, a, b: a + b, chains=True),
    "-": Primitive(exact=numbers.subtract, directions=("rises", "falls"), symbolic=lambda _, a, b: a - b),
    "*": Primitive(exact=numbers.multiply, directions=(None, None), symbolic=lambda _, a, b: a * b, chains=True),
    "/": Primitive(
        exact=numbers.divide,
        directions=(None, None),
        symbolic=lambda _, a, b: a / b,
        fails=lambda _, b: Apply("==", (b, _ZERO)),
    ),
    "^": Primitive(
        exact=numbers.power, directions=(None, None), symbolic=_symbolic_power, fails=_power_fails, irrational=True
    ),
    "==": _comparison("==", "Eq", None, None),
    "!=": _comparison("!=", "Ne", None, None),
    "<": _comparison("<", "Lt", "falls", "rises"),
    "<=": _comparison("<=", "Le", "falls", "rises"),
    ">": _comparison(">", "Gt", "rises", "falls"),
    ">=": _comparison(">=", "Ge", "rises", "falls"),
    "add_days": _shift(dates.add_days),
    "add_months": _shift(dates.add_months),
    "add_years": _shift(dates.add_years),
    # Each of these two is an aggregate too.
    "min": Primitive(exact=min, directions=("rises", "rises"), symbolic=lambda s, a, b: s.Min(a, b), chains=True),
    "max": Primitive(exact=max, directions=("rises", "rises"), symbolic=lambda s, a, b: s.Max(a, b), chains=True),
    # Numbers
    "round": Rounding("half up"),
    "round_even": Rounding("half even"),
    "round_up": Rounding("up"),
    "round_down": Rounding("down"),
    "floor": Derived(parameters=_X, result=_whole_units, expansion=lambda x: Apply("min", _either_side(x))),
    "ceiling": Derived(parameters=_X, result=_whole_units, expansion=lambda x: Apply("max", _either_side(x))),
    "abs": Derived(
        parameters=_X, result=lambda unit: unit, expansion=lambda x: Apply("max", (x, Apply("-", (_ZERO, x))))
    ),
    "sqrt": Primitive(
        parameters=_X,
        result=_root,
        exact=numbers.sqrt,
        directions=("rises",),
        symbolic=lambda sympy, x: sympy.sqrt(x),
        curve=Curve(math.sqrt, lambda x: 0.5 / math.sqrt(x)),
        fails=lambda x: Apply("<", (x, _ZERO)),
        bounds=(0, None),
        irrational=True,
    ),
    "ln": Primitive(
        parameters=_FACTOR,
        result=FACTOR,
        exact=numbers.ln,
        directions=("rises",),
        symbolic=lambda sympy, x: sympy.log(x),
        curve=Curve(math.log, lambda x: 1 / x),
        fails=lambda x: Apply("<=", (x, _ZERO)),
        irrational=True,
    ),
    "exp": Primitive(
        parameters=_FACTOR,
        result=FACTOR,
        exact=numbers.exp,
        directions=("rises",),
        symbolic=lambda sympy, x: sympy.exp(x),
        curve=Curve(math.exp, math.exp),
        bounds=(0, None),
        irrational=True,
    ),
    # Dates
    "days": Primitive(parameters=_PERIOD, result=COUNT, exact=dates.days, directions=("falls", "rises")),
    "months": Primitive(parameters=_PERIOD, result=COUNT, exact=dates.months, directions=("falls", "rises")),
    "years": Derived(
        parameters=_PERIOD,
        result=COUNT,
        expansion=lambda *period: Round(
            Apply("/", (Apply("months", period), Constant(Decimal(12)))), numbers.ONE, "down"
        ),
    ),
    "year": Primitive(
        parameters=_DATE, result=COUNT, exact=lambda day: Decimal(day.year), directions=("rises",), bounds=(1, 9999)
    ),
    "month": Primitive(
        parameters=_DATE, result=COUNT, exact=lambda day: Decimal(day.month), directions=(None,), bounds=(1, 12)
    ),
    "day": Primitive(
        parameters=_DATE, result=COUNT, exact=lambda day: Decimal(day.day), directions=(None,), bounds=(1, 31)
    ),
    "date": Primitive(
        parameters=(("year", FACTOR), ("month", FACTOR), ("day", FACTOR)),
        result=DATE,
        exact=dates.from_parts,
        directions=("rises", "rises", "rises"),
        fails=True,
    ),
    # Codes
    "prefix": Primitive(
        parameters=(("code", Code()), ("length", COUNT)),
        result=Code(),
        exact=_prefix,
        directions=(None, None),
        fails=True,
    ),
    # Keys and lists
    **dict.fromkeys(("sum", "product", "count", "average"), Special(("x over key",))),
    "rank": Special(("x", "x, tie_breaker", "x by group", "x where condition")),
    "tiered": Special(("table over key",)),
    "given": Special(("input",)),
    # Claims
    **dict.fromkeys(("slope", "asymptote"), Special(("formula, variable",))),
    **dict.fromkeys(("rated", "referred"), Special(("x",))),
}

PRIMITIVES = {name: entry for name, entry in BUILTINS.items() if isinstance(entry, Primitive)}
AGGREGATES = ("sum", "product", "min", "max", "count", "average")
# Those that a formula may call, which leaves out the operators.
FUNCTIONS = {name: entry for name, entry in BUILTINS.items() if name in AGGREGATES or any(entry.forms)}
