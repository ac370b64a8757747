"""Proves a claim by following every path of its evaluation on symbols.

A claim is proved when each path that makes it false has no solution. It is refuted only by values on which the
exact evaluator finds it false. Anything else is undecided.
"""

import random
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import islice
from typing import Any

import sympy
from sympy.polys.polyerrors import BasePolynomialError

from asfiled.model import limits, numbers
from asfiled.model.edition import Claim, Edition
from asfiled.model.program import Apply, Calculus, Column, Input, Pin, parts, walk
from asfiled.model.types import Choice, Code, Date, Quantity, YesNo, show
from asfiled.model.values import Value, plain
from asfiled.rating.faults import RISK, Fault, Memo
from asfiled.verify.proofs.deadline import OutOfTime, deadline
from asfiled.verify.proofs.evaluators import DEFAULT, AtPoint, Excluded, ForAll, TooClose, claimed, outcome
from asfiled.verify.proofs.functions import GiveUp, lowered
from asfiled.verify.proofs.relaxation import candidates
from asfiled.verify.proofs.symbols import Word
from asfiled.verify.results import Check, Verdict

_CANDIDATES, _SAMPLES = 12, 300
_EMPTY = "error: the claim is about nothing"

Choose = Callable[[Input], Value]


def prove(editions: list[tuple[Edition, Claim]]) -> Check:
    """One claim, in each edition whose rules differ. One in which it is about nothing counts only if all are."""
    distinct = list({_rules(edition, claim): (edition, claim) for edition, claim in editions}.values())
    results = []
    for edition, claim in distinct:
        verdict, detail = _Proof(edition, claim).run()
        if verdict != "proved" and not detail.startswith(_EMPTY):
            detail += f"\nin the edition of {edition.start}" * (len(distinct) > 1 and edition.start > date.min)
            break
        results.append((verdict, detail))
    else:
        verdict, detail = next((result for result in reversed(results) if result[0] == "proved"), results[-1])
    return Check("proof", claim.title, verdict, claim.span.file.name, claim.span.line, detail)


def _rules(edition: Edition, claim: Claim) -> frozenset[object]:
    """All that a proof depends on."""
    found: set[object] = {claim.where, claim.that}
    for rule in edition.reached(*claimed(claim), where=True):
        cells = (rule.table.rows, rule.cells) if isinstance(rule, Column) else ()
        found.add((rule.id, rule.type, parts(rule), cells, edition.start if rule.id == "effective" else None))
    return frozenset(found)


