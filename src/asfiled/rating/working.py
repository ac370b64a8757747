"""A formula as it is written, with its values filled in."""

import re
from collections.abc import Iterator

from asfiled.model import tree
from asfiled.model.errors import Span
from asfiled.model.program import Aggregate, Apply, Cast, Expr, Formula, If, Key, Pin, Ref, children, walk
from asfiled.model.types import ANYTHING, Type, show
from asfiled.rating import aggregates
from asfiled.rating.evaluator import Evaluator
from asfiled.rating.faults import Bound, Fault, Memo

_ROWS_SHOWN = 12
_COMMENT = re.compile(r'("[^"]*")|#[^\n]*')


def _uncommented(text: str) -> str:
    return _COMMENT.sub(lambda match: match[1] or "", text)


def _spaced(text: str) -> str:
    return " ".join(text.split()).replace("( ", "(").replace(" )", ")")


def one_line(text: str) -> str:
    return _spaced(_uncommented(text))


def filled(evaluator: Evaluator, formula: Formula, memo: Memo, keys: Bound) -> str:
    """An `if` shows only the branch taken, and a short aggregate shows each of its rows."""

    def text(node: tree.Node, keys: Bound) -> str:
        source, at, pieces = node.span.file.text, node.span.start, []
        for span, piece in sorted(dict(swaps(node, keys)).items(), key=lambda item: item[0].start):
            if span.start >= at:
                pieces += [_uncommented(source[at : span.start]), piece]
                at = span.end
        return _spaced("".join([*pieces, _uncommented(source[at : node.span.end])]))

    def swaps(node: tree.Node, keys: Bound) -> Iterator[tuple[Span, str]]:
        expr = formula.meaning.get(node.span)
        try:
            match node:
                case tree.Name() | tree.At() if expr:
                    yield node.span, value(expr, keys)
                case tree.Operation(operator="if"):
                    taken = evaluator.value(formula.meaning[node.operands[0].span], memo, keys)
                    branch = node.operands[1 if taken else 2]
                    if isinstance(branch, tree.Literal) and node is formula.written:
                        yield (
                            node.span,
                            f"because {one_line(node.operands[0].span.text)} is {'true' if taken else 'false'}",
                        )
                    else:
                        yield node.span, text(branch, keys)
                case tree.Operation():
                    for operand in node.operands:
                        yield from swaps(operand, keys)
                case tree.Call() if isinstance(expr, Aggregate):
                    yield node.span, rows(node, expr, keys)
                case tree.Call(function=tree.Name(text="tiered")) if isinstance(expr, Apply):
                    yield node.span, tiers(expr, keys)
                case tree.Call() if node.over and expr and node is not formula.written:
                    yield node.span, value(expr, keys)
                case tree.Call() if not node.over:
                    for argument in node.arguments:
                        yield from swaps(argument, keys)
        except Fault:
            return  # never evaluated, so it stays as written

    def value(expr: Expr, keys: Bound) -> str:
        shown = show(evaluator.value(expr, memo, keys), type_of(expr))
        return f"({shown})" if shown.startswith("-") else shown

    def type_of(expr: Expr) -> Type:
        match expr:
            case Ref(id) | Key(_, str(id)):
                return evaluator.edition.definitions[id].type
            case Pin() | Aggregate(operator="sum" | "min" | "max" | "average"):
                return type_of(expr.body)
            case _:
                return expr.type if isinstance(expr, Cast) else ANYTHING

    def tiers(expr: Apply, keys: Bound) -> str:
        reached = [
            part.then for part in walk(expr) if isinstance(part, If) and evaluator.value(part.condition, memo, keys)
        ]
        terms = " + ".join(" × ".join(value(part, keys) for part in reversed(children(tier))) for tier in reached)
        basis = f" / {value(expr.operands[1], keys)}" if expr.operator == "/" else ""
        return f"tiered({terms or 0}){basis}"

    def rows(node: tree.Call, expr: Aggregate, keys: Bound) -> str:
        total, found = value(expr, keys), aggregates.selected(evaluator, expr)(memo, keys)
        if expr.operator == "count" or len(found) > _ROWS_SHOWN:
            return one_line(node.span.text) if node is formula.written else total
        terms = (
            text(node.arguments[0], row) + (f" at {text(node.weight, row)}" if node.weight else "") for row in found
        )
        return f"{expr.operator}({', '.join(terms)})"

    return text(formula.written, keys) if formula.written else ""
