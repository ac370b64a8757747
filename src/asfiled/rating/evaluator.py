"""Compiles the checked tree to closures.

Each closure takes a memo and the keys that are bound. The memo holds the risk, and every name's value under the
bound keys that it varies by, in the order computed: it is the worksheet in the raw.
"""

from contextlib import suppress
from typing import Any, assert_never

from asfiled.model import numbers
from asfiled.model.builtins import PRIMITIVES
from asfiled.model.depth import deep
from asfiled.model.edition import Edition
from asfiled.model.index import Branch
from asfiled.model.program import (
    Aggregate,
    Apply,
    Calculus,
    Cast,
    Column,
    Constant,
    Definition,
    Expr,
    Formula,
    Given,
    If,
    Input,
    Key,
    Outcome,
    Pin,
    Ref,
    Refer,
    Round,
    Unknown,
)
from asfiled.model.types import Date, Quantity, described
from asfiled.model.values import Unreadable
from asfiled.rating import aggregates, iteration
from asfiled.rating.arithmetic import Arithmetic
from asfiled.rating.faults import FAULTS, RISK, Bound, Fault, Memo, NoRow, spend
from asfiled.rating.interpreter import Closure

INVALID = object()  # stands in a risk for a value that was refused, so that its default is not used instead


class Evaluator:
    explains = True  # whether a miss is looked up again, to name its keys

    def __init__(self, edition: Edition, arithmetic: Arithmetic | None = None) -> None:
        self.edition, self.arithmetic = edition, arithmetic or Arithmetic()
        self._names: dict[str, Closure] = {}
        self._compiled: dict[int, tuple[Expr, Closure]] = {}
        self._finders: dict[Column, Closure] = {}

    def value(self, expr: Expr, memo: Memo, keys: Bound | None = None) -> Any:
        """Raises `Fault`, and nothing else."""
        try:
            return self.code(expr)(memo, keys or {})
        except (numbers.Undefined, RecursionError) as error:
            raise fault_of(error) from None

    def code(self, expr: Expr) -> Closure:
        """Two threads may compile the same formula at once, which only wastes the work of one."""
        if isinstance(expr, Ref):
            return self._named(expr.id)
        if id(expr) not in self._compiled:
            self._compiled[id(expr)] = expr, self._compile(expr)
        return self._compiled[id(expr)][1]

    @deep
    def _compile(self, expr: Expr) -> Closure:
        match expr:
            case Constant(value):
                return lambda m, k: value
            case Ref():
                return self._named(expr.id)
            case Key():
                return self._key(expr)
            case Given():
                return self._given(expr.key)
            case Apply():
                return self._apply(expr)
            case If():
                test, then, otherwise = map(self._compile, (expr.condition, expr.then, expr.otherwise))
                return lambda m, k: then(m, k) if test(m, k) else otherwise(m, k)
            case Round():
                rounded, operand = self.arithmetic.rounder(expr.step, expr.mode), self._compile(expr.operand)
                return lambda m, k: rounded(operand(m, k))
            case Cast():
                return self._cast(expr)
            case Refer():
                return lambda m, k: _refuse(expr, m)
            case Pin():
                return self._pin(expr)
            case Aggregate():
                return self._guarded(aggregates.compiled(self, expr))
            case Calculus() | Outcome():
                return self.claim_only(expr)
            case _:
                assert_never(expr)

    def claim_only(self, expr: Calculus | Outcome) -> Closure:
        raise AssertionError("only a proof evaluates this")

    def _guarded(self, code: Closure) -> Closure:
        return deep(code) if self.edition.deep else code

    def _given(self, key: Key) -> Closure:
        input = self.edition.definitions[key.default or key.name]
        assert isinstance(input, Input)
        return lambda m, k: key.name in k or _part(input, m, k).get(input.id) is not None

    def _apply(self, expr: Apply) -> Closure:
        operands = list(map(self._compile, expr.operands))
        first = operands[0]
        if expr.operator == "not":
            return lambda m, k: not first(m, k)
        if expr.operator in ("and", "or"):
            decisive = expr.operator == "or"

            def connective(m: Memo, k: Bound) -> bool:
                for operand in operands:
                    if operand(m, k) == decisive:
                        return decisive
                return not decisive

            return connective
        operation = self.arithmetic.operation(expr.operator)
        if len(operands) == 1:
            return lambda m, k: operation(first(m, k))
        if len(operands) == 2:
            if isinstance(expr.operands[1], Constant):
                constant = expr.operands[1].value
                return lambda m, k: operation(first(m, k), constant)
            second = operands[1]
            return lambda m, k: operation(first(m, k), second(m, k))
        if not PRIMITIVES[expr.operator].chains:
            return lambda m, k: operation(*[operand(m, k) for operand in operands])

        def chain(m: Memo, k: Bound) -> Any:
            value = first(m, k)
            for operand in operands[1:]:
                value = operation(value, operand(m, k))
            return value

        return chain

    def _key(self, key: Key) -> Closure:
        name, id = key.name, key.default

        def unbound(m: Memo, k: Bound) -> Any:
            raise Fault("missing", f"needs a value for the key `{name}`")

        default = self._named(id) if id else unbound

        def read(m: Memo, k: Bound) -> Any:
            if k:
                return k[name] if name in k else default(m, k)
            return m[id] if id in m else default(m, k)

        if not id or not self.edition.exhibits:
            return read
        type = self.edition.definitions[id].type

        def respelt(m: Memo, k: Bound) -> Any:
            """An exhibit may give a key of the manual a value from its own tables, spelt in its own way."""
            value = read(m, k)
            try:
                return self.arithmetic.cast(value, type) if name in k else value
            except Unreadable as error:
                if isinstance(type, Quantity | Date):
                    raise Fault("invalid", f"cannot be used: {error}") from None
                return value

        return respelt

    def _cast(self, expr: Cast) -> Closure:
        operand, cast = self._compile(expr.operand), self.arithmetic.cast

        def read(m: Memo, k: Bound) -> Any:
            try:
                return cast(operand(m, k), expr.type)
            except Unreadable as error:
                raise Fault("invalid", f"cannot be used: {error}") from None

        return read

    def _pin(self, expr: Pin) -> Closure:
        body, pins = self._compile(expr.body), [(name, self._compile(value)) for name, value in expr.pins]

        def pinned(m: Memo, k: Bound) -> Any:
            spend(m, 1)
            keys = dict(k)
            for name, value in pins:
                keys[name] = value(m, k)
            return body(m, keys)

        return pinned

    def _named(self, id: str) -> Closure:
        if id in self._names:
            return self._names[id]
        definition, reach = self.edition.definitions[id], self.reach(id)
        body: Closure | None = None  # compiled when first run, since it may mention this name

        def named(m: Memo, k: Bound) -> Any:
            nonlocal body
            slot = ((id, *pins) if (pins := [(name, k[name]) for name in reach if name in k]) else id) if k else id
            if slot in m:
                return m[slot]
            if FAULTS in m and slot in m[FAULTS]:
                raise m[FAULTS][slot].with_traceback(None)
            try:
                body = body or self.definition(definition)
                m[slot] = value = body(m, k)
            except (Fault, numbers.Undefined) as error:
                fault = error if isinstance(error, Fault) else fault_of(error)
                fault.locate(definition, {name: k[name] for name in reach if name in k})
                if FAULTS in m and fault.definition:
                    m[FAULTS][slot] = fault
                raise fault from None
            return value

        return self._names.setdefault(id, self._guarded(named))

    def reach(self, id: str) -> list[str]:
        return sorted(self.edition.keys.of(Ref(id)))

    def definition(self, definition: Definition) -> Closure:
        """How a name gets its value. This is what the verifier's evaluators change."""
        match definition:
            case Input():
                return self._input(definition)
            case Column():
                return self._column(definition)
            case Unknown():
                return iteration.compiled(self, definition)
            case Formula():
                return self._compile(definition.body)
            case _:
                assert_never(definition)

    def _input(self, input: Input) -> Closure:
        default = self._compile(input.default) if input.default else None

        def given(m: Memo, k: Bound) -> Any:
            value = _part(input, m, k).get(input.id)
            if value is INVALID:
                raise Fault("invalid", "")
            if value is not None:
                return value
            if default:
                return default(m, k)
            if input.may_be_left_out:
                return []
            raise Fault("missing", f"is missing: give {described(input.type)}")

        return given

    def finder(self, column: Column) -> Closure:
        """Code for the number of the row that holds the column's value. It reads only the keys that it needs."""
        if column in self._finders:
            return self._finders[column]
        table, descend = column.table, self.arithmetic.descend
        keys, cells = list(map(self._compile, table.keys)), column.cells

        def find(m: Memo, k: Bound, read: dict[int, Any] | None = None) -> int:
            node, branch = table.index, None
            while type(node) is Branch:
                branch, value = node, keys[node.position](m, k)
                if read is not None:
                    read[branch.position] = self.arithmetic.concrete(value)
                node = branch.children.get(value)
                if node is None:
                    plain = not k and type(value) is str and not branch.edges
                    node = branch.rest if plain else descend(branch, value, table.types[branch.position])
            if type(node) is int and cells[node] is not None:
                return node
            if read is None and self.explains:
                find(m, k, {})
            if read and branch and node is None:
                for position in range(branch.position + 1, len(keys)):
                    with suppress(Fault, numbers.Undefined):
                        read[position] = keys[position](m, k)
            unprinted = not isinstance(node, int) or table.ranks[node] < 0
            raise NoRow(column, read or {}, branch if unprinted else None)

        self._finders[column] = find
        return find

    def _column(self, column: Column) -> Closure:
        find, cells = self.finder(column), column.cells

        def cell(m: Memo, k: Bound) -> Any:
            value = cells[row := find(m, k)]
            if type(value) is Refer:
                raise Fault("refer", f"refers this risk: {value.reason}", column.spans[row])
            return value

        return cell


def _part(input: Input, memo: Memo, keys: Bound) -> Any:
    """The risk, or the item of it, that gives the input."""
    part = memo[RISK]
    for name in input.lists:
        part = part[name][keys[name]]
    return part


def _refuse(refer: Refer, memo: Memo) -> Any:
    if refer.first:
        day = "the other date" if refer.dated else memo[RISK].get("effective", "that date")
        raise Fault("not on file", f"has no {{cite}} on file for {day}: {refer.reason}")
    raise Fault("refer", f"refers this risk: {refer.reason}")


def fault_of(error: numbers.Undefined | RecursionError) -> Fault:
    if isinstance(error, RecursionError):
        return Fault("limit", "mentions itself without end, or nests too deeply")
    return Fault("limit" if isinstance(error, numbers.TooLarge) else "arithmetic", str(error))
