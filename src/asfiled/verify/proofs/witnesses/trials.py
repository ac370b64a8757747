"""Tries a claim on one risk, with the exact evaluator. Nothing else refutes a claim."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal

from attrs import frozen

from asfiled.model import numbers
from asfiled.model.builtins import PRIMITIVES
from asfiled.model.edition import Claim, Edition
from asfiled.model.program import Apply, Calculus, Definition, Input, Key, Outcome, Pin
from asfiled.model.types import Items
from asfiled.model.values import COMPARISONS, Value
from asfiled.rating.arithmetic import Arithmetic
from asfiled.rating.evaluator import Evaluator, fault_of
from asfiled.rating.faults import RISK, Bound, Fault, Memo
from asfiled.rating.faults import Item as Place
from asfiled.rating.interpreter import Closure
from asfiled.verify.proofs.symbolic import terms
from asfiled.verify.proofs.symbolic.calls import SHIFTS, is_exact
from asfiled.verify.proofs.symbolic.nodes import TRUE, Item, Number, Slot
from asfiled.verify.proofs.symbolic.numbering import number_of, value_of
from asfiled.verify.proofs.symbolic.ranges import range_of
from asfiled.verify.proofs.symbolic.regions import Region, is_finite
from asfiled.verify.proofs.translation.formulas import Translation
from asfiled.verify.proofs.translation.reach import Reach

# What a risk chooses. A list has its length, and an input that is left to its default has `None`.
Risk = Mapping[Slot, Value | None]

_BLUR = Fraction(1, 10**30)


@frozen
class Trial:
    """`read` holds the part of the risk that was needed. `fault` is what stopped the evaluation, if anything did."""

    verdict: Literal["holds", "false", "refused", "outside", "beyond"]
    risk: Risk
    read: tuple[Slot, ...]
    memo: Memo
    fault: Fault | None = None


@frozen
class Comparison:
    """One in a claim, with the values of its sides in a trial. `keys` are those that the claim's variables bind."""

    expr: Apply
    keys: Bound
    left: Any
    right: Any
    holds: bool

    @property
    def gap(self) -> Fraction | None:
        """Between two numbers that differ, in proportion to their size."""
        if not isinstance(self.left, Decimal | Fraction) or self.left == self.right:
            return None
        left, right = Fraction(self.left), Fraction(self.right)
        return abs(left - right) / (abs(left) + abs(right))


class Outside(Exception):
    """The inputs do not allow the risk, or the claim's `where` does not."""


class TooClose(Exception):
    """Two values agree to all the digits that a root or logarithm carries."""


class _Careful(Arithmetic):
    """Exact, but it will not tell two numbers apart by the last digits of a root or logarithm."""

    def __init__(self) -> None:
        self.approximate = False

    def operation(self, operator: str) -> Callable[..., Any]:
        plain = super().operation(operator)

        def operation(*values: Any) -> Any:
            try:
                result = plain(*values)
            except numbers.Undefined:
                if operator in SHIFTS and numbers.is_whole(values[1]):
                    raise Outside from None  # a date is taken never to be moved off the ends of the calendar
                raise
            if PRIMITIVES[operator].irrational:
                self.approximate |= not is_exact(operator, list(map(Fraction, values)), Fraction(result))
            elif (
                self.approximate and operator in (*COMPARISONS, "-", "+") and isinstance(values[0], Decimal | Fraction)
            ):
                a, b = Fraction(values[0]), Fraction(values[1]) * (-1 if operator == "+" else 1)
                if 0 < abs(a - b) <= _BLUR or abs(a - b) <= max(abs(a), abs(b)) * _BLUR:
                    raise TooClose
            return result

        return operation


