"""Turns Lark's tree for one statement into `model.tree` objects. A method here matches each rule of the grammar."""

import datetime
from decimal import Decimal
from itertools import pairwise
from typing import Any

from attrs import evolve
from lark import Token, Tree

from asfiled.model import limits, numbers, tree, types
from asfiled.model.errors import Span, suggestion
from asfiled.model.tree import Directive, Literal, Name, Node, Operation
from asfiled.model.values import Unreadable, fold, plain, read_date, read_number
from asfiled.syntax.rows import Malformed, distinct

__all__ = ["Builder", "Malformed"]

_ASCII = {"×": "*", "÷": "/", "−": "-", "–": "-", "≤": "<=", "≥": ">=", "≠": "!="}
_NAMED_TYPES: dict[str, types.Type] = {
    "money": types.MONEY,
    "factor": types.FACTOR,
    "count": types.COUNT,
    "date": types.DATE,
}
_DIRECTIVES = ("manual", "filing", "withdrawn", "use", "extends", "adopt", "skip", "cite", "exhibit")
_LISTS = ("axes", "parameters", "equations", "expectations", "figures", "selectors", "arguments", "names")
_WORDS = ("reading", "direction", "places")
_PAIRS = ("expectation", "selector", "pin", "field", "choice")
_CLAUSES = ("default", "where", "assume", "fitted", "means", "weight", "by")

Clause = tuple[str, Any, Span]


