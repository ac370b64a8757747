"""A formula as it is written, with its values filled in."""

import re
from collections.abc import Callable
from decimal import Decimal
from functools import cache, lru_cache
from typing import Any

from asfiled.model import tree
from asfiled.model.depth import deep
from asfiled.model.errors import Span
from asfiled.model.numbers import Undefined
from asfiled.model.program import Aggregate, Apply, Cast, Expr, Formula, If, Key, Pin, Ref, children, walk
from asfiled.model.types import ANYTHING, MONEY, Type, unit_of
from asfiled.model.values import shown
from asfiled.rating import aggregates
from asfiled.rating.evaluator import Evaluator
from asfiled.rating.faults import Bound, Fault, Memo

Text = Callable[[Memo, Bound], str]

_ROWS_SHOWN = 12
_COMMENT = re.compile(r'("[^"]*")|#[^\n]*')


def _uncommented(text: str) -> str:
    return _COMMENT.sub(lambda match: match[1] or "", text)


def _spaced(text: str) -> str:
    return " ".join(text.split()).replace("( ", "(").replace(" )", ")")


def one_line(text: str) -> str:
    return _spaced(_uncommented(text))


def filled(evaluator: Evaluator, formula: Formula, memo: Memo, keys: Bound) -> str:
    return Working(evaluator, formula).text(memo, keys)


def showing(type: Type) -> Callable[[Any], str]:
    """`types.show` for one type. Most figures of a worksheet are a table's, or appear twice, so it remembers them."""
    figure = _amount if unit_of(type) == MONEY else _figure

    def show(value: Any) -> str:
        kind = value.__class__
        return figure(str(value)) if kind is Decimal else value if kind is str else shown(value, figure is _amount)

    return show


@lru_cache(maxsize=1024)
def _figure(digits: str) -> str:
    return shown(Decimal(digits))


@lru_cache(maxsize=1024)
def _amount(digits: str) -> str:
    return shown(Decimal(digits), money=True)


class Working:
    """One formula, ready to be filled in for any risk.

    An `if` shows only the branch taken, and a short aggregate shows each of its rows.
    """

    def __init__(self, evaluator: Evaluator, formula: Formula) -> None:
        self._evaluator, self._formula = evaluator, formula
        self.text: Text = self._text(formula.written) if formula.written else lambda memo, keys: ""

    @deep
    def _text(self, node: tree.Node) -> Text:
        """The node as it is written, with a blank for each part that has a value to show."""
        source, at, pieces, blanks = node.span.file.text, node.span.start, [], []
        for span, blank in sorted(self._blanks(node).items(), key=lambda item: item[0].start):
            if span.start >= at:
                pieces.append(source[at : span.start])
                blanks.append((blank, one_line(span.text)))
                at = span.end
        pieces.append(source[at : node.span.end])
        template = _spaced("%s".join(_uncommented(piece).replace("%", "%%") for piece in pieces))

        def text(memo: Memo, keys: Bound) -> str:
            words = []
            for blank, written in blanks:
                try:
                    words.append(blank(memo, keys))
                except (Fault, Undefined, RecursionError):
                    words.append(written)  # the rating never needed it
            return template % tuple(words)

        return text

    def _blanks(self, root: tree.Node) -> dict[Span, Text]:
        blanks, pending = {}, [root]
        while pending:
            node = pending.pop()
            expr = self._formula.meaning.get(node.span)
            match node:
                case tree.Name() | tree.At() if expr:
                    blanks[node.span] = self._value(expr)
                case tree.Operation(operator="if"):
                    blanks[node.span] = self._branch(node)
                case tree.Operation():
                    pending += node.operands
                case tree.Call() if isinstance(expr, Aggregate):
                    blanks[node.span] = self._rows(node, expr)
                case tree.Call(function=tree.Name(text="tiered")) if isinstance(expr, Apply):
                    blanks[node.span] = self._tiers(expr)
                case tree.Call() if expr and _speaks_of_others(node):
                    if node is not self._formula.written:
                        blanks[node.span] = self._value(expr)
                case tree.Call():
                    pending += node.arguments
        return blanks

    def _value(self, expr: Expr) -> Text:
        code, show = self._evaluator.code(expr), showing(self._type(expr))

        def value(memo: Memo, keys: Bound) -> str:
            text = show(code(memo, keys))
            return f"({text})" if text[:1] == "-" else text

        return value

    def _type(self, expr: Expr) -> Type:
        match expr:
            case Ref(id) | Key(_, str(id)):
                return self._evaluator.edition.definitions[id].type
            case Pin() | Aggregate(operator="sum" | "min" | "max" | "average"):
                return self._type(expr.body)
            case _:
                return expr.type if isinstance(expr, Cast) else ANYTHING

    def _branch(self, node: tree.Operation) -> Text:
        condition, *branches = node.operands
        holds = self._evaluator.code(self._formula.meaning[condition.span])

        @cache
        def taken(outcome: bool) -> Text:
            branch = branches[0 if outcome else 1]
            if isinstance(branch, tree.Literal) and node is self._formula.written:
                reason = f"because {one_line(condition.span.text)} is {'true' if outcome else 'false'}"
                return lambda memo, keys: reason
            return self._text(branch)

        return lambda memo, keys: taken(bool(holds(memo, keys)))(memo, keys)

    def _tiers(self, expr: Apply) -> Text:
        tiers = [
            (self._evaluator.code(tier.condition), [self._value(part) for part in reversed(children(tier.then))])
            for tier in walk(expr)
            if isinstance(tier, If)
        ]
        basis = self._value(expr.operands[1]) if expr.operator == "/" else None

        def text(memo: Memo, keys: Bound) -> str:
            reached = (parts for applies, parts in tiers if applies(memo, keys))
            terms = " + ".join(" × ".join(part(memo, keys) for part in parts) for parts in reached)
            return f"tiered({terms or 0})" + (f" / {basis(memo, keys)}" if basis else "")

        return text

    def _rows(self, node: tree.Call, expr: Aggregate) -> Text:
        total, selected = self._value(expr), aggregates.selected(self._evaluator, expr)
        term, weight = self._text(node.arguments[0]), self._text(node.weight) if node.weight else None
        written = one_line(node.span.text) if node is self._formula.written else ""

        def text(memo: Memo, keys: Bound) -> str:
            value, rows = total(memo, keys), selected(memo, keys)
            if expr.operator == "count" or len(rows) > _ROWS_SHOWN:
                return written or value
            terms = (term(memo, row) + (f" at {weight(memo, row)}" if weight else "") for row in rows)
            return f"{expr.operator}({', '.join(terms) or 'nothing'})"

        return text


def _speaks_of_others(call: tree.Call) -> bool:
    """Whether its arguments stand for more than their own values, so that filling them in would mislead."""
    return bool(call.over or call.by) or call.function.text in ("rank", "given")