class Trials(Evaluator):
    """It holds each input that it reads to that input's own `where`."""

    def __init__(self, edition: Edition, claim: Claim, reach: Reach) -> None:
        self._careful = _Careful()
        super().__init__(edition, self._careful)
        self._claim, self._reach = claim, reach
        self._risk: Risk = {}
        self._read: dict[Slot, None] = {}

    def run(self, risk: Risk) -> Trial:
        self._risk, self._read, self._careful.approximate = risk, {}, False
        memo: Memo = {RISK: self._nested()}
        verdict: Literal["holds", "false", "refused", "outside", "beyond"] = "outside"
        stopped, inside = None, False
        try:
            if inside := not self._claim.where or self.value(self._claim.where, memo):
                verdict = "holds" if self.value(self._claim.that, memo) else "false"
        except Outside:
            verdict = "outside"
        except TooClose:
            verdict = "holds" if inside else "outside"  # it refutes nothing, but it is a case that the claim is about
        except Fault as fault:
            stopped = fault.with_traceback(None)
            if fault.cause in ("limit", "missing"):
                verdict = "beyond" if fault.cause == "limit" else "outside"
            else:
                verdict = "false" if inside and fault.cause == "arithmetic" else "refused"
        return Trial(verdict, risk, tuple(self._read), memo, stopped)

    def comparisons(self, trial: Trial) -> Iterator[Comparison]:
        """Those that the claim joins with `and`, up to the first that is false."""
        that, keys, memo = (
            self._claim.that,
            {},
            self.run(trial.risk).memo if trial.risk is not self._risk else trial.memo,
        )
        with suppress(Fault, Outside, TooClose):
            if isinstance(that, Pin):
                keys, that = {name: self.value(value, memo) for name, value in that.pins}, that.body
            pending = [that]
            while pending:
                that = pending.pop()
                if isinstance(that, Apply) and that.operator == "and":
                    pending += reversed(that.operands)
                    continue
                holds = self.value(that, memo, keys)
                if isinstance(that, Apply) and that.operator in COMPARISONS:
                    left, right = (self.value(side, memo, keys) for side in that.operands)
                    yield Comparison(that, keys, left, right, holds)
                if not holds:
                    return

    def _nested(self) -> dict[str, Any]:
        """The risk as the evaluator takes it."""
        parts: dict[Item | None, dict[str, Any]] = {None: {"effective": self.edition.start}}
        for slot, value in self._risk.items():
            if slot.role != "value" or value is None:
                continue
            id, part = str(slot.id), parts.setdefault(slot.item, {})
            if isinstance(self.edition.definitions[id].type, Items):
                places = range(int(number_of(value)))
                part[id] = [parts.setdefault(Item(id, slot.item, place, generic=False), {}) for place in places]
            else:
                part[id] = value
        return parts[None]

    def definition(self, definition: Definition) -> Closure:
        code = super().definition(definition)
        if not isinstance(definition, Input):
            return code

        def checked(m: Memo, k: Bound) -> Any:
            self._check(definition, m, k)
            return code(m, k)

        return checked

    def _given(self, key: Key) -> Closure:
        code, input = super()._given(key), self.edition.definitions[key.default or key.name]
        assert isinstance(input, Input)

        def given(m: Memo, k: Bound) -> Any:
            if key.name not in k:
                self._check(input, m, k)
            return code(m, k)

        return given

    def _check(self, input: Input, memo: Memo, keys: Bound) -> None:
        item = None
        for name in input.lists:
            item = Item(name, item, int(keys[name]), generic=False)
        slot = Slot(input.id, item)
        if slot in self._read:
            return
        self._read[slot] = None
        if input.where and (self._risk.get(slot) is not None or input.inherited):
            try:
                if not self.value(input.where, memo, {name: keys[name] for name in input.lists}):
                    raise Outside
            except (Fault, TooClose):
                raise Outside from None

    def claim_only(self, expr: Calculus | Outcome) -> Closure:
        body = self.code(expr.body)

        def outcome(m: Memo, k: Bound) -> bool:
            try:
                body(m, k)
            except Fault as fault:
                if fault.cause in ("limit", "missing"):
                    raise
                m[expr] = fault.with_traceback(None)
                return expr.operator == "referred" and fault.cause == "refer"
            except numbers.Undefined as error:
                m[expr] = fault_of(error)
                if isinstance(error, numbers.TooLarge):
                    raise
                return False
            return expr.operator == "rated"

        def calculus(m: Memo, k: Bound) -> Any:
            assert isinstance(expr, Calculus)
            if expr.operator == "slope":
                self.value(expr.variable, m, k)
                body(m, k)
            else:
                for input in self.edition.reached(expr.body):
                    if isinstance(input, Input) and not input.lists and input.id != expr.variable.default:
                        self._check(input, m, k)
            return self._calculus(expr, k)

        return outcome if isinstance(expr, Outcome) else calculus

    def _calculus(self, expr: Calculus, bound: Bound) -> Any:
        """Only the variable is left open."""
        keys = {name: terms.number(int(v)) if type(v) is Place else terms.constant(v) for name, v in bound.items()}
        result = Translation(self._reach, fixed(self._risk)).of(expr, keys)
        for cause, condition in result.faults.causes.items():
            if cause == "outside" and condition is TRUE:
                raise Outside
            if cause == "beyond" or condition is not TRUE:
                raise Fault("limit", "is beyond the prover")
            if cause == "arithmetic":
                slope = expr.operator == "slope"
                raise numbers.Undefined("has no slope here, because it jumps" if slope else "has no asymptote")
            where = "just beside this point" if expr.operator == "slope" else "far out"
            raise Fault("refer" if cause == "refer" else "no row", f"has no value {where}")
        (low, _), (high, _) = range_of(result.term).low, range_of(result.term).high
        if not is_finite(low) or not is_finite(high) or high - low > max(abs(low), 1) * _BLUR / 1000:
            raise Fault("limit", "is beyond the prover")
        self._careful.approximate |= not isinstance(result.term, Number)
        return value_of(Fraction(low + high, 2), "number")


def fixed(risk: Risk) -> dict[Slot, Region]:
    """A risk, as what it narrows each variable to."""
    found = {slot: Region.points([number_of(value)]) for slot, value in risk.items() if value is not None}
    for slot, value in risk.items():
        if slot.role == "value":
            found[Slot(slot.id, slot.item, "given")] = Region.points([int(value is not None)])
    return found
