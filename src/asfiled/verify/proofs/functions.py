"""Between our numbers and sympy's. Nothing here passes text to sympy, which would evaluate it."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

import sympy

from asfiled.model import limits, numbers
from asfiled.model.numbers import Mode


def exact(value: Any) -> Any:
    """A number as a sympy rational, and a date as its day number."""
    if isinstance(value, date):
        return sympy.Integer(value.toordinal())
    return sympy.Rational(*value.as_integer_ratio()) if isinstance(value, Decimal | Fraction) else value


def lowered(expr: Any) -> Any:
    """A rational as one of our numbers. Anything else stays symbolic."""
    if expr.is_Rational and max(abs(expr.p), expr.q).bit_length() > limits.RESULT_DIGITS * 4:
        raise numbers.TooLarge
    return numbers.divide(Decimal(expr.p), Decimal(expr.q)) if expr.is_Rational else expr


class Rounded(sympy.Function):  # type: ignore[misc]
    """`x` to a multiple of `step`. It is evaluated only on a number."""

    mode: Mode

    @classmethod
    def eval(cls, x: Any, step: Any) -> Any:
        if not x.is_number or not x.is_real:
            return None
        near = x if x.is_Rational else sympy.Rational(x.evalf(80))
        return exact(numbers.rounder(numbers.as_decimal(lowered(step)), cls.mode)(Fraction(near.p, near.q)))

    def _sympystr(self, printer: Any) -> str:
        """As the language writes it."""
        step = numbers.as_decimal(lowered(self.args[1]))
        places = f", {numbers.places_of(step)}" if step.as_tuple().digits == (1,) else f" to {step}"
        return f"{type(self).__name__}({printer.doprint(self.args[0])}{places * (step != 1)})"

    def _eval_is_real(self) -> bool:
        return True


_NAMES: dict[Mode, str] = {
    "half up": "round",
    "half even": "round_even",
    "up": "round_up",
    "down": "round_down",
}
ROUNDINGS: dict[Mode, Any] = {mode: type(name, (Rounded,), {"mode": mode}) for mode, name in _NAMES.items()}
