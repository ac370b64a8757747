"""The slope of a formula at a point, on one side of it.

Over whole numbers, or amounts that go in steps, it is the rise to the next one. Otherwise it is the derivative of the
formula as it runs just beside the point. Where the manual rates the point but not what lies next to it, as between two
bands, it is the slope of the chord across that gap.
"""

from collections.abc import Callable
from typing import Any

from asfiled.verify.proofs.symbolic import regions, terms
from asfiled.verify.proofs.symbolic.nodes import (
    FALSE,
    TRUE,
    Call,
    Cases,
    Condition,
    GiveUp,
    Inverse,
    Junction,
    Node,
    Product,
    Quantified,
    Rounded,
    Slot,
    Sum,
    Term,
    Total,
    Variable,
    Within,
    made,
    pool,
    upward,
)
from asfiled.verify.proofs.symbolic.regions import EVERYTHING, Rational, Region
from asfiled.verify.proofs.symbolic.rewriting import contents, moving_with, rebuilt, substituted
from asfiled.verify.proofs.symbolic.terms import all_of, any_of, compare, negation, number, within
from asfiled.verify.proofs.translation.results import Result, branch, failing, fault

At = Callable[[Term], Result]  # the formula, at a value of its variable

_ORDERS = 4  # derivatives tried, to tell which way a quantity leaves an edge that it is on
_GAPS = 200


def moving_variable() -> Variable:
    """A new one, that stands for the variable of a slope or an asymptote while it is worked out."""
    return made(Variable, Slot(len(pool().nodes), role="unknown"), EVERYTHING, None, "number")


def slope(at: At, point: Term, domain: Region, step: Rational | None, side: Term, obstacles: dict[str, None]) -> Result:
    """`domain` and `step` are those of the variable, and `side` is 1 or -1."""
    x, here = moving_variable(), at(point)
    body = at(x)
    lists = any(isinstance(node, Total | Quantified) for node in moving_with(x, [body.term, body.faults.any]))
    if lists and any(variable.slot.item for variable in point.variables):
        raise GiveUp("it cannot take the slope of a list's total in a value of one item")
    refused = any_of([within(x, ~domain), body.faults.of("refer", "gap")])

    def chord(end: Term) -> Result:
        there, run = at(end), terms.minus(end, point)
        return Result(terms.times(terms.minus(there.term, here.term), terms.inverse(run)), there.faults)

    def across_gap(toward: Term, otherwise: Callable[[], Result]) -> Result:
        """To the nearest edge on that side at which the formula is rated again."""
        ends = [(edge, negation(substituted(refused, x, number(edge)))) for edge in _edges(refused, x, step)]
        end = point
        found: Condition = FALSE
        for sign in (1, -1):
            for edge, rated in ends[::-sign]:
                beyond = compare(point, "<" if sign > 0 else ">", number(edge))
                reached = all_of([within(toward, Region.points([sign])), beyond, rated])
                end, found = terms.either(reached, number(edge), end), any_of([found, reached])
        return branch(found, lambda: chord(end), otherwise)

    if step:
        following = terms.plus(point, number(step))
        last = branch(within(following, domain), lambda: chord(following), lambda: failing("outside"))
        found = branch(substituted(refused, x, following), lambda: across_gap(number(1), lambda: last), lambda: last)
        return found.after(here.faults)

    beside = _Beside(x, side)

    def holds(condition: Condition) -> Condition:
        return substituted(beside.near(condition), x, point)  # type: ignore[no-any-return]

    def derivative() -> Result:
        obstacles["the slope may be infinite, or the formula may have no value beside the point"] = None
        rough = any_of([beside.rough(body.term), beside.near(body.faults.of("arithmetic", "beyond"))])
        near = beside.near(body.term)
        jumps = compare(substituted(near, x, point), "!=", here.term)
        faults = fault("beyond", substituted(rough, x, point)).then(fault("outside", holds(body.faults.any)))
        return Result(substituted(beside.derivative(near), x, point), faults.then(fault("arithmetic", jumps)))

    def at_the_end() -> Result:
        return branch(holds(within(x, domain)), lambda: failing("gap"), lambda: failing("outside"))

    unclear = any_of(beside.rough(condition) for condition in body.faults.causes.values())
    found = branch(holds(refused), lambda: across_gap(side, at_the_end), derivative)
    return found.after(here.faults.then(fault("beyond", substituted(unclear, x, point))))


def _edges(refused: Condition, x: Variable, step: Rational | None) -> list[Rational]:
    """The values at which a stretch that is rated may begin or end."""
    bounds = (node for node in moving_with(x, [refused]) if isinstance(node, Within) and node.term is x)
    sides = (side.snapped(step) for node in bounds for side in (node.region, ~node.region))
    edges = sorted({edge for side in sides for edge in side.edges})
    ends = [edge for edge in edges if substituted(refused, x, number(edge)) is not TRUE]
    if len(ends) > _GAPS:
        raise GiveUp(f"it cannot take a slope across more than {_GAPS} gaps between rows")
    return ends


