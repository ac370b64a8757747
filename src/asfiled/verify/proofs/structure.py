"""Shows that a condition holds by the shape of its terms, and asks the solver only about what is left.

Most claims compare a premium with its twin: the same formula with one key changed. The two are taken apart side by
side. What they share cancels, a monotone function passes the question on to its operands, and what reaches the solver
is usually one table.
"""

from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import combinations

from asfiled.model.depth import deep
from asfiled.verify.proofs import regions, terms
from asfiled.verify.proofs.nodes import (
    FALSE,
    TRUE,
    Call,
    Cases,
    Condition,
    GiveUp,
    Inverse,
    Item,
    Junction,
    Node,
    Product,
    Quantified,
    Rounded,
    Sum,
    Term,
    Total,
    Variable,
    Within,
    children,
    upward,
)
from asfiled.verify.proofs.numbering import number_of
from asfiled.verify.proofs.ranges import is_multiple, range_of, step_of
from asfiled.verify.proofs.ratios import Ratios
from asfiled.verify.proofs.regions import Rational, Region, is_finite, quotient
from asfiled.verify.proofs.rewriting import defined, rebuilt
from asfiled.verify.proofs.smt import shared_directions, visible_variables
from asfiled.verify.proofs.solver import Point, Solver
from asfiled.verify.proofs.terms import all_of, compare, implies, minus, negation, number, scaled, within
from asfiled.verify.proofs.twins import MOST, beneath, function_of, may_be_twins, twins

Part = tuple[Term, Rational]  # of a sum, with its coefficient

_OPENED = 3  # parts of a sum, among which each is looked into
_DOUBTS, _DEPTHS, _HALVINGS = 2, 12, 4  # in looking for weak points
_SPLITS = 64  # cases in which an equation is tried


