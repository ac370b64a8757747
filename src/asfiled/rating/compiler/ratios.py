"""Exact arithmetic in Python integers, for numbers whose value matters but whose decimal places do not.

That is whatever is about to be rounded or compared, which is most of a manual. Integers are quicker than `Decimal`,
need no context, and lose nothing by a division that does not terminate.
"""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from math import gcd, lcm, prod
from typing import Any

from attrs import evolve, frozen

from asfiled.model.numbers import Mode
from asfiled.rating.compiler.graph import Constant, Graph, Operand, fail

COMPARED = {symbol: f"a {symbol} b" for symbol in ("==", "!=", "<", "<=", ">", ">=")}
_ROUNDED: dict[Mode, str] = {
    "half up": "(n + d // 2) // d if n >= 0 else -((d // 2 - n) // d)",
    "up": "-(-n // d) if n >= 0 else n // d",
    "down": "n // d if n >= 0 else -(-n // d)",
}
_WRITTEN_OUT = 64  # a longer sum or product is a call, since Python's compiler recurses on each term


@frozen
class Ratio:
    """`top × scale / bottom`, where `scale` is known beforehand and `bottom` is above zero.

    `degree` is how many figures are multiplied together in it, which bounds the size of the integers, and `below` is
    how many of those are in `bottom`.
    """

    top: Operand
    scale: Fraction
    bottom: Operand
    degree: int = 1
    below: int = 0

    def after(self, *needs: Operand) -> "Ratio":
        return evolve(self, top=self.top.after(*needs))