class _Beside:
    """Terms as they run just to one `side` of `x`.

    In such a term, each condition has become one that holds at `x` if the original holds beside it, so the term is
    one smooth formula there, unless it is `rough`.
    """

    def __init__(self, x: Variable, side: Term) -> None:
        self._x, self._side = x, side
        self._near: dict[Node, Any] = {}
        self._rough: dict[Node, Condition] = {}
        self._derivatives: dict[Node, Term] = {x: number(1)}

    def near(self, root: Node) -> Any:
        for node in moving_with(self._x, [root]):
            if node not in self._near:
                self._near[node], self._rough[node] = self._followed(node)
        return self._near.get(root, root)

    def rough(self, root: Node) -> Condition:
        self.near(root)
        return self._rough.get(root, FALSE)

    def _followed(self, node: Node) -> tuple[Node, Condition]:
        parts: list[Any] = [self._near.get(child, child) for child in contents(node)]
        roughs = [self._rough.get(child, FALSE) for child in contents(node)]
        rough = any_of(roughs)
        match node:
            case Within():
                condition, unclear = self._within(parts[0], node.region)
                return condition, any_of([rough, unclear])
            case Call(operator="min" | "max"):
                lower, unclear = self._within(terms.minus(*parts), regions.NONPOSITIVE)
                first = lower if node.operator == "min" else negation(lower)
                return terms.either(first, *parts), any_of([rough, unclear])
            case Junction():
                deciding = (negation(part) if node.every else part for part in parts)
                decided = any_of(all_of([negation(r), part]) for r, part in zip(roughs, deciding, strict=True))
                rough = all_of([rough, negation(decided)])
            case Cases():
                arms = zip(parts[::2], roughs[1::2], strict=True)
                rough = any_of([*roughs[::2], *(all_of(pair) for pair in arms)])
            case Inverse():
                rough = any_of([rough, within(parts[0], regions.ZERO)])
            case Call(operator="^" | "ln"):
                rough = any_of([rough, within(parts[0], regions.NONPOSITIVE)])
            case Total(operator="sum") | Quantified():
                rough = terms.quantified(False, node.item, node.length, rough)
            case Rounded():
                raise GiveUp("a rounded value has no slope; compare it at two values instead")
            case Call(operator=operator) | Total(operator=operator) if operator != "exp":
                raise GiveUp(f"it does not know the slope of `{operator}`")
        return rebuilt(node, parts), rough

    def _within(self, term: Term, region: Region) -> tuple[Condition, Condition]:
        """Whether the term is in the region beside `x`, and where that cannot be told."""
        level: Condition = TRUE
        rising: Condition = FALSE
        falling: Condition = FALSE
        derivative = term
        for order in range(1, _ORDERS + 1):
            derivative = self.derivative(derivative)
            drift = terms.times(derivative, self._side) if order % 2 else derivative
            rising = any_of([rising, all_of([level, within(drift, regions.POSITIVE)])])
            falling = any_of([falling, all_of([level, within(drift, regions.NEGATIVE)])])
            level = all_of([level, within(drift, regions.ZERO)])
            if level is FALSE or self._x not in derivative.variables:
                break
        just_above = Region.of(((low[0], 0), (high[0], -1)) for low, high in region.intervals)
        just_below = Region.of(((low[0], 1), (high[0], 0)) for low, high in region.intervals)
        ways = ((rising, just_above & EVERYTHING), (falling, just_below & EVERYTHING), (level, region))
        steady = self._x not in derivative.variables or self.derivative(derivative) is number(0)
        unclear = FALSE if steady else all_of([level, within(term, Region.points(region.edges))])
        return any_of(all_of([way, within(term, inside)]) for way, inside in ways), unclear

    def derivative(self, root: Term) -> Term:
        """Of a term that `near` made, whose conditions are held as they are."""
        known = self._derivatives
        for node in upward([root], self._moving_terms, known):
            known[node] = self._derivative(node) if self._x in node.variables else number(0)
        return known[root]

    def _moving_terms(self, node: Node) -> list[Node]:
        parts = contents(node) if self._x in node.variables else ()
        return [part for part in parts if not isinstance(part, Condition)]

    def _derivative(self, node: Node) -> Term:
        d = self._derivatives
        match node:
            case Sum():
                return terms.linear((d[part], size) for part, size in node.parts)
            case Product():
                return terms.linear(
                    (terms.product([(d[factor], 1), *((f, p - (f is factor)) for f, p in node.factors)]), power)
                    for factor, power in node.factors
                )
            case Inverse():
                return terms.scaled(terms.times(d[node.operand], node, node), -1)
            case Cases():
                return terms.cases((condition, d[arm]) for condition, arm in node.arms)
            case Total():
                return terms.total("sum", node.item, node.length, d[node.body], node.weight)
            case Call(operator="exp", operands=(operand,)):
                return terms.times(node, d[operand])
            case Call(operator="ln", operands=(operand,)):
                return terms.times(d[operand], terms.inverse(operand))
            case Call(operator="^", operands=(base, exponent)):
                by_base = terms.times(exponent, d[base], terms.inverse(base))
                return terms.times(node, terms.plus(by_base, terms.times(d[exponent], terms.call("ln", (base,)))))
        raise GiveUp("it cannot follow this slope")
