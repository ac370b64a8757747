"""How far a term can be from its twin, in proportion: what shows that no premium moves by more than 25%.

The ratio of two products is the product of their factors' ratios. That of two sums lies among their parts' ratios. A
rounding widens it, by less the larger the amount that is rounded.
"""

from collections.abc import Callable
from fractions import Fraction

from asfiled.model.depth import deep
from asfiled.verify.proofs.reasoning.twins import twins
from asfiled.verify.proofs.symbolic import terms
from asfiled.verify.proofs.symbolic.nodes import Call, Cases, Closed, Number, Product, Rounded, Sum, Term, Total
from asfiled.verify.proofs.symbolic.numbering import number_of
from asfiled.verify.proofs.symbolic.ranges import range_of
from asfiled.verify.proofs.symbolic.regions import (
    EVERYTHING,
    NONNEGATIVE,
    POSITIVE,
    Rational,
    Region,
    is_finite,
    quotient,
)
from asfiled.verify.proofs.symbolic.terms import number, scaled

_ONE = Region.points([1])
_HALVINGS = 8  # of the ratios that two tables might have, in finding those that they do


class Ratios:
    """`at_most` is asked how two tables compare, and `for_each` gives the ratios for any one item of a total."""

    def __init__(self, at_most: Callable[[Term, Term], bool], for_each: Callable[[Total], "Ratios"]) -> None:
        self._at_most, self._for_each = at_most, for_each
        self._known: dict[tuple[Term, Term], Region] = {}

    @deep
    def of(self, a: Term, b: Term) -> Region:
        """Wherever both have a value, `a` is `b` times some number in this region, unless that is `EVERYTHING`."""
        if (a, b) not in self._known:
            found = EVERYTHING
            if a is b:
                found = _ONE
            elif range_of(a) <= NONNEGATIVE and range_of(b) <= NONNEGATIVE:
                found = self._by_shape(a, b).hull
                if range_of(b) <= POSITIVE:
                    found &= (range_of(a) * range_of(b).inverse()).hull
            self._known[a, b] = found or EVERYTHING
        return self._known[a, b]

    def _by_shape(self, a: Term, b: Term) -> Region:
        (a_plain, a_error), (b_plain, b_error) = _unrounded(a), _unrounded(b)
        if a_plain is not a or b_plain is not b:
            return self._product([self.of(a_plain, b_plain), a_error, b_error.inverse()])
        (a_size, a_factors), (b_size, b_factors) = terms.factored(a), terms.factored(b)
        if (a_size, b_size) != (1, 1) or isinstance(a, Product) or isinstance(b, Product):
            if a_size <= 0 or b_size <= 0:
                return EVERYTHING
            firsts = [factor for factor in a_factors if factor not in b_factors]
            seconds = [factor for factor in b_factors if factor not in a_factors]
            pairs = twins(firsts, seconds)
            paired = {part for pair in pairs for part in pair}
            pairs += [(part, (number(1), part[1])) for part in firsts if part not in paired]
            pairs += [((number(1), part[1]), part) for part in seconds if part not in paired]
            ratios = [self.of(x, y) if m == n else EVERYTHING for (x, m), (y, n) in pairs for _ in range(m)]
            return self._product([Region.points([quotient(a_size, b_size)]), *ratios])
        if isinstance(a, Sum) and isinstance(b, Sum):
            return self._of_sums(a, b)
        if isinstance(a, Call) and isinstance(b, Call) and a.operator == b.operator in ("min", "max"):
            return Region.union(self.of(x, y) for x, y in zip(a.operands, b.operands, strict=True))
        if isinstance(a, Total) and isinstance(b, Total) and a.operator == b.operator != "product":
            alike = (a.item, a.length, a.weight) == (b.item, b.length, b.weight)
            return self._for_each(a).of(a.body, b.body) if alike else EVERYTHING
        if isinstance(a, Cases) and isinstance(b, Cases) and [c for c, _ in a.arms] == [c for c, _ in b.arms]:
            return Region.union(self.of(x, y) for (_, x), (_, y) in zip(a.arms, b.arms, strict=True))
        return self._of_tables(a, b) if isinstance(a, Cases | Closed) and isinstance(b, Cases | Closed) else EVERYTHING

    def _product(self, ratios: list[Region]) -> Region:
        found = _ONE
        for ratio in ratios:
            if ratio == EVERYTHING:
                return EVERYTHING
            found *= ratio
        return found

    def _of_sums(self, a: Sum, b: Sum) -> Region:
        firsts = [part for part in a.parts if part not in b.parts]
        seconds = [part for part in b.parts if part not in a.parts]
        pairs = [(scaled(*x), scaled(*y)) for x, y in twins(firsts, seconds)]
        a_rest = terms.minus(a, terms.plus(*(x for x, _ in pairs)))
        b_rest = terms.minus(b, terms.plus(*(y for _, y in pairs)))
        if not pairs or not range_of(b_rest) <= NONNEGATIVE:
            return EVERYTHING
        pairs += [] if a_rest is b_rest is number(0) else [(a_rest, b_rest)]
        return Region.union(self.of(x, y) for x, y in pairs)

    def _of_tables(self, a: Term, b: Term) -> Region:
        widest = (range_of(a) * range_of(b).inverse()).hull
        if not range_of(b) <= POSITIVE or not is_finite(widest.high[0]):
            return EVERYTHING

        def tightest(sure: Rational, hoped: Rational, holds: Callable[[Term], bool]) -> Rational:
            for _ in range(_HALVINGS):
                middle = Fraction(sure + hoped, 2)
                sure, hoped = (middle, hoped) if holds(scaled(b, middle)) else (sure, middle)
            return sure

        low = tightest(widest.low[0], widest.high[0], lambda bound: self._at_most(bound, a))
        return Region.between(low, tightest(widest.high[0], low, lambda bound: self._at_most(a, bound)))


def _unrounded(term: Term) -> tuple[Term, Region]:
    """The term without the rounding at its top or just under its minimum, and the ratio of the term to that."""
    floor: Term = number(0)
    inner = term
    if isinstance(term, Call) and term.operator == "max":
        inner, floor = sorted(term.operands, key=lambda operand: isinstance(operand, Number))
    if not isinstance(inner, Rounded) or not isinstance(floor, Number):
        return term, _ONE
    plain = terms.extreme("max", inner.operand, floor)
    least, step = range_of(plain).low[0], number_of(inner.step)
    error = Fraction(step, 2) if inner.mode.startswith("half") else step
    if least <= error:
        return term, _ONE
    return plain, Region.between(1 - Fraction(error, least), 1 + Fraction(error, least))
