"""Exact arithmetic, free of the caller's decimal context.

A number is a `Decimal` while it terminates, which is fast and keeps the places that a page prints,
and a `Fraction` once it does not.
"""

import decimal
import operator
from collections.abc import Callable
from decimal import Context, Decimal, DecimalException
from fractions import Fraction
from typing import Literal

from asfiled.model import limits

Number = Decimal | Fraction
Mode = Literal["half up", "half even", "up", "down"]

ZERO, ONE = Decimal(0), Decimal(1)


class Undefined(ArithmeticError):
    """An operation with no value. The message completes "`name` …"."""


class TooLarge(Undefined):
    def __init__(self) -> None:
        super().__init__(f"needs a number of more than {limits.RESULT_DIGITS:,} digits")


def _context(digits: int, *traps: type[DecimalException]) -> Context:
    faults = [decimal.InvalidOperation, decimal.DivisionByZero, decimal.Overflow, decimal.Subnormal]
    size = limits.RESULT_DIGITS
    return Context(digits, decimal.ROUND_HALF_EVEN, -size, size, 1, 0, [], [*faults, *traps])


EXACT = _context(limits.RESULT_DIGITS, decimal.Inexact)
_QUOTIENT = _context(60, decimal.Inexact)
_ROUNDING = _context(limits.RESULT_DIGITS)
_CARRIED, _GUARDED = _context(40), _context(60)
_BITS = limits.RESULT_DIGITS * 10 // 3
_MODES = {
    "half up": decimal.ROUND_HALF_UP,
    "half even": decimal.ROUND_HALF_EVEN,
    "up": decimal.ROUND_UP,
    "down": decimal.ROUND_DOWN,
}


def _size(x: Fraction) -> int:
    return max(x.numerator.bit_length(), x.denominator.bit_length())


def _exact(
    fast: Callable[[Decimal, Decimal], Decimal], general: Callable[[Fraction, Fraction], Fraction]
) -> Callable[[Number, Number], Number]:
    def operation(a: Number, b: Number) -> Number:
        try:
            return fast(a, b)  # type: ignore[arg-type]
        except (TypeError, DecimalException):
            pass
        try:
            result = general(Fraction(a), Fraction(b))
        except ZeroDivisionError:
            raise Undefined("divides by zero") from None
        if _size(result) > _BITS:
            raise TooLarge
        return result

    return operation


add = _exact(EXACT.add, operator.add)
subtract = _exact(EXACT.subtract, operator.sub)
multiply = _exact(EXACT.multiply, operator.mul)
divide = _exact(_QUOTIENT.divide, operator.truediv)


def is_whole(x: Number) -> bool:
    return x == int(x)


def carried(x: Number, context: Context = _CARRIED) -> Decimal:
    """To 40 digits: what an irrational result, or a round of an iteration, keeps."""
    try:
        return context.plus(x) if isinstance(x, Decimal) else context.divide(x.numerator, x.denominator)
    except DecimalException:
        raise TooLarge from None


def as_decimal(x: Number) -> Decimal:
    """Exact if the number terminates, otherwise to 40 digits. Never -0 or 1E+3."""
    if not isinstance(x, Decimal):
        terminates = pow(10, x.denominator.bit_length(), x.denominator) == 0
        x = carried(x, _ROUNDING if terminates else _CARRIED)
    text = str(x)
    if "+" in text or (text[0] == "-" and not x):
        return Decimal(format(x if x else x.copy_abs(), "f"))
    return x


def _irrational(function: Callable[..., Decimal], *arguments: Number) -> Decimal:
    try:
        return _CARRIED.normalize(function(*(carried(x, _GUARDED) for x in arguments)))
    except DecimalException:
        raise TooLarge from None


def sqrt(x: Number) -> Number:
    if x < 0:
        raise Undefined("takes the square root of a negative number")
    return _irrational(_GUARDED.sqrt, x)


def ln(x: Number) -> Number:
    if x <= 0:
        raise Undefined("takes the logarithm of a number that is not positive")
    return _irrational(_GUARDED.ln, x)


def exp(x: Number) -> Number:
    return _irrational(_GUARDED.exp, x)


def power(base: Number, exponent: Number) -> Number:
    if exponent == 2:
        return multiply(base, base)
    if base == 0 and exponent < 0:
        raise Undefined("divides by zero")
    if not is_whole(exponent):
        if base < 0:
            raise Undefined("raises a negative number to a fractional power")
        return _irrational(_GUARDED.power, base, exponent)
    if (_size(Fraction(base)) - 1) * abs(int(exponent)) > _BITS:
        raise TooLarge
    result = Fraction(base) ** int(exponent)
    return divide(Decimal(result.numerator), Decimal(result.denominator))


def step_of(places: int) -> Decimal:
    return Decimal((0, (1,), -places))


def places_of(figure: Decimal) -> int:
    return -int(figure.as_tuple().exponent)


def rounder(step: Decimal, mode: Mode = "half up") -> Callable[[Number], Number]:
    """Rounds to a multiple of `step`."""
    quantize, rounding = step.as_tuple().digits == (1,), _MODES[mode]

    def rounded(x: Number) -> Number:
        if quantize and type(x) is Decimal:
            try:
                return x.quantize(step, rounding, _ROUNDING)
            except DecimalException:
                raise TooLarge from None
        steps = Fraction(x) / Fraction(step)
        whole, rest = divmod(abs(steps), 1)
        if mode == "half even":
            whole = round(abs(steps))
        elif (mode == "up" and rest) or (mode == "half up" and rest * 2 >= 1):
            whole += 1
        return multiply(Decimal(-whole if steps < 0 else whole), step)

    return rounded
