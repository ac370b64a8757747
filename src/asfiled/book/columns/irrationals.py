"""Roots, logarithms, exponentials and powers of columns. They must run inside `guarded`.

The exact value is the evaluator's, to its 40 digits, which is slow. So it is worked out only for rows in doubt.
"""

from collections.abc import Callable
from functools import cache
from math import floor, log10

import numpy as np

from asfiled.book.columns.arrays import Floats
from asfiled.book.columns.fractions import Fractions, Recipe
from asfiled.book.columns.numbers import ROUNDOFF, Numbers, total
from asfiled.model import numbers

_LIBRARY = 16 * ROUNDOFF  # far more than numpy's functions lose: its own tests allow `exp` and `log` one unit
_LARGEST_LOGARITHM = 750  # of any float
_BITS = 1200  # of 40 digits, anywhere in the range of floats


def sqrt(x: Numbers) -> Numbers:
    roots = np.sqrt(x.estimates)
    return Numbers.derived(roots, x.error + ROUNDOFF, _recipe(numbers.sqrt, x), _scale(roots), _BITS)


def exp(x: Numbers) -> Numbers:
    powers, error = np.exp(x.estimates), 2 * x.largest * x.error + _LIBRARY
    if error > 0.01:
        raise FloatingPointError
    return Numbers.derived(powers, error, _recipe(numbers.exp, x), _scale(powers), _BITS)


def ln(x: Numbers) -> Numbers:
    """Near 1, a logarithm loses precision as a difference does."""
    logarithms = np.log(np.where(x.estimates > 0, x.estimates, np.nan))
    error, recipe = 2 * x.error + _LIBRARY, _recipe(numbers.ln, x)
    return total(logarithms, error, recipe, None, _BITS, _LARGEST_LOGARITHM, lambda: 1 + abs(logarithms))


def power(base: Numbers, exponent: Numbers) -> Numbers:
    error = 2 * (exponent.largest * base.error + _LARGEST_LOGARITHM * exponent.error) + _LIBRARY
    if base.span[0] < 0 or error > 0.01:
        raise FloatingPointError  # a negative base has a power only if the exponent is exactly whole
    # A power of 1, or to 0, is 1 in floats even if the other operand has no value.
    absent = np.isnan(base.estimates + exponent.estimates) | ((base.estimates == 0) & (exponent.estimates < 0))
    powers = np.power(np.where(absent, np.nan, base.estimates), np.where(absent, np.nan, exponent.estimates))
    bits = max(_BITS, floor(exponent.largest + 1) * base.bits)
    return Numbers.derived(powers, error, _recipe(numbers.power, base, exponent), None, bits)


def _scale(estimates: Floats) -> int:
    """A power of ten that makes 40 digits of any of them whole."""
    least = float(np.fmin.reduce(estimates, initial=1, where=estimates > 0))
    return int(10 ** (41 - floor(log10(least))))


def _recipe(function: Callable[..., numbers.Number], *operands: Numbers) -> Recipe:
    def exact(*values: Fractions) -> Fractions:
        if values[0].top.dtype != object:
            return Fractions(values[0].top * np.nan, values[0].bottom)

        @cache
        def result(*arguments: numbers.Number) -> numbers.Number | None:
            try:
                return function(*arguments)
            except numbers.Undefined:
                return None

        return Fractions.listed(map(result, *(value.numbers() for value in values)))

    return Recipe(exact, tuple(operand.recipe for operand in operands))