class Reasoner:
    """Its answers hold for the risks that meet the `assumptions`, and of a term, wherever the term has a value.

    `items` are generic items that it takes to exist. `lead` is handed each point at which a step seems to fail.
    """

    def __init__(
        self,
        solver: Solver,
        assumptions: Condition,
        lead: Callable[[Point], object],
        items: frozenset[Item] = frozenset(),
    ) -> None:
        self._solver, self._lead, self._items = solver, lead, items
        self._assumptions = terms.parts_of(assumptions, True)
        self._nonnegative: dict[Term, bool] = {}
        self._shaped: dict[Term, bool] = {}
        self._impossible: dict[tuple[Condition, Condition], bool] = {}
        self._doubts: list[tuple[Reasoner, Term]] = []  # terms that it could not show never to be negative
        self._inner: dict[Item, Reasoner] = {}
        self._ratios: Ratios = Ratios(self._solver_finds_at_most, lambda total: self._for_each(total)._ratios)

    @deep
    def holds(self, condition: Condition) -> bool:
        """That it is never false. It may have no value."""
        if isinstance(condition, Junction) and condition.every:
            return all(map(self.holds, condition.parts))
        if isinstance(condition, Within) and len(condition.region.intervals) == 1:
            ((low, high),) = condition.region.intervals
            if low == high and self._is_zero(minus(condition.term, number(low[0]))):
                return True
            if all(not nudge or not is_finite(edge) for edge, nudge in (low, high)):
                above = not is_finite(low[0]) or self.at_most(number(low[0]), condition.term)
                return above and (not is_finite(high[0]) or self.at_most(condition.term, number(high[0])))
        if isinstance(condition, Junction) and condition is not FALSE:
            # `a or b` is `b`, given that `a` is false.
            *others, largest = sorted(condition.parts, key=lambda part: len(beneath(part)))
            assumptions = all_of([*self._assumptions, *map(negation, others)])
            if self._under(assumptions, self._items).holds(largest):
                return True
        return self.impossible(negation(condition), defined(condition))

    def at_most(self, a: Term, b: Term) -> bool:
        return self.nonnegative(minus(b, a))

    @deep
    def nonnegative(self, term: Term) -> bool:
        if term not in self._nonnegative:
            self._nonnegative[term] = False  # for any step that comes back to this one
            negative = within(term, regions.NEGATIVE)
            self._nonnegative[term] = (
                negative is FALSE or self._by_shape(term) or self.impossible(negative, defined(term))
            )
            if not self._nonnegative[term]:
                self._doubts.append((self, term))
        return self._nonnegative[term]

    def _solver_finds_at_most(self, a: Term, b: Term) -> bool:
        return self.impossible(compare(a, ">", b), all_of([defined(a), defined(b)]))

    def weak_points(self, moved: Container[object]) -> Iterator[Point]:
        """After a proof has failed: for the smallest steps that did, the point where each fails by the most.

        Steps that depend on the inputs which the claim has `moved` come first.
        """

        def order(doubt: tuple[Reasoner, Term]) -> tuple[bool, int]:
            variables = doubt[1].variables
            return not any(variable.slot.id in moved for variable in variables), len(variables)

        for reasoner, term in sorted(self._doubts, key=order)[:_DOUBTS]:
            if point := reasoner._lowest(term):
                yield point

    def _lowest(self, term: Term) -> Point | None:
        """Roughly. The depth asked for is cut until it is reached, and then raised again by halves."""
        lowest = range_of(term).low[0]
        missed, best, halvings = lowest if is_finite(lowest) else -(10**6), None, 0
        reached: Rational = 0
        for _ in range(_DEPTHS):
            depth = quotient(missed + reached, 2 if best else 8)
            conditions = self._bearing_on([within(term, Region.between(None, depth))], defined(term))
            points: list[Point] = []
            if self._solver.solve(conditions, points.append) == "impossible" or not points:
                missed = depth
            else:
                reached, best = depth, points[-1]
            if (halvings := halvings + bool(best)) > _HALVINGS:
                break
        return best

    def _is_zero(self, term: Term) -> bool:
        """In each case that it tells apart, by algebra: the solver is slow at quotients, and knows little of powers."""
        cases = list(_in_each_case(term))
        if all(each is number(0) for each in cases):
            return True
        if any(
            isinstance(node, Inverse) or getattr(node, "operator", "") in ("^", "ln", "exp") for node in beneath(term)
        ):
            from asfiled.verify.proofs.algebra import is_zero  # which loads sympy

            with suppress(GiveUp):
                return all(map(is_zero, cases))
        return False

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
            return not _mentions(rest, part.item) and self._for_each(part).nonnegative(with_(part.body))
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
        if _mentions(rest, first.item) or not self.at_most(number(1), first.length):
            return False
        return self._for_each(first).nonnegative(each) and self._for_each(first).nonnegative(terms.plus(each, rest))

    def _for_each(self, over: Total | Quantified) -> "Reasoner":
        """About any one item of the list. What was assumed of an item of the same name was of another."""
        if over.item not in self._inner:
            kept = [condition for condition in self._assumptions if not _mentions(condition, over.item)]
            items = frozenset(item for item in self._items if over.item not in item.path) | {over.item}
            assumptions = all_of([*kept, within(over.length, regions.POSITIVE)])
            self._inner[over.item] = self._under(assumptions, items)
        return self._inner[over.item]

    def _under(self, assumptions: Condition, items: frozenset[Item]) -> "Reasoner":
        other = Reasoner(self._solver, assumptions, self._lead, items)
        other._doubts = self._doubts
        return other

    @deep
    def impossible(self, condition: Condition, given: Condition = TRUE) -> bool:
        """That no risk meets both, whatever their terms stand for where they have no value.

        Of what is `given`, as of the assumptions, the solver is shown only the part that bears on the condition.
        """
        if (condition, given) not in self._impossible:
            self._impossible[condition, given] = False
            self._impossible[condition, given] = FALSE in (condition, given) or self._refuted(condition, given)
        return self._impossible[condition, given]

    def _refuted(self, condition: Condition, given: Condition) -> bool:
        answer = self._solver.outline(self._bearing_on([condition], given), self._lead)
        if answer == "unknown":
            answer = self._solver.solve(self._bearing_on([condition], given, self._facts(condition, given)), self._lead)
        return answer == "impossible"

    def _bearing_on(
        self, conditions: list[Condition], given: Condition, facts: Iterable[Condition] = ()
    ) -> list[Condition]:
        """With the assumptions that share a variable with them, or with one that does."""
        variables = set[Variable]().union(*map(visible_variables, conditions))
        conditions, others = (
            [*conditions, *facts],
            list(dict.fromkeys([*self._assumptions, *terms.parts_of(given, True)])),
        )
        others += self._instances([*conditions, *others])
        while near := {other: None for other in others if not other.variables or variables & other.variables}:
            conditions, others = [*conditions, *near], [other for other in others if other not in near]
            variables.update(*map(visible_variables, near))
        return conditions

    def _instances(self, conditions: list[Condition]) -> Iterator[Condition]:
        """What a list's total, or a statement about all its items, says of the item at hand."""

        def below(node: Node) -> Sequence[Node]:
            return children(node) if not isinstance(node, Total | Quantified) or node.item in self._items else ()

        for node in upward(conditions, below) if self._items else ():
            if isinstance(node, Quantified) and node.item in self._items:
                every = node if node.every else negation(node)
                yield implies(every, node.condition if node.every else negation(node.condition))
            elif isinstance(node, Total) and node.item in self._items:
                operator = (
                    "max" if node.operator == "sum" and range_of(node.body) <= regions.NONNEGATIVE else node.operator
                )
                if operator in ("min", "max"):
                    counted = all_of([defined(node), within(node.weight, regions.POSITIVE)])
                    yield implies(counted, compare(node, "<=" if operator == "min" else ">=", node.body))
                    yield from self._instances_of_defined(node)

    def _instances_of_defined(self, total: Total) -> Iterator[Condition]:
        for part in terms.parts_of(defined(total), True):
            if isinstance(part, Quantified) and part.every:
                yield implies(part, part.condition)

    def _facts(self, condition: Condition, given: Condition) -> Iterator[Condition]:
        """What the shape of its terms shows, which the solver would be slow to find, or cannot."""
        nodes = list(upward([condition], lambda node: () if _is_unit(node) else children(node)))
        for node in nodes:
            if isinstance(node, Quantified) and not node.every:
                if self._for_each(node).impossible(node.condition):
                    yield negation(node)
            elif isinstance(node, Within) and any(_is_unit(part) for part, _ in terms.split(node.term)[1]):
                # Only the side that the condition denies is of use.
                for (edge, nudge), sign in ((node.region.low, -1), (node.region.high, 1)):
                    if is_finite(edge) and len(node.region.intervals) == 1:
                        bound = edge if nudge else edge + sign * (step_of(node.term) or 0)
                        yield from self._signs(minus(node.term, number(bound)), given, (sign,))
                if len(node.region.edges) <= 2 == len(node.region.intervals):
                    for edge in node.region.edges:
                        yield from self._signs(minus(node.term, number(edge)), given, (1, -1))
        units = [node for node in nodes if isinstance(node, Product | Rounded | Total) and _is_unit(node)]
        for unit in units if len(units) <= MOST else ():
            if isinstance(unit, Total):
                yield from self._signs(unit, given)
        pairs = [(a, b) for a, b in combinations(units[:MOST], 2) if may_be_twins(a, b)]
        for a, b in pairs if len(pairs) <= MOST else ():
            yield from self._signs(minus(a, b), given)

    def _signs(self, term: Term, given: Condition, signs: tuple[int, ...] = (1, -1)) -> Iterator[Condition]:
        """The first of these signs that the term's shape gives it."""
        for sign in signs:
            signed = scaled(term, sign)
            if signed not in self._shaped:
                self._shaped[signed] = False
                self._shaped[signed] = self._nonnegative.get(signed, None) is not False and self._by_shape(signed)
            if self._shaped[signed] or self._nonnegative.get(signed):
                assumed = {*self._assumptions, *terms.parts_of(given, True)}
                unsure = (part for part in terms.parts_of(defined(term), True) if part not in assumed)
                yield implies(all_of(unsure), within(signed, regions.NONNEGATIVE))
                return


