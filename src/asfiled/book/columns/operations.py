"""The language's operations on vectors: in columns where the bounds allow, and otherwise value by value."""

import operator
from collections.abc import Callable, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import reduce
from itertools import pairwise
from typing import Any

import polars as pl

from asfiled.book.columns.encoding import code
from asfiled.book.columns.integers import Integers, Overflow, aligned
from asfiled.book.columns.ratios import Ratio
from asfiled.book.columns.vectors import (
    Coded,
    Vector,
    coded,
    constant,
    flags,
    indices,
    listed,
    merged,
    only,
    pointwise,
    present,
    ratio,
    spread,
)
from asfiled.model import numbers
from asfiled.model.numbers import Mode
from asfiled.model.values import COMPARISONS
from asfiled.rating.arithmetic import OPERATIONS

_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_EXTREMES = {"min": "<=", "max": ">="}
_FEW = 64  # combinations, which cost less one at a time than a pass over the rows does


def _columnar(*operands: Vector) -> bool:
    count = 1
    for operand in operands:
        if isinstance(operand, Ratio):
            return True
        count *= len(operand.values)
    sample = (value for operand in operands for value in coded(operand).values if value is not None)
    return count > _FEW and isinstance(next(sample, None), numbers.Number)


def applied(name: str, *operands: Vector) -> Vector:
    """An operation of `rating.arithmetic` on one or two vectors."""
    if _columnar(*operands):
        with suppress(Overflow):
            if (result := _in_columns(name, *operands)) is not None:
                return result
    return pointwise(OPERATIONS[name], *operands)


def _in_columns(name: str, a: Vector, b: Vector | None = None) -> Vector | None:
    if b is None:
        return None
    if name in _ARITHMETIC:
        result: Ratio = _ARITHMETIC[name](ratio(a), ratio(b))
        return result
    if name in COMPARISONS:
        return flags(ratio(a).compare(COMPARISONS[name], ratio(b)))
    if name in _EXTREMES:
        a, b = ratio(a), ratio(b)
        first = a.compare(COMPARISONS[_EXTREMES[name]], b)
        return only(first.is_not_null(), merged(first.fill_null(False), a, b))
    if name == "^" and isinstance(b, Coded) and len(b.values) == 1 and b.values[0] in range(1, 9):
        return reduce(operator.mul, [ratio(a)] * int(b.values[0]))
    return None


def rounded(vector: Vector, step: Decimal, mode: Mode) -> Vector:
    if _columnar(vector):
        with suppress(Overflow):
            return ratio(vector).rounded(step, mode)
    return pointwise(numbers.rounder(step, mode), vector)


def chosen(condition: Vector, then: Callable[[], Vector], otherwise: Callable[[], Vector]) -> Vector:
    """A branch that no row takes is not computed, and a fault in one counts only on the rows that take it."""
    test = coded(condition)
    yes, no = test.where(lambda value: value is True), test.where(lambda value: value is False)
    a, b = then() if yes.any() else constant(None), otherwise() if no.any() else constant(None)
    return only(present(test), merged(yes, a, b))


def banded(vector: Vector, edges: Sequence[numbers.Number]) -> Coded:
    """Puts in each number's place one that compares with all the sorted edges as it does."""
    if not edges or not _columnar(vector):
        return coded(vector)
    try:
        regions = ratio(vector).regions(edges)
    except Overflow:
        return coded(vector)
    values: list[Any] = [numbers.subtract(edges[0], numbers.ONE)]
    for edge, following in pairwise([*edges, numbers.add(edges[-1], Decimal(2))]):
        values += [edge, numbers.divide(numbers.add(edge, following), Decimal(2))]
    return Coded(regions.zip_with(present(vector), code(len(values))), [*values, None])


def folded(name: str, vector: Vector, groups: pl.Series, size: int) -> Vector:
    """`+`, `*`, `min` or `max` over the rows of each of `size` groups. One fault leaves its group no value."""
    start = {"+": numbers.ZERO, "*": numbers.ONE}.get(name)
    if len(groups) and name != "*" and (name == "+" or _columnar(vector)):
        with suppress(Overflow):
            if (column := ratio(vector)).bottom.fixed:
                return Ratio(_grouped(name, column.top, groups, size), column.bottom)
    members: list[list[Any]] = [[] if start is None else [start] for _ in range(size)]
    for group, value in zip(groups.to_list(), coded(vector).rows(len(groups)), strict=True):
        members[group].append(value)

    def fold(values: list[Any]) -> Any:
        return reduce(OPERATIONS[name], values) if values and all(v is not None for v in values) else None

    return pointwise(fold, listed(members))


def _grouped(name: str, numbers: Integers, groups: pl.Series, size: int) -> Integers:
    data, _ = aligned(numbers, numbers, numbers.low * len(groups), numbers.high * len(groups))
    value = pl.col("value")
    total = {"+": value.sum(), "min": value.min(), "max": value.max()}[name]
    totals = (
        pl.DataFrame({"group": groups, "value": spread(data, len(groups))})
        .group_by("group")
        .agg(total.alias("total"), faults=value.null_count())
    )
    totals = indices(size).to_frame("group").join(totals, "group", "left", maintain_order="left")
    result = pl.col("total").fill_null(0) if name == "+" else pl.col("total")
    return Integers.measured(totals.select(pl.when(pl.col("faults").fill_null(0) == 0).then(result)).to_series())
