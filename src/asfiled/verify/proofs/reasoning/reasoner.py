"""Shows that a condition holds: by the shape of its terms where it can, and by the solver for what is left."""

from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import combinations

from asfiled.model.depth import deep
from asfiled.verify.proofs.reasoning.shapes import Shapes, mentions
from asfiled.verify.proofs.reasoning.smt import visible_variables
from asfiled.verify.proofs.reasoning.solver import Point, Solver
from asfiled.verify.proofs.reasoning.twins import MOST, beneath, may_be_twins
from asfiled.verify.proofs.symbolic import regions, terms
from asfiled.verify.proofs.symbolic.nodes import (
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
from asfiled.verify.proofs.symbolic.ranges import range_of, step_of
from asfiled.verify.proofs.symbolic.regions import Rational, Region, is_finite, quotient
from asfiled.verify.proofs.symbolic.rewriting import defined, rebuilt
from asfiled.verify.proofs.symbolic.terms import all_of, compare, implies, minus, negation, number, scaled, within

_DOUBTS, _DEPTHS, _HALVINGS = 2, 12, 4  # in looking for weak points
_SPLITS = 64  # cases in which an equation is tried


class Reasoner(Shapes):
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
        super().__init__()
        self._solver, self._lead, self._items = solver, lead, items
        self._assumptions = terms.parts_of(assumptions, True)
        self._nonnegative: dict[Term, bool] = {}
        self._shaped: dict[Term, bool] = {}
        self._impossible: dict[tuple[Condition, Condition], bool] = {}
        self._doubts: list[tuple[Reasoner, Term]] = []  # terms that it could not show never to be negative
        self._inner: dict[Item, Reasoner] = {}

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
        if any(map(_needs_algebra, beneath(term))):
            from asfiled.verify.proofs.symbolic.algebra import is_zero  # which loads sympy

            with suppress(GiveUp):
                return all(map(is_zero, cases))
        return False

    def _for_each(self, over: Total | Quantified) -> "Reasoner":
        """About any one item of the list. What was assumed of an item of the same name was of another."""
        if over.item not in self._inner:
            kept = [condition for condition in self._assumptions if not mentions(condition, over.item)]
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
        conditions = [*conditions, *facts]
        others = list(dict.fromkeys([*self._assumptions, *terms.parts_of(given, True)]))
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
                yield _instance(node)
            elif isinstance(node, Total) and node.item in self._items:
                outweighs = node.operator == "sum" and range_of(node.body) <= regions.NONNEGATIVE
                if outweighs or node.operator in ("min", "max"):
                    counted = all_of([defined(node), within(node.weight, regions.POSITIVE)])
                    yield implies(counted, compare(node, "<=" if node.operator == "min" else ">=", node.body))
                    parts = terms.parts_of(defined(node), True)
                    yield from (_instance(p) for p in parts if isinstance(p, Quantified) and p.item == node.item)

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


def _instance(statement: Quantified) -> Condition:
    """What holds of every item holds of this one, and what holds of this one holds of some."""
    if statement.every:
        return implies(statement, statement.condition)
    return implies(statement.condition, statement)


def _needs_algebra(node: Node) -> bool:
    return isinstance(node, Inverse) or (isinstance(node, Call) and node.operator in ("^", "ln", "exp"))


def _is_unit(node: Node) -> bool:
    """Whether the solver is better told how it compares with its twin than left to work that out."""
    long = isinstance(node, Product) and len(node.factors) > 2
    return long or isinstance(node, Rounded | Total | Quantified)
