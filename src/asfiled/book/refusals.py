"""Finds the refused rows that must have the same error, so that the exact evaluator explains each kind once.

Explaining a refusal is slow, and few bad rows are identical: their limits differ, if nothing else does. But an error
depends only on the cells that a failing step can read, and on those that chose the way to it.
"""

from collections import defaultdict
from collections.abc import Mapping
from functools import reduce
from operator import and_

import polars as pl

from asfiled.book.columns.vectors import ALL, NONE, coded, present
from asfiled.book.plan import Plan, Scope
from asfiled.book.rows.layout import EFFECTIVE
from asfiled.model.program import (
    Apply,
    Constant,
    Expr,
    Formula,
    If,
    Input,
    Ref,
    Refer,
    Round,
    Unknown,
    children,
    parts,
    walk,
)
from asfiled.rating.rater import EditionRater

_TOTAL = ("+", "-", "*", "min", "max")  # these fail when an operand does, whatever the others' values


def blamed(rater: EditionRater, plan: Plan, size: int) -> Mapping[str, pl.Series]:
    """For each input, the rows whose error it can affect."""
    blame, invalid = _Blame(Scope(plan, size)), dict(plan.invalid)
    blame.rows.update(invalid)
    for input in rater.edition.inputs:
        if input.where and input.id in plan.given:
            holds, stated = coded(blame.scope.value(input.where)), present(plan.given[input.id])
            blame.reads(input.where, stated & ~holds.where(bool))
            blame.rows[input.id] |= stated & ~holds.where(bool)
            invalid[input.id] |= stated & holds.where(lambda value: value is False)
    if rater.edition.closed:
        return {**blame.rows, EFFECTIVE: ALL}
    blame.scope = Scope(Plan(plan.evaluator, plan.given, {}, invalid), size)
    for output in rater.outputs:
        blame.follow(output, ALL)
    return blame.rows


class _Blame:
    def __init__(self, scope: Scope) -> None:
        self.scope, self._edition = scope, scope.plan.evaluator.edition
        self.rows: dict[str, pl.Series] = defaultdict(lambda: NONE)
        self._followed: set[str] = set()

    def follow(self, expr: Expr, rows: pl.Series) -> None:
        """Blames what the expression's failure depends on, on those of the rows where it fails."""
        if not (rows := rows & ~present(self.scope.value(expr))).any():
            return
        match expr:
            case Ref(id) if isinstance(rule := self._edition.definitions[id], Formula) and type(rule) is not Unknown:
                # Once for all rows, however many rules mention it.
                if id not in self._followed:
                    self._followed.add(id)
                    self.follow(rule.body, ALL)
            case If(condition, then, otherwise):
                test = coded(self.scope.value(condition))
                self.reads(condition, rows)
                self.follow(then, rows & test.where(lambda value: value is not False))
                self.follow(otherwise, rows & test.where(lambda value: value is not True))
            case Round() | Apply() if isinstance(expr, Round) or expr.operator in _TOTAL or self._scales(expr):
                for operand in children(expr):
                    self.follow(operand, rows)
                self.reads(expr, reduce(and_, (present(self.scope.value(part)) for part in children(expr)), rows))
            case _:
                self.reads(expr, rows)

    @staticmethod
    def _scales(expr: Apply) -> bool:
        return expr.operator == "/" and isinstance(divisor := expr.operands[1], Constant) and divisor.value != 0

    def reads(self, expr: Expr, rows: pl.Series) -> None:
        """Blames every input that the expression can read."""
        if not rows.any():
            return
        reached = list(self._edition.reached(expr))
        ids = [definition.id for definition in reached if isinstance(definition, Input)]
        bodies = (expr, *(part for definition in reached for part in parts(definition)))
        if any(isinstance(node, Refer) and node.first for body in bodies for node in walk(body)):
            ids.append(EFFECTIVE)  # which its message names
        for id in ids:
            self.rows[id] |= rows
