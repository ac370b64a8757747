"""Speeds up the usual quote: one that succeeds, through formulas and tables with no key changed.

Names are plain dictionary reads here, and nothing is kept to explain a fault. Every other kind of formula goes to
the evaluator, which shares the memo, and a risk that fails is rated again by the evaluator alone.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from decimal import DecimalException
from functools import reduce
from operator import itemgetter
from typing import Any

from asfiled.model import numbers
from asfiled.model.index import Branch
from asfiled.model.program import Apply, Column, Constant, Expr, Formula, If, Ref, Refer, Round, parts, target, walk
from asfiled.rating.arithmetic import OPERATIONS
from asfiled.rating.evaluator import Evaluator

Quick = Callable[[dict[Any, Any]], Any]

_CHAINS = {"+": numbers.EXACT.add, "*": numbers.EXACT.multiply}


class Shortcut:
    """`memo` is a kind of dictionary that computes a name when it is first read. `outputs` reads them from one."""

    def __init__(self, evaluator: Evaluator, outputs: Sequence[Expr], conditions: Sequence[Expr]) -> None:
        self._evaluator, self._definitions = evaluator, evaluator.edition.definitions
        rules = list(evaluator.edition.reached(*outputs, *conditions))
        exprs = (*outputs, *outputs, *conditions, *(part for rule in rules for part in parts(rule)))
        self._mentions = Counter(target(expr) for root in exprs for expr in walk(root))
        self._done: dict[str, Quick] = {}
        codes = {rule.id: self._rule(rule.id) for rule in rules}

        class Memo(dict[Any, Any]):
            __slots__ = ()

            def __missing__(self, id: str) -> Any:
                self[id] = value = codes[id](self)
                return value

        self.memo, self.outputs = Memo, self._all(outputs)
        self.conditions = {target(condition): self._expr(condition) for condition in conditions}

    def _general(self, expr: Expr) -> Quick:
        code = self._evaluator.code(expr)
        return lambda m: code(m, {})

    def _rule(self, id: str) -> Quick:
        if id not in self._done:
            rule, self._done[id] = self._definitions[id], self._general(Ref(id))
            if type(rule) is Formula:
                self._done[id] = self._expr(rule.body)
            elif isinstance(rule, Column) and not any(cell.ranges for row in rule.table.rows for cell in row):
                self._done[id] = self._lookup(rule, self._done[id])
        return self._done[id]

    def _lookup(self, column: Column, general: Quick) -> Quick:
        root, cells, ids = column.table.index, column.cells, [key.default for key in column.table.keys]
        if None in ids:
            return general

        def cell(m: dict[Any, Any]) -> Any:
            node: Any = root
            while type(node) is Branch:
                node = node.children.get(m[ids[node.position]], node.rest)
            value = None if node is None else cells[node]
            return general(m) if value is None or type(value) is Refer else value

        return cell

    def _all(self, exprs: Sequence[Expr]) -> Callable[[dict[Any, Any]], Sequence[Any]]:
        ids = list(map(target, exprs))
        if len(ids) > 1 and None not in ids:
            return itemgetter(*ids)
        codes = list(map(self._expr, exprs))
        return lambda m: [code(m) for code in codes]

    def _expr(self, expr: Expr) -> Quick:
        if id := target(expr):
            once = self._mentions[id] == 1 and type(self._definitions[id]) is Formula
            return self._rule(id) if once else itemgetter(id)
        match expr:
            case Constant(value):
                return lambda m: value
            case If(Apply("==", (left, Constant(value)))) if tested := target(left):
                then, otherwise = self._expr(expr.then), self._expr(expr.otherwise)
                return lambda m: then(m) if m[tested] == value else otherwise(m)
            case If():
                test, then, otherwise = map(self._expr, (expr.condition, expr.then, expr.otherwise))
                return lambda m: then(m) if test(m) else otherwise(m)
            case Round():
                rounded, operand = numbers.rounder(expr.step, expr.mode), self._expr(expr.operand)
                return lambda m: rounded(operand(m))
            case Apply("+" | "*"):
                return self._chain(expr)
            case Apply(operator, (left, Constant(value))) if operator in OPERATIONS:
                operation, operand = OPERATIONS[operator], self._expr(left)
                return lambda m: operation(operand(m), value)
            case Apply(operator, (left, right)) if operator in OPERATIONS:
                operation, first, second = OPERATIONS[operator], self._expr(left), self._expr(right)
                return lambda m: operation(first(m), second(m))
            case _:
                return self._general(expr)

    def _chain(self, expr: Apply) -> Quick:
        terms: list[Expr] = [expr]
        while isinstance(terms[0], Apply) and terms[0].operator == expr.operator:
            terms[:1] = terms[0].operands
        read, fast, general = self._all(terms), _CHAINS[expr.operator], OPERATIONS[expr.operator]

        def chain(m: dict[Any, Any]) -> Any:
            values = read(m)
            try:
                return reduce(fast, values)
            except (TypeError, DecimalException):
                return reduce(general, values)

        return chain