def _in_each_case(term: Term) -> Iterator[Term]:
    """The term with each `if` between formulas taken one way or the other. Some of these may be cases of no risk."""

    def below(node: Node) -> Sequence[Node]:
        return children(node) if isinstance(node, Sum | Product | Inverse | Rounded) else ()

    pending = [term]
    for _ in range(_SPLITS):
        if not pending:
            return
        nodes = list(upward([term := pending.pop()], below))
        choices = [node for node in nodes if isinstance(node, Cases) and any(arm.variables for _, arm in node.arms)]
        if not choices or term is number(0):
            yield term
            continue
        for condition, _ in choices[-1].arms:
            new: dict[Node, Term] = {node: arm for node in choices for each, arm in node.arms if each is condition}
            for node in nodes:
                if below(node):
                    new[node] = rebuilt(node, [new.get(child, child) for child in children(node)])
            pending.append(new.get(term, term))
    yield from pending


def _error(rounded: Rounded, most: bool) -> Rational:
    """The most that a rounding may add to its operand, or if not `most`, the least."""
    step = number_of(rounded.step)
    if rounded.mode in ("half up", "half even"):
        step = quotient(step, 2)
    elif range_of(rounded.operand) <= regions.NONNEGATIVE and most == (rounded.mode == "down"):
        step = 0
    return step if most else -step


def _is_unit(node: Node) -> bool:
    """Whether the solver is better told how it compares with its twin than left to work that out."""
    long = isinstance(node, Product) and len(node.factors) > 2
    return long or isinstance(node, Rounded | Total | Quantified)


def _mentions(node: Node, item: Item) -> bool:
    return any(variable.belongs_to(item) for variable in node.variables)