class _Proof:
    def __init__(self, edition: Edition, claim: Claim) -> None:
        self._edition, self._claim, self._point = edition, claim, AtPoint(edition, claim)
        self._sides = (1, -1) if any(isinstance(part, Calculus) for e in claimed(claim) for part in walk(e)) else (1,)

    def run(self) -> tuple[Verdict, str]:
        general = False
        if any(isinstance(d, Column) for d in self._edition.reached(*claimed(self._claim))):
            with suppress(OutOfTime, GiveUp, BasePolynomialError), deadline(limits.PROOF_SECONDS * 0.3):
                general = all(
                    held is not False for held, _ in self._paths(ForAll(self._edition, self._claim, opaque=True))
                )
        try:
            with deadline(limits.PROOF_SECONDS * 0.6):
                verdict, why = self._case_by_case(general)
        except OutOfTime:
            verdict, why = "undecided", f"the proof ran past its limit of {limits.PROOF_SECONDS} seconds"
        except (GiveUp, BasePolynomialError) as error:
            verdict, why = "undecided", f"the prover gave up: {error}"
        if verdict == "undecided":
            with suppress(OutOfTime, GiveUp), deadline(limits.PROOF_SECONDS * 0.1):
                for choose in self._samples():
                    if (found := self._try(choose)) and found is not True:
                        return "refuted", found
        return verdict, why

    def _paths(self, evaluator: ForAll) -> Iterator[tuple[bool | None, Memo]]:
        """Whether the claim holds on each path inside its `where`. It is `None` where the manual refuses the risk."""
        for _ in evaluator.symbols.paths:
            evaluator.symbols.restart()
            memo: Memo = {RISK: {}}
            try:
                yield outcome(evaluator, self._claim, memo), memo
            except Excluded:
                continue
            except Fault as fault:
                if fault.cause == "limit":
                    raise GiveUp(fault.problem().message) from None
                evaluator.symbols.difference = None
                yield (False if fault.cause == "arithmetic" else None), memo

    def _case_by_case(self, general: bool) -> tuple[Verdict, str]:
        """Once the claim is shown in `general`, this only looks for one case, to be sure that there is any."""
        evaluator, inside, witness, doubt = ForAll(self._edition, self._claim), set(), False, False
        for held, memo in self._paths(evaluator):
            inside.add(held)
            if held is None or (held and witness):
                continue
            points = list(islice(candidates(evaluator.symbols.terms()), 1 if held else _CANDIDATES))
            for point in points:
                found = self._try(_chooser(evaluator, memo[RISK], point))
                if isinstance(found, str):
                    return "refuted", found + self._difference(evaluator) * (not held)
                witness |= found is True
            doubt |= bool(points) and not held
            if general and witness:
                return "proved", "whatever the tables hold"
        if doubt:
            return "undecided", "it found neither a proof nor a counterexample"
        if True not in inside:
            why = "the manual refuses every risk that it covers" if inside else "nothing satisfies its `where`"
            return "undecided", f"{_EMPTY}, because {why}"
        if not witness and not any(self._try(choose) is True for choose in self._samples()):
            return "undecided", "it found no values that satisfy the claim's `where`"
        return "proved", ""

    def _try(self, choose: Choose) -> bool | str:
        """True if the claim holds there, false if it says nothing of those values, and otherwise the counterexample."""
        held = False
        for side in self._sides:
            memo: Memo = {RISK: {}}
            try:
                if not self._point.run(choose, side, memo):
                    return self._counterexample(memo)
                held = True
            except TooClose:
                held = True  # it refutes nothing, but it is a case that the claim is about
            except Excluded:
                continue
            except Fault as fault:
                if fault.cause == "arithmetic":
                    return f"{self._where(memo)}{fault.problem().message}"
        return held

    def _where(self, memo: Memo) -> str:
        inputs = [(self._edition.definitions[id], value) for id, value in memo[RISK].items() if value is not DEFAULT]
        values = ", ".join(f"{input.name} = {_in_full(value, input)}" for input, value in inputs)
        return f"counterexample: {values}\n" if values else ""

    def _counterexample(self, memo: Memo) -> str:
        that, keys = self._claim.that, {}
        if isinstance(that, Pin):
            keys = {name: self._point.value(value, memo) for name, value in that.pins}
            that = that.body
        while isinstance(that, Apply) and that.operator == "and":
            that = next(part for part in that.operands if not self._point.value(part, memo, keys))
        if not isinstance(that, Apply) or that.operator in ("or", "not"):
            return f"{self._where(memo)}the claim is false"
        left, right = (self._point.value(side, memo, keys) for side in that.operands)
        shown = [show(value, Quantity()) for value in (left, right)]
        shown = shown if shown[0] != shown[1] else [plain(left), plain(right)]
        return f"{self._where(memo)}{shown[0]} {that.operator} {shown[1]} is false"

    def _difference(self, evaluator: ForAll) -> str:
        that, difference = self._claim.that, evaluator.symbols.difference
        that = that.body if isinstance(that, Pin) else that
        if not isinstance(that, Apply) or that.operator != "==" or difference is None:
            return ""
        return f"\nthe difference, left minus right, is {sympy.factor(difference)}"

    def _samples(self) -> Iterator[Choose]:
        """Sampling may refute a claim, or show that its `where` can be met. It never proves."""
        dice = random.Random(0)

        def draw(input: Input) -> Value:
            type = input.type
            if isinstance(type, Choice | YesNo):
                return dice.choice(type.values)
            if isinstance(type, Code):
                return str(dice.randrange(10 ** (type.digits or 4))).zfill(type.digits or 1)
            if isinstance(type, Date):
                day = date(2030, 1, 1) - timedelta(dice.randrange(dice.choice((3000, 30000))))
                return min(max(day, self._edition.start), self._edition.end) if input.id == "effective" else day
            places = dice.choice((-4, -2, 0, 0) if getattr(type, "whole", False) else (-4, -2, 0, 0, 1, 1, 2, 2, 3))
            size = dice.randrange(0 if getattr(type, "whole", False) else -20, 100) // dice.choice((1, 1, 10))
            return numbers.multiply(Decimal(size), numbers.step_of(places))

        for _ in range(_SAMPLES):
            yield cache(draw)


def _chooser(evaluator: ForAll, picked: dict[str, Any], point: dict[Any, Any]) -> Choose:
    """The inputs at a point of the path just followed."""

    def choose(input: Input) -> Any:
        value = picked.get(input.id)
        if value is None:
            raise Excluded
        if value is DEFAULT:
            return value
        if isinstance(value, Word):
            return evaluator.symbols.cases.get(value, value.cases)[0]
        if not isinstance(value, sympy.Symbol):
            return bool(value)
        number = point.get(value, sympy.S.One)
        if value.is_integer and not (number.is_Integer and number >= 0):
            raise Excluded
        if isinstance(input.type, Date):
            return date.fromordinal(min(max(int(number), 1), date.max.toordinal()))
        found: Value = lowered(number)
        return found

    return choose


def _in_full(value: Value, input: Any) -> str:
    if isinstance(value, Fraction):
        return str(value)
    text = show(value, input.type)
    return plain(value) if "…" in text else text
