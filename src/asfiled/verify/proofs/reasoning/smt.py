"""Conditions as SMT-LIB text. It holds only numbers and names of our own making, never a rule file's words.

Whatever is left out, or said more loosely than is true, only adds solutions. So if the text has none, neither have the
conditions.
"""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import combinations
from typing import Literal, assert_never

from asfiled.verify.proofs.reasoning.calendars import CALENDAR, Calendar
from asfiled.verify.proofs.symbolic import regions
from asfiled.verify.proofs.symbolic.calls import CARRIED, CARRYING_ERROR, SHIFTS, directions, entry_of
from asfiled.verify.proofs.symbolic.nodes import (
    NOTHING,
    Call,
    Cases,
    Closed,
    Condition,
    Inverse,
    Junction,
    Node,
    Nothing,
    Number,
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
from asfiled.verify.proofs.symbolic.numbering import number_of
from asfiled.verify.proofs.symbolic.ranges import is_multiple, range_of, step_of
from asfiled.verify.proofs.symbolic.regions import Rational, Region, is_finite
from asfiled.verify.proofs.symbolic.terms import negation

# In `outline`, a large table or a long product is only a number in its range. In `real`, so is a whole number.
Detail = Literal["outline", "full", "real"]

_LONG, _HOPELESS = 4, 16  # factors of a product that is left out of an outline, and of any problem
_PAIRED = 12  # uses of one function, of which each pair is said to be in order
_ROOTS = 4  # the highest that is written as a polynomial


def figure(number: Rational) -> str:
    size = f"{abs(number.numerator)}.0"
    size = size if number.denominator == 1 else f"(/ {size} {number.denominator}.0)"
    return f"(- {size})" if number < 0 else size


def joined(operator: str, parts: Iterable[str]) -> str:
    found = list(parts)
    if len(found) <= 1:
        return found[0] if found else {"and": "true", "or": "false", "+": "0.0", "*": "1.0"}[operator]
    return f"({operator} {' '.join(found)})"


def name(node: Node) -> str:
    return figure(node.value) if isinstance(node, Number) else f"n{node.serial + 2}"


def solved_name(term: Term) -> str:
    """The name of its value in a solution."""
    return name(term) if isinstance(term, Variable) else f"{name(term)}value"


def inside(text: str, region: Region) -> str:
    def interval(low: regions.End, high: regions.End) -> Iterator[str]:
        if is_finite(low[0]):
            yield f"({'>' if low[1] else '>='} {text} {figure(low[0])})"
        if is_finite(high[0]):
            yield f"({'<' if high[1] else '<='} {text} {figure(high[0])})"

    return joined("or", (joined("and", interval(*each)) for each in region.intervals))


def in_order(first: Sequence[str], second: Sequence[str], ways: Sequence[int]) -> str:
    """That a function which moves in these `ways` is no greater at the first operands than at the second."""
    signs = {1: "<=", -1: ">=", 0: "="}
    return joined("and", (f"({signs[way]} {a} {b})" for a, b, way in zip(first, second, ways, strict=True)))


class Problem:
    """`loose` is set if a solution of the text may be none of the conditions, even where its `calls` are right."""

    def __init__(self, conditions: Sequence[Condition], detail: Detail) -> None:
        self.detail, self._lines = detail, list[str]()
        self.variables: list[Variable] = []
        self.calls: list[Call] = []
        self.loose = self.curved = False
        self.roundings: list[Rounded] = []
        self._calendar = Calendar(self._lines.append)
        for node in upward(conditions, self._below):
            self._add(node)
        self._pairs()
        for condition in conditions:
            self._assert(name(condition))
        wanted = [*self.variables, *(term for call in self.calls for term in (call, *call.operands))]
        self.solved = [self._solved(term) for term in dict.fromkeys(wanted) if not isinstance(term, Number)]
        self.text = "\n".join(self._lines)

    def _solved(self, term: Term) -> str:
        """A solution gives values only to what is declared."""
        if not isinstance(term, Variable):
            self._lines.append(f"(declare-const {solved_name(term)} Real)")
            self._assert(f"(= {solved_name(term)} {name(term)})")
        return solved_name(term)

    def _is_abridged(self, node: Node) -> bool:
        outline = self.detail == "outline"
        if isinstance(node, Product):
            return (outline and len(node.factors) > _LONG) or _is_hopeless(node)
        return outline and isinstance(node, Closed)

    def _below(self, node: Node) -> Sequence[Node]:
        if self._is_abridged(node):
            return ()
        if isinstance(node, Total | Quantified):
            return (node.length,)
        return (node.opened(),) if isinstance(node, Closed) else children(node)

    def _assert(self, *facts: str) -> None:
        self._lines += (f"(assert {fact})" for fact in facts)

    def _define(self, node: Node, text: str, sort: str = "Real") -> None:
        self._lines.append(f"(define-fun {name(node)} () {sort} {text})")

    def _declare(self, term: Term, stepped: bool = False) -> None:
        """As any number in its range, and if `stepped`, a multiple of its step."""
        y, possible, step = name(term), range_of(term), step_of(term)
        self._lines.append(f"(declare-const {y} Real)")
        if stepped and step and not (possible.is_points and len(possible.intervals) <= 20):
            possible = possible.joined(step)
            self._whole(y, step)
        elif not stepped:
            possible = possible.hull
        self._assert(inside(y, possible))

    def _whole(self, y: str, step: Rational) -> None:
        if self.detail == "real":
            self.loose = True
        else:
            self._lines.append(f"(declare-const {y}steps Int)")
            self._assert(f"(= {y} (* {figure(step)} (to_real {y}steps)))")

    def _add(self, node: Node) -> None:
        y = name(node)
        if self._is_abridged(node):
            assert isinstance(node, Product | Closed)
            self.loose = True
            self._declare(node)
            return
        match node:
            case Number():
                pass
            case Nothing():
                self._declare(node)
            case Variable():
                self.variables.append(node)
                self._lines.append(f"(declare-const {y} Real)")
                few = node.domain.is_points and len(node.domain.intervals) <= 20
                step = None if few else step_of(node)
                self._assert(inside(y, node.domain.joined(step)))
                if step:
                    self._whole(y, step)
            case Sum():
                parts = (name(part) if size == 1 else f"(* {figure(size)} {name(part)})" for part, size in node.parts)
                self._define(node, joined("+", [*parts, *([figure(node.constant)] if node.constant else [])]))
            case Product():
                self.curved = True
                self._define(node, joined("*", (name(factor) for factor, power in node.factors for _ in range(power))))
                if self.detail != "real":
                    self._assert(inside(y, range_of(node).hull))
            case Inverse():
                self.curved = True
                self._declare(node)
                self._assert(f"(or (= {name(node.operand)} 0.0) (= (* {y} {name(node.operand)}) 1.0))")
            case Rounded():
                self._rounded(node)
            case Call():
                self._call(node)
            case Cases():
                self._declare(node)
                for condition, arm in node.arms:
                    self._assert(f"(=> {name(condition)} (and (<= {y} {name(arm)}) (>= {y} {name(arm)})))")
            case Closed():
                self._declare(node)
                self._assert("true" if node.opened() is NOTHING else f"(= {y} {name(node.opened())})")
            case Total():
                self._total(node)
            case Within():
                self._define(node, inside(name(node.term), node.region), "Bool")
            case Junction():
                self._define(node, joined("and" if node.every else "or", map(name, node.parts)), "Bool")
            case Quantified():
                self._quantified(node)
            case _:
                assert_never(node)

    def _rounded(self, node: Rounded) -> None:
        x, y, step = name(node.operand), name(node), number_of(node.step)
        self.roundings.append(node)
        self._lines.append(f"(declare-const {y} Real)")
        self._assert(inside(y, range_of(node).hull))
        self._whole(y, step)
        half, zero = Fraction(step, 2), (0, 0)
        # How far a number from zero up may lie above its rounding. Below zero it is the mirror of that.
        above = Region.of(
            [
                {
                    "half up": ((-half, 0), (half, -1)),
                    "half even": ((-half, 0), (half, 0)),
                    "down": (zero, (step, -1)),
                    "up": ((-step, 1), zero),
                }[node.mode]
            ]
        )
        for sign, side in ((1, regions.NONNEGATIVE), (-1, regions.NEGATIVE)):
            if range_of(node.operand) & side:
                within = (
                    f"(and {inside(f'(- {x} {y})', above.moved(sign))} {inside(y, regions.NONNEGATIVE.moved(sign))})"
                )
                self._assert(within if range_of(node.operand) <= side else f"(=> {inside(x, side)} {within})")
        if node.mode == "half even" and self.detail != "real":
            self._assert(f"(=> {inside(f'(- {x} {y})', Region.points([-half, half]))} (= (mod {y}steps 2) 0))")

    def _call(self, node: Call) -> None:
        y, operands = name(node), list(map(name, node.operands))
        if node.operator in ("min", "max"):
            a, b = operands
            self._define(node, f"(ite ({'<=' if node.operator == 'min' else '>='} {a} {b}) {a} {b})")
            return
        self._declare(node, stepped=True)
        self.calls.append(node)
        if node.operator == "^":
            self._power(node)
        elif node.operator == CARRIED:
            low, high = (f"(* {figure(1 + side * CARRYING_ERROR)} {operands[0]})" for side in (-1, 1))
            self._assert(f"(or (<= {low} {y} {high}) (<= {high} {y} {low}))")
        elif node.operator in ("exp", "ln"):
            # `exp` lies above its tangent at zero, and so does its inverse's mirror, `exp(-x)`.
            x, image = self._on_exp(node)
            curved = f"(and (> {image} (+ 1.0 {x})) (< (* {image} (- 1.0 {x})) 1.0))"
            self._assert(f"(=> (> {image} 0.0) (ite (= {x} 0.0) (= {image} 1.0) {curved}))")
            self.curved = True
        elif node.operator in CALENDAR and all(is_multiple(operand, 1) for operand in node.operands):
            if self.detail == "full":
                self._assert(self._calendar.fact(node.operator, node.failure, y, operands))
            else:
                self._assert(self._calendar.outline(node.operator, y, operands))

    def _on_exp(self, node: Call) -> tuple[str, str]:
        """The point on the curve of `exp` that a use of `exp` or `ln` stands for."""
        x, y = name(node.operands[0]), name(node)
        return (x, y) if node.operator == "exp" else (y, x)

    def _power(self, node: Call) -> None:
        y, (base, exponent), self.curved = name(node), map(name, node.operands), True
        fixed = node.operands[1].value if isinstance(node.operands[1], Number) else None
        if fixed is not None and 1 < fixed.denominator <= _ROOTS and abs(fixed.numerator) <= 3 * _ROOTS:
            left, right = [y] * fixed.denominator, [base] * abs(fixed.numerator)
            sides = (left, right) if fixed > 0 else (left + right, [])
            has_value = f"({'>=' if fixed > 0 else '>'} {base} 0.0)"
            self._assert(f"(=> {has_value} (and (>= {y} 0.0) (= {joined('*', sides[0])} {joined('*', sides[1])})))")
            return

        def beside(point: str, at: str) -> str:
            """A power of a positive base passes `point` when its exponent is `at`, always in the same direction."""
            level = f"(or (= {base} 1.0) (= {exponent} {at}))"
            above = f"(= (> {base} 1.0) (> {exponent} {at}))"
            return f"(ite {level} (= {y} {point}) (ite {above} (> {y} {point}) (< {y} {point})))"

        self._assert(
            f"(=> (> {base} 0.0) (and (> {y} 0.0) {beside('1.0', '0.0')} {beside(base, '1.0')}))",
            f"(=> (and (= {base} 0.0) (>= {exponent} 0.0)) (= {y} (ite (= {exponent} 0.0) 1.0 0.0)))",
        )

    def _total(self, node: Total) -> None:
        self.loose = True
        self._declare(node, stepped=True)
        y, length, each = name(node), name(node.length), range_of(node.body)
        if node.operator == "sum":
            for operator, (bound, _) in ((">=", each.low), ("<=", each.high)):
                if is_finite(bound):
                    self._assert(f"({operator} {y} (* {figure(bound)} {length}))")
        if node.operator in ("sum", "product"):
            self._assert(f"(=> (= {length} 0.0) (= {y} {figure(int(node.operator == 'product'))}))")

    def _quantified(self, node: Quantified) -> None:
        """`every` and the `some` that denies it share one name."""
        self.loose = True
        shared = node if node.every else negation(node)
        flag = f"every{shared.serial}"
        if (declaration := f"(declare-const {flag} Bool)") not in self._lines:
            self._lines.append(declaration)
        self._assert(f"(=> (= {name(node.length)} 0.0) {flag})")
        self._define(node, flag if node.every else f"(not {flag})", "Bool")

    def _pairs(self) -> None:
        """Two uses of a monotone function are in the order of their operands."""
        groups: dict[object, list[Rounded | Call]] = {}
        for rounding in self.roundings:
            groups.setdefault((rounding.step, rounding.mode), []).append(rounding)
        for call in self.calls:
            groups.setdefault(("exp" if call.operator == "ln" else call.operator, call.failure), []).append(call)
        for a, b in (pair for group in groups.values() if len(group) <= _PAIRED for pair in combinations(group, 2)):
            if isinstance(a, Call) and isinstance(b, Call) and a.operator in ("exp", "ln"):
                (x, y), (u, v) = self._on_exp(a), self._on_exp(b)
                alike = f"(and (= (< {x} {u}) (< {y} {v})) (= (> {x} {u}) (> {y} {v})))"
                self._assert(f"(=> (and (> {y} 0.0) (> {v} 0.0)) {alike})")
                continue
            if isinstance(a, Call) and isinstance(b, Call) and a.operator == "^":
                self._assert(_powers_differ(a, b))
            ways = shared_directions(a, b)
            for low, high in ((a, b), (b, a)):
                ordered = in_order(list(map(name, children(low))), list(map(name, children(high))), ways)
                premise = joined("and", [ordered, has_value(a), has_value(b)])
                self._assert(f"(=> {premise} (<= {name(low)} {name(high)}))")


def _powers_differ(a: Call, b: Call) -> str:
    """Powers of positive bases differ if just one operand does, unless the exponent is 0 or the base is 1."""
    (x, m), (y, n) = map(name, a.operands), map(name, b.operands)
    bases = f"(and (= {m} {n}) (distinct {m} 0.0) (distinct {x} {y}))"
    exponents = f"(and (= {x} {y}) (distinct {x} 1.0) (distinct {m} {n}))"
    return f"(=> (and (> {x} 0.0) (> {y} 0.0) (or {bases} {exponents})) (distinct {name(a)} {name(b)}))"


def _is_hopeless(product: Product) -> bool:
    """A large table among its factors weighs as much as many small ones."""
    large = any(isinstance(factor, Closed) for factor, _ in product.factors)
    return len(product.factors) > (_HOPELESS // 2 if large else _HOPELESS)


def visible_variables(condition: Condition) -> frozenset[Variable]:
    """Without those that only a product too long for any problem depends on."""

    def below(node: Node) -> Sequence[Node]:
        return () if isinstance(node, Product) and _is_hopeless(node) else children(node)

    return condition.variables & {node for node in upward([condition], below) if isinstance(node, Variable)}


def has_value(node: Rounded | Call) -> str:
    """Where it surely has one."""
    if isinstance(node, Rounded) or node.failure or not entry_of(node.operator).fails:
        return "true"
    operands = list(map(name, node.operands))
    if node.operator == "^":
        return f"(or (> {operands[0]} 0.0) (and (= {operands[0]} 0.0) (>= {operands[1]} 0.0)))"
    return "true" if node.operator in SHIFTS and is_multiple(node.operands[1], 1) else "false"


def shared_directions(a: Rounded | Call, b: Rounded | Call) -> tuple[int, ...]:
    """The ways that a function moves, all through the ranges of two uses of it."""
    if isinstance(a, Rounded) or isinstance(b, Rounded):
        return (1,)
    if a.failure:
        return (0,) * len(a.operands)
    ranges = [Region.union(map(range_of, pair)) for pair in zip(a.operands, b.operands, strict=True)]
    return directions(a.operator, ranges)
