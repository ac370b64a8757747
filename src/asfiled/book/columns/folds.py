"""Adds up, multiplies or picks among the rows of each group, such as the items of each policy."""

import operator
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from functools import cache, reduce
from typing import Any

import numpy as np

from asfiled.book.columns.arrays import Floats, Rows, picked, runs, spread, starts_of
from asfiled.book.columns.coded import Coded, constant, pointwise
from asfiled.book.columns.fractions import Fractions, Recipe
from asfiled.book.columns.numbers import ROUNDOFF, Numbers, guarded, total
from asfiled.book.columns.vectors import Vector, coded, kind_of, numeric, of_kind
from asfiled.model.builtins import PRIMITIVES
from asfiled.model.numbers import ONE, ZERO

START = {"+": ZERO, "*": ONE}  # what a group with no rows comes to. It has no least or greatest.

_Combine = Callable[[Fractions, Fractions], Fractions]
_EXACT: dict[str, _Combine] = {"+": operator.add, "*": operator.mul, "min": Fractions.least, "max": Fractions.greatest}


def folded(name: str, vector: Vector, groups: Rows, size: int) -> Vector:
    """`+`, `*`, `min` or `max` over the rows of each of `size` groups. A row with no value leaves its group none."""
    if not len(groups):
        return constant(START.get(name))
    if kind_of(vector) in (Decimal, date, None):
        with guarded():
            return of_kind(kind_of(vector), _in_columns(name, numeric(vector), groups, size))
    members: list[list[Any]] = [[START[name]] if name in START else [] for _ in range(size)]
    for group, value in zip(groups.tolist(), coded(vector).listed(len(groups)), strict=True):
        members[group].append(value)

    def fold(values: list[Any]) -> Any:
        return reduce(PRIMITIVES[name].exact, values) if values and all(v is not None for v in values) else None

    return pointwise(fold, Coded(np.arange(size), members))


def _in_columns(name: str, numbers: Numbers, groups: Rows, size: int) -> Numbers:
    terms, counts = spread(numbers.estimates, len(groups)), np.bincount(groups, minlength=size)
    most, recipe = int(counts.max()), _recipe(name, numbers.recipe, groups, counts)
    if name == "+":

        def sums(cells: Floats) -> Floats:
            return np.bincount(groups, cells, size).astype(float, copy=False)

        sizes = (lambda: sums(abs(terms))) if numbers.span[0] < 0 < numbers.span[1] else None
        error, bits = numbers.error + most * ROUNDOFF, most * (numbers.bits + 1)
        return total(sums(terms), error, recipe, numbers.scale, bits, most * numbers.largest, sizes)
    if name == "*":
        products = np.ones(size)
        np.multiply.at(products, groups, terms)
        bits = most * numbers.bits
        scale = numbers.scale**most if numbers.scale and bits < 1000 else None
        return Numbers.derived(products, most * (numbers.error + ROUNDOFF), recipe, scale, bits)
    extremes = np.full(size, np.nan)
    extremes[groups] = terms
    (np.minimum if name == "min" else np.maximum).at(extremes, groups, terms)
    return Numbers(extremes, numbers.error, recipe, numbers.scale, numbers.bits)


def _recipe(name: str, terms: Recipe, groups: Rows, counts: Rows) -> Recipe:
    @cache
    def members() -> tuple[Rows, Rows]:
        return groups.argsort(kind="stable"), starts_of(counts)

    def exact(rows: Rows, wide: bool) -> Fractions:
        order, starts = members()
        sizes = picked(counts, rows)
        _, places = runs(picked(starts, rows), sizes)
        found = Fractions.of(np.full(len(rows), name == "*"), np.ones(len(rows)), wide)
        filled = _halved(_EXACT[name], terms.on(order.take(places), wide), sizes[sizes > 0])
        found.top[sizes > 0], found.bottom[sizes > 0] = filled.top, filled.bottom
        return found

    return Recipe(exact)


def _halved(combine: _Combine, terms: Fractions, sizes: Rows) -> Fractions:
    """Combines neighbours within each run of terms, again and again, until each run is one."""
    while len(terms.top) > len(sizes):
        origins, places = runs(np.zeros_like(sizes), sizes)
        firsts = np.flatnonzero(places % 2 == 0)
        paired = places[firsts] + 1 < sizes[origins[firsts]]
        both = combine(terms.taken(firsts[paired]), terms.taken(firsts[paired] + 1))
        terms, sizes = terms.taken(firsts), (sizes + 1) // 2
        terms.top[paired], terms.bottom[paired] = both.top, both.bottom
    return terms