class Builder:
    def __init__(self, whole: Span) -> None:
        self._whole = whole

    def build(self, node: Any, depth: int = 0) -> Any:
        if not isinstance(node, Tree):
            return node
        span, rule = self._span(node.meta), node.data
        if depth > limits.NESTING:
            raise Malformed(f"a formula may nest {limits.NESTING} deep; give part of it a name", span)
        parts = [self.build(child, depth + 1) for child in node.children]
        if rule in _LISTS or rule in _PAIRS:
            return tuple(parts)
        if rule in _WORDS:
            return tuple(str(word) for word in parts if word)
        if rule in _CLAUSES:
            return rule, parts[0], span
        try:
            return self._directive(span, rule, parts) if rule in _DIRECTIVES else getattr(self, rule)(span, *parts)
        except Unreadable as error:
            raise Malformed(str(error), span) from None

    def _span(self, at: Any) -> Span:
        whole = self._whole
        return Span(whole.file, whole.start + at.start_pos, whole.start + at.end_pos, whole.line + at.line - 1)

    def _clauses(self, *clauses: Clause | None) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for word, value, span in filter(None, clauses):
            if word in found:
                raise Malformed(f"`{span.text.split()[0]}` is given twice", span)
            found[word] = value
        return found

    def _defining(self, span: Span, names: Any, override: Any, output: Any, *clauses: Any) -> dict[str, Any]:
        found = self._clauses(*clauses)
        word = "fitted" if "fitted" in found else "assume"
        why = found.get(word)
        if why and not why.value:
            raise Malformed(f"`{word}` must say why", why.span)
        flags = {"override": bool(override), "output": bool(output), "fitted": word == "fitted"}
        return {"span": span, "names": tuple(names), "assume": why.value if why else "", **flags}

    # Statements

    def _directive(self, span: Span, keyword: str, parts: list[Any]) -> Directive:
        values = [part.value for part in parts if isinstance(part, Literal)]
        name = next((part.text for part in parts if isinstance(part, Name)), "")
        text = next((value for value in values if isinstance(value, str)), "")
        dates = [value for value in values if isinstance(value, datetime.date)]
        return Directive(span, keyword, text, name, *dates)

    def input(self, span: Span, override: Any, name: Name, type: types.Type, *clauses: Clause) -> tree.Input:
        found, common = self._clauses(*clauses), self._defining(span, [name], override, None, *clauses)
        default, description = found.get("default"), found["means"].value if "means" in found else ""
        empty = isinstance(default, Span)
        if isinstance(default, Span) and not isinstance(type, types.Items):
            raise Malformed(f"only a list can default to `[]`, and this is {types.described(type)}", default)
        return tree.Input(type, None if empty else default, found.get("where"), empty, description, **common)

    def no_items(self, span: Span) -> Span:
        return span

    def formula(self, span: Span, override: Any, output: Any, name: Name, *parts: Any) -> tree.Formula:
        type, body, printed, assume = parts
        return tree.Formula(type, body, printed, **self._defining(span, [name], override, output, assume))

    def given(self, span: Span, name: Name, heading: Any, figure: Span, assume: Any) -> tree.Table:
        type, exact = heading or (None, False)
        column = tree.Parameter(name, type, exact=exact)
        return tree.Table((), (column,), ((figure,),), **self._defining(span, [name], None, None, assume))

    def table(self, span: Span, override: Any, output: Any, word: Token, name: Any, *parts: Any) -> tree.Table:
        """Only its first line: `syntax.rows` adds the rows, and the columns of a table with no name."""
        heading, down, across, rounding, file, assume, *rows = parts
        type, exact = heading or (None, False)
        keys, axes = zip(*down, *([across] if across else []), strict=True)
        interpolated = [key for key, axis in zip(keys, axes, strict=True) if axis.reading == "interpolated"]
        if len(interpolated) > 2:
            raise Malformed("only two keys of a table can be interpolated", interpolated[2].span)
        if len(distinct(keys)) > limits.TABLE_KEYS:
            raise Malformed(f"a table may have {limits.TABLE_KEYS} keys", keys[-1].span)
        if file and rows:
            raise Malformed("this table's rows are in a file, so it has none here", self._span(rows[0]))
        columns = (tree.Parameter(name, type, exact=exact),) if name else ()
        common = self._defining(span, [name] if name else [], override, output, assume)
        return tree.Table(keys, columns, (), bool(across), word == "rows", axes, rounding, file, **common)

    def axis(self, span: Span, name: Name, type: Any, words: tuple[str, ...] | None) -> tuple[Name, tree.Axis]:
        if words and words[0] == "interpolated":
            held = (words[2:] or ("below", "above")) if "held" in words else ()
            return name, tree.Axis(type, "interpolated", held)
        return name, tree.Axis(type, " ".join((words or ())[:2]))

    def rounding(self, span: Span, direction: Any, size: Any, places: Any) -> tree.Rounding:
        plain_whole = size.span.text.isdigit()
        if places and not (plain_whole and size.value <= 30):
            raise Malformed("places are a whole number up to 30", size.span)
        if not places and (not size.value or (plain_whole and 1 < size.value < 10)):
            raise Malformed(f"write `{size.value} places`, or a step such as `0.001` or `$1`", size.span)
        step = numbers.step_of(int(size.value)) if places else size.value
        return tree.Rounding(step, direction[0] if direction else "half up", span)

    def file(self, span: Span, path: Any, sheet: Any) -> tree.TableFile:
        return tree.TableFile(path.span, path.span.text[1:-1], sheet.span.text[1:-1] if sheet else None)

    def function(self, span: Span, override: Any, name: Name, *parts: Any) -> tree.Function:
        parameters, type, body, steps, iterate, assume = parts
        parameters, steps = parameters or (), steps or ()
        distinct(tuple(item.name for item in (*parameters, *steps, *(iterate.equations if iterate else ()))))
        for step in steps:
            if step.start:
                raise Malformed("`from` belongs to the equations of an `iterate`", step.start.span)
        common = self._defining(span, [name], override, None, assume)
        common["assume"] = common["assume"] or (iterate.assume if iterate else "")
        return tree.Function(parameters, type, body, steps, iterate, **common)

    def iterate(self, span: Span, tolerance: Any, rounds: Any, equations: Any, assume: Any) -> tree.Iterate:
        if not 1 <= rounds.value <= limits.ROUNDS or not numbers.is_whole(rounds.value):
            raise Malformed(f"an iteration takes from 1 to {limits.ROUNDS:,} rounds", rounds.span)
        common = self._defining(span, distinct(tuple(e.name for e in equations)), None, None, assume)
        return tree.Iterate(tolerance.value, int(rounds.value), equations, **common)

    def parameter(self, span: Span, name: Name, type: Any, keys: Any) -> tree.Parameter:
        return tree.Parameter(name, type, (keys,) if isinstance(keys, Name) else distinct(keys or ()))

    def equation(self, span: Span, name: Name, body: Node, start: Node | None) -> tree.Equation:
        return tree.Equation(name, body, start)

    def prove(self, span: Span, title: Any, variables: Any, where: Node | None, claim: Node) -> tree.Prove:
        distinct(tuple(variable.name for variable in variables or ()))
        return tree.Prove(span, title.value, variables or (), where, claim)

    def example(self, span: Span, title: Any, risk: Any, expect: Any) -> tree.Example:
        if isinstance(expect, tuple):
            pairs = tuple((left, _literal(right)) for left, right in expect)
            return tree.Example(span, title.value, risk or {}, pairs, None)
        return tree.Example(span, title.value, risk or {}, (), expect.operands[0].value)

    def tie(self, span: Span, name: Name, left: Node, right: Node, assume: Any) -> tree.Formula:
        return tree.Formula(None, right, left, tie=True, **self._defining(span, [name], None, None, assume))

    def known(self, span: Span, figures: Any, gravity: Token | None, reason: Any) -> tree.Known:
        (name, cell), *also = figures
        return tree.Known(span, name, cell, reason.value, tuple(also), str(gravity or ""))

    def cell(self, span: Span, name: Name, selectors: Any) -> tuple[Name, tree.Selectors]:
        return name, tuple((key, _literal(value)) for key, value in selectors or ())

    def moves(self, span: Span, name: Name, driver: Node, assume: Clause | None) -> tree.Moves:
        return tree.Moves(span, name, driver, assume[1].value if assume else "")

    def fields(self, span: Span, *fields: tuple[Name, Any]) -> dict[str, object]:
        """A risk, with each value as text, just as a command line would give it."""
        distinct(tuple(name for name, _ in fields))
        return {name.text: value if isinstance(value, list) else written(_literal(value)) for name, value in fields}

    def items(self, span: Span, *items: Any) -> list[object]:
        return [item for item in items if item is not None]

    # Types

    def named_type(self, span: Span, name: Name) -> types.Type:
        if name.text not in _NAMED_TYPES:
            near = suggestion(name.text, [*_NAMED_TYPES, "code", "yes/no", "exact"])
            every = "; the types are money, factor, count, per $100, date, yes/no, code, one of and list of"
            raise Malformed(f"`{name.text}` is not a type{near or every}", span)
        return _NAMED_TYPES[name.text]

    def yes_no_type(self, span: Span) -> types.Type:
        return types.YES_NO

    def rate_type(self, span: Span, basis: Any) -> types.Type:
        return types.rate(_basis(basis).value, counted="$" not in basis.span.text)

    def stepped_type(self, span: Span, name: Name, step: Any = None) -> types.Type:
        """With no step, it is in whole dollars."""
        type, dollars = self.named_type(span, name), not step or "$" in step.span.text
        if not isinstance(type, types.Quantity) or dollars != (type == types.MONEY):
            raise Malformed("write `money in whole dollars`, `money in steps of $500` or `factor in steps of 5%`", span)
        if step and not step.value:
            raise Malformed("a step must be above zero", step.span)
        return evolve(type, step=step.value if step else numbers.ONE)

    def code_type(self, span: Span, digits: Any) -> types.Type:
        if digits and digits.value not in range(1, 31):
            raise Malformed("a code has from 1 to 30 digits", digits.span)
        return types.Code(int(digits.value) if digits else None)

    def choice_type(self, span: Span, *choices: tuple[Any, Any, Any]) -> types.Type:
        values: list[Any] = []
        labels: list[str] = []
        for low, high, label in choices:
            more = _choices(_literal(low), high and _literal(high), limits.RANGE_VALUES - len(values))
            values += more
            labels += [label.value if label else ""] * len(more)
        numeric = all(isinstance(value, Decimal) for value in values)
        values = values if numeric else list(map(plain, values))
        if len(set(values if numeric else map(fold, values))) < len(values):
            raise Malformed("two of these choices are the same, letter case and spacing aside", span)
        dollars = any("$" in end.span.text for choice in choices for end in choice[:2] if end)
        unit = types.MONEY if dollars else types.FACTOR
        labelled = {value: label for value, label in zip(values, labels, strict=True) if label}
        return types.Choice(tuple(values), unit if numeric else None, labels=labelled)

    def list_type(self, span: Span, manual: Any) -> types.Type:
        return types.Items(manual.value)

    def column_type(self, span: Span, *parts: Any) -> tuple[types.Type | None, bool]:
        return (None, True) if len(parts) == 1 else (parts[0], bool(parts[1]))

    # Expressions

    def conditional(self, span: Span, *operands: Node) -> Node:
        return Operation(span, "if", operands)

    def refer(self, span: Span, reason: Node) -> Node:
        return Operation(span, "refer", (reason,))

    def binary(self, span: Span, left: Node, operator: Token, right: Node) -> Node:
        return Operation(span, _ASCII.get(operator, str(operator)), (left, right))

    def shift(self, span: Span, day: Node, sign: Token, amount: Node, period: Token) -> Node:
        return Operation(span, f"{_ASCII.get(sign, sign)} {period.removesuffix('s')}s", (day, amount))

    def unary(self, span: Span, operator: Token, operand: Any) -> Node:
        if operator != "not" and isinstance(operand, Literal) and isinstance(operand.value, Decimal):
            return self.signed_number(span, operator, operand)
        return Operation(span, _ASCII.get(operator, str(operator)), (operand,))

    def chain(self, span: Span, *parts: Any) -> Node:
        pairs = zip(parts[1::2], pairwise(parts[::2]), strict=True)
        links = tuple(self.binary(span, left, operator, right) for operator, (left, right) in pairs)
        return links[0] if len(links) == 1 else Operation(span, "and", links)

    def membership(self, span: Span, value: Node, negated: Any, *options: Node) -> Node:
        found = Operation(span, "or", tuple(Operation(span, "==", (value, option)) for option in options))
        return Operation(span, "not", (found,)) if negated else found

    def per(self, span: Span, rate: Node, basis: Any, amount: Node) -> Node:
        return Operation(span, "per", (rate, _basis(basis), amount))

    def group(self, span: Span, inner: Any) -> Any:
        return inner

    item = cell_formula = group

    def at(self, span: Span, target: Node, *pins: tuple[Name, Node]) -> Node:
        distinct(tuple(name for name, _ in pins))
        return tree.At(span, target, pins)

    def call(self, span: Span, function: Name, arguments: Any, step: Any, over: Any, *clauses: Clause) -> Node:
        found = self._clauses(*clauses)
        over, where, weight = distinct(over or ()), found.get("where"), found.get("weight")
        return tree.Call(span, function, arguments or (), step, over, where, weight, found.get("by", ()))

    def signed_number(self, span: Span, sign: Token, number: Any) -> Node:
        return Literal(span, number.value if sign == "+" else number.value.copy_negate())

    def number(self, span: Span, token: Token) -> Node:
        if "," in token:
            raise Malformed("in a formula only `$` amounts take commas; drop them, or put a space after one", span)
        return Literal(span, read_number(str(token)))

    def money(self, span: Span, token: Token) -> Node:
        return Literal(span, read_number(str(token)))

    amount = money

    def date(self, span: Span, token: Token) -> Node:
        return Literal(span, read_date(str(token)))

    def text(self, span: Span, token: Token) -> Node:
        return Literal(span, " ".join(token[1:-1].split()))

    def figure(self, span: Span, token: Token) -> Span:
        return span

    def name(self, span: Span, *tokens: Token) -> Name:
        return Name(span, ".".join(tokens))

    reference = name