class Ratios:
    def __init__(self, graph: Graph) -> None:
        self._graph, self.one = graph, graph.constant(1)

    def fixed(self, value: Any) -> Ratio:
        return Ratio(self.one, Fraction(value), self.one)

    def scaled(self, top: Operand, scale: Any = 1, degree: int = 1) -> Ratio:
        return Ratio(top, Fraction(scale), self.one, degree)

    def of(self, number: Operand) -> Ratio:
        """From an `int`, a `Decimal` or a `Fraction`."""
        top, bottom = self._graph.unpack(2, "x.as_integer_ratio()", x=number)
        return Ratio(top, Fraction(1), bottom, below=1)

    def _joined(self, symbol: str, operands: Sequence[Operand], constant: int) -> Operand:
        """The sum or product of a constant and the operands."""
        if self._graph.failure in operands:
            return self._graph.failure
        total, identity = (sum, 0) if symbol == "+" else (prod, 1)
        known = [each.node.value for each in operands if isinstance(each.node, Constant)]
        rest = [each for each in operands if not isinstance(each.node, Constant)]
        constant = total([constant, *known])
        if symbol == "*" and not constant:
            return self._graph.constant(0).after(*operands)
        if constant != identity or not rest:
            rest.append(self._graph.constant(constant))
        if len(rest) > _WRITTEN_OUT:
            rest = [self._graph.call("total(terms)", total=total, terms=self._graph.listed(rest))]
        names = {f"x{at}": each for at, each in enumerate(rest)}
        result = self._graph.call(symbol.join(names), **names) if len(rest) > 1 else rest[0]
        return result.after(*(each for each in operands if isinstance(each.node, Constant)))

    def _times(self, *operands: Operand, by: int = 1) -> Operand:
        return self._joined("*", operands, by)

    def multiple(self, ratio: Ratio, scale: Fraction) -> Operand:
        """Its top, if its scale were `scale`, which must divide its own."""
        return self._times(ratio.top, by=int(ratio.scale / scale))

    def product(self, factors: Sequence[Ratio]) -> Ratio:
        top, bottom = self._times(*(each.top for each in factors)), self._times(*(each.bottom for each in factors))
        scale = prod((each.scale for each in factors), start=Fraction(1))
        return Ratio(top, scale, bottom, sum(each.degree for each in factors), sum(each.below for each in factors))

    def inverse(self, ratio: Ratio) -> Ratio:
        if not ratio.scale:
            return self.scaled(self._graph.failure)
        if ratio.top.bare == self.one:
            return Ratio(ratio.bottom.after(ratio.top), 1 / ratio.scale, self.one, ratio.degree)
        template = "(d, n) if n > 0 else (-d, -n) if n else fail()"
        top, bottom = self._graph.unpack(2, template, n=ratio.top, d=ratio.bottom, fail=fail)
        return Ratio(top, 1 / ratio.scale, bottom, ratio.degree, ratio.degree)

    def sum(self, terms: Sequence[Ratio]) -> Ratio:
        scale, alike = common_scale(terms), dict[Operand, list[Ratio]]()
        for term in terms:
            alike.setdefault(term.bottom, []).append(term)
        top, bottom = self._graph.constant(0), self.one
        for its_bottom, group in alike.items():
            its_top = self._joined("+", [self.multiple(term, scale) for term in group], 0)
            top = self._joined("+", [self._times(top, its_bottom), self._times(its_top, bottom)], 0)
            bottom = self._times(bottom, its_bottom)
        below = sum(group[0].below for group in alike.values())
        return Ratio(top, scale, bottom, below + max(term.degree - term.below for term in terms), below)

    def total(self, terms: Sequence[Ratio], gathered: Callable[[list[Operand], Any], Operand]) -> Ratio:
        """The sum of the terms for each item. `gathered` lists values for each item, or a blank in their place."""
        scale, degree = common_scale(terms), max(term.degree for term in terms)
        tops = [self.multiple(term, scale) for term in terms]
        if all(term.bottom == self.one for term in terms):
            return self.scaled(self._graph.call("sum(tops)", sum=sum, tops=gathered(tops, 0)), scale, degree)
        pairs = [self._graph.listed([top, term.bottom]) for top, term in zip(tops, terms, strict=True)]
        top, bottom = self._graph.unpack(2, "added(pairs)", added=_added, pairs=gathered(pairs, (0, 1)))
        return Ratio(top, scale, bottom, degree, max(term.below for term in terms))

    def compared(self, symbol: str, left: Ratio, right: Ratio) -> Operand:
        scale = common_scale([left, right])
        a = self._times(left.top, right.bottom, by=int(left.scale / scale))
        b = self._times(right.top, left.bottom, by=int(right.scale / scale))
        return self._graph.call(COMPARED[symbol], a=a, b=b)

    def chosen(self, condition: Operand, then: Ratio, otherwise: Ratio) -> Ratio:
        scale, degree = common_scale([then, otherwise]), max(then.degree, otherwise.degree)
        branches = [[self.multiple(each, scale), each.bottom] for each in (then, otherwise)]
        if then.bottom == otherwise.bottom == self.one:
            (top,) = self._graph.choose(condition, branches[0][:1], branches[1][:1])
            return self.scaled(top, scale, degree)
        top, bottom = self._graph.choose(condition, *branches)
        return Ratio(top, scale, bottom, degree, max(then.below, otherwise.below))

    def rounded(self, ratio: Ratio, to: Fraction, mode: Mode) -> Ratio:
        steps = ratio.scale / to
        n, d = self._times(ratio.top, by=steps.numerator), self._times(ratio.bottom, by=steps.denominator)
        if d == self.one:
            whole = n
        elif mode in _ROUNDED:
            whole = self._graph.call(_ROUNDED[mode], n=n, d=d)
        else:
            whole = self._graph.call("round(exact(n, d))", round=round, exact=Fraction, n=n, d=d)
        return self.scaled(whole, to, ratio.degree)


def _added(pairs: Iterable[tuple[int, int]]) -> tuple[int, int]:
    top, bottom = 0, 1
    for its_top, its_bottom in pairs:
        common = lcm(bottom, its_bottom)
        top, bottom = top * (common // bottom) + its_top * (common // its_bottom), common
    return top, bottom


def negated(ratio: Ratio) -> Ratio:
    return evolve(ratio, scale=-ratio.scale)


def common_scale(ratios: Sequence[Ratio]) -> Fraction:
    """The largest scale above zero that divides each of theirs."""
    scales = [ratio.scale for ratio in ratios]
    return Fraction(gcd(*(scale.numerator for scale in scales)) or 1, lcm(*(scale.denominator for scale in scales)))
