"""The rules by which a term's shape shows that it is never negative.

Most claims compare a premium with its twin: the same formula with one key changed. The two are taken apart side by
side. What they share cancels, and a monotone function passes the question on to its operands, until what is left is
usually one table.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from asfiled.verify.proofs.reasoning.ratios import Ratios
from asfiled.verify.proofs.reasoning.smt import shared_directions
from asfiled.verify.proofs.reasoning.twins import beneath, function_of, twins
from asfiled.verify.proofs.symbolic import regions, terms
from asfiled.verify.proofs.symbolic.nodes import (
    FALSE,
    Call,
    Cases,
    Inverse,
    Item,
    Node,
    Product,
    Quantified,
    Rounded,
    Sum,
    Term,
    Total,
    Variable,
    children,
)
from asfiled.verify.proofs.symbolic.numbering import number_of
from asfiled.verify.proofs.symbolic.ranges import is_multiple, range_of
from asfiled.verify.proofs.symbolic.regions import Rational, quotient
from asfiled.verify.proofs.symbolic.terms import minus, number, scaled, within

Part = tuple[Term, Rational]  # of a sum, with its coefficient

_OPENED = 3  # parts of a sum, among which each is looked into


class Shapes(ABC):
    """Each rule asks smaller questions of `nonnegative`. An answer holds wherever the terms have a value."""

    def __init__(self) -> None:
        self._ratios: Ratios = Ratios(self._solver_finds_at_most, lambda total: self._for_each(total)._ratios)

    @abstractmethod
    def nonnegative(self, term: Term) -> bool: ...

    @abstractmethod
    def _solver_finds_at_most(self, a: Term, b: Term) -> bool: ...

    @abstractmethod
    def _for_each(self, over: Total | Quantified) -> "Shapes":
        """The same rules, about any one item of the list."""

    def at_most(self, a: Term, b: Term) -> bool:
        return self.nonnegative(minus(b, a))

    def _by_shape(self, term: Term) -> bool:
        offset, parts = terms.split(term)
        if len(parts) > 1 and all(part in beneath(parts[-1][0]) for part, _ in parts):
            # The last part is made from all the others, so it is the twin of none, unless as a product is of a factor.
            if self._by_opening(term, *parts[-1]):
                return True
            if len(parts) > 2:
                return False
        if self._by_items(offset, parts):
            return True
        added, taken = [part for part in parts if part[1] > 0], [(part, -size) for part, size in parts if size < 0]
        if len(parts) == 2 and added and taken and not offset:
            if self._twin_is_less(taken[0], added[0]):
                return True
        elif len(parts) > 1 and self._by_twins(term, taken, added):
            return True
        if len(parts) == 1 and not offset and isinstance(parts[0][0], Product | Inverse):
            return self._sign_of_product(parts[0][0]) * parts[0][1] > 0
        inner = [(part, size) for part, size in parts if not isinstance(part, Variable)]
        return len(inner) <= _OPENED and any(self._by_opening(term, *part) for part in inner)

    def _by_twins(self, term: Term, taken: list[Part], added: list[Part]) -> bool:
        """A sum whose parts each outweigh their twins, with nothing negative left over."""
        pairs = twins([part for part in taken if not isinstance(part[0], Variable)], added)
        gaps = [terms.linear([high, (low[0], -low[1])]) for low, high in pairs]
        rest = minus(term, terms.plus(*gaps))
        if gaps:
            return self.nonnegative(rest) and all(map(self.nonnegative, gaps))
        offset, parts = terms.split(term)
        return offset >= 0 and not taken and all(self.nonnegative(scaled(*part)) for part in parts)

    def _twin_is_less(self, low: Part, high: Part) -> bool:
        (a, a_size), (b, b_size) = low, high
        if a_size != b_size and self._ratios.of(a, b).high <= (quotient(b_size, a_size), 0):
            return True
        if isinstance(a, Product) or isinstance(b, Product):
            return self._product_is_less(scaled(a, a_size), scaled(b, b_size))
        if a_size != b_size:
            # The larger coefficient only adds to a term that is not negative.
            sign = 1 if b_size > a_size else -1
            if self.nonnegative(scaled(b, sign)) and self.at_most(a, b):
                return True
        if isinstance(a, Cases) and isinstance(b, Cases):
            alike = [condition for condition, _ in a.arms] == [condition for condition, _ in b.arms]
            arms = zip(a.arms, b.arms, strict=True) if alike else ()
            return alike and all(self.at_most(scaled(x, a_size), scaled(y, b_size)) for (_, x), (_, y) in arms)
        if isinstance(a, Call) and isinstance(b, Call) and a.operator == b.operator in ("min", "max"):
            operands = zip(a.operands, b.operands, strict=True)
            return all(self.at_most(scaled(x, a_size), scaled(y, b_size)) for x, y in operands)
        if a_size != b_size:
            return False
        if isinstance(a, Inverse) and isinstance(b, Inverse):
            return self._sign(a.operand) * self._sign(b.operand) > 0 and self.at_most(b.operand, a.operand)
        if isinstance(a, Total) and isinstance(b, Total):
            if (a.operator, a.item, a.length, a.weight) != (b.operator, b.item, b.length, b.weight):
                return False
            each = self._for_each(a)
            return each.at_most(a.body, b.body) and (a.operator != "product" or each.nonnegative(a.body))
        if isinstance(a, Rounded | Call) and isinstance(b, Rounded | Call) and function_of(a) == function_of(b):
            moves = zip(children(a), children(b), shared_directions(a, b), strict=True)
            return all(x is y or (way and self.nonnegative(scaled(minus(y, x), way))) for x, y, way in moves)  # type: ignore[arg-type]
        return False

    def _sign(self, term: Term) -> int:
        """1 if it is never negative, -1 if it is never positive, and 0 if there is no telling."""
        for sign, side in ((1, regions.NONNEGATIVE), (-1, regions.NONPOSITIVE)):
            if range_of(term) <= side:
                return sign
        return 1 if self.nonnegative(term) else -1 if self.nonnegative(scaled(term, -1)) else 0

    def _sign_of_product(self, term: Term) -> int:
        if isinstance(term, Inverse):
            return self._sign(term.operand)
        sign = 1
        for factor, power in terms.factored(term)[1]:
            sign *= self._sign(factor) if sign and power % 2 else 1
        return sign

    def _product_is_less(self, low: Term, high: Term) -> bool:
        (low_size, lows), (high_size, highs) = terms.factored(low), terms.factored(high)
        powers = dict(highs)
        shared = [(factor, min(power, powers[factor])) for factor, power in lows if factor in powers]
        if shared:
            sign, cancelled = self._sign_of_product(terms.product(shared)), dict(shared)
            a, b = (terms.product((f, power - cancelled.get(f, 0)) for f, power in side) for side in (lows, highs))
            return bool(sign) and self.nonnegative(terms.linear([(b, high_size * sign), (a, -low_size * sign)]))
        if low_size > high_size or any(self._sign(factor) <= 0 for factor, _ in (*lows, *highs)):
            return False
        # Nothing is negative, so it is enough that each factor is at most its twin. One with no twin has 1.
        pairs = twins(lows, highs)
        paired = {part[0] for pair in pairs for part in pair}
        return (
            all(a_power == b_power and self.at_most(a, b) for (a, a_power), (b, b_power) in pairs)
            and all(self.at_most(factor, number(1)) for factor, _ in lows if factor not in paired)
            and all(self.at_most(number(1), factor) for factor, _ in highs if factor not in paired)
        )

    def _by_opening(self, term: Term, part: Term, size: Rational) -> bool:
        """Puts in the place of one part of a sum each of the things that it may be."""
        rest = terms.linear([(term, 1), (part, -size)])

        def with_(value: Term) -> Term:
            return terms.linear([(rest, 1), (value, size)])

        if isinstance(part, Call) and part.operator in ("min", "max"):
            options = list(map(with_, part.operands))
            if (part.operator == "max") != (size > 0):
                return all(map(self.nonnegative, options))
            # One is enough, and the smaller is quicker to try.
            options.sort(key=lambda option: len(beneath(option)))
            return any(map(self.nonnegative, options))
        if isinstance(part, Rounded):
            # A rounding moves only so far, and never across a multiple of its step. Its twin was the way to try.
            other = scaled(rest, quotient(1, size))
            if any(isinstance(each, Rounded) and each not in beneath(part) for each, _ in terms.split(other)[1]):
                return False
            error = 0 if is_multiple(other, number_of(part.step)) else _error(part, most=size < 0)
            return self.nonnegative(with_(terms.plus(part.operand, number(error))))
        if isinstance(part, Product) and isinstance(rest, Sum):
            # The rest of the sum may be a multiple of one factor, as in `total - total * credit`.
            for factor in (factor for factor, _ in part.factors if isinstance(factor, Sum)):
                multiple = quotient(rest.parts[0][1], factor.parts[0][1])
                if scaled(factor, multiple) is rest:
                    others = terms.product((each, power - (each is factor)) for each, power in part.factors)
                    return self._sign(factor) * self._sign(terms.linear([(others, size)], multiple)) > 0
        if isinstance(part, Total) and part.operator in ("min", "max", "average"):
            return not mentions(rest, part.item) and self._for_each(part).nonnegative(with_(part.body))
        return False

    def _by_items(self, offset: Rational, parts: Sequence[Part]) -> bool:
        """Sums over one list are added up item by item."""
        sums = [(part, size) for part, size in parts if isinstance(part, Total) and part.operator == "sum"]
        if not sums:
            return False
        first = sums[0][0]
        sums = [(part, size) for part, size in sums if (part.item, part.length) == (first.item, first.length)]
        each = terms.linear(((part.body, size) for part, size in sums), dict(parts).get(first.length, 0))
        summed = {first.length, *(part for part, _ in sums)}
        rest = terms.linear((part for part in parts if part[0] not in summed), offset)
        if within(rest, regions.NEGATIVE) is FALSE:
            return self._for_each(first).nonnegative(each)
        if self.nonnegative(rest) and self._for_each(first).nonnegative(each):
            return True
        # Or else every item brings in what is lacking, and there is at least one.
        if mentions(rest, first.item) or not self.at_most(number(1), first.length):
            return False
        return self._for_each(first).nonnegative(each) and self._for_each(first).nonnegative(terms.plus(each, rest))


def _error(rounded: Rounded, most: bool) -> Rational:
    """The most that a rounding may add to its operand, or if not `most`, the least."""
    step = number_of(rounded.step)
    if rounded.mode in ("half up", "half even"):
        step = quotient(step, 2)
    elif range_of(rounded.operand) <= regions.NONNEGATIVE and most == (rounded.mode == "down"):
        step = 0
    return step if most else -step


def mentions(node: Node, item: Item) -> bool:
    return any(variable.belongs_to(item) for variable in node.variables)