def written(literal: Literal) -> str:
    """A literal as a user would type it outside a formula: `0311` keeps its zero, and text loses its quotes."""
    return literal.value if isinstance(literal.value, str) else literal.span.text


def _literal(node: Literal | Name) -> Any:
    """Where only a value can stand, a bare word is text."""
    return node if isinstance(node, Literal) else Literal(node.span, node.text)


def _choices(low: Literal, high: Literal | None, room: int) -> list[Any]:
    """One choice, or those of a range. `01` is text, since it keeps its zero."""
    if high is None:
        padded = low.span.text[:1] == "0" and low.span.text[1:].isdigit()
        return [low.span.text if padded else low.value]
    first, last = (end.value if isinstance(end.value, Decimal) else None for end in (low, high))
    if first is None or last is None or not numbers.is_whole(first) or not numbers.is_whole(last) or first > last:
        raise Malformed("a range of choices runs up from one whole number to another", low.span)
    if int(last) - int(first) >= room:
        raise Malformed(f"`one of` may hold {limits.RANGE_VALUES:,} choices", low.span)
    return [Decimal(value) for value in range(int(first), int(last) + 1)]


def _basis(amount: Any) -> Any:
    if not amount.value:
        raise Malformed("a rate's basis cannot be zero", amount.span)
    return amount
