"""Intervals: every value that a formula can reach while each printed figure moves within its rounding.

Each is an affine form, so that a figure which appears twice moves as one, cut down by plain bounds.
Bounds are floats, each widened by more than its rounding error.
"""

import math
from collections.abc import Callable, Iterable
from decimal import Decimal
from itertools import count

from asfiled.model import numbers
from asfiled.model.numbers import Number, Undefined

_SLACK = 1e-15
_symbols = count(1)


class Interval:
    """`center + Σ term × ε + error × ε'` for any ε in [-1, 1].

    `figure` is set on a printed figure, unchanged. `step` is set on the result of a rounding, which can only be a
    multiple of it.
    """

    __slots__ = ("center", "error", "figure", "high", "low", "radius", "step", "terms")

    def __init__(
        self,
        center: float,
        terms: dict[int, float],
        error: float = 0,
        low: float = -math.inf,
        high: float = math.inf,
    ) -> None:
        spread = sum(map(abs, terms.values()))
        self.center, self.terms = center, terms
        self.error = error + _SLACK * (abs(center) + spread * (1 + len(terms)))
        self.radius = spread + self.error
        if not math.isfinite(self.radius):
            raise Undefined("is too large for its rounding to be followed")
        self.low = max(center - self.radius, low - _SLACK * abs(low))
        self.high = min(center + self.radius, high + _SLACK * abs(high))
        self.figure: Decimal | None = None
        self.step: Decimal | None = None


def between(low: float, high: float) -> Interval:
    """Its symbol is negative, to tell that its ends can be reached, which those of a printed figure cannot."""
    return Interval((low + high) / 2, {-next(_symbols): (high - low) / 2}, 0, low, high)


def printed(figure: Decimal) -> Interval:
    interval = Interval(float(figure), {next(_symbols): float(numbers.step_of(numbers.places_of(figure))) / 2})
    interval.figure = figure
    return interval


def lift(value: Interval | Number) -> Interval:
    return value if isinstance(value, Interval) else Interval(float(numbers.carried(value)), {})


def total(intervals: Iterable[Interval]) -> Interval:
    terms: dict[int, float] = {}
    center = error = low = high = 0.0
    for interval in intervals:
        for symbol, term in interval.terms.items():
            terms[symbol] = terms.get(symbol, 0.0) + term
        center, low, high = center + interval.center, low + interval.low, high + interval.high
        error += interval.error + _SLACK * (abs(center) + interval.radius)
        low, high = low - _SLACK * abs(low), high + _SLACK * abs(high)
    return Interval(center, terms, error, low, high)


def negative(a: Interval) -> Interval:
    return Interval(-a.center, {symbol: -term for symbol, term in a.terms.items()}, a.error, -a.high, -a.low)


def add(a: Interval, b: Interval) -> Interval:
    return total((a, b))


def subtract(a: Interval, b: Interval) -> Interval:
    return lift(numbers.ZERO) if a is b else total((a, negative(b)))


def multiply(a: Interval, b: Interval) -> Interval:
    if len(a.terms) < len(b.terms):
        a, b = b, a
    x, y = a.center, b.center
    terms = {symbol: y * term for symbol, term in a.terms.items()}
    for symbol, term in b.terms.items():
        terms[symbol] = terms.get(symbol, 0.0) + x * term
    corners = (a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high)
    error = abs(x) * (b.error + _SLACK * b.radius) + abs(y) * (a.error + _SLACK * a.radius) + a.radius * b.radius
    return Interval(x * y, terms, error, min(corners), max(corners))


def divide(a: Interval, b: Interval) -> Interval:
    if b.low <= 0 <= b.high:
        raise Undefined(
            f"divides by an interval that holds zero: rounding lets the divisor run from {b.low:.3g} to {b.high:.3g}"
        )
    return multiply(a, along(b, lambda x: 1 / x, lambda x: -1 / x / x))


def along(a: Interval, f: Callable[[float], float], slope: Callable[[float], float]) -> Interval:
    """For `f` monotone, and convex or concave: it lies between a tangent and that tangent's gap at the ends."""
    at = min(max(a.center, a.low), a.high)
    try:
        value, rate, ends = f(at), slope(at), (f(a.low), f(a.high))
    except (ValueError, ZeroDivisionError):
        raise Undefined(f"has no value on part of the interval from {a.low:.3g} to {a.high:.3g}") from None
    gaps = [end - value - rate * (x - at) for x, end in zip((a.low, a.high), ends, strict=True)]
    # The center stays on the curve, or an iteration with a free scale would drift for ever.
    center = value + rate * (a.center - at)
    noise = 4 * _SLACK * (abs(rate) * (abs(at) + a.radius) + max(map(abs, ends)))
    error = abs(rate) * a.error + max(map(abs, gaps)) + noise
    return Interval(
        center,
        {symbol: rate * term for symbol, term in a.terms.items()},
        error,
        min(ends) - noise,
        max(ends) + noise,
    )


def power(a: Interval, b: Interval) -> Interval:
    n = b.center
    whole = not b.terms and n.is_integer()
    if not b.terms and (a.low > 0 or (whole and a.high < 0)):
        return along(a, lambda x: math.pow(x, n), lambda x: n * math.pow(x, n - 1))
    if a.low > 0:
        return along(multiply(b, along(a, math.log, lambda x: 1 / x)), math.exp, math.exp)
    if b.low < 0 or (a.high < 0 and not whole):
        raise Undefined("raises an interval that holds zero or less to a power that it cannot take")
    bases = (a.low, 0.0, a.high) if whole else (0.0, a.high)
    corners = [math.pow(base, exponent) for base in bases for exponent in ((n,) if whole else (b.low, b.high))]
    return between(min(corners), max(corners))


def sqrt(a: Interval) -> Interval:
    return power(a, Interval(0.5, {}))


def maximum(a: Interval, b: Interval) -> Interval:
    """Where the two cross, `b` plus the part of `a - b` above zero, which lies between two parallel lines."""
    gap = subtract(a, b)
    if gap.low >= 0 or gap.high <= 0:
        return a if gap.low >= 0 else b
    share = gap.high / (gap.high - gap.low)
    result = total((b, multiply(gap, Interval(share, {})), between(0, -share * gap.low)))
    return Interval(result.center, result.terms, result.error, max(a.low, b.low), max(a.high, b.high))


def minimum(a: Interval, b: Interval) -> Interval:
    gap = subtract(a, b)
    if gap.low >= 0 or gap.high <= 0:
        return b if gap.low >= 0 else a
    return negative(maximum(negative(a), negative(b)))
