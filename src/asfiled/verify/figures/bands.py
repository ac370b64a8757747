"""Bands: every value that a formula can reach while each printed figure moves within its rounding.

A band is an affine form, so that a figure which appears twice moves as one, cut down by a plain interval.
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


class Band:
    """`center + Σ term × ε + error × ε'` for any ε in [-1, 1]. `figure` is set on a printed figure, unchanged."""

    __slots__ = ("center", "error", "figure", "high", "low", "radius", "terms")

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


def between(low: float, high: float) -> Band:
    """Its symbol is negative, to tell that its ends can be reached, which those of a printed figure cannot."""
    return Band((low + high) / 2, {-next(_symbols): (high - low) / 2}, 0, low, high)


def printed(figure: Decimal) -> Band:
    band = Band(float(figure), {next(_symbols): float(numbers.step_of(numbers.places_of(figure))) / 2})
    band.figure = figure
    return band


def lift(value: Band | Number) -> Band:
    return value if isinstance(value, Band) else Band(float(numbers.carried(value)), {})


def total(bands: Iterable[Band]) -> Band:
    terms: dict[int, float] = {}
    center = error = low = high = 0.0
    for band in bands:
        for symbol, term in band.terms.items():
            terms[symbol] = terms.get(symbol, 0.0) + term
        center, low, high = center + band.center, low + band.low, high + band.high
        error += band.error + _SLACK * (abs(center) + band.radius)
        low, high = low - _SLACK * abs(low), high + _SLACK * abs(high)
    return Band(center, terms, error, low, high)


def negative(a: Band) -> Band:
    return Band(-a.center, {symbol: -term for symbol, term in a.terms.items()}, a.error, -a.high, -a.low)


def add(a: Band, b: Band) -> Band:
    return total((a, b))


def subtract(a: Band, b: Band) -> Band:
    return lift(numbers.ZERO) if a is b else total((a, negative(b)))


def multiply(a: Band, b: Band) -> Band:
    if len(a.terms) < len(b.terms):
        a, b = b, a
    x, y = a.center, b.center
    terms = {symbol: y * term for symbol, term in a.terms.items()}
    for symbol, term in b.terms.items():
        terms[symbol] = terms.get(symbol, 0.0) + x * term
    corners = (a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high)
    error = abs(x) * (b.error + _SLACK * b.radius) + abs(y) * (a.error + _SLACK * a.radius) + a.radius * b.radius
    return Band(x * y, terms, error, min(corners), max(corners))


def divide(a: Band, b: Band) -> Band:
    if b.low <= 0 <= b.high:
        raise Undefined(
            f"divides by a band that holds zero: rounding puts the divisor anywhere from {b.low:.3g} to {b.high:.3g}"
        )
    return multiply(a, _curve(b, lambda x: 1 / x, lambda x: -1 / x / x))


def _curve(a: Band, f: Callable[[float], float], slope: Callable[[float], float]) -> Band:
    """For `f` monotone, and convex or concave: it lies between a tangent and that tangent's gap at the ends."""
    at = min(max(a.center, a.low), a.high)
    value, rate, ends = f(at), slope(at), (f(a.low), f(a.high))
    gaps = [end - value - rate * (x - at) for x, end in zip((a.low, a.high), ends, strict=True)]
    # The center stays on the curve, or an iteration with a free scale would drift for ever.
    center = value + rate * (a.center - at)
    noise = 4 * _SLACK * (abs(rate) * (abs(at) + a.radius) + max(map(abs, ends)))
    error = abs(rate) * a.error + max(map(abs, gaps)) + noise
    return Band(
        center,
        {symbol: rate * term for symbol, term in a.terms.items()},
        error,
        min(ends) - noise,
        max(ends) + noise,
    )


def exp(a: Band) -> Band:
    return _curve(a, math.exp, math.exp)


def ln(a: Band) -> Band:
    if a.low <= 0:
        raise Undefined("takes the logarithm of a band that holds zero")
    return _curve(a, math.log, lambda x: 1 / x)


def power(a: Band, b: Band) -> Band:
    n = b.center
    whole = not b.terms and n.is_integer()
    if not b.terms and (a.low > 0 or (whole and a.high < 0)):
        return _curve(a, lambda x: math.pow(x, n), lambda x: n * math.pow(x, n - 1))
    if a.low > 0:
        return exp(multiply(b, ln(a)))
    if b.low < 0 or (a.high < 0 and not whole):
        raise Undefined("raises a band that holds zero or less to a power that it cannot take")
    bases = (a.low, 0.0, a.high) if whole else (0.0, a.high)
    corners = [math.pow(base, exponent) for base in bases for exponent in ((n,) if whole else (b.low, b.high))]
    return between(min(corners), max(corners))


def sqrt(a: Band) -> Band:
    return power(a, Band(0.5, {}))


def maximum(a: Band, b: Band) -> Band:
    """Where the two cross, `b` plus the part of `a - b` above zero, which lies between two parallel lines."""
    gap = subtract(a, b)
    if gap.low >= 0 or gap.high <= 0:
        return a if gap.low >= 0 else b
    share = gap.high / (gap.high - gap.low)
    result = total((b, multiply(gap, Band(share, {})), between(0, -share * gap.low)))
    return Band(result.center, result.terms, result.error, max(a.low, b.low), max(a.high, b.high))


def minimum(a: Band, b: Band) -> Band:
    gap = subtract(a, b)
    if gap.low >= 0 or gap.high <= 0:
        return b if gap.low >= 0 else a
    return negative(maximum(negative(a), negative(b)))
