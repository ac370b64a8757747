"""Writes a graph as a Python function. This is the only module that runs generated code.

The function is built as an `ast` from this package's own templates. Every name in it is made up here, and every
constant is reached through such a name, so no text of a rule file or a risk is ever part of the code.
"""

import ast
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import count
from typing import Any

from asfiled.lower.plan import Loop
from asfiled.rating.compiler.graph import FAILURES, Call, Constant, Gather, Graph, If, Node, Operand, Variable, fail
from asfiled.rating.compiler.layout import Block, Placed, laid_out

_FAILED = object()  # in place of the first result of a tentative operation that has no value

Statements = list[ast.stmt]


def function(graph: Graph, arguments: Variable, result: Operand) -> Callable[..., Any]:
    """A function of the parts of `arguments`."""
    module, constants = written(graph, arguments, result)
    namespace = {"__builtins__": {"type": type, "int": int, "float": float, "bool": bool, "list": list}} | constants
    exec(compile(module, "<compiled plan>", "exec"), namespace)
    return namespace["run"]  # type: ignore[return-value]


def written(graph: Graph, arguments: Variable, result: Operand) -> tuple[ast.Module, dict[str, Any]]:
    """The module that defines the function, and the value of each constant that it names."""
    top, places = laid_out(graph, [result])
    writer = _Writer(graph, places)
    body, ready = writer.block(top, set())
    body.append(ast.Return(writer.expression(result, body, ready)))
    parameters = ast.arguments([], [ast.arg(name) for name in writer.names(arguments)], None, [], [], None, [])
    definition = ast.FunctionDef(name="run", args=parameters, body=body, decorator_list=[])
    return ast.fix_missing_locations(ast.Module([definition], [])), writer.constants


