"""Evaluation stops at its first fault. This goes on to the others that it would surely have met."""

from collections.abc import Iterable
from functools import lru_cache

from asfiled.model import numbers
from asfiled.model.depth import deep
from asfiled.model.errors import Problem
from asfiled.model.program import (
    Aggregate,
    Apply,
    Column,
    Expr,
    Formula,
    If,
    Key,
    Pin,
    Ref,
    Refer,
    Table,
    Unknown,
    children,
    parts,
    target,
)
from asfiled.rating import aggregates
from asfiled.rating.evaluator import Evaluator
from asfiled.rating.faults import FAULTS, Bound, Fault, Memo

Found = dict[Problem, None]


def diagnosed(evaluator: Evaluator, exprs: Iterable[Expr], memo: Memo) -> list[Problem]:
    diagnosis = _Diagnosis(evaluator, memo)
    memo[FAULTS] = {}
    try:
        return [problem for expr in exprs for problem in diagnosis.of(expr, {})]
    finally:
        del memo[FAULTS]


@lru_cache(maxsize=256)
def _always_read(table: Table) -> list[Expr]:
    return [key for at, key in enumerate(table.keys) if not any(row[at].wild == "any" for row in table.rows)]


class _Diagnosis:
    def __init__(self, evaluator: Evaluator, memo: Memo) -> None:
        self._evaluator, self._memo = evaluator, memo
        self._seen: dict[object, Found] = {}
        self._inside = 0

    @deep
    def of(self, expr: Expr, keys: Bound) -> Found:
        seen = (expr if target(expr) else id(expr), *keys.items())
        if seen not in self._seen:
            self._seen[seen] = {}
            try:
                self._evaluator.value(expr, self._memo, keys)
            except Fault as fault:
                # A fault with no rule of its own is left to the definition around it, which names it.
                named = fault.message and (fault.definition or not self._inside)
                first: Found = {fault.problem(): None} if named else {}
                self._inside += 1
                self._seen[seen] = first if fault.cause == "limit" else first | self._beyond(expr, keys)
                self._inside -= 1
        return self._seen[seen]

    def _value(self, expr: Expr, keys: Bound) -> object:
        try:
            return self._evaluator.value(expr, self._memo, keys)
        except Fault:
            return None

    def _all(self, exprs: Iterable[Expr], keys: Bound) -> Found:
        return {problem: None for expr in exprs for problem in self.of(expr, keys)}

    def _beyond(self, expr: Expr, keys: Bound) -> Found:
        match expr:
            case Ref(id) | Key(_, str(id)):
                return self._all(self._needed(id), keys)
            case If():
                test = self._value(expr.condition, keys)
                if test is not None:
                    return self._all([expr.then if test else expr.otherwise], keys)
                # With the condition unknown, a fault is sure only if every branch that rates has it.
                branches = [self._all([b], keys) for b in (expr.then, expr.otherwise) if not self._refers(b)]
                sure = {p: None for found in branches for p in found if all(p in other for other in branches)}
                return self._all([expr.condition], keys) | sure
            case Apply("and" | "or"):
                return self._all([operand for operand in expr.operands if self._value(operand, keys) is None][:1], keys)
            case Apply("+" | "*" as operator):
                # A long chain is one step, or each of its links would meet the same fault again.
                operands = list(expr.operands)
                while isinstance(first := operands[0], Apply) and first.operator == operator:
                    operands[:1] = first.operands
                return self._all(operands, keys)
            case Pin():
                values = {name: self._value(value, keys) for name, value in expr.pins}
                if None in values.values():
                    return self._all([value for _, value in expr.pins], keys)
                return self._all([expr.body], {**keys, **values})
            case Aggregate():
                return self._rows(expr, keys)
            case _:
                return self._all(children(expr), keys)

    @deep
    def _refers(self, expr: Expr) -> bool:
        rule = self._evaluator.edition.definitions[expr.id] if isinstance(expr, Ref) else None
        return self._refers(rule.body) if isinstance(rule, Formula) else isinstance(expr, Refer)

    def _needed(self, id: str) -> Iterable[Expr]:
        definition = self._evaluator.edition.definitions[id]
        if isinstance(definition, Column):
            return _always_read(definition.table)
        return parts(definition) if isinstance(definition, Formula) and not isinstance(definition, Unknown) else ()

    def _rows(self, expr: Aggregate, keys: Bound) -> Found:
        try:
            rows = aggregates.loop(self._evaluator, expr.ranged, expr.over)(self._memo, keys)
        except (Fault, numbers.Undefined):
            return {}
        found: Found = {}
        for row in rows:
            if expr.where and not self._value(expr.where, row):
                found |= self._all([expr.where], row)
            elif expr.operator != "count":
                found |= self._all([expr.body, *filter(None, [expr.weight])], row)
        return found
