"""Solves linear sign conditions by Fourier-Motzkin elimination, far faster than the general method does."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import count, product
from math import ceil, floor
from typing import Any

# Coefficients by symbol, with the constant under `None`.
Form = dict[Any, Fraction]
# The form is above zero, or if not strict, at least zero.
Bound = tuple[Form, bool]


def solutions(conditions: list[tuple[Form, frozenset[int]]]) -> Iterator[dict[Any, Fraction]]:
    """One point for each way of taking the conditions that only exclude zero."""
    symbols = sorted({symbol for form, _ in conditions for symbol in form if symbol is not None}, key=str)
    # Whole numbers are eliminated last, and so chosen first, while they are least confined.
    symbols.sort(key=lambda symbol: bool(symbol.is_integer))
    for choice in product(*(_bounds(form, signs) for form, signs in conditions)):
        if (point := _solve([bound for bounds in choice for bound in bounds], symbols)) is not None:
            yield point


def _bounds(form: Form, signs: frozenset[int]) -> list[list[Bound]]:
    sides = {1: form, -1: {symbol: -size for symbol, size in form.items()}}
    if 0 in signs:
        return [[(sides[-side], False) for side in sides if side not in signs]]
    return [[(sides[side], True)] for side in sides if side in signs]


def _solve(bounds: list[Bound], symbols: list[Any]) -> dict[Any, Fraction] | None:
    if not symbols:
        holds = all(form.get(None, 0) > 0 if strict else form.get(None, 0) >= 0 for form, strict in bounds)
        return {} if holds else None
    symbol = symbols[0]
    edges: dict[bool, list[Bound]] = {True: [], False: []}  # that the symbol lies above, and below
    for form, strict in bounds:
        if size := form.get(symbol):
            edges[size > 0].append(({s: -c / size for s, c in form.items() if s != symbol}, strict))
    rest = [bound for bound in bounds if not bound[0].get(symbol)]
    for (low, a), (high, b) in product(edges[True], edges[False]):
        rest.append(({s: high.get(s, Fraction()) - low.get(s, Fraction()) for s in high | low}, a or b))
    distinct = {(frozenset(form.items()), strict): (form, strict) for form, strict in rest}
    point = _solve(list(distinct.values()), symbols[1:])
    if point is None:
        return None
    lows, highs = (
        [(sum((c * point.get(s, 1) for s, c in form.items()), Fraction()), strict) for form, strict in edges[side]]
        for side in (True, False)
    )
    return point | {symbol: _within(lows, highs)}


def _within(lows: list[tuple[Fraction, bool]], highs: list[tuple[Fraction, bool]]) -> Fraction:
    """The shortest decimal between the edges, as near to 1 as it can be."""
    low, high = max((edge for edge, _ in lows), default=None), min((edge for edge, _ in highs), default=None)
    if low is not None and low == high:
        return low
    for scale in (10**places for places in count()):
        least = [floor(edge * scale) + 1 if strict else ceil(edge * scale) for edge, strict in lows]
        most = [ceil(edge * scale) - 1 if strict else floor(edge * scale) for edge, strict in highs]
        value = min([max([scale, *least]), *most])
        if all(value >= edge for edge in least):
            break
    return Fraction(value, scale)