class _Writer:
    """`ready` is the set of tentative results and needs that a block, or one around it, has already seen to."""

    def __init__(self, graph: Graph, places: Mapping[Node, Placed]) -> None:
        self._graph, self._places = graph, places
        self._numbers: dict[Node, int] = defaultdict(count().__next__)
        self.constants: dict[str, Any] = {}

    def names(self, node: Node) -> list[str]:
        return [self._name(node, part) for part in range(node.width)]

    def _name(self, node: Node, part: int = 0) -> str:
        name = f"v{self._numbers[node]}_{part}"
        if isinstance(node, Constant):
            self.constants[name] = node.value
        return name

    def _constant(self, value: Any) -> ast.expr:
        return _load(self._name(self._graph.constant(value).node))

    def _store(self, node: Node) -> str:
        """The dictionary that holds a stored node's results."""
        return f"s{self._numbers[node]}"

    def _slot(self, placed: Placed, context: ast.expr_context) -> ast.expr:
        positions = [self._name(self._graph.items[loop].position) for loop in placed.stored]
        return ast.Subscript(_load(self._store(placed.node)), _together(positions, ast.Load()), context)

    def block(self, block: Block, outer: set[Node]) -> tuple[Statements, set[Node]]:
        body, ready = Statements(), set(outer)
        for placed in block.placed:
            if placed.attempt:
                body += self._attempted(placed, placed.attempt, ready)
            else:
                self._compute(placed, body, ready)
        return body, ready

    def _attempted(self, placed: Placed, attempt: Block, outer: set[Node]) -> Statements:
        body, ready = self.block(attempt, outer)
        self._compute(placed, body, ready)
        names = self.names(placed.node)
        if not placed.stored:
            return [self._try(body, _assign(names[:1], self._constant(_FAILED)))]
        body.append(ast.Assign([self._slot(placed, ast.Store())], _together(names, ast.Load())))
        empty = _assign([self._store(placed.node)], ast.Dict([], []))
        return [empty, *self._looped(placed.stored, [self._try(body, ast.Pass())])]

    def _try(self, body: Statements, on_failure: ast.stmt) -> ast.stmt:
        return ast.Try(body, [ast.ExceptHandler(self._constant(FAILURES), None, [on_failure])], [], [])

    def _looped(self, loops: Sequence[Loop], body: Statements) -> Statements:
        for items in (self._graph.items[loop] for loop in reversed(loops)):
            target = _tuple([self._name(items.position), *self.names(items.fields)], ast.Store())
            body = [ast.For(target, self.expression(items.source, [], set()), body, [])]
        return body

    def _compute(self, placed: Placed, body: Statements, ready: set[Node]) -> None:
        node, names = placed.node, self.names(placed.node)
        if isinstance(node, Call):
            target = _tuple(names, ast.Store()) if node.several else ast.Name(names[0], ast.Store())
            body.append(ast.Assign([target], self._filled(node, body, ready)))
        elif isinstance(node, If):
            condition, branches = self.expression(node.condition, body, ready), []
            for block, results in zip(placed.inner, (node.then, node.otherwise), strict=True):
                branch, inside = self.block(block, ready)
                for name, result in zip(names, results, strict=True):
                    branch.append(_assign([name], self.expression(result, branch, inside)))
                branches.append(branch)
            body.append(ast.If(condition, *branches))
        else:
            assert isinstance(node, Gather)
            loop, inside = self.block(placed.inner[0], ready)
            append = ast.Attribute(_load(names[0]), "append", ast.Load())
            for value in node.values:
                loop.append(ast.Expr(ast.Call(append, [self.expression(value, loop, inside)], [])))
            body += [_assign(names, ast.List([], ast.Load())), *self._looped(node.over, loop or [ast.Pass()])]

    def expression(self, operand: Operand, body: Statements, ready: set[Node]) -> ast.expr:
        """The operand's value. Whatever must be checked or fetched first is added to `body`."""
        for need in operand.needs:
            if need.node not in ready:
                value = self.expression(need, body, ready)
                if not isinstance(value, ast.Name):
                    body.append(ast.Expr(value))
                    ready.add(need.node)
        node = operand.node
        if isinstance(node, Call) and node.inline:
            return self._filled(node, body, ready)
        placed = self._places.get(node)
        if placed and placed.attempt and node not in ready:
            ready.add(node)
            body.append(self._claimed(placed))
        return _load(self._name(node, operand.part))

    def _claimed(self, placed: Placed) -> ast.stmt:
        """Makes a tentative result ready for use, or fails as it did."""
        names = self.names(placed.node)
        if placed.stored:
            return _assign(names, self._slot(placed, ast.Load()))
        failed = ast.Compare(_load(names[0]), [ast.Is()], [self._constant(_FAILED)])
        return ast.If(failed, [ast.Expr(ast.Call(self._constant(fail), [], []))], [])

    def _filled(self, call: Call, body: Statements, ready: set[Node]) -> ast.expr:
        values = {name: self.expression(operand, body, ready) for name, operand in call.operands.items()}
        filled: ast.expr = _substituted(_parsed(call.template), values)
        return filled


@lru_cache(maxsize=512)
def _parsed(template: str) -> ast.expr:
    return ast.parse(template, mode="eval").body


def _substituted(node: Any, values: Mapping[str, ast.expr]) -> Any:
    """A copy of a template, or of a part of one, with the values in place of their names."""
    if isinstance(node, ast.Name):
        return values.get(node.id, node)
    if isinstance(node, list):
        return [_substituted(part, values) for part in node]
    if isinstance(node, ast.expr):
        return type(node)(**{name: _substituted(part, values) for name, part in ast.iter_fields(node)})
    return node


def _load(name: str) -> ast.expr:
    return ast.Name(name, ast.Load())


def _tuple(names: Iterable[str], context: ast.expr_context) -> ast.expr:
    return ast.Tuple([ast.Name(name, context) for name in names], context)


def _together(names: Sequence[str], context: ast.expr_context) -> ast.expr:
    """One name alone, or several as a tuple."""
    return ast.Name(names[0], context) if len(names) == 1 else _tuple(names, context)


def _assign(names: Sequence[str], value: ast.expr) -> ast.stmt:
    return ast.Assign([_together(names, ast.Store())], value)
