"""Solves sign conditions on rational functions over the reals.

`solutions` is sound: it yields nothing only if there is no solution. What it does yield are candidates, since an
equation that it cannot solve is relaxed, and the caller confirms them.

Equations are removed by substitution. What is left is strict, so its solutions form an open set, and one rational
point from each full cell of a cylindrical decomposition decides it.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import lru_cache
from itertools import combinations, count, pairwise
from math import floor, prod
from typing import Any

import sympy
from sympy import Poly, Rational

from asfiled.verify.proofs import linear

Signs = frozenset[int]
Condition = tuple[Any, Signs]
Point = dict[Any, Any]
# A sign, the irreducible factors with their powers, and the signs that their product may have.
Factored = tuple[int, tuple[tuple[Any, int], ...], Signs]

POSITIVE, NEGATIVE, ZERO = frozenset({1}), frozenset({-1}), frozenset({0})
NONZERO, NONNEGATIVE, NONPOSITIVE = POSITIVE | NEGATIVE, POSITIVE | ZERO, NEGATIVE | ZERO
ANY_SIGN = NONZERO | ZERO


@lru_cache(maxsize=20_000)
def _factors(polynomial: Any) -> tuple[int, tuple[tuple[Any, int], ...]]:
    if not polynomial.free_symbols:
        return int(sympy.sign(polynomial)), ()
    if polynomial.is_Mul or polynomial.is_Pow:
        pieces = [
            (_factors(base), int(power)) for base, power in (f.as_base_exp() for f in sympy.Mul.make_args(polynomial))
        ]
        found = tuple((factor, times * power) for (_, factors), power in pieces for factor, times in factors)
        return prod(sign**power for (sign, _), power in pieces), found
    constant, factors = Poly(polynomial, *sorted(polynomial.free_symbols, key=str), domain="QQ").factor_list()
    return int(sympy.sign(constant)), tuple((factor.as_expr(), power) for factor, power in factors)


@lru_cache(maxsize=20_000)
def _fraction(expr: Any) -> tuple[Any, ...]:
    return tuple(map(_factors, expr.as_numer_denom()))


@lru_cache(maxsize=20_000)
def _linear(factor: Any) -> linear.Form | None:
    terms = factor.as_coefficients_dict()
    if not all(term.is_Symbol or term == 1 for term in terms):
        return None
    return {term if term.is_Symbol else None: Fraction(size.p, size.q) for term, size in terms.items()}


def _factored(conditions: Iterable[Condition]) -> list[Factored] | None:
    """`None` if a condition is plainly false. Every denominator is already known not to be zero."""
    found: dict[tuple[tuple[Any, int], ...], Signs] = {}
    for expr, signs in conditions:
        (above, top), (below, bottom) = _fraction(expr)
        items = [(1, ((factor, 1),), NONZERO) for factor, _ in bottom]
        items.append((above * below, (*top, *bottom) if above else (), signs))
        for sign, factors, allowed in items:
            if not factors and sign not in allowed:
                return None
            if factors:
                found[factors] = found.get(factors, ANY_SIGN) & frozenset(sign * each for each in allowed)
    return [(1, factors, signs) for factors, signs in found.items()] if all(found.values()) else None


def _symbols(conditions: Iterable[Factored]) -> set[Any]:
    return {symbol for _, factors, _ in conditions for factor, _ in factors for symbol in factor.free_symbols}


def solutions(conditions: Iterable[Condition]) -> Iterator[Point]:
    """Conditions that share no symbol are solved apart. A symbol that a point leaves out may be anything."""
    factored = _factored(conditions)
    if factored is None:
        return
    linked: list[tuple[set[Any], list[Factored]]] = []
    for condition in factored:
        symbols = _symbols([condition])
        met = [group for group in linked if group[0] & symbols]
        merged = symbols.union(*(group[0] for group in met)), [*(c for _, cs in met for c in cs), condition]
        linked = [*(group for group in linked if not group[0] & symbols), merged]
    groups = [group for _, group in linked]
    firsts = []
    for group in sorted(groups, key=len):
        if (first := _first(tuple(group))) is None:
            return
        firsts.append(first)
    point = {symbol: value for first in firsts for symbol, value in first.items()}
    yield point
    for group in groups:
        yield from (point | other for other in _connected(group))


@lru_cache(maxsize=20_000)
def _first(conditions: tuple[Factored, ...]) -> Point | None:
    return next(_connected(list(conditions)), None)


def _product(condition: Factored) -> Condition:
    sign, factors, signs = condition
    return sympy.Mul(sign, *(factor**power for factor, power in factors)), signs


def _connected(conditions: list[Factored]) -> Iterator[Point]:
    """Either no factor is zero, or some factor is the first that is."""
    forms = [(len(factors) == factors[0][1] == 1 and _linear(factors[0][0]), signs) for _, factors, signs in conditions]
    if all(form for form, _ in forms):
        for found in linear.solutions([(form, signs) for form, signs in forms if form]):
            yield {symbol: Rational(value.numerator, value.denominator) for symbol, value in found.items()}
        return
    nonzero = {factor for _, factors, signs in conditions if 0 not in signs for factor, _ in factors}
    equations = [condition for condition in conditions if condition[2] == ZERO]
    if not equations:
        yield from _open_cells(conditions)
    loose = [min(equations, key=lambda equation: len(equation[1]))] if equations else conditions
    earlier: list[Condition] = []
    for factor in dict.fromkeys(factor for _, factors, _ in loose for factor, _ in factors if factor not in nonzero):
        rest = [_product(c) for c in conditions if all(factor != other for other, _ in c[1])]
        for point in _on(factor, [*rest, *earlier]):
            yield dict.fromkeys(_symbols(conditions), sympy.S.One) | point
        earlier.append((factor, NONZERO))


def _on(factor: Any, conditions: list[Condition]) -> Iterator[Point]:
    """Solutions on which an irreducible factor is zero."""
    symbols = sorted(factor.free_symbols, key=str)
    lines = [(symbol, *poly.all_coeffs()) for symbol in symbols if (poly := Poly(factor, symbol)).degree() == 1]
    if lines:
        symbol, slope, offset = min(lines, key=lambda line: len(line[1].free_symbols))
        root = -offset / slope
        for point in solutions(
            [(slope, NONZERO), *((expr.xreplace({symbol: root}), signs) for expr, signs in conditions)]
        ):
            point = dict.fromkeys(root.free_symbols, sympy.S.One) | point
            value = root.xreplace(point)
            yield point | {symbol: value if value.is_Rational else sympy.S.One}
        if slope.free_symbols:
            yield from solutions([(slope, ZERO), (offset, ZERO), *conditions])
        return

    # The factor cannot be solved for any symbol. Reduce the rest by it, then keep only what follows from it.
    monic = next((symbol for symbol in symbols if not Poly(factor, symbol).LC().free_symbols), None)
    if monic is not None:
        conditions = [(sympy.rem(sympy.expand(expr), factor, monic), signs) for expr, signs in conditions]
    if len(symbols) > 1:
        square = next((poly for symbol in symbols if (poly := Poly(factor, symbol)).degree() == 2), None)
        if square:
            yield from solutions([*conditions, (square.discriminant(), ZERO), (square.diff().as_expr(), ZERO)])
        yield from solutions([*conditions, *([(square.discriminant(), POSITIVE)] if square else [])])
        return
    for low, high in Poly(factor, symbols[0]).intervals(sqf=True, eps=Rational(1, 10**30)):
        yield from solutions([*conditions, (symbols[0] - low, POSITIVE), (high - symbols[0], POSITIVE)])


def _open_cells(conditions: list[Factored]) -> Iterator[Point]:
    polynomials = {factor for _, factors, _ in conditions for factor, _ in factors}
    levels: list[tuple[Any, list[Any]]] = []
    others = sorted(_symbols(conditions), key=str)
    while others:
        symbol = min(others, key=lambda s: sum(sympy.degree(p, s) ** 2 for p in polynomials if p.has(s)))
        others.remove(symbol)
        level = sorted((polynomial for polynomial in polynomials if polynomial.has(symbol)), key=str)
        levels.insert(0, (symbol, level))
        polynomials -= set(level)
        # Over a region where none of these is zero, the roots of the level neither meet nor come and go.
        polys = [Poly(polynomial, symbol, *others) for polynomial in level] if others else []
        shadows = [Poly(polynomial, symbol).LC() for polynomial in level]
        shadows += [poly.discriminant().as_expr() for poly in polys if poly.degree() > 1]
        shadows += [a.resultant(b).as_expr() for a, b in combinations(polys, 2)]
        polynomials |= {factor for shadow in shadows for factor, _ in _factors(shadow)[1]}
    yield from _lifted(levels, [_product(condition) for condition in conditions], {})


def _lifted(levels: list[tuple[Any, list[Any]]], conditions: list[Condition], point: Point) -> Iterator[Point]:
    if not levels:
        yield point
        return
    symbol, polynomials = levels[0]
    for value in _samples([Poly(polynomial.xreplace(point), symbol) for polynomial in polynomials]):
        left = [(expr.xreplace({symbol: value}), signs) for expr, signs in conditions]
        if all(expr.free_symbols or int(sympy.sign(expr)) in signs for expr, signs in left):
            yield from _lifted(levels[1:], [c for c in left if c[0].free_symbols], point | {symbol: value})


def _samples(polys: list[Poly]) -> list[Any]:
    """A short decimal from each interval between the roots, those above zero first."""
    if not polys:
        return [sympy.S.One]
    whole, width = prod(polys[1:], start=polys[0]).sqf_part(), Rational(1, 16)
    while True:
        roots = sorted(whole.intervals(sqf=True, eps=width))
        if all(below[1] < above[0] for below, above in pairwise(roots)):
            break
        width /= 2**20
    if not roots:
        return [sympy.S.One]
    between = [_short(below[1], above[0]) for below, above in pairwise(roots)]
    values = [Rational(floor(roots[-1][1]) + 1), *reversed(between), Rational(-floor(-roots[0][0]) - 1)]
    return sorted(values, key=lambda value: bool(value < 0))


def _short(low: Any, high: Any) -> Any:
    scales = (10**places for places in count())
    return next(value for scale in scales if (value := Rational(floor(low * scale) + 1, scale)) < high)
